"""Searches along the real line: for the end of a condition, a zero, a level, or a minimum.

| Sought | Function |
|---|---|
| Where a condition stops holding | `last_true` |
| The zero in a bracket, with its error | `real_zero` |
| Every change of sign from − to + | `upward_crossings` |
| Where a falling function reaches each of many levels | `least_reaching`, `least_whole_reaching` |
| The minimum | `least_near` |

None of them sees what happens between two points at which the function looks alike.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from ruinsym.late_imports import imported
from ruinsym.numerics.estimates import EPSILON, Curve, ValuesAndErrors

Falling = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Values in [0, 1] at some points, given the index of the problem that each belongs to. No level is below 1e-300."""
NoisyFunction = Callable[[float], tuple[float, float]]
"""A function of one float that gives a value and its error."""
Point = TypeVar("Point")

NEAREST = 1e-12
LARGEST_WHOLE = 2.0**53
_SMALLEST_NORMAL = np.finfo(float).tiny
_MOST_ZERO_STEPS = 400
_MOST_CROSSINGS = 64
_NARROWING_POINTS, _NARROWING_ROUNDS = 33, 10
_MOST_DIPS = 3


def last_true(holds: Callable[[Any], Any], low: Point, high: Point, halvings: int) -> tuple[Point, Point]:
    """Return the bracket, after some halvings, of the place where a condition that holds at `low` stops holding.

    The ends are numbers, or arrays for many brackets at once. The condition is never asked at the ends themselves.
    """
    left: Any = low
    right: Any = high
    for _ in range(halvings):
        middle = (left + right) / 2
        is_true = holds(middle)
        if isinstance(middle, np.ndarray):
            left, right = np.where(is_true, middle, left), np.where(is_true, right, middle)
        elif is_true:
            left = middle
        else:
            right = middle
    return left, right


def real_zero(function: NoisyFunction, low: float, high: float) -> tuple[float, float]:
    """Return the zero, and its error, of a function that is negative at `low` ≥ 0 and positive or infinite at `high`.

    The method is Anderson and Björck's false position, with bisection as a safeguard. The error is what is left of
    the function there, with its noise, over its slope.
    """
    below, above = function(low)[0], function(high)[0]
    last_moved = None
    for count in range(_MOST_ZERO_STEPS):
        point = (low * above - high * below) / (above - below) if math.isfinite(above - below) else math.nan
        if not low < point < high or count % 8 == 7:
            point = (low + high) / 2
        value, noise = function(point)
        if not low < point < high or abs(value) <= noise / 64 < math.inf:
            break
        # When one end moves twice in a row, the value at the other is scaled down, so that it moves too.
        if value < 0:
            if last_moved == "low":
                above *= 1 - value / below if value > below else 0.5
            low, below, last_moved = point, value, "low"
        else:
            if last_moved == "high":
                below *= 1 - value / above if value < above else 0.5
            high, above, last_moved = point, value, "high"
    slope = _slope_from_left(function, point, value, noise)
    error = 2 * (noise + abs(value)) / slope if slope > 0 else point
    return point, min(error, point) + EPSILON * point


def _slope_from_left(function: NoisyFunction, point: float, value: float, noise: float) -> float:
    """Return the slope over the shortest step whose rise stands clear of the noise, or else over half of `point`."""
    step = 1e-3 * point
    if not step > 0:
        return math.nan
    while True:
        slope = (value - function(point - step)[0]) / step
        if slope * step > 8 * noise or step >= point / 2:
            return slope
        step = min(8 * step, point / 2)


def upward_crossings(curve: Curve, grid: np.ndarray) -> ValuesAndErrors:
    """Return where the grid shows beyond doubt that the curve turns positive, and how far its errors let that move."""
    values, errors = curve(grid)
    clear = np.abs(values) > errors
    points, signs = grid[clear], np.sign(values[clear])
    cells = np.flatnonzero(signs[:-1] < signs[1:])[:_MOST_CROSSINGS]
    found = np.array([_narrowed(curve, points[cell], points[cell + 1]) for cell in cells]).reshape(-1, 2)
    return found[:, 0], found[:, 1]


def _narrowed(curve: Curve, low: float, high: float) -> tuple[float, float]:
    """Return the middle and the radius of a short bracket whose ends are clearly negative and clearly positive."""
    positions = np.arange(_NARROWING_POINTS)
    for _ in range(_NARROWING_ROUNDS):
        points = np.linspace(low, high, _NARROWING_POINTS)
        values, errors = curve(points)
        last_negative = positions[values < -errors].max(initial=0)
        next_positive = positions[(values > errors) & (positions > last_negative)].min(initial=positions[-1])
        low, high = points[last_negative], points[next_positive]
    return (low + high) / 2, (high - low) / 2


