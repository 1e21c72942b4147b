"""The roots of Π(1 − s/p_i) = G(s) in a left half-plane, for many functions G at once.

Where the poles p_i lie in the half-plane and the left side is the larger on its edge, Rouché's theorem puts exactly
one root there for each pole. So that many distinct roots inside it are all of them, which is what gets checked.
Roots crowd around a multiple pole when G is small, so each is held as an offset from its pole, or from 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinsym.numerics.arrays import blocks
from ruinsym.numerics.estimates import EPSILON, Estimate

Side = Callable[[np.ndarray, np.ndarray], Estimate]
"""Values and errors at points, given the number of the equation that each belongs to."""

_STEP, _STEP_NEAR_ZERO = 1e-7, 1e-3  # of the differences that stand for derivatives
_STRIDE = 8
_MOST_ITERATIONS, _ITERATIONS_ON_THE_WAY = 100, 4
_BLOCK_ELEMENTS = 1 << 16
_HOMOTOPY = (1e-6, 1e-4, 1e-2, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1.0)


class RootBatch(NamedTuple):
    """One equation a row. The errors are infinite in a row whose roots were not all found."""

    anchors: np.ndarray
    offsets: np.ndarray
    errors: np.ndarray

    @property
    def values(self) -> np.ndarray:
        return self.anchors + self.offsets

    def gaps(self) -> np.ndarray:
        """Each root minus each other one, along a new last axis; infinite for a root and itself."""
        gaps = self.anchors[:, :, None] - self.anchors[:, None, :]
        gaps += self.offsets[:, :, None] - self.offsets[:, None, :]
        gaps[:, np.arange(gaps.shape[1]), np.arange(gaps.shape[1])] = np.inf
        return gaps

    def of(self, rows: np.ndarray) -> "RootBatch":
        return RootBatch(self.anchors[rows], self.offsets[rows], self.errors[rows])


class EquationBatch(NamedTuple):
    """`poles` has one row for each equation, and equal poles are in the same columns throughout.

    `side` is G, `balance` is 1 − G/Π without its cancellation near 0, and the roots have real parts below `bound`.
    """

    poles: np.ndarray
    side: Side
    balance: Side
    bound: float

    def roots(self) -> RootBatch:
        """By Aberth's iteration: from a neighbour's roots, else from the poles, else with G switched on gradually."""
        shape = self.poles.shape
        found = RootBatch(self.poles.copy(), np.full(shape, np.nan, complex), np.full(shape, np.inf))
        everything = np.arange(shape[0])
        with np.errstate(all="ignore"):
            if shape[0] > 16 * _STRIDE:
                self._solve(found, everything[::_STRIDE], (1.0,))
                leaders = np.minimum((everything + _STRIDE // 2) // _STRIDE, (shape[0] - 1) // _STRIDE) * _STRIDE
                rest = (everything > 4 * _STRIDE) & (everything != leaders) & found.anchors[leaders].all(axis=1)
                found.offsets[rest] = found.offsets[leaders[rest]]
                self._solve(found, everything[rest], ())
            for strengths in ((1.0,), _HOMOTOPY):
                self._solve(found, everything[~np.isfinite(found.errors).all(axis=1)], strengths)
        return found

    def _solve(self, found: RootBatch, all_rows: np.ndarray, strengths: tuple[float, ...]) -> None:
        """Without `strengths`, go on from the roots as they stand."""
        for rows in blocks(all_rows, _BLOCK_ELEMENTS // self.poles.shape[1] ** 2):
            if strengths:
                found.anchors[rows], found.offsets[rows] = self.poles[rows], self._start(rows, strengths[0])
            for strength in strengths or (1.0,):
                self._iterate(found, rows, strength)

    def _start(self, rows: np.ndarray, strength: float) -> np.ndarray:
        """The first term of the offsets' expansion in G, but well inside the half-plane."""
        poles, offsets = self.poles[rows], np.empty((len(rows), self.poles.shape[1]), complex)
        for column in np.unique(self.poles[0], return_index=True)[1]:
            same, pole = self.poles[0] == self.poles[0, column], poles[:, column, None]
            size = np.log(strength * self.side(pole[:, 0], rows)[0] + 1e-300)
            size -= np.log(1 - pole / poles[:, ~same]).sum(axis=1)
            offsets[:, same] = -pole * np.exp((size[:, None] + 2j * np.pi * np.arange(same.sum())) / same.sum())
        # The small turn lets a conjugate pair leave the real axis.
        return offsets * np.minimum(1, 0.9 * (self.bound - poles.real) / np.abs(offsets)) * np.exp(0.01j)

    def _iterate(self, found: RootBatch, rows: np.ndarray, strength: float) -> None:
        found.errors[rows] = np.inf
        before = found.errors[rows]
        for _ in range(_MOST_ITERATIONS if strength == 1 else _ITERATIONS_ON_THE_WAY):
            now = found.of(rows)
            s, nearest = now.values, np.abs(self.poles[rows]).min(axis=1, keepdims=True)
            small = (np.abs(s) < nearest / (4 * s.shape[1])) & (strength == 1)
            now.anchors[small], now.offsets[small] = 0, s[small]
            step, errors = self._newton(now, rows, small, strength)
            # Where the steps have stopped shrinking, G is noisier than it says, as when its argument is rounded.
            errors = np.where(np.abs(step) > 0.9 * before, np.clip(np.abs(step), errors, 1e4 * errors), errors)
            settled, move = np.asarray((np.abs(step) <= 2 * errors).all(axis=1)), -step
            far = (np.abs(step) > 1e-5 * np.abs(now.offsets)).any(axis=1)
            move[far] /= 1 - step[far] * (1 / now.of(far).gaps()).sum(axis=2)
            is_leaving = (move.real > 1e4 * (self.bound - s.real)) & (move.real > np.abs(s))
            move = np.where(s.real + move.real < self.bound, move, move * 0.9 * (self.bound - s.real) / move.real)
            found.anchors[rows], found.offsets[rows] = now.anchors, now.offsets + move
            apart = np.abs(now.of(settled).gaps()).min(axis=2) > 100 * errors[settled]
            found.errors[rows[settled]] = np.where(apart.all(axis=1, keepdims=True), errors[settled], np.inf)
            going = ~settled & (np.isfinite(move) & ~is_leaving).all(axis=1)
            rows, before = rows[going], np.abs(step[going])
            if not len(rows):
                break

    def _newton(self, roots: RootBatch, rows: np.ndarray, small: np.ndarray, strength: float) -> Estimate:
        """Newton's step, and the size that rounding gives it."""
        s = roots.values
        product, growth = np.ones(s.shape, complex), np.zeros(s.shape, complex)
        for column, count in zip(*np.unique(self.poles[0], return_index=True, return_counts=True)[1:], strict=True):
            pole = self.poles[rows, column, None]
            gap = roots.anchors - pole + roots.offsets
            product, growth = product * (-gap / pole) ** int(count), growth + count / gap
        step, errors = np.empty(s.shape, complex), np.empty(s.shape)
        for function, chosen in ((self.side, ~small), (self.balance, small)):
            if not chosen.any():
                continue
            at, left, rate = s[chosen], product[chosen], growth[chosen]
            shift = (_STEP if function is self.side else _STEP_NEAR_ZERO) * np.abs(at)
            both, noise = function(np.concatenate([at, at - shift]), np.tile(rows[np.nonzero(chosen)[0]], 2))
            value, noise = both[: len(at)], noise[: len(at)]
            slope = (value - both[len(at) :]) / shift
            noise = noise + EPSILON * np.abs(at * slope)
            if function is self.side:
                noise = strength * noise + (s.shape[1] + 2) * EPSILON * np.abs(left) + 1e-300
                value, slope = left - strength * value, left * rate - strength * slope
            else:
                slope = slope + value * rate
            step[chosen], errors[chosen] = value / slope, noise / np.abs(slope)
        return step, errors + EPSILON * np.abs(roots.offsets)
