"""The recursion of Theorem 1 in numbers, for any law and penalty.

Every function f(u) is computed as θ^u·f(u) from the masses v·p(k)·θ^{k−c}. With θ = R these are a law again, and the
scaled φ tends to a constant: nothing underflows, and the relative accuracy holds however far out u lies.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE, ZERO, Add, Mul, Node, Number, Pow, Symbol, as_integer, call
from ruinsym.algebra.traversal import postorder
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.laws.integer_forms.tables import TooLongError
from ruinsym.numerics.estimates import Estimate
from ruinsym.numerics.lattices.ladder_heights import LatticeWalk, ascending_heights, look_ahead
from ruinsym.numerics.lattices.number_types import Arithmetic
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.omega import source_of

LONGEST_RECURSION = 2 * 10**7


class Scaled:
    """The walk of one model and discount, scaled by `tilt`. `error` is the relative error of its weights."""

    def __init__(self, lundberg: DiscreteLundberg, arithmetic: Arithmetic, tilt: Node, deep: bool) -> None:
        process, rho = lundberg.process, lundberg.rho
        self.lundberg, self.process, self.arithmetic, self.tilt = lundberg, process, arithmetic, tilt
        table = process.claims.table(arithmetic, tilt, deep=deep)
        self.is_deep = deep
        self.masses = table.masses * arithmetic.scalar(lundberg.discount if tilt is ONE else ONE)
        self.floor, self.is_cut = table.floor * len(self.masses), len(self.masses) <= process.claims.largest
        self.heights, error = arithmetic.array([0, 1][: process.largest_rise + 1]), 0
        if process.largest_rise > 1:
            rising = process.claims.table(arithmetic, rho, deep=deep).masses
            self.heights, error = ascending_heights(arithmetic, rising, process.premium, "the premium")
        self.ratio = rho / tilt
        ascent = self.heights * arithmetic.powers(self.ratio, np.arange(len(self.heights)))
        # The far tail matters to a penalty, but beside the rest of a long sum it would only cost time.
        kept = np.count_nonzero(table.tails > arithmetic.unit**3) + 1 if self.is_cut else len(self.masses)
        kept = max(kept, process.premium + 64)
        self.walk = LatticeWalk(
            arithmetic, self.masses[:kept], process.premium, process.floor, ascent, tilt is lundberg.R
        )
        cancelling = 1 if self.walk.is_proper else 1 / self.walk.leaving
        self.error = (error + arithmetic.unit * (16 + 4 * math.sqrt(len(self.masses)))) * cancelling * 4

    def relative_error(self, steps: np.ndarray) -> np.ndarray:
        """After the recursion has run over so many levels. Each descent on the way adds its rounding."""
        walk = self.walk
        descents = steps / max(float(walk.mean_descent / walk.leaving), 1.0)
        each = self.arithmetic.unit * (4 + math.sqrt(len(walk.descent))) if walk.is_proper else self.error
        return descents * each + self.error

    def unscaled(self, scaled: Estimate, base: Node, u: np.ndarray) -> Estimate:
        """Times base^{−u}."""
        factor = self.arithmetic.powers(base, -u)
        rounding = (
            np.minimum(abs(to_float(call("log", base))) * u, 1e3) * 3 + 4 if base is not ONE else np.zeros(len(u))
        )
        values, errors = (np.where(factor > 0, part * factor, 0 * factor) for part in scaled)
        return values, errors + np.where(abs(values) < np.inf, abs(values) * rounding * self.arithmetic.unit, 0)

    def visits(self, count: int) -> np.ndarray:
        """ρ^{−x}·a(x), where a(x) is the discounted number of visits to the level x before the first descent."""
        return self.arithmetic.renew(self.arithmetic.padded(self.arithmetic.array([1]), count), self.heights)

    def is_long_enough(self, source: Estimate) -> bool:
        """Whether what the table leaves out is lost in the rounding of the first values."""
        sizes = look_ahead(self.arithmetic, source[1], self.walk.ascent)
        return bool(self.floor <= sizes[:2].min() * self.arithmetic.unit)

    def first_drop(self, source: Estimate) -> Estimate:
        values, sizes = (look_ahead(self.arithmetic, part, self.walk.ascent) for part in source)
        return values, sizes * self.error + self.floor


class Solution:
    """Σ_n weights[n]·f_n, scaled, where f_n is the n-th factorial moment of T under the source of a penalty."""

    def __init__(self, scaled: Scaled, source: Estimate, weights: tuple[int, ...] = (1,)) -> None:
        self.scaled, self.source, self.weights = scaled, source, weights
        self._known: tuple[np.ndarray, np.ndarray, bool] = (np.empty(0), np.empty(0), False)

    def __call__(self, u: np.ndarray) -> Estimate:
        period, timed = self.scaled.walk.period, len(self.weights) > 1
        endless = np.isinf(u)
        needed = u[~endless].max(initial=0) + 1 if timed else u.max() + 1
        values, errors, settled = self._known
        while len(values) < needed and not settled:
            count = max(4 * len(values), 4 * len(self.source[0]), 64) if not timed else max(needed, 2 * len(values))
            count = int(min(count, max(needed, 2 * len(values)), LONGEST_RECURSION) // period + 1) * period
            if len(values) > LONGEST_RECURSION or (timed and needed > LONGEST_RECURSION):
                raise ParameterError(f"u is {u.max():g}, past the limit of {LONGEST_RECURSION} for this recursion")
            values, errors, settled = self._known = self._run(count)
        beyond = len(values) - period + np.where(endless, 0, u) % period
        places = np.where(u < len(values), u, beyond).astype(int)
        if timed and endless.any():
            limit = 0.0 if self.scaled.tilt is ONE and not self.scaled.walk.is_proper else np.inf
            return np.where(endless, limit, values[places]), np.where(endless, 0.0, errors[places])
        return values[places], errors[places]

    @cached_property
    def _margin(self) -> int:
        """How far the moments at one level depend on those above it."""
        scaled, lundberg, order = self.scaled, self.scaled.lundberg, len(self.weights) - 1
        reach: float = 2 * len(scaled.masses) + order * scaled.process.premium
        if lundberg.R is None or lundberg.rho is ZERO:
            return int(reach)
        reach += (0.7 * scaled.arithmetic.bits + 15 + 10 * order) / to_float(call("log", lundberg.R / lundberg.rho))
        if reach > LONGEST_RECURSION:
            raise ParameterError(
                "the loading is too near to 0 for moments of the time of ruin; use moment with discount < 1"
            )
        return int(reach)

    def _run(self, count: int) -> tuple[np.ndarray, np.ndarray, bool]:
        scaled, order = self.scaled, len(self.weights) - 1
        length = count + self._margin if order else count
        values, sizes = (self._moments(source, length)[:count] for source in self.source)
        relative = scaled.relative_error(np.arange(count) + float(length - count)) * (order + 1)
        errors = sizes * relative + scaled.floor * (1 + sizes.max())
        return values, errors, not order and self._has_settled(values, sizes, errors)

    def _moments(self, source: np.ndarray, length: int) -> np.ndarray:
        """After one step without ruin T is 1 + T', and (1 + T')^(n) = T'^(n) + n·T'^(n−1)."""
        walk = self.scaled.walk
        moment = walk.solve(source, length)
        total = moment * self.weights[0]
        for n, weight in enumerate(self.weights[1:], 1):
            moment = walk.solve(walk.step(moment) * n if n > 1 else moment, length)
            total = total + moment * self.scaled.arithmetic.array([weight])[0]
        return total

    def _has_settled(self, values: np.ndarray, sizes: np.ndarray, errors: np.ndarray) -> bool:
        """Beyond the source each value is a mean of those in the last window, so it stays within their range."""
        walk = self.scaled.walk
        window = (len(walk.descent) // walk.period + 1) * walk.period
        if len(values) < len(self.source[0]) + window:
            return False
        if not walk.is_proper:
            return bool(sizes[-window:].max() <= self.scaled.floor + self.scaled.arithmetic.unit**19)
        columns = values[-window:].reshape(-1, walk.period)
        return bool(np.all(columns.max(axis=0) - columns.min(axis=0) <= errors[-walk.period :] / 16))


class Recursion:
    """The scaled walks of one model and discount, made when first needed."""

    def __init__(self, lundberg: DiscreteLundberg) -> None:
        self.lundberg = lundberg
        self._scaled: dict[Any, Scaled | TooLongError] = {}
        self._solutions: dict[Any, Solution] = {}

    def _candidates(self, arithmetic: Arithmetic, deep: bool) -> Iterator[Scaled]:
        """R scales best. A smaller tilt serves where the masses, or a growing penalty, die out too slowly under it."""
        lundberg = self.lundberg
        tilts = dict.fromkeys(tilt for tilt in (lundberg.R, ONE, lundberg.rho) if tilt is not None and tilt is not ZERO)
        quick = [] if deep or lundberg.R is None else [(lundberg.R, False)]
        for tilt, depth in (*quick, *((tilt, True) for tilt in tilts)):
            if (key := (arithmetic, tilt, depth)) not in self._scaled:
                try:
                    self._scaled[key] = Scaled(lundberg, arithmetic, tilt, depth)
                except TooLongError as error:
                    self._scaled[key] = self._scaled[arithmetic, tilt, True] = error
            if isinstance(found := self._scaled[key], Scaled):
                yield found
            elif tilt is ONE:
                raise found

    def scaled(self, arithmetic: Arithmetic) -> Scaled:
        return next(self._candidates(arithmetic, True))

    def solution(
        self, arithmetic: Arithmetic, penalty: Node, weights: tuple[int, ...] = (1,), deep: bool = False
    ) -> Solution:
        """A polynomial penalty draws little from the far tail of the claims, so a short table serves unless `deep`."""
        deep = deep or any(
            type(part) not in (Add, Mul, Number, Symbol) and not _is_power(part) for part in postorder(penalty)
        )
        if (key := (arithmetic, penalty, weights, deep)) in self._solutions:
            return self._solutions[key]
        for scaled in self._candidates(arithmetic, deep):
            source = source_of(scaled, penalty)
            if source is not None and (scaled.is_deep or scaled.is_long_enough(source)):
                return self._solutions.setdefault(key, Solution(scaled, source, weights))
        raise DoesNotExistError(
            "the expected penalty is infinite, or out of reach: penalty must grow more slowly than the masses of the "
            "claims decay"
        )


def _is_power(node: Node) -> bool:
    return type(node) is Pow and as_integer(node.args[1]) is not None