def least_reaching(
    function: Falling, levels: np.ndarray, start: float, tolerance: float = 1e-14, farthest: float = 1e150
) -> np.ndarray:
    """Return, for each level, the least x > 0 with function(x) ≤ level, to a relative `tolerance`.

    It is 0 if that holds at NEAREST·start already, and inf if it does not at `farthest`·start.
    """
    find_root = imported("scipy.optimize.elementwise").find_root

    def excess(x: np.ndarray, index: np.ndarray) -> np.ndarray:
        return _log_excess(function(x, index.astype(int)), levels[index.astype(int)])

    low, high = _brackets(excess, len(levels), start, farthest)
    found = np.where(np.isinf(high), np.inf, 0.0)
    inside = np.flatnonzero((low > 0) & np.isfinite(high))
    if len(inside):
        limits = {"xrtol": tolerance, "xatol": 0.0, "fatol": tolerance / 16}
        roots = find_root(excess, (low[inside], high[inside]), args=(inside,), tolerances=limits)
        # A function with noise may have changed its sign at an end since the bracket was found.
        nearer = np.where(np.abs(roots.f_bracket[0]) < np.abs(roots.f_bracket[1]), *roots.bracket)
        found[inside] = np.where(roots.success, roots.x, nearer)
    return found


def _brackets(
    excess: Callable[[np.ndarray, np.ndarray], np.ndarray], count: int, start: float, farthest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each problem, points where `excess` is positive and where it is not; 0 and inf if none is found."""
    low, high = np.zeros(count), np.full(count, np.inf)
    x, active = np.full(count, start), np.arange(count)
    for factor in _growing_factors():
        if not len(active):
            break
        reached = excess(x, active) <= 0
        high[active[reached]], low[active[~reached]] = x[reached], x[~reached]
        going = np.where(reached, (low[active] == 0) & (x > NEAREST * start), np.isinf(high[active]))
        going &= x < farthest * start
        x = np.where(reached, np.maximum(x / factor, NEAREST * start), x * factor)
        x, active = x[going], active[going]
    return low, high


def _growing_factors() -> Iterator[float]:
    """Yield steps that are gentle at first, since a function may be costly far beyond the point that is sought."""
    for doublings in (1, 1, 1, 2, 4, 8, 16):
        yield from itertools.repeat(2.0**doublings, 2)
    yield from itertools.repeat(2.0**32)


def _log_excess(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, _SMALLEST_NORMAL) / levels)


def least_whole_reaching(function: Falling, levels: np.ndarray, first: int) -> np.ndarray:
    """Return, for each level, the least whole k ≥ `first` with function(k) ≤ level; inf if none is below LARGEST_WHOLE.

    A bracket is found by doubling. It is cut where a straight line through the logarithms meets the level, and at
    every fourth step in the middle.
    """
    count = len(levels)
    lows, highs = np.full(count, first - 1.0), np.full(count, np.inf)
    low_gaps, high_gaps = np.ones(count), np.ones(count)  # how far the logarithm at each end is from the level's
    for step in itertools.count(1):
        active = np.flatnonzero((highs - lows > 1) & (lows < LARGEST_WHOLE / 2))
        if not len(active):
            break
        low, high, above, below = lows[active], highs[active], low_gaps[active], high_gaps[active]
        share = np.clip(above / (above + below + _SMALLEST_NORMAL), 1e-300, 1) if step % 4 else 0.5
        inside = np.clip(np.ceil(low + share * (high - low)), low + 1, high - 1)
        k = np.where(np.isinf(high), low + np.maximum(low - first + 1, 1), inside)
        values = function(k, active)
        reached, gaps = values <= levels[active], np.abs(_log_excess(values, levels[active]))
        highs[active[reached]], high_gaps[active[reached]] = k[reached], gaps[reached]
        lows[active[~reached]], low_gaps[active[~reached]] = k[~reached], gaps[~reached]
    return highs


def least_near(function: Callable[[float], float], grid: list[float], values: list[float]) -> tuple[float, float]:
    """Return the place and the value of the minimum of a function, given its `values` on a rising `grid`.

    The deepest dips are each refined between their neighbours, so that more than one local minimum does no harm.
    Of equal minima the last counts.
    """
    minimize_scalar = imported("scipy.optimize").minimize_scalar
    # Between two points that differ by rounding, noise would decide on which side the dip is sought.
    distinct = [k for k in range(len(grid)) if not k or not math.isclose(grid[k], grid[k - 1], rel_tol=1e-9)]
    grid, values = [grid[k] for k in distinct], [values[k] for k in distinct]
    around = [slice(max(k - 1, 0), k + 2) for k in range(len(grid))]
    dips = [k for k in range(len(grid)) if values[k] == min(values[around[k]])]
    dips.sort(key=lambda k: values[k])
    not_flat = [k for k in dips if values[k] < max(values[around[k]])]
    found = [(grid[k], values[k]) for k in dips]
    for k in not_flat[:_MOST_DIPS]:
        low, *_, high = grid[around[k]]
        best = minimize_scalar(function, bounds=(low, high), method="bounded", options={"xatol": 1e-7 * high})
        found.append((float(best.x), float(best.fun)))
    return min(found, key=lambda minimum: (minimum[1], -minimum[0]))
