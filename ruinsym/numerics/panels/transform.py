"""Laplace transforms of panels and of atoms, at scattered points.

The integral over a panel is exact for its polynomial: by Gauss's rule where the exponential changes little across it,
and by parts where it changes much. The error is that of the panels, integrated, plus rounding. The tail of an endless
function is continued as a power law, which is poor near the abscissa of convergence, as the error there shows.
"""

import math
from collections.abc import Callable

import numpy as np

from ruinsym.numerics.arrays import blocks
from ruinsym.numerics.estimates import EPSILON, DivergenceError, ValuesAndErrors
from ruinsym.numerics.panels.panels import NODES, WEIGHTS, Panels, horner
from ruinsym.numerics.panels.translation import remainder

_BLOCK_ELEMENTS, _BLOCK_OF_ATOMS = 1 << 16, 1 << 18
_FADED, _LARGEST_EXPONENT = 50, 700  # exp(−50) makes a tail negligible, and exp(700) is about to overflow
# Up to this |z| times the half-width a panel is summed by Gauss's rule, and beyond it by parts.
_GAUSS_LIMIT = 6.0


def transform(function: Panels, z: np.ndarray | complex) -> ValuesAndErrors:
    """Return the integral of exp(−z·x)·f(x) over x > 0, at points of any shape; infinite where it diverges."""
    flat = np.asarray(z, complex).ravel()
    values, errors = np.zeros(flat.size, complex), np.zeros(flat.size)
    ends = _derivatives_at_ends(function.powers)
    rows = max(1, _BLOCK_ELEMENTS // len(function.widths))
    for start in range(0, flat.size, rows):
        block = slice(start, start + rows)
        with np.errstate(over="ignore", invalid="ignore"):
            values[block], errors[block] = _transform_block(function, ends, flat[block])
    if function.endless:
        for k in np.flatnonzero(flat.real * function.edges[-1] < _FADED):
            try:
                rest, rest_error = _beyond_the_panels(function, flat[k])
            except DivergenceError:
                values[k] = errors[k] = math.inf
            else:
                values[k] += rest
                errors[k] += rest_error
    return values.reshape(np.shape(z)), errors.reshape(np.shape(z))


def _beyond_the_panels(function: Panels, z: complex) -> tuple[complex, float]:
    """Return what the tail past the last edge adds to the transform, and its error."""
    end = function.edges[-1]
    rest, error = remainder(function, z)
    if not -z.real * end < _LARGEST_EXPONENT:
        raise DivergenceError
    factor = np.exp(-z * end)
    return rest * factor, error * abs(factor)


def _derivatives_at_ends(powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return all derivatives of the polynomial in each row, at −1 and at 1."""
    degrees = np.arange(powers.shape[1])
    falling = np.array([[float(math.perm(n, k)) for k in degrees] for n in degrees])
    return powers @ (falling * (-1.0) ** (degrees[:, None] - degrees)), powers @ falling


def _transform_block(function: Panels, ends: tuple[np.ndarray, np.ndarray], z: np.ndarray) -> ValuesAndErrors:
    """Return the transform of the panels alone, from those pairs of a point and a panel that are not negligible."""
    lows, highs, halves = function.edges[:-1], function.edges[1:], function.widths / 2
    decay = z.real[:, None]
    largest = np.exp(np.minimum(-decay * np.where(decay < 0, highs, lows), _LARGEST_EXPONENT))
    exponential_mass = largest * function.widths / np.maximum(1, np.abs(decay) * function.widths)
    bounds = largest * function.sizes * function.widths / np.maximum(1, np.abs(z[:, None]) * halves)
    total = bounds.sum(axis=1)
    point, panel = np.nonzero(bounds > EPSILON / 1000 * total[:, None])

    near = np.abs(z[point] * halves[panel]) <= _GAUSS_LIMIT
    terms = np.empty(len(point), complex)
    terms[near] = _by_gauss(function, panel[near], z[point[near]])
    terms[~near] = _by_parts(function, ends, panel[~near], z[point[~near]])

    values = np.bincount(point, terms.real, len(z)) + 1j * np.bincount(point, terms.imag, len(z))
    of_exponents = np.bincount(point, bounds[point, panel] * np.abs(z[point]) * lows[panel], len(z))
    return values, exponential_mass @ function.errors + EPSILON * (4 * total + of_exponents)


def _by_gauss(function: Panels, panel: np.ndarray, z: np.ndarray) -> np.ndarray:
    halves = function.widths[panel] / 2
    sums = (function.values[panel] * np.exp(-(z * halves)[:, None] * (NODES + 1))) @ WEIGHTS
    return sums * (np.exp(-z * function.edges[panel]) * halves)


def _by_parts(function: Panels, ends: tuple[np.ndarray, np.ndarray], panel: np.ndarray, z: np.ndarray) -> np.ndarray:
    inverse = 1 / (z * (function.widths[panel] / 2))[:, None]
    left = horner(ends[0][panel], inverse)[:, 0] * np.exp(-z * function.edges[panel])
    right = horner(ends[1][panel], inverse)[:, 0] * np.exp(-z * function.edges[panel + 1])
    return (left - right) / z


def over_atoms(
    positions: np.ndarray,
    masses: np.ndarray,
    z: np.ndarray | complex,
    term: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> ValuesAndErrors:
    """Return the sum of mass·term(z, position) over the atoms, for a term that is rounded as exp(−z·position) is."""
    flat = np.ravel(z) if np.iscomplexobj(z) else np.ravel(z).astype(float)
    values, errors = np.zeros(flat.size, complex), np.zeros(flat.size)
    if len(positions):
        for block in blocks(np.arange(flat.size), _BLOCK_OF_ATOMS // len(positions)):
            column = flat[block, None]
            with np.errstate(over="ignore", invalid="ignore"):
                terms = term(column, positions) * masses
                values[block] = terms.sum(axis=1)
                errors[block] = (np.abs(terms) * (EPSILON * (4 + np.abs(column) * positions))).sum(axis=1)
    return values.reshape(np.shape(z)), errors.reshape(np.shape(z))
