"""Find a mesh that resolves a function which is going to be integrated."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.estimates import EPSILON, Estimate
from ruinsym.numerics.panels.panels import EXPONENT_SPAN, NODES, TERMS, TO_SERIES, Panels, truncation

# The ends of a panel are sampled too: no jump can hide between the last Gauss node and the edge.
_SAMPLES = np.concatenate([NODES, [-1.0, 1.0]])
_TO_ENDS = legendre.legvander([-1.0, 1.0], TERMS - 1).T
_TOLERANCE = 2e-14
MOST_PANELS = 20_000
_HEAD_OCTAVES = 12

# The first panel is never shorter than this fraction of the function's scale.
SHORTEST_HEAD = 2.0**-72


def approximate(
    function: Callable[[np.ndarray], Estimate],
    edges: np.ndarray,
    scale: float,
    endless: bool = False,
    most: int = MOST_PANELS,
) -> Panels:
    """Bisect the panels between `edges` until each holds `function` to rounding, or to the function's own error.

    A panel also passes when its error, integrated, is negligible beside the integral of |f| to its right. So a
    function that vanishes towards zero is not followed there, while a decaying tail is, digit for digit. What cannot
    be resolved (a pole, or a jump between two neighbouring floats) shows in the panel's error.
    """
    lows, highs = edges[:-1], edges[1:]
    done = [np.empty(0), np.empty(0), np.empty((0, TERMS)), np.empty(0), np.empty(0)]
    while lows.size:
        widths = highs - lows
        points = lows[:, None] + widths[:, None] * ((_SAMPLES + 1) / 2)
        points[:, -2] = lows + np.maximum(4 * np.spacing(lows), widths * EPSILON)
        points[:, -1] = highs - 4 * np.spacing(highs)
        values, noise = function(points)
        series = values[:, :TERMS] @ TO_SERIES
        sizes = np.abs(values[:, :TERMS]).max(axis=1)
        misfit = truncation(series) + np.abs(series @ _TO_ENDS - values[:, TERMS:]).max(axis=1) / 16
        # Rounding a node to a float moves the value by the slope times the node's last digit.
        noise = noise[:, :TERMS].max(axis=1) + EPSILON * highs / widths * np.ptp(values[:, :TERMS], axis=1)
        masses = np.abs(series[:, 0]) * widths
        to_the_right = _mass_to_the_right(np.append(done[0], lows), np.append(done[4], masses))[len(done[0]) :]

        resolved = misfit <= _TOLERANCE * sizes + 4 * noise
        negligible = misfit * widths <= EPSILON / 4 * to_the_right
        steep = (to_the_right > 0) & (masses > np.exp(EXPONENT_SPAN) * to_the_right)
        steep &= np.abs(values[:, TERMS - 1]) < np.exp(-EXPONENT_SPAN) * sizes
        shortest = widths <= np.where(lows == 0, SHORTEST_HEAD * scale, 256 * np.spacing(highs))
        passed = ((resolved | negligible) & ~steep) | shortest | (len(done[0]) + len(lows) > most)

        # A series that has not converged is replaced by its mean, which later steps can work with.
        rough = ~resolved & (misfit > 1e-6 * sizes)
        errors = np.where(rough, 2 * sizes, misfit + noise)
        series[rough, 1:] = 0
        found = (lows, highs, series, errors, masses)
        done = [np.concatenate([old, new[passed]]) for old, new in zip(done, found, strict=True)]
        lows, highs = _divide(lows[~passed], highs[~passed])
    order = np.argsort(done[0])
    return Panels(np.append(done[0][order], edges[-1]), done[2][order], done[3][order], endless)


def _mass_to_the_right(lows: np.ndarray, masses: np.ndarray) -> np.ndarray:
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
