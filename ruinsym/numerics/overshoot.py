"""The expectation of a function of x and of the part of a random variable beyond x."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ruinsym.numerics.approximation import approximate
from ruinsym.numerics.curves import FARTHEST_OCTAVE, in_stretches
from ruinsym.numerics.measure import Measure
from ruinsym.numerics.panels import EPSILON, Estimate, Panels
from ruinsym.numerics.progress import tracked
from ruinsym.numerics.quadrature import integrate
from ruinsym.numerics.translation import DivergenceError

Weight = Callable[[np.ndarray, np.ndarray], np.ndarray]
Boundary = tuple[float, float]
"""The line y = slope x + intercept."""

_ROWS = 64
_HURRY, _GIVE_UP = 1e7, 4e7  # values of the weight under the integral; those at atoms are ten times cheaper
_MOST_PLACES = 8
_SMALLEST_TAIL = 1e-220  # leaves room for the integral over y before the density underflows


class TooRoughError(ArithmeticError):
    """The weight jumps or oscillates more than can be followed in reasonable time."""


class _Counted:
    def __init__(self, weight: Weight) -> None:
        self.weight, self.work = weight, 0.0

    def __call__(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        self.work += y.size if x.shape == y.shape else y.size / 10
        if self.work > _GIVE_UP:
            raise TooRoughError
        return self.weight(x, y)

    @property
    def tolerance(self) -> float:
        return 1e-13 if self.work < _HURRY else 1e-9


class NotFiniteError(ArithmeticError):
    """A function is NaN or infinite where it matters. The arguments are such a point, and the value."""


def expected_overshoot(
    measure: Measure, weight: Weight, boundaries: Sequence[Boundary] = (), kinks: Sequence[float] = ()
) -> Panels:
    """x -> E[weight(x, X - x); X > x].

    The weight may be rough along `boundaries` and at x in `kinks`; roughness elsewhere is found by bisection, unless
    it is a window narrow enough to fall between the nodes.
    """
    density, scale = measure.density, measure.scale
    endless = density is not None and density.endless
    mesh = np.empty(0) if density is None else density.edges[density.edges > scale / 16]
    end = max(measure.positions.max(initial=0), mesh.max(initial=0))
    with np.errstate(all="ignore"):
        if endless:
            end = min(mesh[measure.survival_at(mesh)[0] > _SMALLEST_TAIL].max(), scale * 2.0**FARTHEST_OCTAVE)
            while end > 16 * scale and np.any(np.abs(weight(np.full(3, end), scale * np.array([0.3, 1, 9]))) > 1e250):
                end *= 0.8
        corners = np.concatenate([[0], measure.positions, measure.kinks])
        crossings = [(corners - intercept) / (1 + slope) for slope, intercept in boundaries]
        crossings += [[-intercept / slope] for slope, intercept in boundaries if slope]
        edges = np.unique(np.concatenate([[end], mesh, corners, kinks, *crossings]))
        sample = partial(_sample, measure, _Counted(weight), boundaries)
        omega = in_stretches(sample, edges[(edges >= 0) & (edges <= end)], scale, endless)
    if _has_pole(omega, scale):
        raise DivergenceError
    return omega


def _has_pole(function: Panels, scale: float) -> bool:
    """Whether a panel too narrow to cut holds a fair share of the integral up to it."""
    masses = np.abs(function.series[:, 0]) * function.widths
    narrow = function.widths < 1e-12 * np.maximum(function.edges[1:], 1e-6 * scale)
    before = function.edges[:-1] <= function.edges[1:][narrow].max(initial=scale)
    return bool(masses[narrow].max(initial=0) > 1e-3 * masses[before].sum())


def rough_places(section: Callable[[np.ndarray, float], np.ndarray], scale: float) -> list[float]:
    """Close bounds on both sides of each jump or kink of section(z, other) in z that does not move with `other`."""
    edges, found = np.append(0.0, scale * 2.0 ** np.arange(-8, 8.1, 0.25)), []
    for other in (0.37 * scale, 2.9 * scale):

        def sample(z: np.ndarray, other: float = other) -> Estimate:
            values = np.nan_to_num(section(z, other), posinf=0, neginf=0).astype(float)
            return values, 1e-12 * np.abs(values)

        with np.errstate(all="ignore"):
            panels = approximate(sample, edges, scale)
        widths = np.pad(panels.widths / panels.edges[1:], 1, constant_values=1)
        dips = np.flatnonzero(
            (widths[1:-1] < 1e-5) & (widths[1:-1] < 0.75 * widths[:-2]) & (widths[1:-1] < 1.5 * widths[2:])
        )
        found.append([(panels.edges[k], panels.edges[min(k + 2, len(panels.widths))]) for k in dips.tolist()])
    lasting = [pair for pair in found[0] if any(abs(pair[0] / low - 1) < 1e-4 for low, _ in found[1])]
    return [float(z) for pair in lasting for z in pair] if len(lasting) <= _MOST_PLACES else []


def growth_rate(function: Callable[[np.ndarray], np.ndarray], scale: float) -> float:
    """The rate of a function that grows exponentially, or faster, up to where it overflows; else 0."""
    points = scale * 2.0 ** np.arange(-8, 200, 0.125)
    with np.errstate(all="ignore"):
        logs = np.log(np.abs(function(points)))
    overflow = np.flatnonzero(~(logs < 690))
    if not overflow.size or overflow[0] < 17 or not logs[overflow[0] - 1] > 100:
        return 0.0
    places = overflow[0] - np.array([17, 9, 1])
    earlier, later = np.diff(logs[places]) / np.diff(points[places])
    return 0.0 if not later > 0.95 * earlier else math.inf if later > 1.05 * earlier else float(later)


def _sample(measure: Measure, weight: _Counted, boundaries: Sequence[Boundary], points: np.ndarray) -> Estimate:
    flat = points.ravel()
    values, errors = np.zeros(flat.size), np.zeros(flat.size)
    for start in tracked(range(0, flat.size, _ROWS), "penalty"):
        block = slice(start, start + _ROWS)
        values[block], errors[block] = _over_atoms(measure, weight, flat[block])
        if measure.density is not None:
            smooth = _over_density(measure, measure.density, weight, boundaries, flat[block])
            values[block] += smooth[0]
            errors[block] += smooth[1]
    return values.reshape(points.shape), errors.reshape(points.shape)


def _finite(weight: Weight, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    x, y = np.broadcast_arrays(x, y)
    values = weight(x, y)
    if not np.isfinite(values).all():
        first = np.argmin(np.isfinite(values))
        raise NotFiniteError(float(x.flat[first]), float(y.flat[first]), float(values.flat[first]))
    return values


def _over_atoms(measure: Measure, weight: Weight, x: np.ndarray) -> Estimate:
    first = np.searchsorted(measure.positions, x.min(), "right")
    y, masses = measure.positions[first:] - x[:, None], measure.masses[first:]
    terms = np.where(y > 0, weight(x[:, None], np.abs(y)), 0.0) if y.size else y
    if not np.isfinite(sizes := np.abs(terms) @ masses).all():
        rows, places = np.nonzero(y > 0)
        _finite(weight, x[rows], y[rows, places])
    return terms @ masses, 16 * EPSILON * sizes


def _over_density(
    measure: Measure, density: Panels, weight: _Counted, boundaries: Sequence[Boundary], x: np.ndarray
) -> Estimate:
    column, end = x[:, None], density.edges[-1]
    mesh = np.union1d(density.edges[::-2], measure.kinks)
    near = np.minimum(measure.scale * 16.0 ** np.arange(-1, FARTHEST_OCTAVE // 4), column / 4)
    curves = [slope * column + intercept for slope, intercept in boundaries]
    cuts = np.sort(np.clip(np.hstack([0 * column, mesh - column, near, *curves]), 0, end - column), axis=1)
    rows, place = np.nonzero(np.diff(cuts, axis=1) > 0)
    lows, highs = cuts[rows, place], cuts[rows, place + 1]

    # One point of each interval shows where the tail stops mattering, and where the weight overflows.
    middles = (lows + highs) / 2
    probes = np.abs(weight(x[rows], middles)) * density(x[rows] + middles)[0] * (highs - lows)
    left = measure.survival_at(x[rows] + lows)[0] / measure.survival_at(x)[0][rows]
    overflow = ~np.isfinite(probes) & (left < 1e-4) & density.endless
    reach = end - x
    np.minimum.at(reach, rows[overflow], lows[overflow] / 2)
    probes[~np.isfinite(probes)] = 0
    kept = (lows < reach[rows]) & ((left > 1e-16) | (probes > 1e-19 * np.bincount(rows, probes, len(x))[rows]))

    def integrand(row: np.ndarray, y: np.ndarray) -> np.ndarray:
        return _finite(weight, x[row], y) * density(x[row] + y)[0]

    values, errors = integrate(
        lambda row, y: (integrand(row, y), 0 * y),
        rows[kept],
        lows[kept],
        np.minimum(highs, reach[rows])[kept],
        len(x),
        weight.tolerance,
    )
    errors += np.abs(values) * 1e-13
    if density.endless:
        rest, rest_errors = _beyond(integrand, x, reach, np.abs(values))
        values, errors = values + rest, errors + rest_errors
    return values, errors


def _beyond(integrand: Weight, x: np.ndarray, reach: np.ndarray, sizes: np.ndarray) -> Estimate:
    """The integral beyond `reach`, with the integrand continued as a power law."""
    ends = integrand(np.arange(len(x))[:, None], reach[:, None] * (1 - 1e-9) / np.array([1, 2, 4]))
    slopes = np.log2(np.abs(ends[:, 1:] / ends[:, :-1])) - 1
    last = ends[:, 0] * reach
    decays = np.isfinite(slopes).all(axis=1) & (slopes[:, 0] > 1e-9)
    if np.any(~decays & (slopes[:, 0] <= 1e-9) & (reach > 64 * x) & (np.abs(last) > 1e-12 * sizes)):
        raise DivergenceError
    rest = np.where(decays, last / slopes[:, 0], 0)
    return rest, np.where(decays, np.abs(rest) * (np.abs(slopes[:, 1] / slopes[:, 0] - 1) + 1e-8), np.abs(last))
