"""The formulas of Prabhu and Seal, (5.24) and (5.31) of Gerber and Shiu (1998), for Poisson claims on a lattice.

Lengths are in steps of the lattice. Let S(t) be the sum of the claims up to t, σ = 1 − ψ, and w = u + ct, where ct is
called the gain. The surplus is back at 0 at the time τ_j = (j − u)/c if S(τ_j) = j, and

    ψ(u, t) = P(S(t) > w) + Σ_{u < j ≤ w} P(S(τ_j) = j) · σ(0, t − τ_j),    σ(0, s) = E[(1 − S(s)/(cs))_+].

Every term is positive. Each of the three factors is a Poisson mixture over the number n of claims, and one pass over
the laws of the sums of n claims serves them all. Those laws come from an FFT, or from direct sums, which cost more
but keep the relative accuracy of small masses.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ruinsym.late_imports import imported
from ruinsym.numerics.arrays import blocks
from ruinsym.numerics.estimates import EPSILON
from ruinsym.numerics.lattices.rounding import convolution_powers, whole_part

NEIGHBOURS = np.arange(-3, 5)
"""The lattice points that count as near a place, from the one just below it."""
_BLOCK_ELEMENTS = 1 << 18
_FFT_NOISE = 4 * EPSILON
_FFT_NEGLIGIBLE = 1e-19  # a smaller mass from the FFT counts as none


class SealSums(NamedTuple):
    """The values and their noise, and two measures of how rough the law of S(t) is near w."""

    values: np.ndarray
    noise: np.ndarray
    height: np.ndarray  # the largest mass of S(t) plus one more claim
    spikes: np.ndarray  # the same for its second differences, from two claims on


def claims_needed(mean: float, is_direct: bool) -> int:
    """Return a number of claims past which Poisson's weights underflow (direct sums), or drown in the FFT's noise."""
    return math.ceil(mean + (38 * math.sqrt(mean) + 180 if is_direct else 9 * math.sqrt(mean) + 24))


def seal_sums(
    masses: np.ndarray, rate: float, u: np.ndarray, gain: np.ndarray, *, is_direct: bool, is_slope: bool
) -> SealSums:
    """Return ψ, or its slope in the gain, for claims with these `masses` and `rate` claims a step of premium."""
    rate, masses = rate * masses[1:].sum(), np.append(0.0, masses[1:]) / masses[1:].sum()  # without claims of size 0
    size, last, mean = len(masses) - 1, whole_part(u + gain).astype(int), rate * gain
    at_end = _AtHorizon(rate, gain, last, size, is_slope)
    returns = _ReturnsToZero(rate, u, last, size, is_direct)
    survival = _SurvivalFromZero(rate, min(size, int(gain.max()) + 2), is_slope)
    counts = range(1, claims_needed(mean.max(), is_direct))
    for n, law in zip(counts, convolution_powers(masses, is_direct), strict=False):
        at_end.add(n, law)
        support = np.flatnonzero(law[:size] > (0 if is_direct else _FFT_NEGLIGIBLE))
        if not len(support):
            break
        returns.add(n, law, support)
        survival.add(n, law, support)
    at_end.add_rest(n)
    recovered, return_count = _after_returns(returns, survival, last, np.clip(u + gain - last, 0, 1))

    unit = rate + 1 / (gain + 1) if is_slope else 1.0
    relative = 4 * EPSILON * (8 + n * (1 + math.log(n)) + mean)
    absolute = 1e-305 if is_direct else _FFT_NOISE * math.sqrt(n) * (1 + mean) * np.minimum(1, 4 * mean) * unit
    noise = relative * (at_end.gross + np.abs(at_end.tail) + return_count * unit) + absolute
    return SealSums(at_end.tail + recovered, noise, at_end.height, at_end.spikes)


def _poisson(n: int, mean: np.ndarray, log_mean: np.ndarray) -> np.ndarray:
    return np.exp(n * log_mean - mean - math.lgamma(n + 1))


def _poisson_reach(n: int) -> float:
    """Return how far a mean may lie from n before the chance of n claims is negligible."""
    return 9 * math.sqrt(n) + 45


class _AtHorizon:
    """`tail` is P(S(t) > w) or its slope, and `gross` the sum of the sizes of its terms. `last` is w rounded down."""

    def __init__(self, rate: float, gain: np.ndarray, last: np.ndarray, size: int, is_slope: bool) -> None:
        self._rate, self._gain, self._last, self._is_slope = rate, gain, last, is_slope
        self._mean, self._log_mean = rate * gain, np.log(rate * gain)
        self._near = np.clip(last[:, None] + NEIGHBOURS, 0, size - 1)
        # For the latest number of claims: its chance, and the chance that their sum passes w.
        self._chance, self._above = np.exp(-self._mean), np.zeros(len(gain))
        self.tail, self.gross, self.height, self.spikes = np.zeros((4, len(gain)))

    def add(self, n: int, law: np.ndarray) -> None:
        """Add the terms for n claims, whose sum has this `law`."""
        one_fewer = self._chance
        self._chance = _poisson(n, self._mean, self._log_mean)
        self._above = np.cumsum(law[::-1])[::-1][self._last + 1]
        term = self._chance * self._above
        self.tail += term * (n / self._gain - self._rate) if self._is_slope else term
        self.gross += np.abs(term) * (n / self._gain + self._rate) if self._is_slope else np.abs(term)
        self.height += one_fewer * law[self._near].max(axis=1)
        if n > 1:
            self.spikes += one_fewer * np.abs(np.diff(law[self._near], 2)).max(axis=1)

    def add_rest(self, n: int) -> None:
        """Add the terms for more than n claims, as if those passed w as often as n claims do."""
        if self._is_slope:
            self.tail += self._above * (self._rate * self._chance)
        else:
            self.tail += self._above * imported("scipy.special").pdtrc(n, self._mean)


class _ReturnsToZero:
    """The `chances` P(S(τ_j) = j), with a column for each j and a row for each distinct u, which `of_u` finds."""

    def __init__(self, rate: float, u: np.ndarray, last: np.ndarray, size: int, is_direct: bool) -> None:
        self._rate, self._last, self._is_direct = rate, last.max(), is_direct
        self._starts, self.of_u = np.unique(u, return_inverse=True)
        self._firsts = whole_part(self._starts).astype(int) + 1
        self._means = rate * np.maximum(np.arange(size) - self._starts[:, None], 1e-300)
        self._log_means, self._sums = np.log(self._means), np.zeros(self._means.shape)

    def add(self, n: int, law: np.ndarray, support: np.ndarray) -> None:
        """Add the terms for n claims, whose sum has this `law`, with mass at the places `support`."""
        low, high = max(support[0], self._firsts[0]), min(support[-1], self._last) + 1
        if not self._is_direct:
            low = max(low, int(self._starts[0] + (n - _poisson_reach(n)) / self._rate))
            high = min(high, int(self._starts[-1] + (n + _poisson_reach(n)) / self._rate))
        self._sums[:, low:high] += _poisson(n, self._means[:, low:high], self._log_means[:, low:high]) * law[low:high]

    def chances(self) -> np.ndarray:
        self._sums[np.arange(self._sums.shape[1]) < self._firsts[:, None]] = 0  # only j > u counts
        return self._sums


class _SurvivalFromZero:
    """σ(0, x/c) or its slope, for x in the first `cell_count` cells of the lattice.

    The area x·σ(0, x/c) is entire within each cell, so a few Chebyshev points a cell serve every x.
    """

    def __init__(self, rate: float, cell_count: int, is_slope: bool) -> None:
        self._rate, self.cell_count, self._is_slope = rate, cell_count, is_slope
        self._order = next(k for k in range(3, 60) if (rate / 2) ** (k - 1) / math.factorial(k - 1) < EPSILON)
        self._nodes = chebyshev.chebpts1(self._order)
        self._x = x = np.arange(cell_count)[:, None] + (self._nodes + 1) / 2
        self._log_means = np.log(rate * x)
        self._area, self._area_slope = x * np.exp(-rate * x), (1 - rate * x) * np.exp(-rate * x)

    def add(self, n: int, law: np.ndarray, support: np.ndarray) -> None:
        """Add the terms for n claims, whose sum has this `law`, with mass at the places `support`."""
        rate, reach = self._rate, _poisson_reach(n)
        cells = slice(max(support[0], int((n - reach) / rate)), int((n + reach) / rate) + 1)
        below = np.cumsum(law[: self.cell_count])
        integral = (np.cumsum(below) - below)[cells, None] + below[cells, None] * (self._nodes + 1) / 2
        chance = _poisson(n, rate * self._x[cells], self._log_means[cells])
        self._area[cells] += chance * integral
        if self._is_slope:
            self._area_slope[cells] += chance * (below[cells, None] + integral * (n / self._x[cells] - rate))

    @cached_property
    def _series(self) -> tuple[np.ndarray, np.ndarray]:
        """The Chebyshev coefficients of the area and of its slope in each cell, once all terms are added."""
        to_series = np.linalg.inv(chebyshev.chebvander(self._nodes, self._order - 1)).T
        return self._area @ to_series, self._area_slope @ to_series

    def at(self, fractions: np.ndarray) -> np.ndarray:
        """Return the values at x = k + fraction, with a row for each fraction and a column for each cell k."""
        (area, area_slope), basis = self._series, chebyshev.chebvander(2 * fractions - 1, self._order - 1)
        x = fractions[:, None] + np.arange(self.cell_count)
        x[:, 0] = 1  # spares a 0/0; in the first cell any claim ruins, which is put in below
        values = basis @ area.T / x
        if self._is_slope:
            values = (basis @ area_slope.T - values) / x
        values[:, 0] = np.exp(-self._rate * fractions) * (-self._rate if self._is_slope else 1)
        return values


def _after_returns(
    returns: _ReturnsToZero, survival: _SurvivalFromZero, last: np.ndarray, fractions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return Σ_j P(S(τ_j) = j)·σ(0, t − τ_j) or its slope, where w = last + fraction; and the sum without the σ."""
    sums, counts = np.empty(len(last)), np.empty(len(last))
    chances, cells = returns.chances(), np.arange(survival.cell_count)
    for rows in blocks(np.arange(len(last)), _BLOCK_ELEMENTS // len(cells)):
        met = chances[returns.of_u[rows, None], np.maximum(last[rows, None] - cells, 0)]
        sums[rows], counts[rows] = (met * survival.at(fractions[rows])).sum(axis=1), met.sum(axis=1)
    return sums, counts
