"""E[w(x, X − x); X > x] at single points x: a sum over the atoms of X, and an integral over its density.

The integral over y = X − x is adaptive, and cut wherever the density or the weight w is known or seen to change. Its
far tail is continued as a power law. The error holds those of the quadrature and of that tail, and the rounding noise
of the weight. The calls of the weight are counted: after many the tolerance is eased, and after more the work ends in
TooRoughError.
"""

from collections.abc import Sequence

import numpy as np

from ruinsym.numerics.estimates import EPSILON, DivergenceError, ValuesAndErrors
from ruinsym.numerics.overshoot.power_tail import OutOfReachError, PowerTail
from ruinsym.numerics.overshoot.weight_survey import Weight, hidden_places, rounding_noise
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.quadrature import integrate
from ruinsym.numerics.progress import tracked

Boundary = tuple[float, float]
"""The slope and the intercept of a line y = slope·x + intercept."""

_ROWS = 128
_TOLERANCE, _HURRIED_TOLERANCE = 1e-13, 1e-9
_HURRY, _GIVE_UP = 1e7, 4e7  # values of the weight under the integral; those at atoms are ten times cheaper
UNDERFLOW = 1e-300


class TooRoughError(ArithmeticError):
    """The weight jumps or oscillates more than can be followed in reasonable time."""


class NotFiniteError(ArithmeticError):
    """A function is NaN or infinite where it matters. The arguments are such a point, and the value."""


class OvershootValues:
    """The expectation as a function of arrays of x, with errors. A mean weight below `negligible` counts as 0."""

    def __init__(self, measure: Measure, weight: Weight, boundaries: Sequence[Boundary], label: str) -> None:
        self._label = label  # for reports of progress
        self.measure, self.boundaries, self.negligible = measure, boundaries, 0.0
        self._weight, self._work = weight, 0.0

    def __call__(self, points: np.ndarray) -> ValuesAndErrors:
        flat = points.ravel()
        values, errors = np.zeros(flat.size), np.zeros(flat.size)
        for start in tracked(range(0, flat.size, _ROWS), self._label):
            block = slice(start, start + _ROWS)
            values[block], errors[block] = self._at(flat[block])
        return values.reshape(points.shape), errors.reshape(points.shape)

    def weight(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the weight, and count the work."""
        self._work += y.size if x.shape == y.shape else y.size / 10
        if self._work > _GIVE_UP:
            raise TooRoughError
        return self._weight(x, y)

    def noise(self, x: np.ndarray) -> np.ndarray:
        """Return the absolute error of the weight at each x."""
        return rounding_noise(self._weight, x, self.measure.scale) + self.negligible

    def _at(self, x: np.ndarray) -> ValuesAndErrors:
        noise, survival = self.noise(x), np.abs(self.measure.survival_at(x)[0])
        values, errors = self._over_atoms(x, noise)
        if self.measure.density is not None:
            smooth, smooth_errors = self._over_density(self.measure.density, x, noise)
            values, errors = values + smooth, errors + smooth_errors
        least = self.negligible * survival + UNDERFLOW
        return np.where(np.abs(values) < least, 0.0, values), errors + least

    def _finite_weight(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the weight, or raise NotFiniteError with the first point at which it has no finite value."""
        x, y = np.broadcast_arrays(x, y)
        values = self.weight(x, y)
        if not np.isfinite(values).all():
            first = np.argmin(np.isfinite(values))
            raise NotFiniteError(float(x.flat[first]), float(y.flat[first]), float(values.flat[first]))
        return values

    def _over_atoms(self, x: np.ndarray, noise: np.ndarray) -> ValuesAndErrors:
        first = np.searchsorted(self.measure.positions, x.min(), "right")
        y, masses = self.measure.positions[first:] - x[:, None], self.measure.masses[first:]
        terms = np.where(y > 0, self.weight(x[:, None], np.abs(y)), 0.0) if y.size else y
        sizes = np.abs(terms) @ masses
        if not np.isfinite(sizes).all():  # find the point to report
            rows, places = np.nonzero(y > 0)
            self._finite_weight(x[rows], y[rows, places])
        return terms @ masses, 16 * EPSILON * sizes + noise * ((y > 0) @ masses)

    def _intervals(self, density: Panels, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the range of y, cut where the density or the weight changes: each piece's index in x, and its ends."""
        column, scale = x[:, None], self.measure.scale
        mesh = np.union1d(density.edges[::-2], self.measure.kinks)
        near = scale * 16.0 ** np.arange(-1, np.log2(max(x.max() / scale, 1)) / 4)
        hidden = hidden_places(self._weight, x, near[0])
        curves = [slope * column + intercept for slope, intercept in self.boundaries]
        cuts = np.hstack([0 * column, mesh - column, np.where(near < column / 4, near, 0), hidden, *curves])
        cuts = np.sort(np.clip(cuts, 0, density.edges[-1] - column), axis=1)
        rows, place = np.nonzero(np.diff(cuts, axis=1) > 0)
        return rows, cuts[rows, place], cuts[rows, place + 1]

    def _mattering_intervals(self, density: Panels, x: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the `_intervals` that add to the integral, and for each x the y up to which the weight is finite."""
        rows, lows, highs = self._intervals(density, x)
        # The middle of each interval shows where the tail stops mattering, and its end where the weight overflows.
        middles = (lows + highs) / 2
        probes = np.abs(self.weight(x[rows], middles)) * density(x[rows] + middles)[0] * (highs - lows)
        mass_left = self.measure.survival_at(x[rows] + lows)[0] / self.measure.survival_at(x)[0][rows]
        is_finite = np.isfinite(probes) & np.isfinite(self.weight(x[rows], highs))
        overflow = ~is_finite & (mass_left < 1e-4) & density.endless
        reach = density.edges[-1] - x
        np.minimum.at(reach, rows[overflow], lows[overflow] / 2)
        probes[~np.isfinite(probes)] = 0
        matters = (mass_left > 1e-16) | (probes > 1e-19 * np.bincount(rows, probes, len(x))[rows])
        kept = (lows < reach[rows]) & matters
        return rows[kept], lows[kept], np.minimum(highs, reach[rows])[kept], reach

    def _over_density(self, density: Panels, x: np.ndarray, noise: np.ndarray) -> ValuesAndErrors:
        def integrand(row: np.ndarray, y: np.ndarray) -> ValuesAndErrors:
            weights, (heights, height_errors) = self._finite_weight(x[row], y), density(x[row] + y)
            return weights * heights, np.abs(weights) * height_errors + noise[row] * np.abs(heights)

        rows, lows, highs, reach = self._mattering_intervals(density, x)
        tolerance = _TOLERANCE if self._work < _HURRY else _HURRIED_TOLERANCE
        values, errors = integrate(integrand, rows, lows, highs, len(x), tolerance)
        if not density.endless:
            return values, errors
        ends = reach[:, None] * (1 - 1e-9) / np.array([1, 2, 4])
        last, half, quarter = integrand(np.arange(len(x))[:, None], ends)[0].T
        tail = PowerTail.through(ends[:, 0], last, half, quarter)
        unbounded = tail.grows & (reach > 64 * x) & (np.abs(tail.height) > 1e-12 * np.abs(values))
        if unbounded.any():
            raise OutOfReachError if tail.may_turn[unbounded].all() else DivergenceError
        return values + tail.integral, errors + tail.error + 1e-8 * np.abs(tail.integral)
