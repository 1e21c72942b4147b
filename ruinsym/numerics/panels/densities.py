"""Densities as functions on arrays: from a graph, or from the graph of their Laplace transform."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import Add, Node, Symbol, is_call
from ruinsym.algebra.traversal import postorder
from ruinsym.numerics.estimates import Estimate
from ruinsym.numerics.kernels.plan import Plan
from ruinsym.numerics.panels.meshing import MOST_PANELS, approximate
from ruinsym.numerics.panels.panels import Panels

Density = Callable[[np.ndarray], Estimate]
_SCAN = np.geomspace(1e-30, 1e30, 3001) * 1.0012345
_MOST_CENTRES = 40
LEVELS = np.array([1e-6, 1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 1 - 1e-3, 1 - 1e-6])


def find_landmarks(density: Density, kinks: Sequence[float], scan: np.ndarray = _SCAN) -> np.ndarray:
    """Rough quantiles, and the highest peaks. There are none if the density is 0 wherever it was looked at."""
    cuts = np.unique([0.0, *kinks])
    between = cuts[:-1, None] + np.diff(cuts)[:, None] * (np.arange(16) + 0.5) / 16
    points = np.union1d(scan, between)
    with np.errstate(all="ignore"):
        heights = np.nan_to_num(np.abs(density(points)[0]), posinf=0.0)
    shares = np.cumsum(heights * np.gradient(points))
    if not shares[-1] > 0:
        return np.empty(0)
    masses = (heights * points)[1:-1]
    peaks = np.flatnonzero((heights[1:-1] > heights[:-2] * 1.001) & (heights[1:-1] >= heights[2:]))
    peaks = peaks[np.argsort(-masses[peaks])[:30]] + 1
    quantiles = np.searchsorted(shares, shares[-1] * LEVELS)
    return points[np.unique(np.clip([*quantiles, *peaks - 1, *peaks, *peaks + 1], 0, len(points) - 1))]


def around_centres(node: Node, variable: Symbol) -> np.ndarray:
    """Points that close in on each place where a formula may hide a narrow peak or dip.

    Those are where a sum in it changes sign, as x − 3000 does, or where an exponent turns.
    """
    parts = [part for part in postorder(node) if variable in part.free]
    telling: list[Node] = [part for part in parts if type(part) is Add]
    telling += [differentiate(part.args[0], variable) for part in parts if is_call(part, "exp")]
    centres: list[float] = []
    for part in telling:
        plan = Plan([part], [variable])

        def signs(x: np.ndarray, plan: Plan = plan) -> np.ndarray:
            with np.errstate(all="ignore"):
                return np.sign(np.broadcast_to(plan.run({variable: (x, 0.0)})[0][0], x.shape).real)

        found = signs(_SCAN)
        cells = np.flatnonzero(found[:-1] * found[1:] < 0)[:_MOST_CENTRES]
        lows, highs = _SCAN[cells], _SCAN[cells + 1]
        for _ in range(40 if cells.size else 0):
            middles = (lows + highs) / 2
            before = signs(middles) == found[cells]
            lows, highs = np.where(before, middles, lows), np.where(before, highs, middles)
        centres.extend(lows)
    offsets = 4.0 ** -np.arange(1, 16)
    return np.outer(np.unique(centres)[:_MOST_CENTRES], 1 + np.append(offsets, -offsets)).ravel()


_TAIL_OCTAVES = 160


_SMALLEST_LOG = -640.0


_MOST_COSTLY_PANELS = 600


def resolved(
    density: Callable[[np.ndarray], Estimate],
    marks: np.ndarray,
    kinks: Sequence[float],
    end: float,
    reach: float | None = None,
) -> Panels:
    """A density, or another function that dies away, on [0, end] as it is, whatever its mass."""
    scale, most = float(np.median(marks)), MOST_PANELS if reach is None else _MOST_COSTLY_PANELS
    with np.errstate(all="ignore"):
        reach = end if reach is None else reach
        if reach == math.inf:
            reach = _end_of_tail(lambda x: np.log(np.abs(density(x)[0]) * scale), max(marks.max(), *kinks, 0) * 1.01)
    octaves = scale * 2.0 ** np.arange(math.floor(math.log2(marks.min() / scale)) - 2, math.log2(reach / scale))
    edges = np.unique(np.concatenate([[0, reach], octaves, marks, kinks]))
    return approximate(density, edges[(edges >= 0) & (edges <= reach)], scale, end == math.inf, most)


def _end_of_tail(log_density: Callable[[np.ndarray], np.ndarray], start: float) -> float:
    points = start * 2.0 ** np.arange(_TAIL_OCTAVES + 1)
    for _ in range(6):
        last = np.flatnonzero(log_density(points) > _SMALLEST_LOG)
        if not last.size or last[-1] == len(points) - 1:
            return float(points[-1 if last.size else 0])
        points = np.linspace(points[last[-1]], points[last[-1] + 1], 17)
    return float(points[0])
