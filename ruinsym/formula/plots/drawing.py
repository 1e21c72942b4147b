"""Plots of a formula."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import sympy as sp

from ruinsym.algebra.names import label_latex, label_text, latex_name
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.errors import ParameterError
from ruinsym.formula.plots.axes import axes_or_new, checked_axes, math_text, whole_ticks
from ruinsym.formula.plots.ranges import default_end, natural_unit
from ruinsym.formula.result import Result, is_signed
from ruinsym.formula.values.calls import CallRouter
from ruinsym.late_imports import imported
from ruinsym.numerics.arrays import point_count, real_array, require_few_points
from ruinsym.settings import with_own_settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ruinsym.formula.formula import Formula

MOST_CURVES = 12
MOST_PLOTTED = 10**8
_MOST_MARKERS = 60
_DECADES = 12  # the most that logarithmic contours span
_LINE_STYLE = ("label", "color", "linestyle", "linewidth", "marker", "alpha")
_CONTOUR_STYLE = ("label", "cmap", "levels", "alpha")
_MEANINGS = {"u": "initial surplus", "x": "surplus before ruin", "y": "deficit", "t": "time", "b": "barrier"}
AxisPoints = dict[str, np.ndarray]


@with_own_settings
class Plotting:
    def plot(self, /, *values: Any, ax: Axes | None = None, log: bool = False, **named: Any) -> Axes:
        """Draw the formula on the matplotlib Axes `ax`, or on a new figure, and return the Axes.

        `values` and `named` are as in a call. A tuple (low, high) makes an axis, and so does a variable that is
        left out, over a range in which the formula settles. One axis gives curves, and two give contours. A number
        is held fixed. A list of up to 12 values gives a curve for each; a longer one, or the longest where nothing
        else is an axis, gives the points of an axis. `log` makes the scale of the values logarithmic. Values of
        parameters at which the model is invalid, or the quantity does not exist, are left out.

        Curves also take label, color, linestyle, linewidth, marker and alpha, and contours cmap and levels.

        >>> psi = rs.CramerLundberg(rs.Exponential(1), premium=sp.Symbol("c")).ruin_probability()
        >>> ax = psi.plot(u=(0, 30), c=[1.1, 1.2, 1.5], log=True)
        >>> len(ax.lines), ax.get_xlabel()
        (3, 'initial surplus $u$')
        """
        formula = cast("Formula", self)
        checked_axes(ax)
        if not isinstance(log, bool | np.bool_):
            raise TypeError(f"log must be True or False, got {brief(log)}")
        keywords = set(_LINE_STYLE + _CONTOUR_STYLE) - formula._state.symbols.keys()
        style = {key: named.pop(key) for key in list(named) if key in keywords}
        left_out = {name: None for name in formula._caller.names[len(values) :] if name not in named}
        axes, rest = _arranged(formula, formula._bind(values, named | left_out), log)
        if unknown := style.keys() - set(_LINE_STYLE if len(axes) == 1 else _CONTOUR_STYLE):
            raise TypeError(f"{min(unknown)} does not apply to {'curves' if len(axes) == 1 else 'contours'}")
        ax = (_curves if len(axes) == 1 else _contours)(formula, axes, rest, ax, log, style)
        for axis, name in zip((ax.xaxis, ax.yaxis), axes, strict=False):
            if not axis.get_label_text():
                meaning = _MEANINGS.get(name, "") if name in formula._caller.names else ""
                axis.set_label_text(f"{meaning} {math_text(latex_name(name), name)}".lstrip())
            if _is_whole(formula._result, name):
                whole_ticks(axis)
        return ax


def _is_whole(result: Result, name: str) -> bool:
    return result.whole_variables and any(v.name == name and not is_signed(v) for v in result.variables)


def _arranged(formula: Formula, given: Mapping[str, Any], log: bool) -> tuple[AxisPoints, dict[str, list[Any]]]:
    """The points of each axis, and the values of all else as they were given, so that fractions stay exact."""
    caller, variables = CallRouter(formula._state, leaves_gaps=True), formula._caller.names
    arrays = {
        name: _checked(name, value) for name, value in given.items() if value is not None or name not in variables
    }
    spans = {name: tuple(arrays.pop(name)) for name, value in given.items() if isinstance(value, tuple)}
    names = [
        name
        for name in dict.fromkeys([*variables, *given])
        if len(arrays.get(name, ())) not in range(1, MOST_CURVES + 1)
    ]
    if not names and (lists := [name for name in arrays if len(arrays[name]) > 1]):
        names = [max(lists, key=lambda name: len(arrays[name]))]
    if not names:
        raise ParameterError("there is nothing to plot against; give a variable or parameter a range (low, high)")
    if len(names) > 2:
        raise ParameterError(f"a plot has at most two axes, got {', '.join(names)}; give the others a value")
    rest = {name: list(given[name]) if np.ndim(given[name]) else [given[name]] for name in arrays if name not in names}
    curves = math.prod(map(len, rest.values()))
    if curves > (MOST_CURVES if len(names) == 1 else 1):
        raise ParameterError(
            f"a plot has one set of contours or at most {MOST_CURVES} curves, got {curves}; give fewer values, or "
            f"fix {' or '.join(names)}"
        )
    for name in reversed([name for name in names if name not in spans and name not in arrays]):
        others = {other: values if other in rest else values[[len(values) // 2]] for other, values in arrays.items()}
        others |= {other: _points(formula, other, span, 3)[1:2] for other, span in spans.items()}
        others |= {v: np.array([natural_unit(caller, v, others)]) for v in names if v != name and v not in others}
        spans[name] = (0.0, default_end(caller, name, others, log))
    count = ((200, 400), (40, 120))[len(names) - 1][formula.is_closed_form]
    for name, span in spans.items():  # without a closed form, each value of a parameter is a computation of its own
        arrays[name] = np.unique(
            _points(formula, name, span, count if name in variables or formula.is_closed_form else 25)
        )
    require_few_points(curves * math.prod(len(arrays[name]) for name in names), "the plot", MOST_PLOTTED)
    return {name: arrays[name] for name in names}, rest


def _points(formula: Formula, name: str, span: tuple[float, ...], count: int) -> np.ndarray:
    low, high = span
    if _is_whole(formula._result, name):
        return np.linspace(math.ceil(low), math.floor(high), count).round()
    return np.linspace(low, high, count)


def _checked(name: str, value: Any) -> np.ndarray:
    require_few_points(point_count(value), name, MOST_PLOTTED)
    array = np.atleast_1d(real_array(value, name))
    if isinstance(value, tuple) and not (array.shape == (2,) and -math.inf < array[0] < array[1] < math.inf):
        raise ParameterError(f"a range for {name} is (low, high), finite and rising, got {brief(value)}; or use a list")
    if array.ndim > 1 or not len(array):
        raise ParameterError(f"{name} must be a number, a range (low, high) or a flat list, got {brief(value)}")
    return array


def _head(result: Result) -> str:
    arguments = [to_sympy(argument) for argument in result.arguments or result.variables]
    names = {symbol: latex_name(symbol.name) for argument in arguments for symbol in argument.free_symbols}
    latex, text = label_latex(result.name), label_text(result.name)
    if arguments:
        latex += f"({', '.join(sp.latex(argument, symbol_names=names) for argument in arguments)})"
        text += f"({', '.join(map(str, arguments))})"
    return math_text(latex, text)


def _settings(values: Mapping[str, Any]) -> list[str]:
    return [f"{math_text(latex_name(name), name)} = {float(value):.6g}" for name, value in values.items()]


def _admissible_values(formula: Formula, calls: list[dict[str, Any]]) -> list[np.ndarray]:
    """The values of each call, with NaN where its parameters are not admissible. If none are, the call says why."""
    caller = CallRouter(formula._state, leaves_gaps=True)
    found = [caller(inputs) for inputs in calls]
    if all(np.isnan(values).all() for values in found):
        formula(**calls[0])
    return found


def _curves(formula: Formula, axes: AxisPoints, rest: dict[str, list[Any]], ax: Any, log: bool, style: dict) -> Axes:
    ((name, points),) = axes.items()
    members = [dict(zip(rest, values, strict=True)) for values in itertools.product(*rest.values())]
    curves = _admissible_values(formula, [member | {name: points} for member in members])
    _require_positive(np.array(curves), log)
    ax, head, label = axes_or_new(ax), _head(formula._result), style.pop("label", None)
    is_joined = any(np.any(~np.isnan(curve[1:]) & ~np.isnan(curve[:-1])) for curve in curves)
    if not is_joined or (len(points) <= _MOST_MARKERS and _is_whole(formula._result, name)):
        style = {"marker": "o", "markersize": 4, "linewidth": 0.6} | style
    is_added = bool(ax.get_legend_handles_labels()[0])
    for member, curve in zip(members, curves, strict=True):
        if len(members) > 1 and np.isnan(curve).all():
            continue
        title = [label] if label is not None else [head] if is_added or len(members) == 1 else []
        ax.plot(points, curve, label=", ".join([*map(str, title), *_settings(member)]), **style)
    if log:
        ax.set_yscale("log", nonpositive="mask")
    if not ax.get_ylabel():
        ax.set_ylabel(head)
    if is_added or rest or label is not None:
        ax.legend()
    return ax


def _contours(formula: Formula, axes: AxisPoints, rest: dict[str, list[Any]], ax: Any, log: bool, style: dict) -> Axes:
    (first, across), (second, up) = axes.items()
    fixed = {name: values[0] for name, values in rest.items()}
    (grid,) = _admissible_values(formula, [fixed | {first: across[None, :], second: up[:, None]}])
    values = np.ma.masked_invalid(grid)
    _require_positive(values, log)
    ax, label = axes_or_new(ax), style.pop("label", _head(formula._result))
    if log:
        top = math.ceil(math.log10(values.max()))
        bottom = max(math.ceil(math.log10(values[values > 0].min())) - 1, top - _DECADES)
        norm = imported("matplotlib.colors").LogNorm(10.0**bottom, 10.0**top)
        style = {"norm": norm, "levels": np.logspace(bottom, top, top - bottom + 1)} | style
        values = np.ma.maximum(values, 10.0 ** (bottom - 1))
    if any(_is_whole(formula._result, name) for name in axes):
        style.pop("levels", None)
        drawn = ax.pcolormesh(across, up, values, shading="nearest", **style)
    else:
        drawn = ax.contourf(across, up, values, extend="min" if log else "neither", **{"levels": 12} | style)
    ax.figure.colorbar(drawn, ax=ax, label=", ".join([label, *_settings(fixed)]))
    return ax


def _require_positive(values: np.ndarray, log: bool) -> None:
    if log and not np.any(values > 0):
        raise ParameterError("log=True needs positive values, and the formula has none in this range")
