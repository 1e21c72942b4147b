"""Surplus processes whose claims arrive by a renewal process, which may begin with a wait of another law."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.graph import ONE, Label, Node, exp
from ruinsym.algebra.variables import XI, T, U
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.tails import equilibrium
from ruinsym.theory.labels import PHI, letter
from ruinsym.theory.papers import CLASSICAL, RENEWAL, Citation
from ruinsym.theory.processes.characteristic import Characteristic
from ruinsym.theory.processes.claims import ClaimStream
from ruinsym.theory.processes.levy import LevyProcess
from ruinsym.theory.processes.notation import (
    after_a_claim,
    by_name,
    density_of,
    martingale,
    over_half_line,
    what_omega_is,
)
from ruinsym.theory.processes.process import Process
from ruinsym.theory.trace import Shown


@dataclass(frozen=True, kw_only=True)
class RenewalProcess(Process):
    """The model of Sparre Andersen, started just after a claim, with waits that are not exponential."""

    stream: ClaimStream

    def characteristic(self, delta: Node) -> Characteristic:
        return _RenewalCharacteristic(self.stream, self.premium, delta, delta - self.premium * XI)

    def citation(self, classical: str, renewal: str) -> Citation:
        if not renewal:
            return Citation(CLASSICAL, classical).extended()
        cited, transform = Citation(RENEWAL, renewal), self.waits.rational
        is_sum_of_exponentials = transform is not None and XI not in transform.top.free  # as in the paper
        return cited if is_sum_of_exponentials else cited.extended()

    def tell_lundberg_equation(self, equation: Characteristic) -> None:
        self.tell_claim_transform()
        point = r"-c\,\xi" if equation.z is -self.premium * XI else r"\delta - c\,\xi"
        sentence = rf"The waits enter through $\gamma(\xi)$, the reciprocal of their transform at ${point}$."
        gamma = Shown(Label("gamma", r"\gamma"), (XI,), 1 / equation.wait_transform(equation.z))
        self.tell(sentence, gamma, renewal="(4.3)")
        if equation.statement[1] is ONE:
            reading, number = r"\hat{p}(\xi)/\gamma(\xi) = 1", "(3.3)"
        else:
            reading, number = r"\gamma(\xi) = \hat{p}(\xi)", "(4.2)"
        sentence = f"{martingale(equation.delta)} at claims, and reads ${reading}$."
        self.trace.tell(sentence, cite=Citation(RENEWAL, number), sides=equation.statement)

    def tell_defining_equation(self, delta: Node) -> None:
        sentence = (
            r"Conditioning on the first claim gives an integral equation for $\phi$, in which $f_V$ is "
            f"{density_of('a wait', self.waits)}, {what_omega_is(self.claims)}."
        )
        by_first_claim = by_name(letter("f", "V"), T) * exp(-delta * T) * after_a_claim(U + self.premium * T)
        self.tell(sentence, sides=(by_name(PHI, U), over_half_line(by_first_claim, T)))


class _RenewalCharacteristic(Characteristic):
    stream: ClaimStream

    @property
    def rational_waits(self) -> RationalFunction | None:
        return self.stream.waits.rational

    def wait_transform(self, z: Node) -> Node:
        return self.stream.waits.transform(z)

    @property
    def leading_coefficient(self) -> Node:
        return self.premium**self.order

    @cached_property
    def statement(self) -> tuple[Node, Node]:
        """The sides of (4.2) of Gerber and Shiu's renewal paper if N is constant, and else those of its (3.3)."""
        if self.rational_waits is None or XI in self.wait_numerator.free:
            return self.wait_transform(self.z) * self.claim_transform, ONE
        return self.wait_denominator / self.wait_numerator, self.claim_transform

    @property
    def left_count(self) -> int:
        assert self.rational_claims is not None
        return self.rational_claims.order


@dataclass(frozen=True, kw_only=True)
class Delayed(Process):
    """A process whose first claim comes after `first_wait`, and which goes on as `ordinary` from there."""

    stream: ClaimStream
    first_wait: Form

    @cached_property
    def ordinary(self) -> Process:
        kind = kind_of_process(self.stream)
        return kind(case=self.case, trace=self.trace, premium=self.premium, stream=self.stream, loading=self.loading)

    @property
    def opening_wait(self) -> Form:
        return self.first_wait

    @property
    def laws(self) -> tuple[Form, ...]:
        return self.claims, self.waits, self.first_wait

    @property
    def thinned(self) -> Process:
        return self  # thinning would change the first wait too

    def delay(self, z: Node) -> Node:
        return self.first_wait.transform(z) / self.waits.transform(z)

    def characteristic(self, delta: Node) -> Characteristic:
        return self.ordinary.characteristic(delta)

    def citation(self, classical: str, renewal: str) -> Citation:
        return self.ordinary.citation(classical, renewal)

    def tell_lundberg_equation(self, equation: Characteristic) -> None:
        self.ordinary.tell_lundberg_equation(equation)

    def tell_defining_equation(self, delta: Node) -> None:
        self.tell("The ordinary process, which starts just after a claim, is solved first.")
        self.ordinary.tell_defining_equation(delta)


@dataclass(frozen=True, kw_only=True)
class Stationary(Delayed):
    """A delayed process whose first wait has the equilibrium law of the waits, so that no time is special."""

    def tell_defining_equation(self, delta: Node) -> None:
        self.tell("The first wait is the stationary one, with the density $P(V > t)/E[V]$ for a later wait $V$.")
        super().tell_defining_equation(delta)


def kind_of_process(stream: ClaimStream) -> type[LevyProcess] | type[RenewalProcess]:
    """Return the class for a stream that starts just after a claim. Exponential waits give the classical model."""
    return RenewalProcess if stream.poisson_rate is None else LevyProcess


def delayed(process: Process, first_wait: Form | None = None) -> Delayed:
    """Return a process with claims, begun by this first wait, or by the stationary one."""
    assert process.stream is not None
    kind = Stationary if first_wait is None else Delayed
    wait = equilibrium(process.waits) if first_wait is None else first_wait
    return kind(premium=process.premium, stream=process.stream, loading=process.loading, first_wait=wait)
