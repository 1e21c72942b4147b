"""What every surplus process in continuous time has, whatever its kind.

The kinds are `LevyProcess`, `RenewalProcess` and `Delayed`. Code outside this package does not ask which one it has.
It uses the members here, or `as_levy` for a quantity that exists for that kind alone.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property

from ruinsym.algebra.graph import ONE, ZERO, Node, Symbol
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply
from ruinsym.algebra.variables import XI
from ruinsym.errors import DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.laws.forms.form import Form
from ruinsym.theory.labels import CLAIM_DENSITY, hat
from ruinsym.theory.papers import CLASSICAL, Citation
from ruinsym.theory.processes.characteristic import Characteristic
from ruinsym.theory.processes.claims import ClaimStream, ClaimType
from ruinsym.theory.processes.loading import loading_sign
from ruinsym.theory.trace import Shown, Traced


@dataclass(frozen=True, kw_only=True)
class Process(Traced, ABC):
    """U(t) = u + premium·t + volatility·W(t) − (the claims of `stream` up to t), with all parameters as graphs."""

    premium: Node
    stream: ClaimStream | None
    loading: Node | None = None  # if the premium was given by it
    volatility: Node = field(default=ZERO, init=False)

    @abstractmethod
    def characteristic(self, delta: Node) -> Characteristic:
        """Return Lundberg's fundamental equation at the force of interest δ."""

    @abstractmethod
    def tell_lundberg_equation(self, equation: Characteristic) -> None:
        """Tell the steps that lead to Lundberg's equation."""

    @abstractmethod
    def tell_defining_equation(self, delta: Node) -> None:
        """Tell the equation that φ solves just after a claim."""

    @abstractmethod
    def citation(self, classical: str, renewal: str) -> Citation:
        """Return whichever fits this process of some equations of Gerber and Shiu's two papers. One may be empty."""

    @property
    def ordinary(self) -> Process:
        """The process as it goes on after a claim."""
        return self

    def delay(self, z: Node) -> Node:
        """Return the factor that turns a term e^{ξu} of the φ of `ordinary` into that of this φ, at z = δ − cξ."""
        return ONE

    @property
    def thinned(self) -> Process:
        """The same surplus without its claims of size 0, where that leaves claims and waits rational; else itself."""
        return self if self.stream is None else replace(self, stream=self.stream.thinned())

    @property
    def has_claims(self) -> bool:
        return self.stream is not None

    @property
    def _stream(self) -> ClaimStream:
        if self.stream is None:
            raise NotOfferedError("a Brownian surplus has no claims; CramerLundberg and SparreAndersen do")
        return self.stream

    @property
    def claims(self) -> Form:
        """The law of a claim, for a process that `has_claims`."""
        return self._stream.claims

    @property
    def waits(self) -> Form:
        """The law of the time between two claims, for a process that `has_claims`."""
        return self._stream.waits

    @property
    def opening_wait(self) -> Form:
        """The law of the time of the first claim, for a process that `has_claims`."""
        return self.waits

    @property
    def laws(self) -> tuple[Form, ...]:
        """The law of the claims, if there are any, and then those of all the waits."""
        return (self.claims, self.waits) if self.has_claims else ()

    @property
    def claim_types(self) -> tuple[ClaimType, ...]:
        if self.stream is None:
            return ()
        return self.stream.types or ((ONE, self.claims),)

    def claims_of_type(self, claim_type: int | None) -> ClaimType:
        """Return the share and the law of one type of claim, or of all claims for None."""
        if claim_type is None:
            return ONE, self.claims
        if claim_type >= len(self.claim_types):
            raise ParameterError(
                f"claim_type counts from 0 and must be below {len(self.claim_types)}, got {claim_type}"
            )
        return self.claim_types[claim_type]

    @property
    def parameters(self) -> frozenset[Symbol]:
        """The symbols that the process depends on."""
        nodes = [self.premium, self.volatility, *(share for share, _ in self.claim_types)]
        return frozenset().union(*(node.free for node in nodes), *(law.free for law in self.laws))

    @property
    def has_generic_law(self) -> bool:
        return any(law.is_unspecified for law in self.laws)

    @cached_property
    def diffuses(self) -> bool:
        return self.case.compare(self.volatility) > 0

    @cached_property
    def claim_cost(self) -> Node:
        """The expected claims per unit of time."""
        return simplified(self.claims.moment(1) / self.waits.moment(1)) if self.has_claims else ZERO

    @property
    def drift(self) -> Node:
        return self.premium - self.claim_cost

    @cached_property
    def loading_sign(self) -> int:
        """1 unless ruin is certain. At zero loading it is, but for a surplus that is the same after every claim."""
        if sign := self._drift_sign():
            return sign
        is_periodic = self.has_claims and len(self.claims.atoms) == 1 and len(self.waits.atoms) == 1
        return 1 if is_periodic else 0

    def _drift_sign(self) -> int:
        try:
            return loading_sign(self.case, self.premium, self.claim_cost, self.loading)
        except DoesNotExistError:
            if _has_mean(self.claims) == _has_mean(self.waits):
                raise NotOfferedError("claims and waits both have an infinite mean; give one a finite mean") from None
            return 1 if _has_mean(self.claims) else -1

    def tell(
        self,
        sentence: str,
        *shown: Shown,
        classical: str = "",
        renewal: str = "",
        sides: tuple[Node, Node] | None = None,
    ) -> None:
        """Tell a step that rests on these equations of Gerber and Shiu's paper of 1998, or of their renewal paper."""
        if self.trace.listens:
            cite = self.citation(classical, renewal) if classical or renewal else None
            self.trace.tell(sentence, *shown, cite=cite, sides=sides)

    def tell_claim_transform(self) -> None:
        if not self.trace.listens:
            return
        transform = self.claims.transform(XI)
        is_only_a_name = type(transform) is Apply and transform.function.definition is None
        shown = [] if is_only_a_name else [Shown(hat(CLAIM_DENSITY), (XI,), transform)]
        if len(self.claim_types) > 1:
            sentence = r"The pooled claims have the Laplace transform $\hat{p}$ of the types, weighted by their rates."
            self.trace.tell(sentence, *shown, cite=Citation(CLASSICAL, "(R.10)"))
        else:
            sentence = r"The claims have the Laplace transform $\hat{p}(\xi) = E[e^{-\xi\,X}]$."
            self.trace.tell(sentence, *shown, cite=Citation(CLASSICAL, "(2.21)"))


def _has_mean(law: Form) -> bool:
    try:
        law.moment(1)
    except DoesNotExistError:
        return False
    return True
