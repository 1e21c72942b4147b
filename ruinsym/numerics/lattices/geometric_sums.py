"""Two-sided bounds for the tail of a compound geometric sum, by rounding each term down and up to a lattice.

On the lattice the tail is a quotient of power series, found by a damped FFT. Its error is absolute, about 1e-12 or
more, so the bounds say nothing about a smaller tail. They close in proportion to the mesh.
"""

import math
from collections.abc import Callable

import numpy as np

from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors

_PADDING = 8  # the FFT is so many times as long as the lattice
_DAMPING = 32.0  # what wraps around is multiplied by exp(−this)


def geometric_tail_bounds(
    ratio: float, survival: Callable[[np.ndarray], ValuesAndErrors], x: np.ndarray, cells: int, is_upper: bool
) -> np.ndarray:
    """Return a bound of P(H_1 + ... + H_N > x), where P(N ≥ n) = ratio^n and the H_i > 0 have this survival function.

    The mesh is the power of two that puts between `cells` / 2 and `cells` points below x. The errors of the survival
    function widen the two lattice laws, and an allowance for the FFT's rounding and wrap-around widens the result.
    """
    bounds = np.full(x.size, ratio)
    cells = 1 << math.ceil(math.log2(cells))
    exponents = np.frexp(np.clip(x, 1e-250, 1e250))[1]
    for exponent in np.unique(exponents[x > 0]).tolist():
        chosen, step = (exponents == exponent) & (x > 0), 2.0**exponent / cells
        tails, errors = survival(step * np.arange(cells + 1))
        if is_upper:
            rounded = np.maximum.accumulate(np.clip(tails + errors, 0, 1)[::-1])[::-1][:-1]
        else:
            rounded = np.minimum.accumulate(np.clip(tails - errors, 0, 1))[1:]
        cell = np.minimum(x[chosen] / step, cells - 1).astype(int)
        bounds[chosen] = lattice_tail(ratio, rounded)[cell]
    allowance = math.exp(-_DAMPING) + 8 * EPSILON * math.log2(cells) * math.exp(_DAMPING / _PADDING) / (1 - ratio)
    margin = np.where(x > 0, allowance, 2 * EPSILON)
    return np.clip(bounds + (margin if is_upper else -margin), 0, 1)


def lattice_tail(ratio: float, survival: np.ndarray) -> np.ndarray:
    """Return P(H_1 + ... + H_N > k) for each k, for terms on the integers with P(H > k) = survival[k]."""
    size = _PADDING * len(survival)
    damping = np.exp(-_DAMPING / size * np.arange(len(survival)))
    series = ratio * np.fft.rfft(survival * damping, size)
    one_minus_z = -np.expm1(-(_DAMPING + 2j * np.pi * np.arange(len(series))) / size)
    return np.fft.irfft(series / (1 - ratio + one_minus_z * series), size)[: len(survival)] / damping
