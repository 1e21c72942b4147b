"""How far to plot a variable for which no range was given.

The range is doubled, from a size that is typical of the model, until the formula has settled. Then the flat tail is
cut off. A variation is the difference between the highest and the lowest value of a curve.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np
import numpy.typing as npt
import sympy as sp

from ruinsym.errors import ParameterError
from ruinsym.formula.result import PROBABILITY
from ruinsym.formula.values.calls import CallRouter

Curves = Callable[[npt.ArrayLike], np.ndarray]  # from points to values, with a row for each curve

_MONEY = ("u", "x", "y", "b")
_MOST_DOUBLINGS = 16
_SETTLED = 0.1  # of the whole variation, in the last doubling
_FLAT = 0.01  # of the whole variation, in what is cut off
_SOARING = 1e4  # times its first values: a formula that grows so much is taken never to settle
_UNITS_IF_UNSETTLED = 10
_TRIMMING_POINTS = 32
_LOG_STRETCH = 3  # a logarithmic scale shows much of what looks flat on a linear one
_LEAST_WHOLE_END = 5
_ROUND_NUMBERS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)


def natural_unit(router: CallRouter, name: str, values: Mapping[str, np.ndarray]) -> float:
    """Return a typical size of a variable: the mean wait for time, the mean claim for money, its reciprocal for ξ."""
    if router.result.whole_variables:
        return 1.0
    try:
        unit = router.formula.natural_unit(of_time=name == "t")
        size = float(unit.xreplace({symbol: sp.Float(np.median(values[symbol.name])) for symbol in unit.free_symbols}))
    except (KeyError, TypeError, ValueError):  # no finite mean, no drift, or an unknown parameter
        return 1.0
    if not 0 < size < math.inf:
        return 1.0
    return 1 / size if name == "xi" else size


def default_end(router: CallRouter, name: str, others: Mapping[str, np.ndarray], log: bool) -> float:
    """Return where the formula has settled for each of the values `others`, or ten natural units if it never does."""
    if name == "s":
        return 1.0
    result = router.result
    unit = natural_unit(router, name, others)
    levels = [float(values.max()) for other, values in others.items() if other in _MONEY and name in _MONEY]
    grids = {other: grid.reshape(-1, 1) for other, grid in zip(others, np.meshgrid(*others.values()), strict=True)}

    def curves(points: npt.ArrayLike) -> np.ndarray:
        row = np.ceil(points) if result.whole_variables else np.asarray(points, float)
        values = router.values({**grids, name: row[None, :]})
        return np.where(np.isfinite(values), values, 0.0)

    end = _settled_end(curves, max([unit, *levels]), may_soar=result.range != PROBABILITY)
    if end is None:
        return _rounded_up(max([_UNITS_IF_UNSETTLED * unit, *levels]))
    end = _without_flat_tail(curves, end)
    if log:
        end *= _LOG_STRETCH
    return _rounded_up(max(end, _LEAST_WHOLE_END) if result.whole_variables else end)


def _settled_end(curves: Curves, end: float, may_soar: bool) -> float | None:
    """Double `end` until all the curves have settled, and return it. Return None if they do not."""
    seen = first = curves([end / 4, end / 2, end])
    for _ in range(_MOST_DOUBLINGS):
        try:
            seen = np.hstack([seen, curves([1.5 * end, 2 * end])])
        except ParameterError:  # past the reach of a numerical method
            return end
        end *= 2
        if _has_settled(seen):
            return end
        if may_soar and np.abs(seen).max() > _SOARING * np.abs(first).max() > 0:
            return None
    return None


def _has_settled(seen: np.ndarray) -> bool:
    """Whether each curve has moved little over its last three values, which span the last doubling."""
    variation = np.ptp(seen, axis=1)
    earlier, later = np.diff(seen[:, -3:]).T
    turns = (earlier * later < 0) & (np.abs(later) > _FLAT / 10 * variation)  # a summit looks flat too
    return bool(variation.any() and not turns.any() and np.all(np.abs(earlier + later) <= _SETTLED * variation))


def _without_flat_tail(curves: Curves, end: float) -> float:
    """Return a point a little past the last at which some curve still differs visibly from its value at `end`."""
    points = np.linspace(0, end, _TRIMMING_POINTS + 1)[1:]
    values = curves(points)
    is_moving = np.abs(values - values[:, -1:]) > _FLAT * np.ptp(values, axis=1, keepdims=True)
    last_moving = np.flatnonzero(is_moving.any(axis=0)).max(initial=0)
    return points[min(last_moving + 2, len(points) - 1)]


def _rounded_up(end: float) -> float:
    power = 10.0 ** math.floor(math.log10(end))
    return power * next(step for step in _ROUND_NUMBERS if step * power >= end * (1 - 1e-9))
