"""The roots of Π(1 − s/p_i) = G(s) in a left half-plane, for many functions G at once.

Where the poles p_i lie in the half-plane and the left side is the larger on its edge, Rouché's theorem puts exactly
one root there for each pole. So that many distinct roots inside it are all of them, which is what gets checked.
Roots crowd around a multiple pole when G is small, so each is held as an offset from its pole, or from 0.

The method is Aberth's iteration, and the error of a root is the noise of the equation over its slope. An equation with
a multiple root fails the check, and gets infinite errors. `half_plane` copes with those, one equation at a time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinsym.numerics.arrays import blocks
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors

Side = Callable[[np.ndarray, np.ndarray], ValuesAndErrors]
"""Values and errors at points, given the number of the equation that each belongs to."""

_STEP, _STEP_NEAR_ZERO = 1e-7, 1e-3  # of the differences that stand for derivatives
_STRIDE = 8  # of many equations, every eighth is solved from its poles and leads its neighbours
_MOST_ITERATIONS, _ITERATIONS_ON_THE_WAY = 100, 4
_BLOCK_ELEMENTS = 1 << 16
# The strengths by which G is switched on.
_AT_ONCE = (1.0,)
_GRADUALLY = (1e-6, 1e-4, 1e-2, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1.0)
_APART = 100  # roots are distinct if they are so many errors apart


class RootBatch(NamedTuple):
    """The roots `anchors` + `offsets`, one equation a row. An anchor is a pole or 0.

    The errors are infinite in a row whose roots were not all found.
    """

    anchors: np.ndarray
    offsets: np.ndarray
    errors: np.ndarray

    @property
    def values(self) -> np.ndarray:
        return self.anchors + self.offsets

    def gaps(self) -> np.ndarray:
        """Return each root minus each other one, along a new last axis; infinite for a root and itself."""
        gaps = self.anchors[:, :, None] - self.anchors[:, None, :]
        gaps += self.offsets[:, :, None] - self.offsets[:, None, :]
        gaps[:, np.arange(gaps.shape[1]), np.arange(gaps.shape[1])] = np.inf
        return gaps

    def of(self, rows: np.ndarray) -> "RootBatch":
        """Return a copy of some rows."""
        return RootBatch(self.anchors[rows], self.offsets[rows], self.errors[rows])


class EquationBatch(NamedTuple):
    """Many equations: `poles` has one row for each, and equal poles are in the same columns throughout.

    `side` is G, `balance` is 1 − G/Π without its cancellation near 0, and the roots have real parts below `bound`.
    """

    poles: np.ndarray
    side: Side
    balance: Side
    bound: float

    def roots(self) -> RootBatch:
        """Return the roots, followed from a neighbour's, else from the poles, else as G is switched on gradually."""
        shape = self.poles.shape
        found = RootBatch(self.poles.copy(), np.full(shape, np.nan, complex), np.full(shape, np.inf))
        with np.errstate(all="ignore"):
            if shape[0] > 16 * _STRIDE:
                self._from_neighbours(found)
            for strengths in (_AT_ONCE, _GRADUALLY):
                unsolved = np.flatnonzero(~np.isfinite(found.errors).all(axis=1))
                self._from_poles(found, unsolved, strengths)
        return found

    def _from_neighbours(self, found: RootBatch) -> None:
        """Solve some equations as leaders, and start the others from the offsets of the nearest leader."""
        rows = np.arange(len(self.poles))
        self._from_poles(found, rows[::_STRIDE], _AT_ONCE)
        leaders = np.minimum((rows + _STRIDE // 2) // _STRIDE, rows[-1] // _STRIDE) * _STRIDE
        # The first equations differ too much from each other, and an offset from 0 is none from a pole.
        follows = (rows > 4 * _STRIDE) & (rows != leaders) & found.anchors[leaders].all(axis=1)
        found.offsets[follows] = found.offsets[leaders[follows]]
        for block in self._blocks(rows[follows]):
            self._iterate(found, block, 1.0)

    def _from_poles(self, found: RootBatch, rows: np.ndarray, strengths: tuple[float, ...]) -> None:
        for block in self._blocks(rows):
            found.anchors[block], found.offsets[block] = self.poles[block], self._start(block, strengths[0])
            for strength in strengths:
                self._iterate(found, block, strength)

    def _blocks(self, rows: np.ndarray) -> list[np.ndarray]:
        return blocks(rows, _BLOCK_ELEMENTS // self.poles.shape[1] ** 2)

    def _start(self, rows: np.ndarray, strength: float) -> np.ndarray:
        """Return first offsets: the leading term of their expansion in G, but well inside the half-plane."""
        poles, offsets = self.poles[rows], np.empty((len(rows), self.poles.shape[1]), complex)
        for column in np.unique(self.poles[0], return_index=True)[1]:
            same, pole = self.poles[0] == self.poles[0, column], poles[:, column, None]
            log_size = np.log(strength * self.side(pole[:, 0], rows)[0] + 1e-300)
            log_size -= np.log(1 - pole / poles[:, ~same]).sum(axis=1)
            offsets[:, same] = -pole * np.exp((log_size[:, None] + 2j * np.pi * np.arange(same.sum())) / same.sum())
        # The small turn lets a conjugate pair leave the real axis.
        return offsets * np.minimum(1, 0.9 * (self.bound - poles.real) / np.abs(offsets)) * np.exp(0.01j)

    def _iterate(self, found: RootBatch, rows: np.ndarray, strength: float) -> None:
        """Improve some rows in place, for G times `strength`. A row gets finite errors once it has settled."""
        found.errors[rows] = np.inf
        last_steps = found.errors[rows]
        for _ in range(_MOST_ITERATIONS if strength == 1 else _ITERATIONS_ON_THE_WAY):
            now = found.of(rows)
            s = now.values
            nearest_pole = np.abs(self.poles[rows]).min(axis=1, keepdims=True)
            near_zero = (np.abs(s) < nearest_pole / (4 * s.shape[1])) & (strength == 1)
            now.anchors[near_zero], now.offsets[near_zero] = 0, s[near_zero]

            step, errors = self._newton(now, rows, near_zero, strength)
            # Where the steps have stopped shrinking, G is noisier than it says, as when its argument is rounded.
            errors = np.where(np.abs(step) > 0.9 * last_steps, np.clip(np.abs(step), errors, 1e4 * errors), errors)
            settled = np.asarray((np.abs(step) <= 2 * errors).all(axis=1))
            move, is_lost = self._move(now, s, step)
            found.anchors[rows], found.offsets[rows] = now.anchors, now.offsets + move

            apart = np.abs(now.of(settled).gaps()).min(axis=2) > _APART * errors[settled]
            found.errors[rows[settled]] = np.where(apart.all(axis=1, keepdims=True), errors[settled], np.inf)
            going = ~settled & ~is_lost.any(axis=1)
            rows, last_steps = rows[going], np.abs(step[going])
            if not len(rows):
                break

    def _move(self, roots: RootBatch, s: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return Aberth's move from Newton's step, kept inside the half-plane, and where a root is lost."""
        move, room = -step, self.bound - s.real
        far = (np.abs(step) > 1e-5 * np.abs(roots.offsets)).any(axis=1)  # elsewhere the repulsion is negligible
        move[far] /= 1 - step[far] * (1 / roots.of(far).gaps()).sum(axis=2)
        is_leaving = (move.real > 1e4 * room) & (move.real > np.abs(s))
        move = np.where(s.real + move.real < self.bound, move, move * 0.9 * room / move.real)
        return move, is_leaving | ~np.isfinite(move)

    def _newton(self, roots: RootBatch, rows: np.ndarray, near_zero: np.ndarray, strength: float) -> ValuesAndErrors:
        """Return Newton's step for Π − strength·G, and the size that rounding gives it."""
        s = roots.values
        product, log_slope = self._product(roots, rows)
        step, errors = np.empty(s.shape, complex), np.empty(s.shape)
        away = ~near_zero
        if away.any():
            side, side_slope, noise = _with_slope(self.side, s[away], rows[np.nonzero(away)[0]], _STEP)
            left = product[away]
            noise = strength * noise + (s.shape[1] + 2) * EPSILON * np.abs(left) + 1e-300
            slope = left * log_slope[away] - strength * side_slope
            step[away], errors[away] = (left - strength * side) / slope, noise / np.abs(slope)
        if near_zero.any():  # the same, with all divided by Π
            equations = rows[np.nonzero(near_zero)[0]]
            value, slope, noise = _with_slope(self.balance, s[near_zero], equations, _STEP_NEAR_ZERO)
            slope = slope + value * log_slope[near_zero]
            step[near_zero], errors[near_zero] = value / slope, noise / np.abs(slope)
        return step, errors + EPSILON * np.abs(roots.offsets)

    def _product(self, roots: RootBatch, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return Π and the slope of its logarithm at the roots, with the full accuracy of their offsets."""
        product, log_slope = np.ones(roots.offsets.shape, complex), np.zeros(roots.offsets.shape, complex)
        _, columns, counts = np.unique(self.poles[0], return_index=True, return_counts=True)
        for column, count in zip(columns, counts, strict=True):
            pole = self.poles[rows, column, None]
            gap = roots.anchors - pole + roots.offsets
            product, log_slope = product * (-gap / pole) ** int(count), log_slope + count / gap
        return product, log_slope


def _with_slope(
    function: Side, s: np.ndarray, equations: np.ndarray, relative_step: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the values, the slopes from a difference quotient, and the noise with that of the last digit of s."""
    shift = relative_step * np.abs(s)
    both, errors = function(np.concatenate([s, s - shift]), np.tile(equations, 2))
    values, moved = both[: len(s)], both[len(s) :]
    slopes = (values - moved) / shift
    return values, slopes, errors[: len(s)] + EPSILON * np.abs(s * slopes)
