"""From a density that can be called to one on panels: where its mass lies, how far its tail goes, and its mesh.

The mass is sought by a scan over sixty decades, fifty points to each. A peak that is narrower is found only if it lies
between two known kinks, or if the density's formula points to it. Whoever calls must compare the mass found with 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import Add, Node, Symbol, is_call
from ruinsym.algebra.traversal import postorder
from ruinsym.numerics.estimates import EPSILON
from ruinsym.numerics.kernels.graph_functions import array_function
from ruinsym.numerics.panels.meshing import MOST_PANELS, Sampled, approximate
from ruinsym.numerics.panels.panels import TERMS, Panels
from ruinsym.numerics.panels.poles import has_pole_at_zero
from ruinsym.numerics.panels.transform import transform
from ruinsym.numerics.search import last_true

LEVELS = np.array([1e-6, 1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 1 - 1e-3, 1 - 1e-6])
"""The probabilities whose quantiles serve as landmarks."""

_SCAN = np.geomspace(1e-30, 1e30, 3001) * 1.0012345  # off the round numbers, where formulas are singular
_MOST_PEAKS, _MOST_CENTRES, _MOST_TURNS = 30, 40, 30
# A tail is followed for this many octaves, or until the density times the scale falls to exp(−640).
_TAIL_OCTAVES = 160
_SMALLEST_LOG = -640.0
_MOST_COSTLY_PANELS = 600


def find_landmarks(density: Sampled, kinks: Sequence[float], scan: np.ndarray = _SCAN) -> np.ndarray:
    """Return rough quantiles, and the peaks with the most mass. There are none if the density is 0 at every point."""
    cuts = np.unique([0.0, *kinks])
    between = cuts[:-1, None] + np.diff(cuts)[:, None] * (np.arange(16) + 0.5) / 16
    points = np.union1d(scan, between)
    with np.errstate(all="ignore"):
        heights = np.nan_to_num(np.abs(density(points)[0]), posinf=0.0)
    shares = np.cumsum(heights * np.gradient(points))
    if not shares[-1] > 0:
        return np.empty(0)
    peaks = 1 + np.flatnonzero((heights[1:-1] > heights[:-2] * 1.001) & (heights[1:-1] >= heights[2:]))
    peaks = peaks[np.argsort(-(heights * points)[peaks])[:_MOST_PEAKS]]
    quantiles = np.searchsorted(shares, shares[-1] * LEVELS)
    chosen = np.concatenate([quantiles, peaks - 1, peaks, peaks + 1])
    return points[np.unique(np.clip(chosen, 0, len(points) - 1))]


def around_centres(node: Node, variable: Symbol) -> np.ndarray:
    """Return points that close in on each place where a formula may hide a narrow peak or dip.

    Those are where a sum in it changes sign, as x − 3000 does, or where an exponent turns.
    """
    parts = [part for part in postorder(node) if variable in part.free]
    telling: list[Node] = [part for part in parts if type(part) is Add]
    telling += [differentiate(part.args[0], variable) for part in parts if is_call(part, "exp")]
    centres = np.unique([centre for part in telling for centre in _sign_changes(part, variable)])
    offsets = 4.0 ** -np.arange(1, 16)
    return np.outer(centres[:_MOST_CENTRES], 1 + np.append(offsets, -offsets)).ravel()


def _sign_changes(node: Node, variable: Symbol) -> np.ndarray:
    """Return the first places at which the scan shows that a graph changes its sign."""
    function = array_function(node, [variable])

    def signs(x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.sign(function(x)[0].real)

    scanned = signs(_SCAN)
    cells = np.flatnonzero(scanned[:-1] * scanned[1:] < 0)[:_MOST_CENTRES]
    if not cells.size:
        return np.empty(0)
    return last_true(lambda x: signs(x) == scanned[cells], _SCAN[cells], _SCAN[cells + 1], 40)[0]


def resolved(
    density: Sampled, marks: np.ndarray, kinks: Sequence[float], end: float, reach: float | None = None
) -> Panels:
    """Return a density, or another function that dies away, on panels over [0, end], whatever its mass.

    `marks` are landmarks in its bulk. A costly function states the `reach` up to which it is followed, and gets fewer
    panels.
    """
    scale = float(np.median(marks))
    most = MOST_PANELS if reach is None else _MOST_COSTLY_PANELS
    reach = end if reach is None else reach
    if reach == math.inf:
        with np.errstate(all="ignore"):
            reach = _end_of_tail(lambda x: np.log(np.abs(density(x)[0]) * scale), max(marks.max(), *kinks, 0) * 1.01)
    octaves = scale * 2.0 ** np.arange(math.floor(math.log2(marks.min() / scale)) - 2, math.log2(reach / scale))
    edges = np.unique(np.concatenate([[0, reach], octaves, marks, kinks]))
    return approximate(density, edges[(edges >= 0) & (edges <= reach)], scale, end == math.inf, most)


def _end_of_tail(log_density: Callable[[np.ndarray], np.ndarray], start: float) -> float:
    """Return the last point from `start` on at which the density is not yet about to underflow."""
    points = start * 2.0 ** np.arange(_TAIL_OCTAVES + 1)
    for _ in range(6):
        alive = np.flatnonzero(log_density(points) > _SMALLEST_LOG)
        if not alive.size:
            break
        if alive[-1] == len(points) - 1:
            return float(points[-1])
        points = np.linspace(points[alive[-1]], points[alive[-1] + 1], 17)
    return float(points[0])


def sharp_turns(density: Panels, scale: float) -> tuple[float, ...]:
    """Return the places of the peaks and dips that are narrow for their distance from 0, the weightiest first."""
    values, nodes = density.values.ravel(), density.nodes.ravel()
    widths, errors = np.repeat(density.widths, TERMS), np.repeat(density.errors, TERMS)
    clear = np.flatnonzero(values > 1e9 * errors)
    steps = np.diff(np.round(np.log(values[clear]), 6))  # rounded, so that noise makes no turn
    moves = np.flatnonzero(steps)
    turns = clear[moves[1:][np.diff(np.sign(steps[moves])) != 0]]
    weights = values[turns] * widths[turns] * np.maximum(nodes[turns] / scale, 1)
    sharp = (widths[turns] < nodes[turns] / 16) & (weights > 1e-20)
    weightiest = turns[sharp][np.argsort(-weights[sharp])[:_MOST_TURNS]]
    return tuple(nodes[weightiest].tolist())


def total_mass(density: Panels) -> float:
    return float(transform(density, 0.0)[0].real)


def with_unit_mass(density: Panels, scale: float, true_factor: float) -> Panels:
    """Return the density normalized.

    If it has a pole at zero, its panels do not show its mass. Then it is multiplied by `true_factor`, and the first
    panel takes the mass that the others leave.
    """
    if not has_pole_at_zero(density, scale):
        return density * (1 / total_mass(density))
    density = density * true_factor
    series, errors, width = density.series.copy(), density.errors.copy(), density.edges[1]
    series[0], errors[0] = 0, 8 * EPSILON / width
    others = total_mass(replace(density, series=series))
    series[0, 0] = max(1 - others, 0) / width
    return replace(density, series=series, errors=errors)
