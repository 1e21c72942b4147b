"""Many adaptive integrals at once, and the expected penalty over the part of a claim beyond x."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.approximation import approximate
from ruinsym.numerics.measure import Measure
from ruinsym.numerics.panels import EPSILON, Estimate, Panels
from ruinsym.numerics.translation import DivergenceError

Weight = Callable[[np.ndarray, np.ndarray], np.ndarray]
Boundary = Callable[[np.ndarray], np.ndarray]

_ORDER = 16
_GAUSS = legendre.leggauss(_ORDER)
# Lobatto's rule has a node at each end, so no jump escapes it. They are pulled in, to stay on this side of an edge.
_LOBATTO_NODES = np.concatenate([[-1], legendre.legroots(legendre.legder([0] * (_ORDER - 1) + [1])), [1]])
_LOBATTO_WEIGHTS = 2 / (_ORDER * (_ORDER - 1) * legendre.legval(_LOBATTO_NODES, [0] * (_ORDER - 1) + [1]) ** 2)
_LOBATTO_NODES = np.clip(_LOBATTO_NODES, -1 + 2.0**-44, 1 - 2.0**-44)
_TOLERANCE = 1e-13
_MOST_ROUNDS = 200
_MOST_INTERVALS_EACH = 400
_ROWS = 256
_FARTHEST_OCTAVE = 64


class NotFiniteError(ArithmeticError):
    """A function is NaN or infinite where it matters. The arguments are such a point."""


def integrate(
    integrand: Weight, rows: np.ndarray, lows: np.ndarray, highs: np.ndarray, count: int, tolerance: float = _TOLERANCE
) -> Estimate:
    """For each of `count` rows, the integral of integrand(row, y) over that row's intervals, by bisection.

    The integrand may be singular at y = 0.
    """

    def rule(rows: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
        head, halves = (lows == 0)[:, None], (highs - lows)[:, None] / 2
        points = lows[:, None] + halves * (np.where(head, _GAUSS[0], _LOBATTO_NODES) + 1)
        return (integrand(rows[:, None], points) * halves * np.where(head, _GAUSS[1], _LOBATTO_WEIGHTS)).sum(axis=1)

    values, errors, sizes = np.zeros(count), np.zeros(count), np.zeros(count)
    whole = rule(rows, lows, highs)
    for round_ in range(_MOST_ROUNDS):
        # An uneven cut: two jumps placed symmetrically would cancel in the comparison.
        middles = lows + (highs - lows) * np.where(lows == 0, 1 / 8, 0.47)
        left, right = rule(rows, lows, middles), rule(rows, middles, highs)
        gaps = np.abs(left + right - whole)
        scale = sizes + np.bincount(rows, np.abs(left) + np.abs(right), count)
        again = (gaps > tolerance * scale[rows]) & (highs - lows > 64 * np.spacing(highs))
        if round_ == _MOST_ROUNDS - 1 or again.sum() > _MOST_INTERVALS_EACH * count:
            again[:] = False
        values += np.bincount(rows[~again], (left + right)[~again], count)
        sizes += np.bincount(rows[~again], (np.abs(left) + np.abs(right))[~again], count)
        errors += np.bincount(rows[~again], (gaps * np.where(lows == 0, 8, 2))[~again], count)
        if not again.any():
            break
        rows, whole = np.tile(rows[again], 2), np.append(left[again], right[again])
        lows, highs = np.append(lows[again], middles[again]), np.append(middles[again], highs[again])
    return values, errors + 16 * EPSILON * sizes


def expected_overshoot(
    measure: Measure, weight: Weight, boundaries: Sequence[Boundary] = (), kinks: Sequence[float] = ()
) -> Panels:
    """x -> E[weight(x, X - x); X > x].

    The weight may be rough along the curves y = boundary(x) and at x in `kinks`; roughness elsewhere is found by
    bisection, unless it is a window narrow enough to fall between the nodes.
    """
    density, scale = measure.density, measure.scale
    end = max(measure.positions.max(initial=0), 0 if density is None else density.edges[-1])
    endless = density is not None and density.endless
    end = min(end, scale * 2.0**_FARTHEST_OCTAVE) if endless else end
    mesh = np.empty(0) if density is None else density.edges[density.edges > scale / 16]
    edges = np.unique(np.concatenate([[0, end], mesh, measure.positions, measure.kinks, kinks]))
    sample = partial(_sample, measure, weight, boundaries)
    with np.errstate(all="ignore"):
        return approximate(sample, edges[(edges >= 0) & (edges <= end)], scale, endless)


def _sample(measure: Measure, weight: Weight, boundaries: Sequence[Boundary], points: np.ndarray) -> Estimate:
    flat = points.ravel()
    values, errors = np.zeros(flat.size), np.zeros(flat.size)
    for start in range(0, flat.size, _ROWS):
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
        raise NotFiniteError(float(x.flat[first]), float(y.flat[first]))
    return values


def _over_atoms(measure: Measure, weight: Weight, x: np.ndarray) -> Estimate:
    row, atom = np.nonzero(measure.positions > x[:, None])
    terms = _finite(weight, x[row], measure.positions[atom] - x[row]) * measure.masses[atom] if row.size else row
    return np.bincount(row, terms, len(x)), 16 * EPSILON * np.bincount(row, np.abs(terms), len(x))


def _over_density(
    measure: Measure, density: Panels, weight: Weight, boundaries: Sequence[Boundary], x: np.ndarray
) -> Estimate:
    column, end = x[:, None], density.edges[-1]
    mesh = np.union1d(density.edges[::-2], measure.kinks)
    near = np.minimum(measure.scale * 16.0 ** np.arange(-1, _FARTHEST_OCTAVE // 4), column / 4)
    curves = [np.nan_to_num(np.broadcast_to(boundary(x), x.shape))[:, None] for boundary in boundaries]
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

    values, errors = integrate(integrand, rows[kept], lows[kept], np.minimum(highs, reach[rows])[kept], len(x))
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
