"""Which of the user's arguments to `plot` become axes, and at which points the formula is taken."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ruinsym.algebra.numbers import brief
from ruinsym.errors import ParameterError
from ruinsym.formula.plots.ranges import default_end, natural_unit
from ruinsym.formula.result import Result
from ruinsym.formula.values.calls import CallRouter
from ruinsym.numerics.arrays import point_count, real_array, require_few_points

MOST_CURVES = 12
MOST_PLOTTED = 10**8
Span = tuple[float, ...]  # (low, high)

# The number of points on an axis, by the number of axes.
_CLOSED_FORM_POINTS = {1: 400, 2: 120}
_NUMERICAL_POINTS = {1: 200, 2: 40}
_NUMERICAL_PARAMETER_POINTS = 25  # without a closed form, each value of a parameter is a computation of its own


class PlotLayout(NamedTuple):
    """The points on each of one or two `axes`, and the values of all `others`, with a curve for each combination.

    The others are kept as they were given, so that fractions stay exact.
    """

    axes: dict[str, np.ndarray]
    others: dict[str, list[Any]]


def plot_layout(router: CallRouter, given: Mapping[str, Any], log: bool) -> PlotLayout:
    """Return the layout for the arguments by name: numbers, lists, tuples (low, high), and None for a variable."""
    result = router.result
    left_out = [name for name in router.variables if given[name] is None]
    arrays = {name: _checked(name, value) for name, value in given.items() if name not in left_out}
    spans = {name: tuple(arrays.pop(name)) for name, value in given.items() if isinstance(value, tuple)}
    names = _axis_names(list(dict.fromkeys([*router.variables, *given])), arrays)
    others = {name: _as_list(given[name]) for name in arrays if name not in names}
    curves = math.prod(map(len, others.values()))
    if curves > (MOST_CURVES if len(names) == 1 else 1):
        raise ParameterError(
            f"a plot has one set of contours or at most {MOST_CURVES} curves, got {curves}; give fewer values, or "
            f"fix {' or '.join(names)}"
        )
    for name in reversed(left_out):
        typical = _typical_values(router, name, names, arrays, spans)
        spans[name] = (0.0, default_end(router, name, typical, log))
    for name, span in spans.items():
        arrays[name] = np.unique(_points(result, name, span, _point_count(result, name, len(names))))
    require_few_points(curves * math.prod(len(arrays[name]) for name in names), "the plot", MOST_PLOTTED)
    return PlotLayout({name: arrays[name] for name in names}, others)


def _checked(name: str, value: Any) -> np.ndarray:
    """Return a number, a range or a list as a flat array. Refuse anything else."""
    require_few_points(point_count(value), name, MOST_PLOTTED)
    array = np.atleast_1d(real_array(value, name))
    if isinstance(value, tuple) and not (array.shape == (2,) and -math.inf < array[0] < array[1] < math.inf):
        raise ParameterError(f"a range for {name} is (low, high), finite and rising, got {brief(value)}; or use a list")
    if array.ndim > 1 or not len(array):
        raise ParameterError(f"{name} must be a number, a range (low, high) or a flat list, got {brief(value)}")
    return array


def _as_list(value: Any) -> list[Any]:
    return list(value) if np.ndim(value) else [value]


def _axis_names(names: list[str], arrays: Mapping[str, np.ndarray]) -> list[str]:
    """Return the names that have no values in `arrays`, or too many for curves. Failing those, the longest list."""
    axes = [name for name in names if name not in arrays or len(arrays[name]) > MOST_CURVES]
    if len(axes) > 2:
        raise ParameterError(f"a plot has at most two axes, got {', '.join(axes)}; give the others a value")
    if axes:
        return axes
    lists = [name for name in arrays if len(arrays[name]) > 1]
    if not lists:
        raise ParameterError("there is nothing to plot against; give a variable or parameter a range (low, high)")
    return [max(lists, key=lambda name: len(arrays[name]))]


def _typical_values(
    router: CallRouter, name: str, axes: list[str], arrays: Mapping[str, np.ndarray], spans: Mapping[str, Span]
) -> dict[str, np.ndarray]:
    """Return where to look for the range of `name`: on all curves, and in the middle of the other axis."""
    typical = {other: values[[len(values) // 2]] if other in axes else values for other, values in arrays.items()}
    for other, span in spans.items():
        _, middle, _ = _points(router.result, other, span, 3)
        typical[other] = np.array([middle])
    for other in axes:
        if other != name and other not in typical:
            typical[other] = np.array([natural_unit(router, other, typical)])
    return typical


def _point_count(result: Result, name: str, axis_count: int) -> int:
    if result.is_closed_form:
        return _CLOSED_FORM_POINTS[axis_count]
    if result.variable_named(name) is None:
        return _NUMERICAL_PARAMETER_POINTS
    return _NUMERICAL_POINTS[axis_count]


def _points(result: Result, name: str, span: Span, count: int) -> np.ndarray:
    low, high = span
    if result.is_whole(name):
        return np.linspace(math.ceil(low), math.floor(high), count).round()
    return np.linspace(low, high, count)
