"""The renewal equation φ = φ∗g + h in numbers, for any law and penalty: Theorem 1 of Li and Garrido (2002).

It is solved level by level on a `TiltedWalk`. The n-th factorial moment of the time T of ruin is
f_n(u) = E[T(T − 1)···(T − n + 1)·v^T·w; T < ∞], so that f_0 is φ.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE, ZERO, Node, call
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.laws.integer_forms.tables import TooLongError
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.lattices.number_types import Arithmetic
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.penalty import is_rational_function
from ruinsym.theory.discrete.solvers.omega import source_of
from ruinsym.theory.discrete.solvers.solver import Weights
from ruinsym.theory.discrete.solvers.tilted_walk import TiltedSource, TiltedWalk

LONGEST_RECURSION = 2 * 10**7
PHI_ALONE: Weights = (1,)

_FEWEST_LEVELS = 64
_UNDERFLOW_POWER = 19  # the rounding of float64 to this power is about where it underflows
_SETTLED_SHARE = 1 / 16  # of their errors, within which the last values must agree
_REMEMBERED = 32  # walks, and solutions; each number of digits has its own


class _FirstLevels(NamedTuple):
    """A solution from the level 0 on. Once it `has_settled`, its last period repeats for ever."""

    values: np.ndarray
    errors: np.ndarray
    has_settled: bool


class TiltedSolution:
    """The tilted Σ_n weights[n]·f_n for a source. A call returns its values and errors, and runs as far as it must."""

    def __init__(self, walk: TiltedWalk, source: TiltedSource, weights: Weights = PHI_ALONE) -> None:
        self.walk, self.source, self.weights = walk, source, weights
        self._order = len(weights) - 1
        self._known = _FirstLevels(np.empty(0), np.empty(0), False)

    def __call__(self, u: np.ndarray) -> ValuesAndErrors:
        values, errors, _ = self._reaching(u)
        period, is_infinite = self.walk.lattice.period, np.isinf(u)
        in_last_period = len(values) - period + np.where(is_infinite, 0, u) % period
        places = np.where(u < len(values), u, in_last_period).astype(int)
        if self._order and is_infinite.any():
            dies_out = self.walk.tilt is ONE and not self.walk.lattice.is_proper
            limit = 0.0 if dies_out else np.inf
            return np.where(is_infinite, limit, values[places]), np.where(is_infinite, 0.0, errors[places])
        return values[places], errors[places]

    def _reaching(self, u: np.ndarray) -> _FirstLevels:
        """Return the solution up to the largest u, or until it settles, which a moment of T never does."""
        highest = u[~np.isinf(u)].max(initial=0) if self._order else u.max()
        needed, known = highest + 1, self._known
        while len(known.values) < needed and not known.has_settled:
            count = self._next_count(len(known.values), needed)
            if len(known.values) > LONGEST_RECURSION or (self._order and needed > LONGEST_RECURSION):
                raise ParameterError(f"u is {u.max():g}, past the limit of {LONGEST_RECURSION} for this recursion")
            known = self._known = self._run(count)
        return known

    def _next_count(self, known: int, needed: float) -> int:
        """Return the length of the next run, in whole periods. It at least doubles, so that few runs are repeated."""
        count = max(needed, 2 * known)
        if not self._order:  # φ may settle long before
            count = min(count, max(4 * known, 4 * len(self.source.values), _FEWEST_LEVELS))
        period = self.walk.lattice.period
        return int(min(count, LONGEST_RECURSION) // period + 1) * period

    @cached_property
    def _margin(self) -> int:
        """The number of levels above it that a moment of T depends on. Their weight falls like (ρ/R)^distance."""
        walk, lundberg = self.walk, self.walk.lundberg
        reach: float = 2 * len(walk.masses) + self._order * walk.process.premium
        if lundberg.R is None or lundberg.rho is ZERO:
            return int(reach)
        fall = 0.7 * walk.arithmetic.bits + 15 + 10 * self._order  # in powers of e: the precision, and some to spare
        reach += fall / to_float(call("log", lundberg.R / lundberg.rho))
        if reach > LONGEST_RECURSION:
            raise ParameterError(
                "the loading is too near to 0 for moments of the time of ruin; use moment with discount < 1"
            )
        return int(reach)

    def _run(self, count: int) -> _FirstLevels:
        walk, margin = self.walk, self._margin if self._order else 0
        values, sizes = (self._moments(part, count + margin)[:count] for part in self.source)
        relative = walk.relative_error(np.arange(count) + float(margin)) * (self._order + 1)
        errors = sizes * relative + walk.lost * (1 + sizes.max())
        return _FirstLevels(values, errors, not self._order and self._has_settled(values, sizes, errors))

    def _moments(self, source: np.ndarray, length: int) -> np.ndarray:
        """Return the weighted sum of the f_n.

        After one step without ruin T is 1 + T', and in falling powers (1 + T')^(n) = T'^(n) + n·T'^(n−1). So f_n has
        for its source n times the mean of f_{n−1} after such a step. Ruin at once adds to that of f_1, and makes it φ.
        """
        lattice = self.walk.lattice
        moment = lattice.solve(source, length)
        total = moment * self.weights[0]
        for n, weight in enumerate(self.weights[1:], 1):
            moment = lattice.solve(moment if n == 1 else lattice.step(moment) * n, length)
            total = total + moment * self.walk.arithmetic.array([weight])[0]
        return total

    def _has_settled(self, values: np.ndarray, sizes: np.ndarray, errors: np.ndarray) -> bool:
        """Return whether all later values are known. Beyond the source each is a mean of the last window's."""
        walk, lattice = self.walk, self.walk.lattice
        window = (len(lattice.descent) // lattice.period + 1) * lattice.period
        if len(values) < len(self.source.values) + window:
            return False
        if not lattice.is_proper:
            return bool(sizes[-window:].max() <= walk.lost + walk.arithmetic.unit**_UNDERFLOW_POWER)
        by_remainder = values[-window:].reshape(-1, lattice.period)
        spreads = by_remainder.max(axis=0) - by_remainder.min(axis=0)
        return bool(np.all(spreads <= errors[-lattice.period :] * _SETTLED_SHARE))


class Recursion:
    """The tilted walks of one process and discount, and the solutions on them, each made when first needed."""

    def __init__(self, lundberg: DiscreteLundberg) -> None:
        self.lundberg = lundberg
        self._walks: dict[tuple[Arithmetic, Node, bool], TiltedWalk | TooLongError] = {}
        self._solutions: dict[tuple[Arithmetic, Node, Weights, bool], TiltedSolution] = {}

    def walk(self, arithmetic: Arithmetic) -> TiltedWalk:
        """Return the best walk on a deep table."""
        return next(self._candidates(arithmetic, deep=True))

    def solution(
        self, arithmetic: Arithmetic, penalty: Node, weights: Weights = PHI_ALONE, deep: bool = False
    ) -> TiltedSolution:
        """Return the solution for a penalty on the best walk that can carry it, whose table is `deep` if asked."""
        deep = deep or not is_rational_function(penalty)  # such a function draws little from the far tail
        key = arithmetic, penalty, weights, deep
        known = self._solutions.get(key)
        if known is not None:
            return known
        if len(self._solutions) > _REMEMBERED:
            self._solutions.clear()
        for walk in self._candidates(arithmetic, deep):
            source = source_of(walk, penalty)
            if source is not None and (walk.is_deep or walk.is_long_enough(source)):
                return self._solutions.setdefault(key, TiltedSolution(walk, source, weights))
        raise DoesNotExistError(
            "the expected penalty is infinite, or out of reach: penalty must grow more slowly than the masses of the "
            "claims decay"
        )

    def _candidates(self, arithmetic: Arithmetic, deep: bool) -> Iterator[TiltedWalk]:
        """Yield walks, the best first.

        That is under the tilt R. A smaller one serves where the masses, or a growing penalty, die out too slowly.
        """
        lundberg = self.lundberg
        tilts = dict.fromkeys(tilt for tilt in (lundberg.R, ONE, lundberg.rho) if tilt is not None and tilt is not ZERO)
        trials = [(tilt, True) for tilt in tilts]
        if not deep and lundberg.R is not None:
            trials.insert(0, (lundberg.R, False))
        for tilt, is_deep in trials:
            found = self._walk_or_error(arithmetic, tilt, is_deep)
            if isinstance(found, TiltedWalk):
                yield found
            elif tilt is ONE:
                raise found

    def _walk_or_error(self, arithmetic: Arithmetic, tilt: Node, deep: bool) -> TiltedWalk | TooLongError:
        found = self._walks.get((arithmetic, tilt, deep))
        if found is not None:
            return found
        if len(self._walks) > _REMEMBERED:
            self._walks.clear()
        try:
            found = TiltedWalk(self.lundberg, arithmetic, tilt, deep)
        except TooLongError as error:
            found = self._walks[arithmetic, tilt, True] = error  # a deep table would be longer still
        self._walks[arithmetic, tilt, deep] = found
        return found
