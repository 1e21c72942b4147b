"""Lundberg's equation v·p̂(s) = s^c in discrete time, and its roots.

Here v is the discount factor of one period, c the premium, and p̂(s) = E[s^X] the generating function of a claim, which
is written A/B if it is rational. The equation is (3) of Li and Garrido (2002), for any premium. It has c roots ρ_j in
the unit disc, and the roots R_k outside it. At v = 1 the loading tells on which side the root 1 belongs.
"""

from __future__ import annotations

import math
from functools import cached_property

from ruinsym.algebra.balls import FIRST_BITS, SingularError, is_zero, located
from ruinsym.algebra.exponentials.user_input import HIGHEST_ORDER
from ruinsym.algebra.graph import ONE, ZERO, Node, call, select
from ruinsym.algebra.polynomials import Expansion, coefficients, from_coefficients
from ruinsym.algebra.root_node import Root, RootSet, name_roots
from ruinsym.algebra.roots.isolation import PolynomialFinder
from ruinsym.algebra.roots.polynomial import find_roots
from ruinsym.algebra.roots.refine import ConvexFinder
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.variables import S
from ruinsym.errors import DoesNotExistError
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.labels import RHO, R
from ruinsym.theory.trace import shown_roots

INSIDE, OUTSIDE = -1, 1  # the sides of the unit circle
CLOSED_ORDER = 40  # above this degree the recursion is quicker than the roots, and nobody reads the formula
Roots = tuple[Node, ...]


