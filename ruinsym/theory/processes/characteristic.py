"""Lundberg's fundamental equation, as a process hands it to the search for roots and to the solvers.

With p̂ the Laplace transform of a claim, k̂ that of a wait, and z = δ − cξ − σ²ξ²/2, the equation is k̂(z)·p̂(ξ) = 1. It
makes e^{−δt + ξU(t)} a martingale at claims. If k̂ = N/D is rational, it reads D(z) − N(z)·p̂(ξ) = 0. A rational p̂ is
written A/B. A `side` is 1 for the right half-plane and −1 for the left.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.user_input import HIGHEST_ORDER
from ruinsym.algebra.graph import ONE, ZERO, Node
from ruinsym.algebra.roots.polynomial import UNNAMED
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.theory.processes.claims import ClaimStream

NEEDS_A_RATIONAL_LAW = (
    "unless the claims have a rational transform, or the waits have one and no atom at 0, only ruin_probability "
    "without a first wait, R and the Lundberg bound are offered; "
    "fit one of the two laws by an Erlang mixture, or use simulate"
)
_NO_CLAIMS = RationalFunction(XI, ZERO, [], UNNAMED)


class Characteristic(ABC):
    """The equation of one process at one force of interest δ. Each kind of process has its subclass."""

    def __init__(self, stream: ClaimStream | None, premium: Node, delta: Node, z: Node) -> None:
        self.stream, self.premium, self.delta, self.z = stream, premium, delta, z
        self.claim_transform = ZERO if stream is None else stream.claims.transform(XI)
        self.rational_claims = _NO_CLAIMS if stream is None else stream.claims.rational_with_atom

    @property
    @abstractmethod
    def rational_waits(self) -> RationalFunction | None:
        """N/D, or None if the transform of the waits is not rational or they have an atom at 0."""

    @abstractmethod
    def wait_transform(self, z: Node) -> Node:
        """Return k̂ at a point."""

    @property
    @abstractmethod
    def leading_coefficient(self) -> Node:
        """The constant L in D − N·p̂ = L·Π(ρ_j − ξ)·(a function without zeros on the right)."""

    @property
    @abstractmethod
    def statement(self) -> tuple[Node, Node]:
        """The two sides of the equation as the papers write them."""

    @property
    @abstractmethod
    def left_count(self) -> int:
        """The number of roots on the left, 0 included if it belongs there, for claims with a rational transform."""

    @property
    def polynomial_waits(self) -> RationalFunction | None:
        """N/D even with an atom at 0. The roots are then still those of a polynomial, but no solver can use N/D."""
        return self.rational_waits if self.stream is None else self.stream.waits.rational_with_atom

    @property
    def required_waits(self) -> RationalFunction:
        """N/D, for a method that cannot do without it."""
        if self.rational_waits is None:
            raise NotOfferedError(NEEDS_A_RATIONAL_LAW)
        return self.rational_waits

    @property
    def order(self) -> int:
        """n, the degree of D, which is the number of roots on the right."""
        return self.required_waits.order

    @cached_property
    def wait_numerator(self) -> Node:
        """N(z), as a function of ξ."""
        return substitute(self.required_waits.top, {XI: self.z})

    @cached_property
    def wait_denominator(self) -> Node:
        """D(z), as a function of ξ."""
        return substitute(self.required_waits.bottom, {XI: self.z})

    @property
    def function(self) -> Node:
        """D(z) − N(z)·p̂(ξ), which is the denominator of the transform of φ."""
        return self.wait_denominator - self.wait_numerator * self.claim_transform

    @cached_property
    def cleared(self) -> Node:
        """A function of ξ that vanishes at the roots and has no poles of a rational law. It is positive on (−R, ρ)."""
        if self.rational_waits is not None:
            return self.function
        waits, claims = self.wait_transform(self.z), self.rational_claims
        if claims is None:
            return 1 - waits * self.claim_transform
        return claims.bottom - waits * claims.top

    @property
    def is_polynomial(self) -> bool:
        return self.rational_claims is not None and self.polynomial_waits is not None

    def polynomial(self) -> Node:
        """Return D·B − N·A, whose roots are all those of the equation where both laws are rational."""
        claims, waits = self.rational_claims, self.polynomial_waits
        assert claims is not None and waits is not None
        if claims.order + waits.order > HIGHEST_ORDER:
            raise ParameterError(
                f"claims and waits have order {claims.order + waits.order} together, past the limit of {HIGHEST_ORDER}"
            )
        # Symbolic weights add up to 1 by a condition only. With their sum in its place, 0 is a root identically.
        mass = ONE if self.stream is None else self.stream.claims.mass * self.stream.waits.mass
        top, bottom = (substitute(side, {XI: self.z}) for side in (waits.top, waits.bottom))
        return mass * bottom * claims.bottom - top * claims.top

    def poles(self, side: int) -> tuple[Node, ...]:
        """Return where the roots on one side would lie if the other law's transform were 0, as distances from 0.

        There is one for each root, or none at all if the law of that side is not rational.
        """
        law = self.rational_waits if side > 0 else self.rational_claims
        if law is None:
            return ()
        poles = [pole for pole, count in law.poles for _ in range(count)]
        if side > 0:
            return tuple((self.delta - pole) / self.premium for pole in poles)
        return tuple(-pole for pole in poles)

    def right_hand_side(self, side: int) -> Node:
        """Return G, for the equation written as Π(1 − s/pole) = G(s) over the `poles` of a side, with s = side·ξ."""
        if side > 0 or self.rational_claims is None:
            product = self.wait_denominator
        else:
            product = self.rational_claims.bottom
        return substitute((product - self.cleared) / substitute(product, {XI: ZERO}), {XI: side * XI})

    def reach(self, side: int) -> Node | None:
        """Return how far from 0 both transforms exist on one side, or None if they exist everywhere there."""
        assert self.stream is not None
        if side < 0:
            return self.stream.claims.abscissa
        abscissa = self.stream.waits.abscissa
        return None if abscissa is None else (self.delta + abscissa) / self.premium
