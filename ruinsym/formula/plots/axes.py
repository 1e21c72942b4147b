"""What all plots share. matplotlib is imported on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ruinsym.algebra.numbers import brief
from ruinsym.late_imports import imported

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def checked_axes(ax: Any) -> None:
    try:
        axes = imported("matplotlib.axes")
    except ImportError:
        raise ImportError('plots need matplotlib; install the extra with: pip install "ruinsym[plot]"') from None
    if ax is not None and not isinstance(ax, axes.Axes):
        raise TypeError(f"ax must be matplotlib Axes, got {brief(ax)}")


def axes_or_new(ax: Any) -> Axes:
    checked_axes(ax)
    if ax is None:
        return imported("matplotlib.pyplot").subplots(layout="constrained")[1]
    return ax


def math_text(latex: str, plain: str) -> str:
    """The LaTeX where matplotlib can set it, and else the plain text, with nothing in it interpreted."""
    try:
        if "$" not in latex:
            imported("matplotlib.mathtext").MathTextParser("path").parse(f"${latex}$")
            return f"${latex}$"
    except ValueError:
        pass
    return plain.replace("$", r"\$")


def whole_ticks(*axes: Any) -> None:
    for axis in axes:
        axis.set_major_locator(imported("matplotlib.ticker").MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