class DiscreteLundberg:
    """The roots for one process and one discount factor. `statement` holds the two sides of the equation."""

    def __init__(self, process: DiscreteProcess, discount: Node) -> None:
        self.process, self.discount = process, discount
        self.statement = discount * process.claims.transform(S), S**process.premium

    @cached_property
    def is_discounted(self) -> bool:
        return self.process.case.compare(ONE, self.discount) > 0

    @property
    def _has_root_one(self) -> bool:
        """Whether 1 counts as a root. It does not for a surplus that stands still, where every s solves."""
        return not self.is_discounted and (self.process.largest_rise > 0 or self.process.can_fall)

    @property
    def one_is_inside(self) -> bool:
        """Whether ρ = 1, as it is without discounting unless the loading is negative."""
        return self._has_root_one and self.process.loading_sign >= 0

    @property
    def one_is_outside(self) -> bool:
        """Whether R = 1, as it is without discounting unless the loading is positive."""
        return self._has_root_one and self.process.loading_sign <= 0

    @property
    def one_is_double(self) -> bool:
        """Whether 1 is a root on both sides, as it is without discounting and without a loading."""
        return self.one_is_inside and self.one_is_outside

    @property
    def ruin_is_certain(self) -> bool:
        """Whether ruin is certain and not discounted, so that φ is 1 for the penalty 1."""
        return self.process.can_fall and self.one_is_outside

    @cached_property
    def polynomial(self) -> list[Node] | None:
        """The coefficients of s^c·B − v·A, less its roots at 0. None unless p̂ is rational and of moderate degree."""
        process, claims = self.process, self.process.claims.generating
        if claims is None or process.largest_rise + claims.order > HIGHEST_ORDER:
            return None
        top = coefficients(claims.top, S)[process.premium - process.largest_rise :]
        shortened = S**process.largest_rise * claims.bottom - self.discount * from_coefficients(top, S)
        found = [ZERO if is_zero(c) else c for c in coefficients(shortened, S)]
        while found and found[-1] is ZERO:
            found.pop()
        return found or [ONE]  # the surplus stands still, and nothing is discounted

    @property
    def has_closed_form(self) -> bool:
        """Whether results are written in all the roots. With symbols they are at any degree, for want of numbers."""
        claims = self.process.claims.generating
        if claims is None or self.polynomial is None:
            return False
        has_symbols = bool(claims.node.free - {S} or self.discount.free)
        return len(self.polynomial) - 1 <= CLOSED_ORDER or has_symbols

    @cached_property
    def period(self) -> int:
        """The greatest common divisor of the steps of the surplus, read off the `polynomial`."""
        claims = self.process.claims.generating
        assert claims is not None and self.polynomial is not None
        polynomials = (self.polynomial, coefficients(claims.bottom, S))
        powers = [power for polynomial in polynomials for power, c in enumerate(polynomial) if not is_zero(c)]
        return max(math.gcd(*powers), 1)

    @cached_property
    def roots(self) -> tuple[Roots, Roots]:
        """The ρ_j other than 0, and the R_k, each beginning next to the unit circle. It needs the `polynomial`."""
        ones_inside = [ONE] if self.one_is_inside else []
        ones_outside = [ONE] if self.one_is_outside else []
        roots = self._roots_other_than_one(len(ones_inside) + len(ones_outside))
        count = self.process.largest_rise - len(ones_inside)  # of those in the disc
        if self.one_is_double:  # the other roots of unity are double too, and each side takes one of a pair
            start, stop = count - self.period + 1, count + self.period - 1
            roots[start:stop] = 2 * roots[start:stop:2]
        inside, outside = roots[:count], roots[count:]
        # Under a period several roots have the same modulus; the positive one, which is sorted last, must lead.
        nearest = self.period - len(ones_outside)
        return (
            name_roots(ones_inside + inside[::-1], RHO, "in the unit disc"),
            name_roots(ones_outside + outside[:nearest][::-1] + outside[nearest:], R, "outside the unit disc"),
        )

    def _roots_other_than_one(self, multiplicity: int) -> list[Node]:
        """Return the roots of the polynomial by rising modulus, less the root 1 of this multiplicity."""
        assert self.polynomial is not None
        if len(self.polynomial) - 1 <= multiplicity:
            return []
        finder = PolynomialFinder(removed=(1,) * multiplicity, by_modulus=True)
        equation = from_coefficients(self.polynomial, S)
        roots = find_roots(equation, S, finder, self.statement, self.process.case.typical)
        return [_as_quotient(root) for root in roots]

    @cached_property
    def rho(self) -> Node:
        """The largest root in the disc. It is real, and 0 if the surplus cannot rise."""
        if not self.process.largest_rise:
            return ZERO
        if self.has_closed_form:
            inside, _ = self.roots
            return inside[0]
        if self.one_is_inside:
            return ONE
        return Root(self._real_root(INSIDE), 0, 1, RHO, "between 0 and 1")

    @cached_property
    def R(self) -> Node | None:
        """The smallest root outside the disc, which is real. None if there is none."""
        if not self.process.can_fall:
            return None
        if self.one_is_outside:
            return ONE
        if self.has_closed_form:
            _, (first, *_) = self.roots
            if not isinstance(first, Root) or not first.label.index:
                return first
            return Root(first.source, first.position, 1, R, "nearest above 1")
        root = Root(self._real_root(OUTSIDE), 0, 1, R, "above 1")
        return root if _exists(root) else None

    @property
    def adjustment(self) -> Node:
        """The root `R`, for a quantity that cannot do without it."""
        if self.R is None:
            reason = "the tail of the claims is too heavy" if self.process.can_fall else "no claim exceeds the premium"
            raise DoesNotExistError(f"the adjustment coefficient does not exist, because {reason}")
        return self.R

    def _real_root(self, side: int) -> RootSet:
        """Return the equation of the positive root on one side. In logarithms it is convex in log s."""
        equation = call("log", self.statement[0]) - self.process.premium * call("log", S)
        if side == OUTSIDE:  # beyond its radius of convergence p̂ counts as infinite
            for margin in reversed(self.process.claims.margins(S)):
                equation = select(margin, equation, call("oo"))
        return RootSet(equation, S, ConvexFinder(side), self.statement)

    def escape(self) -> Node:
        """Return 1 − E[v^T; T < ∞] from 0, for the premium and the floor 1: Li and Garrido (2002), (10) and (11)."""
        if self.one_is_inside:
            return simplified(1 - self.process.claims.moment(1))
        return (1 - self.discount) / (1 - self.rho)

    def tell_escape_root(self) -> None:
        """Tell the root that `escape` rests on."""
        if self.process.trace.listens:
            self.tell_roots(INSIDE, (ONE if self.one_is_inside else self.rho,))

    def tell_roots(self, side: int, roots: Roots) -> None:
        """Tell Lundberg's equation, and those roots of one side that have been used, if there are any."""
        process = self.process
        if not process.trace.listens or all(root is ZERO for root in roots):
            return
        self.tell_equation()
        label, place = (RHO, "In") if side == INSIDE else (R, "Outside")
        found = f"the root ${label.latex}$" if len(roots) == 1 else f"{len(roots)} roots ${label.latex}_j$"
        sentence = f"{place} the unit disc the solution needs {found} of Lundberg's equation"
        if len(set(roots)) < len(roots):
            sentence += ", counted with multiplicity"
        if ONE in roots:
            loading = {1: "a positive", 0: "no", -1: "a negative"}[process.loading_sign]
            sentence += f"; with {loading} loading, 1 counts on this side"
        process.tell(f"{sentence}.", *shown_roots(label, roots))

    def tell_equation(self) -> None:
        self.process.tell_claim_transform()
        if self.discount is ONE:
            sentence = "For the surplus $U(t)$, Lundberg's equation makes $s^{-U(t)}$ a martingale."
        else:
            sentence = (
                r"For the surplus $U(t)$ and the discount factor $v$, Lundberg's equation makes $v^t\,s^{-U(t)}$ a "
                "martingale."
            )
        self.process.tell(sentence, equations="(3)", sides=self.statement)


def _exists(root: Root) -> bool:
    """Return whether the real root outside the disc exists. With symbols it is taken to, until they get values."""
    try:
        return bool(root.free or located(root.source, FIRST_BITS))
    except SingularError:
        return False


def _as_quotient(root: Node) -> Node:
    """Return a root that is written out as one quotient, (1 − θ)/θ for 1/θ − 1, since formulas show its reciprocal."""
    if isinstance(root, Root) or not root.free:
        return root
    expansion = Expansion(root)
    return expansion.node(expansion.top) / expansion.node(expansion.bottom)
