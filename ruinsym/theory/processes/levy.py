"""Surplus processes with independent increments: the classical model, with or without a diffusion, and Brownian motion.

Such a process has the Laplace exponent κ(ξ) = cξ + σ²ξ²/2 − λ(1 − p̂(ξ)), and Lundberg's equation is κ(ξ) = δ.
"""

from __future__ import annotations

from dataclasses import dataclass

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.graph import ONE, ZERO, Node
from ruinsym.algebra.roots.polynomial import UNNAMED
from ruinsym.algebra.variables import XI, U
from ruinsym.errors import NotOfferedError
from ruinsym.theory.labels import PHI
from ruinsym.theory.papers import CLASSICAL, RENEWAL, Citation
from ruinsym.theory.processes.characteristic import Characteristic
from ruinsym.theory.processes.notation import after_a_claim, by_name, martingale, what_omega_is
from ruinsym.theory.processes.process import Process

_ONE_OVER_Z = RationalFunction(XI, ONE, [(XI, 1)], UNNAMED)


@dataclass(frozen=True, kw_only=True)
class LevyProcess(Process):
    """The drift `premium` and a Brownian motion, less the claims of a `stream` with exponential waits, if any."""

    volatility: Node = ZERO

    @property
    def rate(self) -> Node:
        """The Poisson rate λ of the claims."""
        if self.stream is None:
            return ZERO
        assert self.stream.poisson_rate is not None
        return self.stream.poisson_rate

    def characteristic(self, delta: Node) -> Characteristic:
        return _LevyCharacteristic(self, delta)

    def citation(self, classical: str, renewal: str) -> Citation:
        cited = Citation(CLASSICAL, classical) if classical else Citation(RENEWAL, renewal)
        return cited if self.volatility is ZERO else cited.extended()

    def tell_lundberg_equation(self, equation: Characteristic) -> None:
        sentence = f"{martingale(equation.delta)}."
        if self.has_claims:
            self.tell_claim_transform()
            self.tell(sentence, classical="(2.22)", sides=equation.statement)
        else:
            self.trace.tell(sentence, cite=Citation(CLASSICAL, "(R.5)"), sides=equation.statement)

    def tell_defining_equation(self, delta: Node) -> None:
        phi = by_name(PHI, U)
        slope = differentiate(phi, U)
        motion = self.volatility**2 / 2 * differentiate(slope, U) + self.premium * slope
        if not self.has_claims:
            sentence = r"Conditioning on a short first span of time gives a differential equation for $\phi$."
            self.tell(sentence, sides=(motion, delta * phi))
            return
        sentence = (
            r"Conditioning on a short first span of time gives an integro-differential equation for $\phi$, in which "
            f"{what_omega_is(self.claims)}."
        )
        sides = motion + self.rate * after_a_claim(U), (self.rate + delta) * phi
        self.tell(sentence, classical="(2.16) and (2.17)", sides=sides)
        if self.diffuses:
            self.tell(r"From 0 the diffusion ruins at once, so $\phi(0)$ is what ruin by creeping pays.")


class _LevyCharacteristic(Characteristic):
    """D − N·p̂ is δ − κ(ξ), with N = λ and D = λ + z. Without claims p̂ = 0, so N is free, and it is taken as 1."""

    def __init__(self, process: LevyProcess, delta: Node) -> None:
        z = delta - process.premium * XI - process.volatility**2 * XI**2 / 2
        super().__init__(process.stream, process.premium, delta, z)
        self._process = process

    @property
    def rational_waits(self) -> RationalFunction | None:
        return _ONE_OVER_Z if self.stream is None else self.stream.waits.rational

    def wait_transform(self, z: Node) -> Node:
        return 1 / z if self.stream is None else self.stream.waits.transform(z)

    @property
    def leading_coefficient(self) -> Node:
        return self._process.volatility**2 / 2 if self._process.diffuses else self.premium

    @property
    def statement(self) -> tuple[Node, Node]:
        """The sides of (2.22) of Gerber and Shiu (1998), or of their (R.5) without claims."""
        if self.stream is None:
            return -self.z, ZERO
        return self.wait_denominator, self.wait_numerator * self.claim_transform

    @property
    def left_count(self) -> int:
        assert self.rational_claims is not None
        return self.rational_claims.order + (1 if self._process.diffuses else 0)


def as_levy(process: Process, quantity: str, refusal: str = "") -> LevyProcess:
    """Return the process if it has independent increments. Else refuse the quantity, which needs them."""
    if not isinstance(process, LevyProcess):
        raise NotOfferedError(refusal or f"{quantity} needs Poisson arrivals: CramerLundberg and Brownian offer it")
    return process


def as_classical(process: Process, quantity: str) -> LevyProcess:
    """Return the process if it is compound Poisson with a drift. Else refuse the quantity, which needs that."""
    if not isinstance(process, LevyProcess) or not process.has_claims or process.diffuses:
        raise NotOfferedError(f"{quantity} is offered by CramerLundberg without volatility")
    return process
