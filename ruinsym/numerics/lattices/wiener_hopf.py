"""The maximum of a random walk with steps X − G, for any two laws, by a Wiener-Hopf factorization on a lattice.

Both laws are capped at a length L and put on a lattice. The logarithm of the walk's symbol splits, by FFT, into
positive and negative powers, and the positive part gives the law of the maximum. Capping X changes the ladder
heights below L only by the product of the two tails, and the mass it removes is put back through the known drift,
so heavy tails need no long lattice.

Where both laws have atoms the answer is a step function, which is bracketed by rounding both ways. Otherwise the
lattice keeps the means, the results of three mesh sizes are extrapolated, and the error is the gap between two
extrapolations; what the cap on G costs is judged by halving it. The aim is five digits. A small drift, or an x far
beyond the laws' scale, forces a coarse mesh and gives fewer.
"""

import math
from typing import NamedTuple

import numpy as np

from ruinsym.numerics.arrays import running_maximum
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.translation import translate
from ruinsym.numerics.search import real_zero

_SIZES = (1 << 15, 1 << 17, 1 << 19)  # of the FFT, tried in turn
_TOLERANCE = 1e-5
# The period times the decay rate. Wrapped-around terms are of the order exp(-this / 4).
_DECAYS_A_PERIOD = 100.0
_MOST_DOUBLINGS, _LONGEST = 9, 1024
_FUZZ = 1e-9  # in steps; an atom this near to a point of the lattice lies on it


class _Table(NamedTuple):
    """P(maximum > x) on each cell of a lattice: all over it for a step function, and else at its middle."""

    step: float
    values: np.ndarray
    errors: np.ndarray


