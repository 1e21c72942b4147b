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
from ruinsym.algebra.graph import ONE, ZERO, Node, call, distributed, factors_of, mul, terms_of, tree_size
from ruinsym.algebra.variables import X, Y
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.laws.integer_form import TooLongError
from ruinsym.numerics.arithmetic import Arithmetic, Values
from ruinsym.numerics.ladders import Walk, ascending_heights, look_ahead
from ruinsym.theory.discrete.lundberg import Lundberg

LONGEST_RECURSION = 2 * 10**7
_BLOCK = 2**20


class Scaled:
    """The walk of one model and discount, scaled by `tilt`. `error` is the relative error of its weights."""

    def __init__(self, lundberg: Lundberg, arithmetic: Arithmetic, tilt: Node) -> None:
        process, rho = lundberg.process, lundberg.rho
        self.lundberg, self.process, self.arithmetic, self.tilt = lundberg, process, arithmetic, tilt
        table = process.claims.table(arithmetic, tilt)
        self.masses = table.masses * arithmetic.scalar(lundberg.discount if tilt is ONE else ONE)
        self.floor, self.is_cut = table.floor * len(self.masses), len(self.masses) <= process.claims.largest
        self.heights, error = arithmetic.array([0, 1][: process.largest_rise + 1]), 0
        if process.largest_rise > 1:
            rising = process.claims.table(arithmetic, rho).masses
            self.heights, error = ascending_heights(arithmetic, rising, process.premium)
        self.ratio = rho / tilt
        ascent = self.heights * arithmetic.powers(self.ratio, np.arange(len(self.heights)))
        # The far tail matters to a penalty, but beside the rest of a long sum it would only cost time.
        kept = np.count_nonzero(table.tails > arithmetic.unit**3) + 1 if self.is_cut else len(self.masses)
        kept = max(kept, process.premium + 64)
        self.walk = Walk(arithmetic, self.masses[:kept], process.premium, process.floor, ascent, tilt is lundberg.R)
        cancelling = 1 if self.walk.is_proper else 1 / self.walk.leaving
        self.error = (error + arithmetic.unit * (16 + 4 * math.sqrt(len(self.masses)))) * cancelling * 4

    def relative_error(self, steps: np.ndarray) -> np.ndarray:
        """After the recursion has run over so many levels. Each descent on the way adds its rounding."""
        walk = self.walk
        descents = steps / max(float(walk.mean_descent / walk.leaving), 1.0)
        each = self.arithmetic.unit * (4 + math.sqrt(len(walk.descent))) if walk.is_proper else self.error
        return descents * each + self.error

    def unscaled(self, scaled: Values, base: Node, u: np.ndarray) -> Values:
        """Times base^{−u}."""
        factor = self.arithmetic.powers(base, -u)
        rounding = np.minimum(abs(to_float(call("log", base))) * u, 1e3) * 3 + 4 if base is not ONE else 0.0 * u
        values, errors = (np.where(factor > 0, part * factor, 0 * factor) for part in scaled)
        return values, errors + np.where(abs(values) < np.inf, abs(values) * rounding * self.arithmetic.unit, 0)

    def source(self, penalty: Node) -> Values | None:
        """The scaled v·ω, and a sequence that bounds both it and, times `error`, its error.

        None if the penalty outgrows the masses.
        """
        arithmetic, first = self.arithmetic, self.process.least_deficit
        masses = arithmetic.padded(self.masses, max(len(self.masses), self.process.premium + 2))[self.process.premium :]
        # What the last part of a table that was cut off adds is taken as the measure of what is missing.
        last = masses * (np.arange(len(masses)) >= 0.9 * len(masses) - 1).astype(int).astype(masses.dtype)
        scale = arithmetic.powers(self.tilt, -np.arange(len(masses)))
        scale[:first] = 0 * scale[:first]
        found = self._separated(penalty, scale, masses, last) or self._by_rows(penalty, scale, masses, last)
        values, sizes, errors, missing = found
        if not self.is_cut:
            missing = 0 * missing
        if not (sizes.sum() < math.inf and missing.sum() <= sizes.sum() * arithmetic.unit + self.floor * 1e100):
            return None
        return values, sizes + (errors + missing * 8) / self.error

    def _separated(self, penalty: Node, scale: np.ndarray, masses: np.ndarray, last: np.ndarray) -> Any:
        """For a sum of products f(x)·g(y) the sums over y are convolutions."""
        arithmetic, points = self.arithmetic, np.arange(len(masses))
        terms = terms_of(distributed(penalty)) if tree_size(penalty) < 40 else [penalty]
        if any({X, Y} <= factor.free for term in terms for factor in factors_of(term)):
            return None
        total = [arithmetic.zeros(len(masses)) for _ in range(4)]
        for term in terms:
            of_y = mul(*(factor for factor in factors_of(term) if Y in factor.free))
            try:
                f, f_error = arithmetic.evaluate(term / of_y, {X: points})
                g, g_error = arithmetic.evaluate(of_y, {Y: np.maximum(points, self.process.least_deficit)})
            except DoesNotExistError:
                return None
            pairs = ((g, masses), (abs(g), masses), (g_error, masses), (abs(g), last))
            sums = [arithmetic.convolve(weights, (w * scale)[::-1])[len(masses) - 1 :] for w, weights in pairs]
            parts = f * sums[0], abs(f) * sums[1], abs(f) * sums[2] + f_error * sums[1], abs(f) * sums[3]
            total = [old + new for old, new in zip(total, parts, strict=True)]
        return total if all(abs(part).sum() < math.inf for part in total) else None

    def _by_rows(self, penalty: Node, scale: np.ndarray, masses: np.ndarray, last: np.ndarray) -> list[np.ndarray]:
        """The penalty is asked only where ruin can occur."""
        arithmetic, first = self.arithmetic, self.process.least_deficit
        claims = first + np.flatnonzero(masses[first:] > 0)
        lengths = claims + 1 - first
        arithmetic.afford(300.0 * lengths.sum(), f"penalty is needed at {lengths.sum()} points")
        total = [arithmetic.zeros(len(masses)) for _ in range(4)]
        for block in np.split(claims, np.flatnonzero(np.diff(np.cumsum(lengths) // _BLOCK)) + 1) if len(claims) else ():
            claim = np.repeat(block, block + 1 - first)
            x = np.concatenate([np.arange(k + 1 - first) for k in block])
            w, error = arithmetic.evaluate(penalty, {X: x, Y: claim - x})
            if len(bad := np.flatnonzero(~(abs(w) < math.inf) & (masses[claim] > 1e-30))):
                place = f"x = {x[bad[0]]}, y = {claim[bad[0]] - x[bad[0]]}"
                raise ParameterError(f"penalty must be finite wherever ruin can occur, but is not at {place}")
            weight, rest = masses[claim] * scale[claim - x], last[claim] * scale[claim - x]
            for part, terms in zip(total, (w * weight, abs(w) * weight, error * weight, abs(w) * rest), strict=True):
                np.add.at(part, x, terms)
        return total

    def visits(self, count: int) -> np.ndarray:
        """ρ^{−x}·a(x), where a(x) is the discounted number of visits to the level x before the first descent."""
        return self.arithmetic.renew(self.arithmetic.padded(self.arithmetic.array([1]), count), self.heights)

    def first_drop(self, source: Values) -> Values:
        values, sizes = (look_ahead(self.arithmetic, part, self.walk.ascent) for part in source)
        return values, sizes * self.error + self.floor


class Solution:
    """Σ_n weights[n]·f_n, scaled, where f_n is the n-th factorial moment of T under the source of a penalty."""

    def __init__(self, scaled: Scaled, source: Values, weights: tuple[int, ...] = (1,)) -> None:
        self.scaled, self.source, self.weights = scaled, source, weights
        self._known: tuple[np.ndarray, np.ndarray, bool] = (np.empty(0), np.empty(0), False)

    def __call__(self, u: np.ndarray) -> Values:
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
            return np.where(endless, np.inf, values[places]), np.where(endless, 0.0, errors[places])
        return values[places], errors[places]

    @cached_property
    def _margin(self) -> int:
        """How far the moments at one level depend on those above it."""
        scaled, lundberg, order = self.scaled, self.scaled.lundberg, len(self.weights) - 1
        reach = 2 * len(scaled.masses) + order * scaled.process.premium
        if lundberg.R is None or lundberg.rho is ZERO:
            return reach
        reach += (0.7 * scaled.arithmetic.bits + 15 + 10 * order) / to_float(call("log", lundberg.R / lundberg.rho))
        if reach > LONGEST_RECURSION:
            raise ParameterError("the loading is too near to 0 for moments of the time of ruin; use discount < 1")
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

    def __init__(self, lundberg: Lundberg) -> None:
        self.lundberg = lundberg
        self._scaled: dict[Any, Scaled | TooLongError] = {}
        self._solutions: dict[Any, Solution] = {}

    def _candidates(self, arithmetic: Arithmetic) -> Iterator[Scaled]:
        """R scales best. A smaller tilt serves where the masses, or a growing penalty, die out too slowly under it."""
        lundberg = self.lundberg
        tilts = [tilt for tilt in dict.fromkeys((lundberg.R, ONE, lundberg.rho)) if tilt not in (None, ZERO)]
        for tilt in tilts:
            if (arithmetic, tilt) not in self._scaled:
                try:
                    self._scaled[arithmetic, tilt] = Scaled(lundberg, arithmetic, tilt)
                except TooLongError as error:
                    self._scaled[arithmetic, tilt] = error
            if isinstance(found := self._scaled[arithmetic, tilt], Scaled):
                yield found
            elif tilt is ONE:
                raise found

    def scaled(self, arithmetic: Arithmetic) -> Scaled:
        return next(self._candidates(arithmetic))

    def solution(self, arithmetic: Arithmetic, penalty: Node, weights: tuple[int, ...] = (1,)) -> Solution:
        key = arithmetic, penalty, weights
        for scaled in self._candidates(arithmetic) if key not in self._solutions else ():
            if (source := scaled.source(penalty)) is not None:
                self._solutions[key] = Solution(scaled, source, weights)
                break
        if key not in self._solutions:
            raise DoesNotExistError(
                "the expected penalty is infinite, or out of reach: penalty must grow more slowly than the masses of "
                "the claims decay"
            )
        return self._solutions[key]
