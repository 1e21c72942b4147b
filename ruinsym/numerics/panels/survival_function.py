"""What a survival function in floating point tells of a law: its quantiles, its far tail and its density.

A function that is computed as 1 − cdf has no digits in the far tail. There it is continued from four points before
they run out, as a power or as an exponential, and the error is how much the fit drifts between them. A tail that
changes its kind further out cannot be known.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.panels.panels import Panels

Function = Callable[[np.ndarray], np.ndarray]
SMALLEST_POINT = 1e-100
_TAIL_LEVELS = np.array([1e-8, 1e-9, 1e-10, 1e-11])


def points_at_levels(survival: Function, levels: np.ndarray) -> np.ndarray:
    """Return about where the function first falls to each level. Values far out, where formulas fail, are unused."""
    highs = np.ones(len(levels))
    for _ in range(120):
        short = survival(highs) > levels
        if not short.any():
            break
        highs[short] *= 4
    lows = np.where(highs > 1, highs / 4, SMALLEST_POINT)
    slack = 1e-3 * np.minimum(levels, 1 - levels)
    for _ in range(52):  # halvings of the logarithm; a point within the slack closes its bracket
        sought = np.flatnonzero(lows < highs)
        middles = np.sqrt(lows * highs)[sought]
        excess = survival(middles) - levels[sought]
        lows[sought] = np.where(excess > -slack[sought], middles, lows[sought])
        highs[sought] = np.where(excess < slack[sought], middles, highs[sought])
    return highs


def is_complement(values: np.ndarray) -> np.ndarray:
    """Return whether each value looks like 1 − p for a float p, and so has no digits below 1e-16."""
    return values * 2.0**53 % 1 == 0


def scatter(function: Function, x: np.ndarray) -> np.ndarray:
    """Return the noise of a function on each row of points, from second differences too short to show a curve."""
    if x.ndim < 2:
        return np.zeros(x.shape)
    probes, steps = x[:, 6:-6:6], np.ptp(x, axis=1, keepdims=True) * 2.0**-28
    steps = (probes + steps) - probes
    left, middle, right = function(np.stack([probes - steps, probes, probes + steps]))
    return 2 * np.median(np.abs(left - 2 * middle + right), axis=1, keepdims=True)  # one may straddle a jump


@dataclass(frozen=True)
class ContinuedTail:
    """A survival function that is 1 − cdf, continued past the point `start`, where it has this `height`.

    It goes on as a power if the tail is heavy, and then the `abscissa` is 0; else as an exponential. Of the two
    `slopes` of its logarithm, the second was measured farther out and counts; the first gives the error.
    """

    start: float
    height: float
    slopes: tuple[float, float]
    abscissa: float

    @classmethod
    def of(cls, survival: Function) -> ContinuedTail | None:
        """Return the continuation of a survival function; None if it drops to 0, and has no tail."""
        x = points_at_levels(survival, _TAIL_LEVELS)
        heights = survival(x)
        if not np.all(np.abs(heights / _TAIL_LEVELS - 1) < 0.01) or x[3] - x[2] < 1e-6 * x[3]:
            return None
        drops = -np.diff(np.log(heights))
        hazards, powers = drops / np.diff(x), drops / np.diff(np.log(x))
        # The rate r of x^p·exp(−r·x) through three points. It keeps falling if the tail is heavy.
        near, far = np.diff(powers) / np.diff(powers / hazards)
        if hazards[2] < 0.999 * hazards[1] and (far < 0.99 * near or far * x[3] < 1):
            return cls(x[3], heights[3], (powers[1], powers[2]), 0.0)
        abscissa = math.inf if hazards[2] > 1.001 * hazards[1] else float(f"{far:.3g}")
        return cls(x[3], heights[3], (hazards[1], hazards[2]), abscissa)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.height * np.exp(-self._decay(x))

    def doubt(self, x: np.ndarray) -> np.ndarray:
        """Return the relative error of the density."""
        drift = abs(1 - self.slopes[0] / self.slopes[1]) + EPSILON / self.height
        return np.where(x < self.start, 0, drift * (1 + self._decay(x)))

    def _decay(self, x: np.ndarray) -> np.ndarray:
        """Return by how much the logarithm falls between `start` and x."""
        beyond = np.maximum(x, self.start)
        return self.slopes[1] * (np.log(beyond / self.start) if self.abscissa == 0 else beyond - self.start)


def with_jumps_apart(survival: Panels, function: Callable[[np.ndarray], ValuesAndErrors]) -> Panels:
    """Return the same panels, with a very short one on each side of an edge at which the function jumps."""
    edges = survival.edges
    drops = -2 * survival.series[:, 1::2].sum(axis=1)  # of each series, from its left end to its right
    jumps = np.abs(drops + np.diff(function(edges)[0])) > 1e-13
    margins = np.maximum(16 * np.spacing(edges[1:]), EPSILON * survival.widths)
    jumps &= survival.widths > 4 * margins
    return survival.on(np.unique([*edges, *(edges[:-1] + margins)[jumps], *(edges[1:] - margins)[jumps]]))


def density_of(survival: Panels, at_edges: np.ndarray, scale: float) -> Panels:
    """Return minus the slope of `survival`, where each panel has exactly the mass by which the values `at_edges` fall.

    The errors are those that matter to integrals. Single values of the slope may be a hundred times as far off.
    """
    widths, masses = survival.widths, -np.diff(at_edges)
    series = -survival.derivative().series
    series[survival.errors > 1e-3 * masses, 1:] = 0  # all the shape that such a panel shows is noise
    series[:, 0] = masses / widths
    errors = survival.errors * np.minimum(widths / scale, 1) + EPSILON * survival.sizes
    return replace(survival, series=series, errors=errors / widths)
