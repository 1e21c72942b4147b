"""Measures on a lattice: finding the one that holds a set of atoms, and rounding to one that does not.

A law on the lattice is an array of the masses at 0, step, 2·step, ..., whose last place takes all that lies further.
Rounding keeps the mean, and so changes the expectation of a smooth function by the order of step². No error is
estimated here: the caller compares two steps.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.estimates import EPSILON
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.panels import TERMS, Panels

_MOST_STEPS = 10**7
_NODES, _WEIGHTS = legendre.leggauss(TERMS // 2 + 1)


def whole_part(x: np.ndarray) -> np.ndarray:
    """Return the floor of a quotient of decimals that may have missed a whole number by rounding."""
    return np.floor(x * (1 + 4 * EPSILON))


def common_span(positions: np.ndarray) -> float:
    """Return the largest step of which all the increasing `positions` are multiples, or 0 if it is absurdly small."""
    positive, divisor = positions[positions > 0], 1
    while len(positive) and positive[-1] / positive[0] * divisor <= _MOST_STEPS:
        steps = positive / positive[0] * divisor
        off = np.flatnonzero(np.abs(steps - np.round(steps)) > 4 * EPSILON * steps)
        if not len(off):
            return float(positive[0] / divisor)
        divisor *= max(2, Fraction(steps[off[0]]).limit_denominator(10**6).denominator)
    return 0.0


def lattice_masses(measure: Measure, step: float, count: int) -> np.ndarray:
    """Return the measure on `count` + 1 places. Each point is shared between its two neighbours."""
    end = count * step
    places, masses = measure.positions / step, measure.masses
    places = np.where(np.abs(places - np.round(places)) <= 8 * EPSILON * places, np.round(places), places)
    if measure.density is not None:
        points, point_masses = _as_atoms(measure.density, step, count)
        beyond = measure.survival_at(end)[0] - masses[measure.positions > end].sum()
        places = np.concatenate([places, points / step, [count]])
        masses = np.concatenate([masses, point_masses, [max(beyond, 0)]])
    places = np.minimum(places, count)
    below = np.minimum(places.astype(int), count - 1)
    share = places - below
    return np.bincount(below, masses * (1 - share), count + 1) + np.bincount(below + 1, masses * share, count + 1)


def _as_atoms(density: Panels, step: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return Gauss's nodes and their masses, which stand exactly for the density within each of `count` steps."""
    edges = density.edges
    cuts = np.union1d(edges[edges < count * step], step * np.arange(count + 1))
    cuts = cuts[cuts <= edges[-1]]
    halves = np.diff(cuts)[:, None] / 2
    points = cuts[:-1, None] + halves * (_NODES + 1)
    return points.ravel(), (density(points)[0] * halves * _WEIGHTS).ravel()


def coarsened(masses: np.ndarray) -> np.ndarray:
    """Return the masses for twice the step; the number of steps must be even."""
    halves = masses[1::2] / 2
    return masses[::2] + np.append(halves, 0) + np.append(0, halves)


def convolution_powers(masses: np.ndarray, is_direct: bool) -> Iterator[np.ndarray]:
    """Yield the laws of the sums of 1, 2, ... terms, on the same places.

    Direct sums keep each mass accurate relative to itself. The FFT is quicker, and accurate relative to the largest.
    """
    count, law = len(masses) - 1, masses
    reaching = np.cumsum(masses[::-1])[:count]  # the chance of the last place, from each other one
    atoms = np.flatnonzero(masses[:count])
    is_dense = len(atoms) > 8 and 8 * len(atoms) > atoms[-1]
    size = 1 << (2 * count - 1).bit_length()
    spectrum = np.fft.rfft(masses[:count], size)
    while True:
        yield law
        after = np.zeros(count + 1)
        if not is_direct:
            after[:count] = np.fft.irfft(np.fft.rfft(law[:count], size) * spectrum, size)[:count]
        elif is_dense:
            after[:count] = np.convolve(law[:count], masses[: atoms[-1] + 1])[:count]
        else:
            for atom in atoms:
                after[atom:count] += masses[atom] * law[: count - atom]
        after[count] = law[count] + law[:count] @ reaching
        law = after
