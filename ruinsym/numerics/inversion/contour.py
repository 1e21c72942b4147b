"""Filtered trapezoidal sums of Bromwich integrals, for transforms that depend on a second argument.

One line serves the arguments of one octave. Its period is eight times the top of the octave, so what lies a period
further on comes back multiplied by exp(-36), while rounding errors grow by at most exp(4.5). A second, shorter filter
measures the truncation. The sums are kept complex: the modulus of the gap between the filters is an envelope, which
does not vanish by accident next to a kink.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

DAMPING = 36.0
FEWEST_TERMS = 256
TERMS_A_RIPPLE = 24  # for each wavelength below the top of the octave
GAP_MARGIN = 6.0  # at a jump the error is 3.5 times the gap
_PERIODS = 8
_KAISER_SHAPE = 31.0


class Contour(NamedTuple):
    """The line for the arguments up to `top`, for a function that exp(-shift x) keeps bounded."""

    top: float
    shift: float
    terms: int

    @property
    def period(self) -> float:
        return _PERIODS * self.top

    @property
    def real(self) -> float:
        return self.shift + DAMPING / self.period

    @property
    def points(self) -> np.ndarray:
        return self.real + 2j * np.pi / self.period * np.arange(self.terms)

    def waves(self, x: np.ndarray) -> np.ndarray:
        """exp(iωx) at each frequency, one row for each x. The leading bits of x give exact phases."""
        turns, k = x / self.period, np.arange(self.terms)
        head = np.round(turns * 2.0**32) / 2.0**32
        whole = np.outer(head, k)
        return np.exp(2j * np.pi * (whole - np.round(whole) + np.outer(turns - head, k)))


@lru_cache(maxsize=32)
def filters(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """The weights of the sum, and those of its gap to a shorter sum. The weight of the real point is halved."""

    def falling(flat: int, end: int) -> np.ndarray:
        rest = np.cumsum(np.kaiser(end - flat, _KAISER_SHAPE))
        return np.concatenate([[0.5], np.ones(flat - 1), rest[::-1] / rest[-1], np.zeros(terms - end)])

    fine = falling(3 * terms // 8, terms)
    return fine, fine - falling(terms // 8, 3 * terms // 4)


def terms_for(sharpness: float, repeats: float, most: int) -> int:
    """Enough terms to see the ripple of a renewal process that has had up to `repeats` renewals.

    `sharpness` is (mean / standard deviation)² of one step. The ripple has faded after 1.4 times as many steps, and
    until then two filters that both miss it would agree.
    """
    needed = TERMS_A_RIPPLE * min(repeats, 1.4 * sharpness) if repeats <= 4 * sharpness else 0.0
    return min(most, 2 ** math.ceil(math.log2(max(FEWEST_TERMS, needed))))


def octave_tops(x: np.ndarray) -> np.ndarray:
    """The least power of two above each positive x."""
    return np.ldexp(1.0, np.frexp(x)[1])


def times_exp(values: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """values · exp(exponents), where the exponential alone may leave the range of floats."""
    half = np.exp(np.minimum(exponents, 1400.0) / 2)
    return values * half * half


def safe_norm(values: np.ndarray) -> np.ndarray:
    """The Euclidean norm of non-negative values along the last axis, safe from underflow."""
    largest = values.max(axis=-1, keepdims=True) + 1e-300
    return largest[..., 0] * np.linalg.norm(values / largest, axis=-1)
