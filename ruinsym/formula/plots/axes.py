"""What all plots share. matplotlib is imported on first use."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from ruinsym.algebra.numbers import brief
from ruinsym.late_imports import imported

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis


def require_axes(ax: object) -> None:
    """Raise unless matplotlib is installed and `ax` is None or its Axes."""
    try:
        axes = imported("matplotlib.axes")
    except ImportError:
        raise ImportError('plots need matplotlib; install the extra with: pip install "ruinsym[plot]"') from None
    if ax is not None and not isinstance(ax, axes.Axes):
        raise TypeError(f"ax must be matplotlib Axes, got {brief(ax)}")


def axes_or_new(ax: Axes | None) -> Axes:
    """Return the user's Axes, or those of a new figure for None."""
    require_axes(ax)
    if ax is None:
        _, ax = imported("matplotlib.pyplot").subplots(layout="constrained")
    return ax


def math_text(latex: str, plain: str) -> str:
    """Return the LaTeX where matplotlib can set it, and else the plain text, with nothing in it interpreted."""
    if "$" not in latex:
        with suppress(ValueError):
            imported("matplotlib.mathtext").MathTextParser("path").parse(f"${latex}$")
            return f"${latex}$"
    return plain.replace("$", r"\$")


def whole_ticks(*axes: Axis) -> None:
    """Put the ticks of each axis at whole numbers only."""
    for axis in axes:
        axis.set_major_locator(imported("matplotlib.ticker").MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
