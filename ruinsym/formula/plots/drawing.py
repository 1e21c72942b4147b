"""A formula drawn as curves or as contours. `Formula.plot` says what the arguments mean."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from ruinsym.algebra.display.names import label_latex, label_text, latex_name
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.errors import ParameterError
from ruinsym.formula.plots.axes import axes_or_new, math_text, require_axes, whole_ticks
from ruinsym.formula.plots.layout import PlotLayout, plot_layout
from ruinsym.formula.result import Result
from ruinsym.formula.values.calls import CallRouter
from ruinsym.formula.values.signature import Signature
from ruinsym.late_imports import imported

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Style = dict[str, Any]  # keywords for matplotlib

_LINE_KEYWORDS = {"label", "color", "linestyle", "linewidth", "marker", "alpha"}
_CONTOUR_KEYWORDS = {"label", "cmap", "levels", "alpha"}
_MARKED: Style = {"marker": "o", "markersize": 4, "linewidth": 0.6}
_MOST_MARKERS = 60
_CONTOUR_LEVELS = 12
_MOST_DECADES = 12  # that logarithmic contours span
_MEANINGS = {"u": "initial surplus", "x": "surplus before ruin", "y": "deficit", "t": "time", "b": "barrier"}


def draw(router: CallRouter, values: Sequence[Any], named: Mapping[str, Any], ax: Axes | None, log: bool) -> Axes:
    """Draw the formula of a router on `ax`, or on a new figure, and return the Axes."""
    require_axes(ax)
    if not isinstance(log, bool | np.bool_):
        raise TypeError(f"log must be True or False, got {brief(log)}")
    given, style = _arguments_and_style(router, values, named)
    layout = plot_layout(CallRouter(router.formula, leaves_gaps=True), given, log)
    if len(layout.axes) == 1:
        _require_keywords(style, _LINE_KEYWORDS, "curves")
        ax = _draw_curves(router, layout, ax, log, style)
    else:
        _require_keywords(style, _CONTOUR_KEYWORDS, "contours")
        ax = _draw_contours(router, layout, ax, log, style)
    for axis, name in zip((ax.xaxis, ax.yaxis), layout.axes, strict=False):
        if not axis.get_label_text():
            meaning = _MEANINGS.get(name, "") if name in router.variables else ""
            axis.set_label_text(f"{meaning} {math_text(latex_name(name), name)}".lstrip())
        if router.result.is_whole(name):
            whole_ticks(axis)
    return ax


def _arguments_and_style(
    router: CallRouter, values: Sequence[Any], named: Mapping[str, Any]
) -> tuple[dict[str, Any], Style]:
    """Return the arguments by name, with None for a variable that is left out, and the keywords for matplotlib."""
    keywords = (_LINE_KEYWORDS | _CONTOUR_KEYWORDS) - router.formula.symbols.keys()  # a parameter may be called alpha
    style = {key: value for key, value in named.items() if key in keywords}
    arguments = {key: value for key, value in named.items() if key not in keywords}
    for name in router.variables[len(values) :]:
        arguments.setdefault(name, None)
    return Signature(router.formula).bind(values, arguments), style


def _require_keywords(style: Style, allowed: set[str], drawing: str) -> None:
    if unknown := style.keys() - allowed:
        raise TypeError(f"{min(unknown)} does not apply to {drawing}")


def _draw_curves(router: CallRouter, layout: PlotLayout, ax: Axes | None, log: bool, style: Style) -> Axes:
    ((name, points),) = layout.axes.items()
    settings = [dict(zip(layout.others, values, strict=True)) for values in itertools.product(*layout.others.values())]
    curves = _admissible_values(router, [setting | {name: points} for setting in settings])
    if log:
        _require_positive(np.array(curves))
    ax = axes_or_new(ax)
    has_line = any(np.any(~np.isnan(curve[1:]) & ~np.isnan(curve[:-1])) for curve in curves)
    if not has_line or (len(points) <= _MOST_MARKERS and router.result.is_whole(name)):
        style = _MARKED | style
    head, label = _head(router.result), style.pop("label", None)
    has_earlier_curves = bool(ax.get_legend_handles_labels()[0])
    title = []
    if label is not None:
        title = [str(label)]
    elif has_earlier_curves or len(curves) == 1:
        title = [head]
    for setting, curve in zip(settings, curves, strict=True):
        if len(curves) == 1 or not np.isnan(curve).all():
            ax.plot(points, curve, label=", ".join([*title, *_setting_texts(setting)]), **style)
    if log:
        ax.set_yscale("log", nonpositive="mask")
    if not ax.get_ylabel():
        ax.set_ylabel(head)
    if has_earlier_curves or layout.others or label is not None:
        ax.legend()
    return ax


def _draw_contours(router: CallRouter, layout: PlotLayout, ax: Axes | None, log: bool, style: Style) -> Axes:
    (first, across), (second, up) = layout.axes.items()
    setting = {name: values[0] for name, values in layout.others.items()}
    (grid,) = _admissible_values(router, [setting | {first: across[None, :], second: up[:, None]}])
    values = np.ma.masked_invalid(grid)
    if log:
        _require_positive(values)
        values, log_style = _on_log_scale(values)
        style = log_style | style
    ax = axes_or_new(ax)
    label = style.pop("label", _head(router.result))
    if any(map(router.result.is_whole, layout.axes)):
        style.pop("levels", None)
        drawn = ax.pcolormesh(across, up, values, shading="nearest", **style)
    else:
        style.setdefault("levels", _CONTOUR_LEVELS)
        drawn = ax.contourf(across, up, values, extend="min" if log else "neither", **style)
    ax.figure.colorbar(drawn, ax=ax, label=", ".join([label, *_setting_texts(setting)]))
    return ax


def _on_log_scale(values: np.ma.MaskedArray) -> tuple[np.ma.MaskedArray, Style]:
    """Return the values, with the smallest raised to just below the scale, and the style of a level for each decade."""
    top = math.ceil(math.log10(values.max()))
    bottom = max(math.ceil(math.log10(values[values > 0].min())) - 1, top - _MOST_DECADES)
    norm = imported("matplotlib.colors").LogNorm(10.0**bottom, 10.0**top)
    style = {"norm": norm, "levels": np.logspace(bottom, top, top - bottom + 1)}
    return np.ma.maximum(values, 10.0 ** (bottom - 1)), style


def _admissible_values(router: CallRouter, calls: list[dict[str, Any]]) -> list[np.ndarray]:
    """Return the values of each call, with NaN where its parameters are not admissible. Raise if none are."""
    with_gaps = CallRouter(router.formula, leaves_gaps=True)
    found = [np.asarray(with_gaps(inputs)) for inputs in calls]
    if all(np.isnan(values).all() for values in found):
        router(calls[0])  # a plain call says why
    return found


def _require_positive(values: np.ndarray) -> None:
    if not np.any(values > 0):
        raise ParameterError("log=True needs positive values, and the formula has none in this range")


def _head(result: Result) -> str:
    """Return the name of a result with its arguments, such as ψ(u), as text for matplotlib."""
    arguments = [to_sympy(argument) for argument in result.arguments or result.variables]
    names = {symbol: latex_name(symbol.name) for argument in arguments for symbol in argument.free_symbols}
    latex, text = label_latex(result.name), label_text(result.name)
    if arguments:
        latex += f"({', '.join(sp.latex(argument, symbol_names=names) for argument in arguments)})"
        text += f"({', '.join(map(str, arguments))})"
    return math_text(latex, text)


def _setting_texts(setting: Mapping[str, Any]) -> list[str]:
    return [f"{math_text(latex_name(name), name)} = {float(value):.6g}" for name, value in setting.items()]
