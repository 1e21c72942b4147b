"""The roots of Lundberg's equation, drawn in the complex plane of ξ, or of s in discrete time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ruinsym.algebra.balls import to_complex
from ruinsym.algebra.graph import Node
from ruinsym.errors import ParameterError
from ruinsym.formula.plots.axes import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GUIDE = {"color": "0.6", "linewidth": 0.8, "zorder": 1}  # the style of the axes and of the unit circle
_CIRCLE_POINTS = 200


def draw_roots(
    rho: Sequence[Node], R: Sequence[Node], is_discrete: bool, ax: Axes | None, style: Mapping[str, object]
) -> Axes:
    """Draw the roots ρ_j and −R_k, or ρ_j and R_k in discrete time, and return the Axes."""
    if unknown := {symbol.name for root in (*rho, *R) for symbol in root.free}:
        raise ParameterError(f"a plot of the roots needs numbers; give {', '.join(sorted(unknown))} a value")
    variable, R_sign, R_label = ("$s$", 1, "$R_k$") if is_discrete else (r"$\xi$", -1, "$-R_k$")
    rho_points = Counter(to_complex(root) for root in rho)
    R_points = Counter(R_sign * to_complex(root) for root in R)
    ax = axes_or_new(ax)
    ax.axhline(0, **_GUIDE)
    ax.axvline(0, **_GUIDE)
    if is_discrete:
        circle = np.exp(2j * np.pi * np.linspace(0, 1, _CIRCLE_POINTS))
        ax.plot(circle.real, circle.imag, linestyle="--", **_GUIDE)
    _mark(ax, rho_points, "o", r"$\rho_j$", style)
    _mark(ax, R_points, "x", R_label, style)
    ax.set(xlabel=f"real part of {variable}", ylabel=f"imaginary part of {variable}")
    ax.margins(0.1)
    ax.set_aspect("equal", adjustable="datalim")
    ax.legend()
    return ax


def _mark(ax: Axes, multiplicities: Counter[complex], marker: str, label: str, style: Mapping[str, object]) -> None:
    """Put a marker at each point, and the multiplicity above a repeated one."""
    if multiplicities:
        points = np.array(list(multiplicities))
        (markers,) = ax.plot(points.real, points.imag, marker, label=label)
        markers.set(**style)
    for point, count in multiplicities.items():
        if count > 1:
            ax.annotate(f"({count})", (point.real, point.imag), (0, 6), textcoords="offset points", ha="center")
