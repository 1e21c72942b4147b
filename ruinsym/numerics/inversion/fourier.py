"""Numerical Laplace inversion by FFT, one octave of the argument at a time.

The Bromwich integral becomes a Fourier series whose period is 8 to 16 times the argument (see `contour`). A smooth
filter sums it: that converges exponentially wherever the function is smooth, as Euler summation does, but serves a
whole octave from one line of transform values and one FFT. Points are interpolated on the grid of the FFT.

Terms are added until two filters agree, so a kink costs time and local accuracy. The error is the gap between the
filters near the point, plus that of the interpolation, plus what the noise and the bias of the transform can do.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ruinsym.numerics.arrays import running_maximum
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.inversion.contour import PERIODS, Contour, kaiser_filter, safe_norm

# Values one period away come back multiplied by exp(-40); rounding errors grow by at most exp(5).
_DAMPING = 40.0
_FEWEST_TERMS = 512
_KAISER_SHAPE = 37.0
_OVERSAMPLING = 8  # points of the FFT for each term
_STENCIL = 8  # points of the interpolation
_MARGIN = _STENCIL  # points of the grid that are kept beyond each end of the octave
_STENCIL_WEIGHTS = [
    (-1) ** (k + 1) * math.comb(_STENCIL - 1, k) / math.factorial(_STENCIL - 1) for k in range(_STENCIL)
]
_BLOCK = 1 << 14
_SMALLEST_OCTAVE, _LARGEST_OCTAVE = -900, 900


class LineValues(NamedTuple):
    """A transform on a line, its rounding noise, and a bound of what its systematic errors do to the inverse."""

    values: np.ndarray
    noise: np.ndarray
    bias: float = 0.0


class _Octave(NamedTuple):
    """The inverse on an even grid over one octave and its margins, and the terms that would have been enough."""

    values: np.ndarray
    errors: np.ndarray
    step: float
    terms_needed: int


class Inversion:
    """The inverse of the transform of a real function that grows more slowly than any exponential.

    `scale` is an argument below which the function has no oscillation yet. From there upwards each octave starts with
    the frequencies that the one before needed, because a fading ripple is invisible to two filters that both miss it.
    `tolerance` is relative to the octave's values. Octaves are kept, and none depends on which points were asked for.
    """

    def __init__(
        self,
        transform: Callable[[Contour], LineValues],
        scale: float,
        tolerance: float = 1e-11,
        most_terms: int = 1 << 16,
    ) -> None:
        self._transform = transform
        self._first = math.frexp(scale)[1]
        self._tolerance = tolerance
        self._most_terms = most_terms
        self._octaves: dict[int, _Octave] = {}

    def __call__(self, t: np.ndarray) -> ValuesAndErrors:
        """Return values and absolute errors at the positive, finite points of the flat array `t`."""
        values, errors = np.empty(t.size), np.empty(t.size)
        for start in range(0, t.size, _BLOCK):
            block = np.clip(t[start : start + _BLOCK], 2.0**_SMALLEST_OCTAVE, 2.0**_LARGEST_OCTAVE)
            exponents = np.frexp(block)[1]
            for exponent in np.unique(exponents).tolist():
                chosen = np.flatnonzero(exponents == exponent)
                found = _interpolate(self._octave(exponent), block[chosen] - 2.0 ** (exponent - 1))
                values[start + chosen], errors[start + chosen] = found
        return values, errors

    def _octave(self, exponent: int) -> _Octave:
        """Return the octave below 2^exponent, after those between it and the scale."""
        if exponent not in self._octaves:
            terms = _FEWEST_TERMS
            # Sixty octaves on, any ripple is finer than the spacing of floats.
            for lower in [*range(self._first, min(exponent, self._first + 60)), exponent]:
                if lower not in self._octaves:
                    self._octaves[lower] = self._solve(2.0**lower, terms)
                terms = min(2 * self._octaves[lower].terms_needed, self._most_terms)
        return self._octaves[exponent]

    def _solve(self, top: float, terms: int) -> _Octave:
        """Invert on [top/2, top], with at least so many terms."""
        while True:
            line = Contour(top, 0.0, terms, _DAMPING)
            found = self._transform(line)
            series = _Series(line, found)
            fine = series.summed(terms)
            gap = np.abs(fine - series.summed(terms // 2))
            allowed = self._tolerance * np.abs(fine).mean() + 16 * series.noise + found.bias / 4
            if np.all(gap <= allowed) or terms >= self._most_terms or not np.isfinite(gap).all():
                break
            terms = min(4 * terms, self._most_terms)
        needed = terms // 2
        while 2 * needed > _FEWEST_TERMS and np.all(np.abs(fine - series.summed(needed // 2)) <= allowed):
            needed //= 2
        of_interpolation = np.pad(np.abs(np.diff(fine, _STENCIL)), _STENCIL // 2, "edge") / 400
        # Near a kink the gap oscillates, and the error need not vanish where the gap does.
        errors = (
            2 * running_maximum(gap + of_interpolation, 32) + series.noise + found.bias + 8 * EPSILON * np.abs(fine)
        )
        errors += (
            2 * EPSILON * series.window * running_maximum(np.abs(np.gradient(fine)), 8)
        )  # the argument's last digit
        return _Octave(fine, errors, line.period / series.size, needed)


class _Series:
    """The Fourier series of a transform on a line. Of the `size` points of a period, `window` covers the octave."""

    def __init__(self, line: Contour, transform: LineValues) -> None:
        self._values = transform.values
        self.size = _OVERSAMPLING * line.terms
        top = self.size // PERIODS
        self.window = np.arange(top // 2 - _MARGIN, top + _MARGIN + 1)
        self._gain = np.exp(line.damping * self.window / self.size) / line.period  # undoes the damping
        rounding = transform.noise + 2 * EPSILON * np.abs(transform.values)
        self.noise = 4 * self._gain * safe_norm(rounding * _filter(line.terms))

    def summed(self, terms: int) -> np.ndarray:
        """Return the inverse in the window, from the first so many terms."""
        sums = np.fft.irfft(self._values[:terms] * _filter(terms), self.size, norm="forward")
        return sums[self.window] * self._gain


@lru_cache(maxsize=16)
def _filter(terms: int) -> np.ndarray:
    return kaiser_filter(terms // 4, terms, _KAISER_SHAPE)


def _interpolate(octave: _Octave, offsets: np.ndarray) -> ValuesAndErrors:
    """Return the inverse at these distances from the bottom of the octave."""
    position = offsets / octave.step
    below = position.astype(int)
    first = below + _MARGIN - (_STENCIL // 2 - 1)
    local = position - below + (_STENCIL // 2 - 1)
    # Lagrange's form, nested so that a point on the grid needs no special case.
    total, product = np.zeros(len(local)), np.ones(len(local))
    for k, weight in enumerate(_STENCIL_WEIGHTS):
        distance = local - k
        total = total * distance + weight * octave.values[first + k] * product
        product *= distance
    return total, octave.errors[below + _MARGIN]
