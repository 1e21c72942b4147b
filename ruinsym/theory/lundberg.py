"""Lundberg's fundamental equation and its roots."""

from __future__ import annotations

from functools import cached_property

from ruinsym.algebra.graph import ONE, ZERO, Label, Node, substitute
from ruinsym.algebra.isolation import PolynomialFinder
from ruinsym.algebra.operators import HIGHEST_ORDER
from ruinsym.algebra.partial_fractions import RationalFunction
from ruinsym.algebra.roots import Root, RootSet, Unsolvable, name_roots
from ruinsym.algebra.solving import UNNAMED, find_roots
from ruinsym.algebra.variables import XI
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.theory.process import Process

RHO, R = Label("rho", r"\rho"), Label("R", "R")
_NO_CLAIMS = RationalFunction(XI, ZERO, [], UNNAMED)
Roots = tuple[Node, ...]


class Lundberg:
    """E[e^{−δV + ξ(cV − X)}] = 1, the equation that makes e^{−δt + ξU(t)} a martingale at claims.

    If the waits have the transform N/D, it reads D(z) − N(z)·p̂(ξ) = 0 with z = δ − cξ − σ²ξ²/2.
    """

    def __init__(self, process: Process, delta: Node) -> None:
        self.process, self.delta = process, delta
        self.z = delta - process.premium * XI - process.volatility**2 * XI**2 / 2
        self.claim_transform = ZERO if process.claims is None else process.claims.transform(XI)
        self.rational_claims = _NO_CLAIMS if process.claims is None else process.claims.rational
        self.rational_waits = (
            RationalFunction(XI, ONE, [(XI, 1)], UNNAMED) if process.waits is None else process.waits.rational
        )

    @cached_property
    def is_discounted(self) -> bool:
        return self.process.case.compare(self.delta) > 0

    @property
    def _waits(self) -> RationalFunction:
        if self.rational_waits is None:
            raise NotOfferedError("this quantity needs waits with a rational transform")
        return self.rational_waits

    @property
    def order(self) -> int:
        """n, the number of roots on the right."""
        return self._waits.order

    @cached_property
    def top(self) -> Node:
        """N(z)."""
        return substitute(self._waits.top, {XI: self.z})

    @cached_property
    def bottom(self) -> Node:
        """D(z)."""
        return substitute(self._waits.bottom, {XI: self.z})

    @property
    def lead(self) -> Node:
        """D(z) − N(z)·p̂(ξ) is this times Π(ρ_j − ξ), times a function without zeros on the right."""
        process = self.process
        return process.volatility**2 / 2 if process.diffuses else process.premium**self.order

    @property
    def characteristic(self) -> Node:
        return self.bottom - self.top * self.claim_transform

    def wait_transform(self, z: Node) -> Node:
        waits = self.process.waits
        return 1 / z if waits is None else waits.transform(z)

    @cached_property
    def statement(self) -> tuple[Node, Node]:
        """The two sides as the papers have them: (2.22) and (R.5) of 1998; (4.2) or (3.3) for renewal arrivals."""
        if self.process.waits is None:
            return -self.z, ZERO
        if self.rational_waits is None or XI in self.top.free:
            return self.wait_transform(self.z) * self.claim_transform, ONE
        if self.order == 1:
            return self.bottom, self.top * self.claim_transform
        return self.bottom / self.top, self.claim_transform

    @property
    def zeros(self) -> tuple[bool, bool]:
        """Whether 0 is a root on the right, and whether it is one on the left."""
        if self.is_discounted:
            return False, False
        return self.process.loading_sign >= 0, self.process.loading_sign <= 0

    @property
    def rho(self) -> Roots:
        """The roots on the right, with multiplicity; the smallest is real and comes first."""
        return self._roots[0]

    @property
    def R(self) -> Roots:
        """Minus the roots on the left. Unless the claims have a rational transform it is the first alone."""
        return self._roots[1]

    @cached_property
    def _roots(self) -> tuple[Roots, Roots]:
        on_right, on_left = self.zeros
        right, left = self._unspecified_roots() if self.rational_claims is None else self._polynomial_roots()
        return (
            name_roots([ZERO] * on_right + right, RHO, "with positive real part"),
            name_roots([ZERO] * on_left + left, R, "with negative real part", -1),
        )

    def _polynomial_roots(self) -> tuple[list[Node], list[Node]]:
        process, claims = self.process, self.rational_claims
        assert claims is not None
        if claims.order + self.order > HIGHEST_ORDER:
            raise ParameterError(
                f"claims and waits have order {claims.order + self.order} together, past the limit of {HIGHEST_ORDER}"
            )
        mass = process.claims.mass * process.waits.mass if process.claims and process.waits else ONE
        polynomial = mass * self.bottom * claims.bottom - self.top * claims.top
        finder = PolynomialFinder(removed=(0,) * sum(self.zeros))
        left_count = claims.order + process.diffuses - self.zeros[1]
        roots = find_roots(polynomial, XI, finder, self.statement, process.case.typical)
        return roots[left_count:], roots[:left_count][::-1]

    def _unspecified_roots(self) -> tuple[list[Node], list[Node]]:
        source = RootSet(self.characteristic, XI, Unsolvable(), self.statement)
        right = [Root(source, position, 1, UNNAMED) for position in range(1, self.order + 1 - self.zeros[0])]
        return list(right), [] if self.zeros[1] else [Root(source, 0, 1, UNNAMED)]

    @property
    def adjustment(self) -> Node:
        """The first of `R`, under the plain name R."""
        first = self.R[0]
        if not isinstance(first, Root) or not first.label.index:
            return first
        return Root(first.source, first.position, first.sign, R, "nearest to 0 on the negative axis")
