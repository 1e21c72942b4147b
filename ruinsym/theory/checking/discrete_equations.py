"""The one-step recursion of the model in discrete time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ruinsym.algebra.balls import ball
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, add, exp, number
from ruinsym.algebra.special import ONLY_WRITTEN_DOWN, Apply, NotComputableError, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import S, U, X, Y
from ruinsym.formula.report import FLOATS as NUMERICAL
from ruinsym.formula.report import compared
from ruinsym.numerics.lattices.number_types import FLOATS
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.process import DiscreteProcess

Source = Callable[[int], Node]
"""The expected penalty of ruin in one period from u, before discounting."""
FAR = 10**15
_MOST_EXACT_TERMS, _MOST_LEVELS = 120, 24


def at(function: Node, u: int) -> Node:
    return substitute(function, {U: number(u)})


class Measured(OpaqueFunction):
    """A number with its error."""

    def __init__(self, value: float, error: float) -> None:
        super().__init__(Label("sum", "sum"), ())
        self.value, self.error = value, error

    def floats(self, *arguments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.array([self.value]), np.array([self.error])


class Lattice:
    """For one process and one discount v. Functions are graphs in U, and are checked at the `levels`."""

    def __init__(self, bench: Residuals, process: DiscreteProcess, discount: Node) -> None:
        self.bench, self.process, self.discount = bench, process, discount
        self.lundberg, self.claims = DiscreteLundberg(process, discount), process.claims
        # A closed form obeys a linear recurrence, so what holds at a run of levels this long holds at all.
        order = 0 if self.claims.generating is None else self.claims.generating.order
        count = min(order + process.premium + 6, _MOST_LEVELS)
        self.levels = sorted({*range(count), *(int(k * bench.scale) + count for k in (1, 4))})

    def expected(self, function: Node, low: int, high: int | None) -> Node:
        """Σ p(k)·function(k) over low ≤ k ≤ high."""
        claims = self.claims
        end = int(min(math.inf if high is None else high, claims.largest, 2**62))
        if function is ZERO or end < low:
            return ZERO
        if claims.generating is not None and not opaque_functions_in(function):
            if end < _MOST_EXACT_TERMS:
                masses = claims.first_masses(end + 1)
                return add(*(masses[k] * at(function, k) for k in range(low, end + 1) if masses[k] is not ZERO))
            if high is None and low < _MOST_EXACT_TERMS and (whole := self._over_all(function)) is not None:
                return whole - self.expected(function, 0, low - 1)
        if claims.free:
            raise NotComputableError(ONLY_WRITTEN_DOWN)
        table = claims.table(FLOATS, needed=math.inf if high is None else high + 1)
        claim = np.arange(low, min(end + 1, len(table.masses)))
        claim = claim[table.masses[claim] > 0]
        values, errors = (part * table.masses[claim] for part in self.bench.values(function, claim))
        is_cut = end >= len(table.masses) and len(claim) > 0
        beyond = 10 * np.abs(values[-1 - len(values) // 10 :]).sum() * (table.tails[-1] > 0) if is_cut else 0.0
        noise = errors.sum() + 1e-14 * np.abs(values).sum() + table.floor * np.abs(values / table.masses[claim]).sum()
        return Apply(Measured(values.sum(), noise + beyond))

    def _over_all(self, function: Node) -> Node | None:
        """For powers times exponentials, the generating function and its derivatives give the sum."""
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

    def paying(self, w: Node) -> Source:
        c, floor = self.process.premium, self.process.floor
        return lambda u: self.expected(substitute(w, {X: number(u), Y: U - u - c}), u + c - floor + 1, None)

    def mass(self, k: int) -> Node:
        return self.expected(ONE, k, k)

    def stepped(self, function: Node, u: int) -> Node:
        """The expected value one period later, without ruin."""
        top = u + self.process.premium
        return self.expected(substitute(function, {U: top - U}), 0, top - self.process.floor)

    def expectation(self, name: str, function: Node, source: Source, later: Node | None = None) -> None:
        """`later` stands for the function after a period without ruin, where that is another."""
        rows = [
            [-at(function, u), self.discount * self.stepped(later or function, u), self.discount * source(u)]
            for u in self.levels
        ]
        self.bench.all_vanish(f"{name} solves the one-step recursion at {len(rows)} levels of u", rows)
        self._stays_small(name, function)

    def _stays_small(self, name: str, function: Node) -> None:
        """The solutions without a source grow like ρ^{−u} or faster, or like u where ρ and R meet at 1."""
        process, bench = self.process, self.bench
        if not process.largest_rise and (process.can_fall or self.lundberg.is_discounted):
            return  # the recursion then looks downwards only
        rho, meet = self.rho if process.largest_rise else ONE, all(self.lundberg.ones)
        manner = "grows more slowly than rho**(-u)" if rho is not ONE else "stays bounded" if meet else "tends to 0"
        condition, ratio = f"{name} {manner} as u grows", function / U if meet else function * rho**U
        if not opaque_functions_in(ratio):
            near, farther = (self.far_values(ratio, far) for far in (FAR, 2 * FAR))
            bench.require(condition, not any(abs(b) > 0.75 * abs(a) for a, b in zip(near, farther, strict=True)))
            return
        size = float(np.abs(bench.values(function, self.levels[:3])[0]).max())
        if rho is ONE and not meet:
            values, errors = bench.values(function, [np.inf])
            bench.checks.append(compared(condition, values[None], errors[None], size))
            return
        half = 1000 * math.ceil(bench.scale) if meet else math.ceil(-20 / math.log(bench.value(rho)))
        (near, farther), (_, error) = np.abs(bench.values(ratio, [half, 2 * half]))
        bench.require(condition, bool(farther <= 0.75 * near + error + 1e-13 * size), NUMERICAL)

    def far_values(self, function: Node, far: int) -> Sequence:
        """At a few levels in a row, since a function may vanish at every other one."""
        return [ball(function, 1024, {**self.bench.point, U: number(far * 5040 + k)}) for k in range(4)]

    @cached_property
    def rho(self) -> Node:
        self.is_root("rho", self.lundberg.rho, -1)
        return self.lundberg.rho

    def is_root(self, name: str, root: Node, side: int) -> None:
        """v·E[s^{X − c}] is convex in log s, so it is 1 at no more than one point on each side of 1."""
        bench, process = self.bench, self.process
        if not self.lundberg.is_discounted and side * process.loading_sign <= 0:
            bench.vanishes(f"{name} is 1, as the discount 1 and the sign of the loading require", root, -ONE)
            return
        sides = self.discount * self.claims.transform(root), -(root**process.premium)
        bench.vanishes(f"{name} solves Lundberg's equation", *sides)
        is_placed = bench.is_real(root) and bench.value(root) > 0 and side * bench.value(root - 1) > 0
        is_summable = all(bench.value(margin) > 0 for margin in self.claims.margins(root)) if side > 0 else True
        where = "above 1, where the generating function converges" if side > 0 else "between 0 and 1"
        bench.require(f"{name} lies {where}", is_placed and is_summable)
