"""The line on which a Bromwich integral is summed, and the filters that cut the sum off smoothly.

The trapezoidal rule turns the integral into a Fourier series. One line serves the arguments of one octave. Its period
is eight times the top of the octave, so what lies a period further on comes back multiplied by exp(−damping), while
rounding errors grow by at most exp(damping/8). A smooth filter makes the series converge exponentially wherever the
function is smooth; next to a kink or a jump it converges slowly. A second, shorter filter measures the truncation,
but both may miss a ripple that is too fine for them.

`fourier.Inversion` sums the series by FFT. For a transform that depends on a second argument it is summed directly,
with `Contour.waves` and `filters`. Those sums are kept complex: the modulus of the gap between the filters is an
envelope, which does not vanish by accident next to a kink.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

PERIODS = 8  # in units of the top of the octave

# The settings of the direct sums.
DAMPING = 36.0
FEWEST_TERMS = 256
TERMS_A_RIPPLE = 24  # for each wavelength below the top of the octave
GAP_MARGIN = 6.0  # at a jump the error is 3.5 times the gap
_KAISER_SHAPE = 31.0


class Contour(NamedTuple):
    """So many `terms` of the line for the arguments up to `top`, for a function that exp(−shift·x) keeps bounded."""

    top: float
    shift: float
    terms: int
    damping: float = DAMPING

    @property
    def period(self) -> float:
        return PERIODS * self.top

    @property
    def horizon(self) -> float:
        """The argument after which it is of no interest what a function does."""
        return 2 * self.top

    @property
    def real(self) -> float:
        """The real part of the points."""
        return self.shift + self.damping / self.period

    @property
    def points(self) -> np.ndarray:
        """The points at which the transform is needed, from the real axis upwards."""
        return self.real + 2j * np.pi / self.period * np.arange(self.terms)

    def waves(self, x: np.ndarray) -> np.ndarray:
        """Return exp(iωx) at each frequency ω, one row for each x. The leading bits of x give exact phases."""
        turns, k = x / self.period, np.arange(self.terms)
        head = np.round(turns * 2.0**32) / 2.0**32
        whole = np.outer(head, k)
        return np.exp(2j * np.pi * (whole - np.round(whole) + np.outer(turns - head, k)))


def kaiser_filter(flat: int, end: int, shape: float) -> np.ndarray:
    """Return `end` weights that are 1 up to `flat`, and then fall to 0 as the integral of a Kaiser window."""
    rest = np.cumsum(np.kaiser(end - flat, shape))
    return np.concatenate([np.ones(flat), rest[::-1] / rest[-1]])


@lru_cache(maxsize=32)
def filters(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of a direct sum, and those of its gap to a shorter sum."""
    fine = kaiser_filter(3 * terms // 8, terms, _KAISER_SHAPE)
    short = kaiser_filter(terms // 8, 3 * terms // 4, _KAISER_SHAPE)
    gap = fine - np.pad(short, (0, terms - len(short)))
    fine[0] = 0.5  # the real point has no conjugate to stand for
    return fine, gap


def terms_for(sharpness: float, repeats: float, most: int) -> int:
    """Return enough terms to see the ripple of a renewal process that has had up to `repeats` renewals.

    `sharpness` is (mean / standard deviation)² of one step. The ripple has faded after 1.4 times as many steps, and
    until then two filters that both miss it would agree.
    """
    needed = TERMS_A_RIPPLE * min(repeats, 1.4 * sharpness) if repeats <= 4 * sharpness else 0.0
    return min(most, 2 ** math.ceil(math.log2(max(FEWEST_TERMS, needed))))


def octave_tops(x: np.ndarray) -> np.ndarray:
    """Return the least power of two above each positive x."""
    return np.ldexp(1.0, np.frexp(x)[1])


def times_exp(values: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """Return values·exp(exponents), where the exponential alone may leave the range of floats."""
    half = np.exp(np.minimum(exponents, 1400.0) / 2)
    return values * half * half


def safe_norm(values: np.ndarray) -> np.ndarray:
    """Return the Euclidean norm of non-negative values along the last axis, safe from underflow."""
    largest = values.max(axis=-1, keepdims=True)
    shares = np.divide(values, largest, out=np.ones(values.shape), where=(largest > 0) & (largest < np.inf))
    return largest[..., 0] * np.linalg.norm(shares, axis=-1)
