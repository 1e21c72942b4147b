"""The one-step recursion of the model in discrete time.

With the premium c, the masses p of a claim and the discount v, it is f(u) = v·Σ p(k)·f(u + c − k) + v·ω(u). The sum is
over the claims that do not ruin, and ω(u) is the expected penalty from those that do. A function f is a graph in U.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from flint import acb

from ruinsym.algebra.balls import ball
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import ONE, ZERO, Node, add, exp, number
from ruinsym.algebra.special import ONLY_WRITTEN_DOWN, NotComputableError, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import S, U, X, Y
from ruinsym.formula import report
from ruinsym.numerics.lattices.number_types import FLOATS
from ruinsym.theory.checking.equations.continuous import FALL
from ruinsym.theory.checking.integration.measured import measured
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.process import DiscreteProcess

PeriodPayment = Callable[[int], Node]
"""ω: the expected penalty of ruin in one period from u, before discounting."""
INSIDE, OUTSIDE = -1, 1  # the unit disc
FAR = 10**15
_MOST_EXACT_TERMS, _MOST_LEVELS = 120, 24
_COMMON_PERIOD = 5040  # a multiple of every short period of the surplus
_FAR_BITS = 1024


def at(function: Node, u: int) -> Node:
    return substitute(function, {U: number(u)})


class DiscreteEquations:
    """The conditions for one process and one discount v. The recursion is checked at the `levels` of u."""

    def __init__(self, residuals: Residuals, process: DiscreteProcess, discount: Node) -> None:
        self.residuals, self.process, self.discount = residuals, process, discount
        self.lundberg, self.claims = DiscreteLundberg(process, discount), process.claims
        # A closed form obeys a linear recurrence, so what holds at a run of levels this long holds at all.
        order = 0 if self.claims.generating is None else self.claims.generating.order
        count = min(order + process.premium + 6, _MOST_LEVELS)
        self.levels = sorted({*range(count), *(int(k * residuals.scale) + count for k in (1, 4))})

    def expected(self, function: Node, low: int, high: int | None) -> Node:
        """Return Σ p(k)·function(k) over low ≤ k ≤ high, where None is ∞."""
        claims = self.claims
        end = int(min(math.inf if high is None else high, claims.largest, 2**62))
        if function is ZERO or end < low:
            return ZERO
        if claims.generating is not None and not opaque_functions_in(function):
            if end < _MOST_EXACT_TERMS:
                masses = claims.first_masses(end + 1)
                return add(*(masses[k] * at(function, k) for k in range(low, end + 1) if masses[k] is not ZERO))
            whole = self._over_all_claims(function) if high is None and low < _MOST_EXACT_TERMS else None
            if whole is not None:
                return whole - self.expected(function, 0, low - 1)
        return self._from_table(function, low, end, needed=math.inf if high is None else high + 1)

    def _over_all_claims(self, function: Node) -> Node | None:
        """Return the whole sum from the generating function, if the function is made of powers and exponentials."""
        try:
            terms = ExponentialPolynomial.of(function, U)
        except NotExponentialError:
            return None
        parts = []
        for rate, power, coefficient in terms:
            series = self.claims.transform(S)
            for _ in range(power):
                series = S * differentiate(series, S)
            parts.append(coefficient * substitute(series, {S: exp(rate)}))
        return add(*parts)

    def _from_table(self, function: Node, low: int, end: int, needed: float) -> Node:
        """Return the sum in floats. Where the table is cut off, its last tenth is the measure of what is missing."""
        if self.claims.free:
            raise NotComputableError(ONLY_WRITTEN_DOWN)
        table = self.claims.table(FLOATS, needed=needed)
        sizes = np.arange(low, min(end + 1, len(table.masses)))
        sizes = sizes[table.masses[sizes] > 0]
        values, errors = self.residuals.values(function, sizes)
        terms = values * table.masses[sizes]
        error = errors @ table.masses[sizes] + 1e-14 * np.abs(terms).sum() + table.floor * np.abs(values).sum()
        if end >= len(table.masses) and table.tails[-1] > 0:
            error += 10 * np.abs(terms[-1 - len(terms) // 10 :]).sum()
        return measured(terms.sum(), error)

    def paying(self, w: Node) -> PeriodPayment:
        """Return what a penalty w(x, y) pays."""
        premium, floor = self.process.premium, self.process.floor

        def omega(u: int) -> Node:
            by_claim = substitute(w, {X: number(u), Y: U - u - premium})
            return self.expected(by_claim, u + premium - floor + 1, None)

        return omega

    def ruin_with_deficit(self, y: int) -> PeriodPayment:
        """Return the payment of 1 for ruin with exactly this deficit."""

        def omega(u: int) -> Node:
            claim = u + y + self.process.premium
            return self.expected(ONE, claim, claim) if y >= self.process.least_deficit else ZERO

        return omega

    def stepped(self, function: Node, u: int) -> Node:
        """Return the expected value one period later, without ruin."""
        top = u + self.process.premium
        return self.expected(substitute(function, {U: top - U}), 0, top - self.process.floor)

    def expectation(self, name: str, function: Node, omega: PeriodPayment, later: Node | None = None) -> None:
        """Check that a function is the expected discounted payment at ruin.

        `later` stands for the function after a period without ruin, where that is another.
        """
        rows = [
            [-at(function, u), self.discount * self.stepped(later or function, u), self.discount * omega(u)]
            for u in self.levels
        ]
        self.residuals.all_vanish(f"{name} solves the one-step recursion at {len(rows)} levels of u", rows)
        looks_down_only = not self.process.largest_rise and (self.process.can_fall or self.lundberg.is_discounted)
        if not looks_down_only:  # else the recursion has one solution
            self._stays_small(name, function)

    def _stays_small(self, name: str, function: Node) -> None:
        """Rule out the solutions without a payment, which grow like ρ^{−u}, or like u where ρ and R meet at 1."""
        residuals = self.residuals
        rho, roots_meet = self.rho if self.process.largest_rise else ONE, self.lundberg.one_is_double
        if rho is not ONE:
            condition = f"{name} grows more slowly than rho**(-u) as u grows"
        else:
            condition = f"{name} {'stays bounded' if roots_meet else 'tends to 0'} as u grows"
        ratio = function / U if roots_meet else function * rho**U
        if not opaque_functions_in(ratio):
            pairs = zip(self.far_values(ratio, FAR), self.far_values(ratio, 2 * FAR), strict=True)
            residuals.require(condition, not any(abs(farther) > FALL * abs(near) for near, farther in pairs))
            return
        size = float(np.abs(residuals.values(function, self.levels[:3])[0]).max())
        if rho is ONE and not roots_meet:
            residuals.tends_to_zero(condition, function, size)
            return
        half = 1000 * math.ceil(residuals.scale) if roots_meet else math.ceil(-20 / math.log(residuals.value(rho)))
        (near, farther), (_, error) = np.abs(residuals.values(ratio, [half, 2 * half]))
        residuals.require(condition, bool(farther <= FALL * near + error + 1e-13 * size), report.FLOATS)

    def far_values(self, function: Node, far: int) -> list[acb]:
        """Return values at a few far levels in a row, since a function may vanish at every other one."""
        levels = (number(far * _COMMON_PERIOD + k) for k in range(4))
        return [ball(function, _FAR_BITS, {**self.residuals.point, U: level}) for level in levels]

    @cached_property
    def rho(self) -> Node:
        """The largest root of Lundberg's equation in the unit disc, checked."""
        self.is_root("rho", self.lundberg.rho, INSIDE)
        return self.lundberg.rho

    def is_root(self, name: str, root: Node, side: int) -> None:
        """Check that a number is the positive root of Lundberg's equation on one side of 1.

        v·E[s^{X − c}] is convex in log s, so it is 1 at no more than one point on each side.
        """
        residuals, process = self.residuals, self.process
        if not self.lundberg.is_discounted and side * process.loading_sign <= 0:
            residuals.vanishes(f"{name} is 1, as the discount 1 and the sign of the loading require", root, -ONE)
            return
        terms = self.discount * self.claims.transform(root), -(root**process.premium)
        residuals.vanishes(f"{name} solves Lundberg's equation", *terms)
        is_placed = residuals.is_real(root) and residuals.value(root) > 0 and side * residuals.value(root - 1) > 0
        if side == INSIDE:
            residuals.require(f"{name} lies between 0 and 1", is_placed)
        else:
            converges = all(residuals.value(margin) > 0 for margin in self.claims.margins(root))
            residuals.require(f"{name} lies above 1, where the generating function converges", is_placed and converges)
