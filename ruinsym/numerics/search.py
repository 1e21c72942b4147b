"""Searches along the half-line: where a falling function reaches a level, and where a function is least."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from ruinsym.late_imports import imported
from ruinsym.numerics.estimates import EPSILON, Curve

Falling = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Values in [0, 1] at some points, given the index of the problem that each belongs to. No level is below 1e-300."""
Point = TypeVar("Point")

NEAREST = 1e-12
LARGEST_WHOLE = 2.0**53
_TINY = np.finfo(float).tiny
_MOST_DIPS = 3


def _growing_factors() -> Iterator[float]:
    """Gentle at first, since a function may be costly far beyond the point that is sought."""
    return (2.0 ** min(2 ** max(step // 2 - 2, 0), 32) for step in itertools.count())


def _excess(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, _TINY) / levels)


def last_true(holds: Callable[[Any], Any], low: Point, high: Point, halvings: int) -> tuple[Point, Point]:
    """The bracket, after some halvings, of the place where a condition that holds at `low` stops holding.

    The ends are numbers, or arrays for many brackets at once. The condition is never asked at the ends themselves.
    """
    ends: tuple[Any, Any] = low, high
    for _ in range(halvings):
        middle = (ends[0] + ends[1]) / 2
        is_true = holds(middle)
        if isinstance(middle, np.ndarray):
            ends = np.where(is_true, middle, ends[0]), np.where(is_true, ends[1], middle)
        elif is_true:
            ends = middle, ends[1]
        else:
            ends = ends[0], middle
    return ends


def least_reaching(
    function: Falling, levels: np.ndarray, start: float, tolerance: float = 1e-14, farthest: float = 1e150
) -> np.ndarray:
    """For each level, the least x > 0 with function(x) ≤ level, to a relative `tolerance`.

    It is 0 if that holds at NEAREST·start already, and inf if it does not at `farthest`·start.
    """
    find_root = imported("scipy.optimize.elementwise").find_root

    def excess(x: np.ndarray, index: np.ndarray) -> np.ndarray:
        return _excess(function(x, index.astype(int)), levels[index.astype(int)])

    count = len(levels)
    low, high, x, active = np.zeros(count), np.full(count, np.inf), np.full(count, start), np.arange(count)
    for factor in _growing_factors():
        if not len(active):
            break
        reached = excess(x, active) <= 0
        high[active[reached]], low[active[~reached]] = x[reached], x[~reached]
        going = np.where(reached, (low[active] == 0) & (x > NEAREST * start), np.isinf(high[active]))
        going &= x < farthest * start
        x, active = np.where(reached, np.maximum(x / factor, NEAREST * start), x * factor)[going], active[going]
    found = np.where(np.isinf(high), np.inf, 0.0)
    if len(inside := np.flatnonzero((low > 0) & np.isfinite(high))):
        limits = {"xrtol": tolerance, "xatol": 0.0, "fatol": tolerance / 16}
        roots = find_root(excess, (low[inside], high[inside]), args=(inside,), tolerances=limits)
        # A function with noise may have changed its sign at an end since the bracket was found.
        nearer = np.where(np.abs(roots.f_bracket[0]) < np.abs(roots.f_bracket[1]), *roots.bracket)
        found[inside] = np.where(roots.success, roots.x, nearer)
    return found


def least_whole_reaching(function: Falling, levels: np.ndarray, first: int) -> np.ndarray:
    """For each level, the least whole k ≥ `first` with function(k) ≤ level; inf if there is none to LARGEST_WHOLE.

    A bracket is found by doubling. It is cut where a straight line through the logarithms meets the level, and at
    every fourth step in the middle.
    """
    ends = np.array([[first - 1.0], [np.inf]]).repeat(len(levels), axis=1)
    gaps = np.ones_like(ends)
    for step in itertools.count(1):
        active = np.flatnonzero((ends[1] - ends[0] > 1) & (ends[0] < LARGEST_WHOLE / 2))
        if not len(active):
            break
        (low, high), (above, below) = ends[:, active], gaps[:, active]
        share = np.clip(above / (above + below + _TINY), 1e-300, 1) if step % 4 else 0.5
        inside = np.clip(np.ceil(low + share * (high - low)), low + 1, high - 1)
        k = np.where(np.isinf(high), low + np.maximum(low - first + 1, 1), inside)
        values = function(k, active)
        side = (values <= levels[active]).astype(int)
        ends[side, active], gaps[side, active] = k, np.abs(_excess(values, levels[active]))
    return ends[1]


def least_near(function: Callable[[float], float], grid: list[float], values: list[float]) -> tuple[float, float]:
    """The place and the value of the minimum of a function, given its `values` on a rising `grid`.

    The deepest dips are each refined between their neighbours, so that more than one local minimum does no harm.
    """
    minimize_scalar = imported("scipy.optimize").minimize_scalar
    # Between two points that differ by rounding, noise would decide on which side the dip is sought.
    distinct = [k for k in range(len(grid)) if not k or not math.isclose(grid[k], grid[k - 1], rel_tol=1e-9)]
    grid, values = [grid[k] for k in distinct], [values[k] for k in distinct]
    around = [slice(max(k - 1, 0), k + 2) for k in range(len(grid))]
    dips = sorted((k for k, near in enumerate(around) if values[k] == min(values[near])), key=values.__getitem__)
    found = [(values[k], -grid[k]) for k in dips]
    for k in [k for k in dips if values[k] < max(values[around[k]])][:_MOST_DIPS]:
        low, *_, high = grid[around[k]]
        best = minimize_scalar(function, bounds=(low, high), method="bounded", options={"xatol": 1e-7 * high})
        found.append((float(best.fun), -float(best.x)))
    value, place = min(found)
    return -place, value


_POINTS = 33


_ROUNDS = 10


_MOST_TURNS = 64


def upward_crossings(curve: Curve, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The crossings that the grid shows beyond doubt, and how far the function's errors let each one move."""
    values, errors = curve(grid)
    clear = np.abs(values) > errors
    points, signs = grid[clear], np.sign(values[clear])
    cells = np.flatnonzero(signs[:-1] < signs[1:])[:_MOST_TURNS]
    found = np.array([_narrowed(curve, points[cell], points[cell + 1]) for cell in cells]).reshape(-1, 2)
    return found[:, 0], found[:, 1]


def _narrowed(curve: Curve, low: float, high: float) -> tuple[float, float]:
    for _ in range(_ROUNDS):
        points = np.linspace(low, high, _POINTS)
        values, errors = curve(points)
        last = np.flatnonzero(values < -errors).max(initial=0)
        first = last + 1 + np.flatnonzero(values[last + 1 :] > errors[last + 1 :]).min(initial=_POINTS - last - 2)
        low, high = points[last], points[min(first, _POINTS - 1)]
    return (low + high) / 2, (high - low) / 2


def real_zero(function: Callable[[float], tuple[float, float]], low: float, high: float) -> tuple[float, float]:
    """The zero, and its error, of a function that is negative at `low` >= 0 and positive or infinite at `high`.

    `function` returns a value and its error. The method is Anderson and Björck's, with bisection as a safeguard.
    """
    (below, _), (above, noise) = function(low), function(high)
    slope, last_side = math.nan, 0
    for count in range(400):
        point = (low * above - high * below) / (above - below) if math.isfinite(above - below) else math.nan
        if not low < point < high or count % 8 == 7:
            point = (low + high) / 2
        value, noise = function(point)
        if not low < point < high or abs(value) <= noise / 64 < math.inf:
            break
        if value < 0:
            above *= (1 - value / below if value > below else 0.5) if last_side < 0 else 1
            low, below, last_side = point, value, -1
        else:
            below *= (1 - value / above if value < above else 0.5) if last_side > 0 else 1
            high, above, last_side = point, value, 1
    step = 1e-3 * point
    while (
        step > 0 and not (slope := (value - function(point - step)[0]) / step) * step > 8 * noise and step < point / 2
    ):
        step = min(8 * step, point / 2)
    error = 2 * (noise + abs(value)) / slope if slope > 0 else point
    return point, min(error, point) + EPSILON * point
