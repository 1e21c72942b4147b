"""Find a mesh that resolves a function which is going to be integrated.

Panels are halved until the Legendre series on each has converged. The error of a panel is the size of the last terms
of its series, its misfit at the two ends, and the function's own noise. What cannot be resolved (a pole, or a jump
between two neighbouring floats) shows in that error. A peak that lies wholly between the nodes is missed, so the first
edges must be close enough to show it.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.panels.panels import EXPONENT_SPAN, NODES, TERMS, TO_SERIES, Panels, truncation

Sampled = Callable[[np.ndarray], ValuesAndErrors]
"""A function that gives values and errors at an array of any shape."""

MOST_PANELS = 20_000
SHORTEST_HEAD = 2.0**-72
"""The first panel is never shorter than this fraction of the function's scale."""

# The ends of a panel are sampled too: no jump can hide between the last Gauss node and the edge.
_SAMPLES = np.concatenate([NODES, [-1.0, 1.0]])
_TO_ENDS = legendre.legvander([-1.0, 1.0], TERMS - 1).T
_TOLERANCE = 2e-14
_ROUGH = 1e-6  # a series with a larger relative misfit has not begun to converge
_HEAD_OCTAVES = 12
_OCTAVES_A_STRETCH = 10


class _Fits(NamedTuple):
    """A series on each of some panels, and how well it fits."""

    series: np.ndarray
    sizes: np.ndarray  # the largest absolute value at the nodes
    last_sizes: np.ndarray  # the absolute value at the last node
    misfit: np.ndarray
    noise: np.ndarray


class _Accepted(NamedTuple):
    """The panels that need no more division, in no order. `masses` are the absolute values of their integrals."""

    lows: np.ndarray
    series: np.ndarray
    errors: np.ndarray
    masses: np.ndarray


def approximate(
    function: Sampled,
    edges: np.ndarray,
    scale: float,
    endless: bool = False,
    most: int = MOST_PANELS,
    share: float = 0.0,
) -> Panels:
    """Bisect the panels between `edges` until each holds `function` to rounding, or to the function's own error.

    A panel also passes when its error, integrated, is negligible beside the integral of |f| to its right, or is below
    that `share` of it. So a function that vanishes towards zero is not followed there, while a decaying tail is, digit
    for digit. Once there are more than `most` panels, all pass.
    """
    lows, highs = edges[:-1], edges[1:]
    done = _Accepted(np.empty(0), np.empty((0, TERMS)), np.empty(0), np.empty(0))
    while lows.size:
        widths = highs - lows
        series, sizes, last_sizes, misfit, noise = _fit(function, lows, highs)
        masses = np.abs(series[:, 0]) * widths
        to_the_right = _mass_to_the_right(np.append(done.lows, lows), np.append(done.masses, masses))[len(done.lows) :]

        resolved = misfit <= _TOLERANCE * sizes + 4 * noise
        # A series that has not converged is replaced by its mean, which later steps can work with.
        rough = ~resolved & (misfit > _ROUGH * sizes)
        errors = np.where(rough, 2 * sizes, misfit + noise)
        series[rough, 1:] = 0
        negligible = (misfit * widths <= EPSILON / 4 * to_the_right) | (errors * widths < share * to_the_right)
        # Where the function falls far within one panel, the values at its right end have lost their digits.
        steep = (to_the_right > 0) & (masses > np.exp(EXPONENT_SPAN) * to_the_right)
        steep &= last_sizes < np.exp(-EXPONENT_SPAN) * sizes
        shortest = widths <= np.where(lows == 0, SHORTEST_HEAD * scale, 256 * np.spacing(highs))
        passed = ((resolved | negligible) & ~steep) | shortest | (len(done.lows) + len(lows) > most)

        found = _Accepted(lows, series, errors, masses)
        done = _Accepted(*(np.concatenate([old, new[passed]]) for old, new in zip(done, found, strict=True)))
        lows, highs = _divide(lows[~passed], highs[~passed])
    order = np.argsort(done.lows)
    return Panels(np.append(done.lows[order], edges[-1]), done.series[order], done.errors[order], endless)


def in_stretches(function: Sampled, edges: np.ndarray, scale: float, endless: bool, share: float = 0.0) -> Panels:
    """Like `approximate`, for a function whose integral may lie far out, which must excuse no error near 0.

    Each stretch of some octaves is approximated by itself.
    """
    stretch = np.floor(np.log2(np.maximum(edges[:-1] / scale, 1)) / _OCTAVES_A_STRETCH)
    starts = np.append(np.flatnonzero(np.diff(stretch, prepend=-1)), len(stretch))
    meshes = (edges[first : last + 1] for first, last in itertools.pairwise(starts))
    parts = [approximate(function, mesh, scale, share=share) for mesh in meshes]
    lows = np.concatenate([part.edges[:-1] for part in parts])
    series, errors = np.vstack([part.series for part in parts]), np.concatenate([part.errors for part in parts])
    return Panels(np.append(lows, edges[-1]), series, errors, endless)


def _fit(function: Sampled, lows: np.ndarray, highs: np.ndarray) -> _Fits:
    widths = highs - lows
    points = lows[:, None] + widths[:, None] * ((_SAMPLES + 1) / 2)
    # The ends are pulled in, to stay on this side of a jump.
    points[:, -2] = lows + np.maximum(4 * np.spacing(lows), widths * EPSILON)
    points[:, -1] = highs - 4 * np.spacing(highs)
    values, errors = function(points)
    at_nodes, at_ends = values[:, :TERMS], values[:, TERMS:]
    series = at_nodes @ TO_SERIES
    misfit = truncation(series) + np.abs(series @ _TO_ENDS - at_ends).max(axis=1) / 16
    # Rounding a node to a float moves the value by the slope times the node's last digit.
    noise = errors[:, :TERMS].max(axis=1) + EPSILON * highs / widths * np.ptp(at_nodes, axis=1)
    return _Fits(series, np.abs(at_nodes).max(axis=1), np.abs(at_nodes[:, -1]), misfit, noise)


def _mass_to_the_right(lows: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Return, for each of some panels in no order, the sum of the masses of those that start further right."""
    order = np.argsort(lows)[::-1]
    totals = np.empty_like(masses)
    totals[order] = np.concatenate([[0.0], np.cumsum(masses[order])[:-1]])
    return totals


def _divide(lows: np.ndarray, highs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Halve each panel. One that starts at zero, where singularities sit, is cut into many octaves at once."""
    head = lows == 0
    cuts = np.append(0.0, highs[head] * 2.0 ** np.arange(-_HEAD_OCTAVES, 1)) if head.any() else np.empty(0)
    lows, highs = lows[~head], highs[~head]
    middles = (lows + highs) / 2
    return np.concatenate([cuts[:-1], lows, middles]), np.concatenate([cuts[1:], middles, highs])
