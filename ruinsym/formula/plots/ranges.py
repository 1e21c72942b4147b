"""How far to plot a variable for which no range was given."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from ruinsym.errors import ParameterError
from ruinsym.formula.result import PROBABILITY
from ruinsym.formula.values.calls import CallRouter

_DOUBLINGS = 16
_SETTLED = 0.1  # of the whole variation, in the last doubling
_FLAT = 0.01  # of the whole variation, in what is cut off
_SOARING = 1e4
_MONEY = ("u", "x", "y", "b")


def natural_unit(caller: CallRouter, name: str, values: Mapping[str, np.ndarray]) -> float:
    """The mean wait for time, the mean claim for money, and its reciprocal for ξ."""
    if caller.result.whole_variables:
        return 1.0
    try:
        unit = caller.state.recipe.natural_unit(of_time=name == "t")
        found = float(unit.xreplace({s: sp.Float(np.median(values[s.name])) for s in unit.free_symbols}))
    except (KeyError, TypeError, ValueError):  # no finite mean, no drift, or an unknown parameter
        return 1.0
    return (1 / found if name == "xi" else found) if 0 < found < math.inf else 1.0


def default_end(caller: CallRouter, name: str, others: Mapping[str, np.ndarray], log: bool) -> float:
    """Where the formula has settled for each of the values `others`, or ten natural units if it never does."""
    if name == "s":
        return 1.0
    unit = natural_unit(caller, name, others)
    levels = [float(values.max()) for other, values in others.items() if other in _MONEY and name in _MONEY]
    grids = dict(zip(others, (grid.reshape(-1, 1) for grid in np.meshgrid(*others.values())), strict=True))

    def at(points: Any) -> np.ndarray:
        points = np.ceil(points) if caller.result.whole_variables else np.asarray(points, float)
        found = caller.values({**grids, name: points[None, :]}, with_errors=False)[0]
        return np.where(np.isfinite(found), found, 0.0)

    end = max([unit, *levels])
    seen = first = at([end / 4, end / 2, end])
    for _ in range(_DOUBLINGS):
        end *= 2
        try:
            seen = np.hstack([seen, at([0.75 * end, end])])
        except ParameterError:  # past the reach of a numerical method
            end /= 2
            break
        variation, (earlier, later) = np.ptp(seen, axis=1), np.diff(seen[:, -3:]).T
        turns = (earlier * later < 0) & (np.abs(later) > _FLAT / 10 * variation)  # a summit looks flat too
        if variation.any() and not turns.any() and np.all(np.abs(earlier + later) <= _SETTLED * variation):
            break
        if caller.result.range != PROBABILITY and np.abs(seen).max() > _SOARING * np.abs(first).max() > 0:
            return _round(max([10 * unit, *levels]))
    else:
        return _round(max([10 * unit, *levels]))
    points = np.linspace(0, end, 33)[1:]
    values = at(points)
    moving = np.abs(values - values[:, -1:]) > _FLAT * np.ptp(values, axis=1, keepdims=True)
    end = points[min(np.flatnonzero(moving.any(axis=0)).max(initial=0) + 2, len(points) - 1)]
    return _round(max(3 * end if log else end, 5 if caller.result.whole_variables else 0))


def _round(end: float) -> float:
    power = 10.0 ** math.floor(math.log10(end))
    return power * next(step for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * power >= end * (1 - 1e-9))
