"""The formulas of Prabhu and Seal, (5.24) and (5.31) of Gerber and Shiu 1998, for claims on a lattice.

In units of the lattice, let w = u + ct, and let the surplus be back at 0 at the time τ_j = (j − u)/c if S(τ_j) = j:

    ψ(u, t) = P(S(t) > w) + Σ_{u < j ≤ w} P(S(τ_j) = j) · σ(0, t − τ_j),    σ(0, s) = E[(1 − S(s)/(cs))_+].

Every term is positive. Other claims with atoms or kinks are rounded to three lattices, and the results extrapolated.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ruinsym.late_imports import imported
from ruinsym.numerics.arrays import blocks, groups
from ruinsym.numerics.estimates import EPSILON, Estimate, keep_better
from ruinsym.numerics.inversion.contour import octave_tops
from ruinsym.numerics.lattices.rounding import coarsened, convolution_powers, lattice_masses, whole_part
from ruinsym.numerics.progress import tracked
from ruinsym.theory.horizon.float_process import FloatProcess, MeasureTransform

_MOST_WORK = 1 << 25  # lattice points times numbers of claims
_MOST_DIRECT_WORK = 1 << 30
_MOST_POINTS = 1 << 19
_BLOCK_ELEMENTS = 1 << 21
_COUNTS = (1 << 12, 1 << 15, 1 << 17)  # the sizes of lattice to round to
_MARGIN = 16
_AROUND = np.arange(-3, 5)
_AIM = 1e-8
_JUMP_MARGIN = 4  # atoms make a density jump within a step, which extrapolation does not see
_FFT_NOISE = 4 * EPSILON


class Sums(NamedTuple):
    values: np.ndarray
    noise: np.ndarray
    height: np.ndarray  # the largest mass of S(t) + X near w
    spikes: np.ndarray  # the same for its second differences, from two claims on


def _poisson(n: int, mean: np.ndarray, log_mean: np.ndarray) -> np.ndarray:
    return np.exp(n * log_mean - mean - math.lgamma(n + 1))


def _claims_needed(mean: float, is_direct: bool) -> int:
    return math.ceil(mean + (38 * math.sqrt(mean) + 180 if is_direct else 9 * math.sqrt(mean) + 24))


def _seal(masses: np.ndarray, rate: float, u: np.ndarray, gain: np.ndarray, is_direct: bool, slope: bool) -> Sums:
    """ψ, or its `slope` in ct, at u and ct = `gain`. Lengths are in steps; `rate` counts claims per step of premium."""
    pdtrc = imported("scipy.special").pdtrc
    rate, masses = rate * masses[1:].sum(), np.append(0.0, masses[1:]) / masses[1:].sum()
    size, last = len(masses) - 1, whole_part(u + gain).astype(int)
    starts, of_u = np.unique(u, return_inverse=True)
    mean, firsts = rate * gain, whole_part(starts).astype(int) + 1
    waited = rate * np.maximum(np.arange(size) - starts[:, None], 1e-300)
    log_waited, log_mean, hits = np.log(waited), np.log(mean), np.zeros(waited.shape)
    # x·σ(0, x/c) is entire within each cell, so a few Chebyshev points a cell serve every w.
    order = next(k for k in range(3, 60) if (rate / 2) ** (k - 1) / math.factorial(k - 1) < EPSILON)
    nodes = chebyshev.chebpts1(order)
    x = np.arange(min(size, int(gain.max()) + 2))[:, None] + (nodes + 1) / 2
    log_x = np.log(rate * x)
    area, area_slope = x * np.exp(-rate * x), (1 - rate * x) * np.exp(-rate * x)
    tail, gross, height, spikes = np.zeros((4, len(u)))
    before, around = np.exp(-mean), np.clip(last[:, None] + _AROUND, 0, size - 1)
    for n, law in zip(
        range(1, _claims_needed(mean.max(), is_direct)), convolution_powers(masses, is_direct), strict=False
    ):
        chance, above = _poisson(n, mean, log_mean), np.cumsum(law[::-1])[::-1][last + 1]
        tail += chance * above * (n / gain - rate if slope else 1)
        gross += chance * np.abs(above) * (n / gain + rate if slope else 1)
        height += before * law[around].max(axis=1)
        spikes += (n > 1) * before * np.abs(np.diff(law[around], 2)).max(axis=1)
        before, present = chance, np.flatnonzero(law[:size] > (0 if is_direct else 1e-19))
        if not len(present):
            break
        reach = 9 * math.sqrt(n) + 45
        low, high = max(present[0], firsts[0]), min(present[-1], last.max()) + 1
        if not is_direct:
            low, high = max(low, int(starts[0] + (n - reach) / rate)), min(high, int(starts[-1] + (n + reach) / rate))
        hits[:, low:high] += _poisson(n, waited[:, low:high], log_waited[:, low:high]) * law[low:high]
        cells = slice(max(present[0], int((n - reach) / rate)), int((n + reach) / rate) + 1)
        below = np.cumsum(law[: len(x)])
        integral = (np.cumsum(below) - below)[cells, None] + below[cells, None] * (nodes + 1) / 2
        weight = _poisson(n, rate * x[cells], log_x[cells])
        area[cells] += weight * integral
        if slope:
            area_slope[cells] += weight * (below[cells, None] + integral * (n / x[cells] - rate))
    tail += above * (rate * chance if slope else pdtrc(n, mean))
    hits[np.arange(size) < firsts[:, None]] = 0
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, order - 1)).T
    tables = area @ to_series, area_slope @ to_series
    returns, count = _returns(hits, of_u, last, np.clip(u + gain - last, 0, 1), rate, tables, slope)
    unit = rate + 1 / (gain + 1) if slope else 1.0
    relative = 4 * EPSILON * (8 + n * (1 + math.log(n)) + mean)
    absolute = 1e-305 if is_direct else _FFT_NOISE * math.sqrt(n) * (1 + mean) * np.minimum(1, 4 * mean) * unit
    return Sums(tail + returns, relative * (gross + np.abs(tail) + count * unit) + absolute, height, spikes)


def _returns(
    hits: np.ndarray, of_u: np.ndarray, last: np.ndarray, rest: np.ndarray, rate: float, tables: Estimate, slope: bool
) -> Estimate:
    """Σ_j hits_j·σ(0, (w − j)/c) or its slope, where w = last + rest; and Σ_j hits_j."""
    sums, counts, cells = np.empty(len(last)), np.empty(len(last)), np.arange(len(tables[0]))
    for rows in blocks(np.arange(len(last)), _BLOCK_ELEMENTS // 8 // len(cells)):
        basis, x = chebyshev.chebvander(2 * rest[rows] - 1, tables[0].shape[1] - 1), rest[rows, None] + cells
        x[:, 0] = 1
        factors = basis @ tables[0].T / x
        if slope:
            factors = (basis @ tables[1].T - factors) / x
        factors[:, 0] = np.exp(-rate * rest[rows]) * (-rate if slope else 1)
        met = hits[of_u[rows, None], np.maximum(last[rows, None] - cells, 0)]
        sums[rows], counts[rows] = (met * factors).sum(axis=1), met.sum(axis=1)
    return sums, counts


class ExactLattice:
    """For claims on a lattice. Points that would take too long get an infinite error."""

    method = "The formulas of Prabhu and Seal are finite sums for claims on a lattice."

    def __init__(self, surplus: FloatProcess, is_density: bool) -> None:
        assert isinstance(surplus.claims, MeasureTransform) and surplus.rate is not None
        self.claims, self.is_density = surplus.claims, is_density
        self.premium, self.rate = surplus.premium, surplus.rate

    def __call__(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        values, errors, gain = np.zeros(len(u)), np.full(len(u), np.inf), self.premium * t
        order = np.argsort(u, kind="stable")
        batches = list(groups(octave_tops(np.maximum(u + gain, self.claims.scale))[order]))
        for batch in tracked(batches, "summing on a lattice"):
            rows = order[batch]
            values[rows], errors[rows] = self._octave(u[rows], gain[rows])
        return values, errors

    def _work(self, step: float, u: np.ndarray, gain: np.ndarray, is_direct: bool) -> float:
        reach, measure = float((u + gain).max()), self.claims.measure
        claims = _claims_needed(min(self.rate * float(gain.max()) / self.premium, 1e15), is_direct)
        if measure.density is None:
            claims = min(claims, int(min(reach / measure.positions[measure.positions > 0][0], 1e15)) + 2)
        return (reach / step + 1000) * claims if reach / step < _MOST_POINTS else math.inf

    def _sums(
        self, masses: np.ndarray, step: float, u: np.ndarray, gain: np.ndarray, direct: bool, slope: bool
    ) -> Sums:
        found, ranks = np.empty((4, len(u))), np.unique(u, return_inverse=True)[1]
        batches = groups(ranks // max(1, _BLOCK_ELEMENTS // len(masses)))
        for rows in tracked([part for batch in batches for part in blocks(batch, 1 << 16)], "summing on a lattice"):
            rate = self.rate * step / self.premium
            found[:, rows] = _seal(masses, rate, u[rows] / step, gain[rows] / step, direct, slope)
        return Sums(*found)

    def _octave(self, u: np.ndarray, gain: np.ndarray) -> Estimate:
        step = self.claims.span / math.ceil(self.claims.span * self.rate / self.premium / 2)
        work = self._work(step, u, gain, True)
        is_direct = work <= _MOST_WORK and work * len(self.claims.measure.positions) <= _MOST_DIRECT_WORK
        if not is_direct and self._work(step, u, gain, False) > _MOST_WORK:
            return np.zeros(len(u)), np.full(len(u), np.inf)
        masses = lattice_masses(self.claims.measure, step, int((u + gain).max() / step) + _MARGIN)
        found = self._sums(masses, step, u, gain, is_direct, self.is_density)
        unit = self.premium / step if self.is_density else 1.0
        return found.values * unit, found.noise * unit


class RoundedLattice(ExactLattice):
    """For any claims. The steps are round decimals, so that typed values of u, ct and the kinks are lattice points."""

    method = "Near kinks, the formulas of Prabhu and Seal are summed on three lattices and extrapolated."

    def _octave(self, u: np.ndarray, gain: np.ndarray) -> Estimate:
        values, errors, pending = np.zeros(len(u)), np.full(len(u), np.inf), np.arange(len(u))
        reach = float(octave_tops(np.maximum(u + gain, self.claims.scale))[0])
        for count in _COUNTS:
            decimal = 10.0 ** math.ceil(math.log10(16 * reach / count))
            step = decimal / 2 ** round(math.log2(decimal * count / reach))
            if 16 * step > min(self.claims.scale, self.premium / self.rate):
                continue
            work = self._work(step, u[pending], gain[pending], False) * (1 + len(np.unique(u[pending])) / 8)
            if work > _MOST_WORK and count > _COUNTS[0]:
                break
            keep_better((values, errors), pending, self._extrapolated(step, u[pending], gain[pending]))
            aim = _AIM * (10 if self.claims.measure.has_atoms else 1)
            pending = pending[errors[pending] > aim * values[pending] + 1e-12]
            if not len(pending):
                break
        return values, errors

    def _extrapolated(self, step: float, u: np.ndarray, gain: np.ndarray) -> Estimate:
        count = 4 * (int((u + gain).max() / (4 * step)) + _MARGIN)
        fine = lattice_masses(self.claims.measure, step, count)
        levels = [(fine, step), (coarsened(fine), 2 * step), (coarsened(coarsened(fine)), 4 * step)]
        (a, a_error), (b, b_error), (c, _) = (self._level(masses, h, u, gain) for masses, h in levels)
        values = (4 * a - b) / 3
        errors = 2 * np.abs(values - (4 * b - c) / 3) + np.abs(a - b) / 1024 + (4 * a_error + b_error) / 3
        return values, errors * (_JUMP_MARGIN if self.is_density and self.claims.measure.has_atoms else 1)

    def _level(self, masses: np.ndarray, step: float, u: np.ndarray, gain: np.ndarray) -> Estimate:
        """Values on one lattice, and a bound of the part of their error that is not a smooth multiple of step²."""
        rate = self.rate * step / self.premium
        near_u, near_w = (masses[np.maximum((x / step).astype(int)[:, None] + _AROUND, 0)] for x in (u, u + gain))
        between_u, between_w = (np.abs(x / step - np.round(x / step)) for x in (u, u + gain))
        if not self.is_density:
            found = self._sums(masses, step, u, gain, False, False)
            rough = between_u * near_u.max(axis=1) + between_w * found.height + found.spikes
            return found.values, found.noise + rate * rough
        # Over a whole step the lattice's own jumps cancel.
        both = self._sums(
            masses, step, np.tile(u, 2), np.append(gain + step / 2, np.maximum(gain - step / 2, 1e-300)), False, False
        )
        (after, before), noise, height, spikes = (part.reshape(2, -1) for part in both)
        first = np.abs(np.diff(near_w, 2)).max(axis=1) * np.exp(-rate * gain / step)
        jumps = np.abs(np.diff(near_u, 2)).max(axis=1) * rate + first + spikes.max(axis=0)
        errors = noise.sum(axis=0) / rate + jumps + rate * (height.max(axis=0) + near_u.max(axis=1))
        return (after - before) * self.premium / step, np.where(gain > 2 * step, self.rate * errors, np.inf)
