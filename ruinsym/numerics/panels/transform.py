"""Laplace transforms of panels: at scattered points, and by FFT along a vertical line."""

import math

import numpy as np

from ruinsym.numerics.estimates import EPSILON, DivergenceError, Estimate
from ruinsym.numerics.panels.panels import NODES, WEIGHTS, Panels, horner
from ruinsym.numerics.panels.translation import remainder

_BLOCK_ELEMENTS = 1 << 16
# Up to this |z| times the half-width a panel is summed by Gauss's rule, and beyond it by parts.
_GAUSS_LIMIT = 6.0


def transform(function: Panels, z: np.ndarray | complex) -> Estimate:
    """The integral of exp(-z x) f(x), exact for the polynomial on each panel; infinite where it diverges."""
    flat = np.asarray(z, complex).ravel()
    values, errors = np.zeros(flat.size, complex), np.zeros(flat.size)
    ends = _derivatives_at_ends(function.powers)
    rows = max(1, _BLOCK_ELEMENTS // len(function.widths))
    for start in range(0, flat.size, rows):
        block = slice(start, start + rows)
        with np.errstate(over="ignore", invalid="ignore"):
            values[block], errors[block] = _transform_block(function, ends, flat[block])
    if function.endless:
        end = function.edges[-1]
        for k in np.flatnonzero(flat.real * end < 50):
            try:
                rest, rest_error = remainder(function, flat[k])
                factor = np.exp(-flat[k] * end) if -flat[k].real * end < 700 else math.inf
            except DivergenceError:
                factor = math.inf
            if factor == math.inf:
                values[k] = errors[k] = math.inf
            else:
                values[k] += rest * factor
                errors[k] += rest_error * abs(factor)
    return values.reshape(np.shape(z)), errors.reshape(np.shape(z))


def _derivatives_at_ends(powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    degrees = np.arange(powers.shape[1])
    falling = np.array([[float(math.perm(n, k)) for k in degrees] for n in degrees])
    return powers @ (falling * (-1.0) ** (degrees[:, None] - degrees)), powers @ falling


def _transform_block(function: Panels, ends: tuple[np.ndarray, np.ndarray], z: np.ndarray) -> Estimate:
    lows, highs, halves = function.edges[:-1], function.edges[1:], function.widths / 2
    decay = z.real[:, None]
    largest = np.exp(np.minimum(-decay * np.where(decay < 0, highs, lows), 700))
    reach = largest * function.widths / np.maximum(1, np.abs(decay) * function.widths)
    bounds = largest * function.sizes * function.widths / np.maximum(1, np.abs(z[:, None]) * halves)
    total = bounds.sum(axis=1)
    point, panel = np.nonzero(bounds > EPSILON / 1000 * total[:, None])
    scaled = z[point] * halves[panel]
    terms = np.empty(len(point), complex)

    near = np.abs(scaled) <= _GAUSS_LIMIT
    terms[near] = (function.values[panel[near]] * np.exp(-scaled[near, None] * (NODES + 1))) @ WEIGHTS
    terms[near] *= np.exp(-z[point[near]] * lows[panel[near]]) * halves[panel[near]]

    far, far_z, inverse = panel[~near], z[point[~near]], 1 / scaled[~near, None]
    left = horner(ends[0][far], inverse)[:, 0] * np.exp(-far_z * lows[far])
    right = horner(ends[1][far], inverse)[:, 0] * np.exp(-far_z * highs[far])
    terms[~near] = (left - right) / far_z

    values = np.bincount(point, terms.real, len(z)) + 1j * np.bincount(point, terms.imag, len(z))
    phase = np.bincount(point, bounds[point, panel] * np.abs(z[point]) * lows[panel], len(z))
    return values, reach @ function.errors + EPSILON * (4 * total + phase)