class WalkMaximum:
    """The function x ↦ P(maximum > x), for X of the law `rises` and G of the law `falls`, with E[G − X] = `drift` > 0.

    `span` is a common divisor of all atoms if there is one, and then the bracket of a step function closes.
    """

    def __init__(self, rises: Measure, falls: Measure, drift: float, span: float = 0.0) -> None:
        self._rises, self._falls, self._drift, self._span = rises, falls, drift, span
        self._stepped = rises.has_atoms and falls.has_atoms
        self._tables: dict[tuple[float, int], _Table | None] = {}
        self._shortest = self._shortest_cap()

    def _shortest_cap(self) -> float:
        """Return the least power of two at which both laws may be capped."""
        rises, falls, drift = self._rises, self._falls, self._drift
        length = 2.0 ** math.ceil(math.log2(8 * max(rises.scale, falls.scale)))
        for _ in range(_MOST_DOUBLINGS):
            if rises.survival_at(length / 2)[0] * falls.survival_at(length / 2)[0] < 1e-10:
                break
            length *= 2
        # The capped walk must still drift downwards.
        least_fall = rises.mean + min(drift, rises.mean) / 2
        while self._cells(falls, length / 2, length / 2)[0] * length / 2 <= least_fall:
            length *= 2
        # A capped fall matters as far as the walk can climb back from it.
        while length < _LONGEST * max(rises.scale, falls.scale):
            if falls.survival_at(length / 2)[0] * math.exp(-self._rate(length) * length / 2) < 1e-8:
                break
            length *= 2
        return length

    def __call__(self, x: np.ndarray) -> ValuesAndErrors:
        """Return values and errors at a flat array.

        Each point takes the smallest lattice that serves it, so a kink elsewhere costs nothing.
        """
        values, errors = np.empty(x.size), np.empty(x.size)
        lengths = np.maximum(self._shortest, 2.0 ** np.ceil(np.log2(np.maximum(4 * x, self._shortest))))
        for length in np.unique(lengths).tolist():
            rows = np.flatnonzero(lengths == length)
            for size in _SIZES:
                table = self._table(length, size) if len(rows) else None
                if table is None:
                    continue
                places = x[rows] / table.step
                cells = (places + _FUZZ).astype(int)
                values[rows] = table.values[cells] if self._stepped else _cubic(table.values, places - 0.5)
                errors[rows] = table.errors[cells]
                rows = rows[~(errors[rows] <= _TOLERANCE * (np.abs(values[rows]) + 1e-3))]
        return values, errors

    def _table(self, length: float, size: int) -> _Table | None:
        """Return the table for this cap from an FFT of this size; None if the size is too coarse to try."""
        if (length, size) not in self._tables:
            period = max(4 * length, _DECAYS_A_PERIOD / self._rate(length))
            step = 2.0 ** math.ceil(math.log2(period / size))
            solve = self._bracketed if self._stepped else self._extrapolated
            is_coarse = step > length / 256 and size < _SIZES[-1]
            self._tables[length, size] = None if is_coarse else solve(length, step, size)
        return self._tables[length, size]

    def _rate(self, length: float) -> float:
        """Return about the rate at which the maximum of the capped walk decays."""
        step = length / 4096
        return _decay_rate(self._cells(self._rises, length, step), self._cells(self._falls, length, step)) / step

    def _extrapolated(self, length: float, step: float, size: int) -> _Table:
        """Return the table from Richardson's extrapolation of the meshes step, 2·step and 4·step."""
        step = min(step, length / 256)
        count = round(length / step) // 4 + 16
        middles = np.arange(count) + 0.5

        def solved(cap: float, factor: int) -> np.ndarray:
            mesh = step * factor
            rises, falls = self._cells(self._rises, cap, mesh), self._cells(self._falls, cap, mesh)
            tail = self._tail(rises, falls, mesh, size // factor)
            return _cubic(tail, middles / factor - 0.5)

        fine, medium, coarse = solved(length, 1), solved(length, 2), solved(length, 4)
        values = (4 * fine - medium) / 3
        gap = np.abs(values - (4 * medium - coarse) / 3) + np.abs(coarse - solved(length / 2, 4))
        # A mesh wider than the laws themselves converges too slowly to extrapolate.
        gap += np.abs(fine - coarse) * min(1, 4 * step / min(self._rises.scale, self._falls.scale))
        return _Table(step, values, 4 * running_maximum(gap, 16) + 1e-9 * np.abs(values))

    def _bracketed(self, length: float, step: float, size: int) -> _Table:
        """Return the table half-way between the walks that are rounded upwards and downwards."""
        if self._span >= step:
            step = self._span / 2 ** math.floor(math.log2(self._span / step))
        count = round(length / step) // 4 + 2
        points = step * np.arange(math.ceil(length / step))
        rounded_up, rounded_down = points + _FUZZ * step, points + (1 - _FUZZ) * step
        rises, falls = self._rises.survival_at, self._falls.survival_at
        upper = self._tail(rises(rounded_up)[0], falls(rounded_down)[0], step, size)[:count]
        lower = self._tail(rises(rounded_down)[0], falls(rounded_up)[0], step, size)[:count]
        # A capped fall matters as far as the walk can climb back from it.
        climb = float(rises(length / 2)[0]) * length / self._drift + math.exp(-self._rate(length) * length / 2)
        capping = float(falls(length / 2)[0]) * climb * (1 + length / self._drift)
        return _Table(step, (upper + lower) / 2, np.abs(upper - lower) / 2 + 1e-9 * upper + capping + 1e-14)

    @staticmethod
    def _cells(measure: Measure, length: float, step: float) -> np.ndarray:
        """Return the survival function averaged over each cell: that of the lattice law with the same mean."""
        area = translate(measure.survival.until(length), 0.0)(step * np.arange(round(length / step) + 1))[0]
        return np.maximum(-np.diff(area), 0) / step

    def _tail(self, rises: np.ndarray, falls: np.ndarray, step: float, cells: int) -> np.ndarray:
        """Return P(maximum > k) for the lattice walk with these two survival sequences."""
        if falls.sum() <= rises.sum():
            return np.ones(len(rises))
        rate, size = _decay_rate(rises, falls), 2 * cells
        # The circle runs half-way between the zeros of the two factors.
        lift = min(rate / 2, 600 / len(rises))
        growth = np.exp(lift * np.arange(len(rises)))
        angles = lift - 2j * np.pi * np.arange(size // 2 + 1) / size
        up, down = np.fft.rfft(rises * growth, size), np.fft.rfft(falls / growth, size).conj()
        symbol = down * (1 + np.expm1(angles) * up) - np.exp(angles) * up
        series = np.fft.irfft(np.log(np.abs(symbol)) + 1j * np.unwrap(np.angle(symbol)), size)
        series[0] = series[size // 2 :] = 0  # leaves the positive powers
        at_one = series[: size // 2] @ np.exp(-lift * np.arange(size // 2))
        capped = np.fft.irfft(np.expm1(at_one - np.fft.rfft(series)) / np.expm1(angles), size)[: len(rises)] / growth
        removed = float(self._rises.area(step * len(rises))[0])
        return capped + (1 - capped) * (removed / (self._drift + removed))


def _decay_rate(rises: np.ndarray, falls: np.ndarray) -> float:
    """Return the positive r with E[exp(r·(X − G))] = 1 on the lattice; a large one if the walk cannot rise."""
    steps = np.arange(len(rises))

    def excess(rate: float) -> tuple[float, float]:
        up, down = rises @ np.exp(rate * steps), falls @ np.exp(-rate * steps)
        return math.exp(rate) * up - down * (1 + math.expm1(rate) * up), 1e6 * EPSILON * down

    high = 1 / len(rises)
    while excess(high)[0] < 0:
        if high * len(rises) >= 300:  # the exponentials are about to overflow
            return high
        high *= 2
    return real_zero(excess, 0.0, high)[0]


def _cubic(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return the values at fractional positions, from the cubic through the four nearest."""
    first = np.clip(np.floor(positions).astype(int) - 1, 0, len(values) - 4)
    t, (a, b, c, d) = positions - first, (values[first + k] for k in range(4))
    return a + t * (b - a + (t - 1) / 2 * (c - 2 * b + a + (t - 2) / 3 * (d - 3 * c + 3 * b - a)))
