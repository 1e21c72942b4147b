"""Measures on a lattice: finding the one that holds a set of atoms, and rounding to one that does not."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.estimates import EPSILON
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.panels import TERMS

_MOST_STEPS = 10**7
_NODES, _WEIGHTS = legendre.leggauss(TERMS // 2 + 1)


def whole_part(x: np.ndarray) -> np.ndarray:
    """The floor, for a quotient of decimals that may have missed a whole number by rounding."""
    return np.floor(x * (1 + 4 * EPSILON))


def common_span(positions: np.ndarray) -> float:
    """The largest step of which all the increasing `positions` are multiples, or 0 if it is absurdly small."""
    positive, divisor = positions[positions > 0], 1
    while len(positive) and positive[-1] / positive[0] * divisor <= _MOST_STEPS:
        steps = positive / positive[0] * divisor
        off = np.flatnonzero(np.abs(steps - np.round(steps)) > 4 * EPSILON * steps)
        if not len(off):
            return float(positive[0] / divisor)
        divisor *= max(2, Fraction(steps[off[0]]).limit_denominator(10**6).denominator)
    return 0.0


def lattice_masses(measure: Measure, step: float, count: int) -> np.ndarray:
    """The masses at 0, step, ..., with all that lies further in the last of `count` + 1 places.

    Each point is shared between its two neighbours so that the mean is kept.
    """
    end = count * step
    places, masses = measure.positions / step, measure.masses
    places = np.where(np.abs(places - np.round(places)) <= 8 * EPSILON * places, np.round(places), places)
    if measure.density is not None:
        edges = measure.density.edges
        cuts = np.union1d(edges[edges < end], step * np.arange(count + 1))
        cuts = cuts[cuts <= edges[-1]] if edges[-1] < end else cuts
        halves = np.diff(cuts)[:, None] / 2
        points = cuts[:-1, None] + halves * (_NODES + 1)
        beyond = measure.survival_at(end)[0] - masses[measure.positions > end].sum()
        places = np.concatenate([places, points.ravel() / step, [count]])
        masses = np.concatenate([masses, (measure.density(points)[0] * halves * _WEIGHTS).ravel(), [max(beyond, 0)]])
    places = np.minimum(places, count)
    below = np.minimum(places.astype(int), count - 1)
    share = places - below
    return np.bincount(below, masses * (1 - share), count + 1) + np.bincount(below + 1, masses * share, count + 1)


def coarsened(masses: np.ndarray) -> np.ndarray:
    """The same for twice the step; the number of steps must be even."""
    halves = masses[1::2] / 2
    return masses[::2] + np.append(halves, 0) + np.append(0, halves)


def convolution_powers(masses: np.ndarray, is_direct: bool) -> Iterator[np.ndarray]:
    """The laws of the sums of 1, 2, ... terms, in the same layout.

    Direct sums keep each mass accurate relative to itself. The FFT is quicker, and accurate relative to the largest.
    """
    count, law = len(masses) - 1, masses
    reaching = np.cumsum(masses[::-1])[:count]
    atoms = np.flatnonzero(masses[:count])
    size = 1 << (2 * count - 1).bit_length()
    spectrum = np.fft.rfft(masses[:count], size)
    while True:
        yield law
        after = np.zeros(count + 1)
        if not is_direct:
            after[:count] = np.fft.irfft(np.fft.rfft(law[:count], size) * spectrum, size)[:count]
        elif len(atoms) > 8 and 8 * len(atoms) > atoms[-1]:
            after[:count] = np.convolve(law[:count], masses[: atoms[-1] + 1])[:count]
        else:
            for atom in atoms:
                after[atom:count] += masses[atom] * law[: count - atom]
        after[count] = law[count] + law[:count] @ reaching
        law = after
