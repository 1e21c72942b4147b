"""Lundberg's equation in discrete time, and its roots."""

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

CLOSED_ORDER = 40  # above this degree the recursion is quicker than the roots, and nobody reads the formula
Roots = tuple[Node, ...]


class DiscreteLundberg:
    """v·p̂(s) = s^c, which makes v^t·s^{−U(t)} a martingale: (3) of Li and Garrido (2002) for any premium c.

    It has c roots ρ_j in the unit disc and the roots R_k outside. At v = 1 the loading tells where 1 belongs.
    """

    def __init__(self, process: DiscreteProcess, discount: Node) -> None:
        self.process, self.discount = process, discount
        self.statement = discount * process.claims.transform(S), S**process.premium

    @cached_property
    def is_discounted(self) -> bool:
        return self.process.case.compare(ONE, self.discount) > 0

    @property
    def ones(self) -> tuple[bool, bool]:
        """Whether 1 is among the ρ_j, and whether it is among the R_k."""
        process = self.process
        if self.is_discounted or not (process.largest_rise or process.can_fall):
            return False, False
        return process.loading_sign >= 0, process.loading_sign <= 0

    @cached_property
    def polynomial(self) -> list[Node] | None:
        """The coefficients of s^c·B − v·A, less its roots at 0, if p̂ = A/B and the degree is within the limit."""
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
        claims = self.process.claims
        if claims.generating is None or self.polynomial is None:
            return False
        return len(self.polynomial) <= CLOSED_ORDER + 1 or bool(claims.generating.node.free - {S} or self.discount.free)

    @cached_property
    def period(self) -> int:
        """The greatest common divisor of the steps of the surplus, where there is a polynomial."""
        claims = self.process.claims.generating
        assert claims is not None and self.polynomial is not None
        series = (self.polynomial, coefficients(claims.bottom, S))
        return max(math.gcd(*(k for values in series for k, c in enumerate(values) if not is_zero(c))), 1)

    @cached_property
    def roots(self) -> tuple[Roots, Roots]:
        """All ρ_j but those at 0, and all R_k, by rising modulus. It needs the polynomial."""
        assert self.polynomial is not None
        inside, outside = self.ones
        count, roots = self.process.largest_rise - inside, []
        if len(self.polynomial) - 1 > inside + outside:
            finder = PolynomialFinder(removed=(1,) * (inside + outside), by_modulus=True)
            equation = from_coefficients(self.polynomial, S)
            roots = list(map(_as_quotient, find_roots(equation, S, finder, self.statement, self.process.case.typical)))
        if inside and outside:  # the other roots of unity are double too, and each side takes one of a pair
            start, stop = count - self.period + 1, count + self.period - 1
            roots[start:stop] = [*roots[start:stop:2], *roots[start:stop:2]]
        # Under a period several roots have the same modulus; the positive one, which is sorted last, leads.
        first = roots[count : count + self.period - outside]
        later = [*first[::-1], *roots[count + len(first) :]]
        return (
            name_roots([ONE] * inside + roots[:count][::-1], RHO, "in the unit disc"),
            name_roots([ONE] * outside + later, R, "outside the unit disc"),
        )

    @cached_property
    def rho(self) -> Node:
        """The largest root in the disc. It is real, and 0 if the surplus cannot rise."""
        if not self.process.largest_rise:
            return ZERO
        if self.has_closed_form:
            return self.roots[0][0]
        return ONE if self.ones[0] else self._real_root(-1)

    @cached_property
    def R(self) -> Node | None:
        """The smallest root outside the disc, which is real. None if there is none."""
        if not self.process.can_fall:
            return None
        if self.ones[1]:
            return ONE
        if self.has_closed_form:
            first = self.roots[1][0]
            if not isinstance(first, Root) or not first.label.index:
                return first
            return Root(first.source, first.position, 1, R, "nearest above 1")
        root = self._real_root(1)
        try:
            return root if root.free or located(root.source, FIRST_BITS) else None
        except SingularError:
            return None

    @property
    def adjustment(self) -> Node:
        if self.R is None:
            reason = "the tail of the claims is too heavy" if self.process.can_fall else "no claim exceeds the premium"
            raise DoesNotExistError(f"the adjustment coefficient does not exist, because {reason}")
        return self.R

    def _real_root(self, side: int) -> Root:
        equation = call("log", self.statement[0]) - self.process.premium * call("log", S)
        for margin in self.process.claims.margins(S)[::-1] if side > 0 else ():
            equation = select(margin, equation, call("oo"))
        source = RootSet(equation, S, ConvexFinder(side), self.statement)
        return Root(source, 0, 1, *((R, "above 1") if side > 0 else (RHO, "between 0 and 1")))

    def escape(self) -> Node:
        """1 − ĝ(1) for the premium 1: (10) and (11)."""
        if self.ones[0]:
            return simplified(1 - self.process.claims.moment(1))
        return (1 - self.discount) / (1 - self.rho)


def _as_quotient(root: Node) -> Node:
    """(1 − θ)/θ and not 1/θ − 1, since the formula shows its reciprocal."""
    if isinstance(root, Root) or not root.free:
        return root
    expansion = Expansion(root)
    return expansion.node(expansion.top) / expansion.node(expansion.bottom)
