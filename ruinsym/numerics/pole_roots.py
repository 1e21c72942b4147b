"""The roots of Π(1 − s/p_i) = G(s) in a left half-plane, for many functions G at once.

Where the poles p_i lie in the half-plane and the left side is the larger on its edge, Rouché's theorem puts exactly
one root there for each pole. So that many distinct roots inside it are all of them, which is what gets checked.
Roots crowd around a multiple pole when G is small, so each is held as an offset from its pole, or from 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinsym.numerics.bromwich import EPSILON, blocks
from ruinsym.numerics.panels import Estimate

Side = Callable[[np.ndarray, np.ndarray], Estimate]
"""Values and errors at points, given the number of the equation that each belongs to."""

_STEP = 1e-7
_MOST_ITERATIONS = 100
_BLOCK_ELEMENTS = 1 << 18
_HOMOTOPY = (1e-6, 1e-4, 1e-2, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1.0)


class Roots(NamedTuple):
    """One equation a row. The errors are infinite in a row whose roots were not all found."""

    anchors: np.ndarray
    offsets: np.ndarray
    errors: np.ndarray

    @property
    def values(self) -> np.ndarray:
        return self.anchors + self.offsets

    def minus(self, anchors: np.ndarray, offsets: np.ndarray | None = None) -> np.ndarray:
        """Each root minus each of some points, along a new last axis."""
        near = self.offsets[:, :, None] if offsets is None else self.offsets[:, :, None] - offsets[:, None, :]
        return self.anchors[:, :, None] - anchors[:, None, :] + near


def roots_near_poles(poles: np.ndarray, side: Side, balance: Side, bound: float) -> Roots:
    """The roots with real part below `bound`, by Aberth's iteration. `poles` has one row for each equation.

    `side` is G, and `balance` is 1 − G/Π without its cancellation near 0.
    """
    found = Roots(np.empty(poles.shape, complex), np.empty(poles.shape, complex), np.empty(poles.shape))
    with np.errstate(all="ignore"):
        for rows in blocks(np.arange(len(poles)), _BLOCK_ELEMENTS // poles.shape[1] ** 2):
            for strengths in ((1.0,), _HOMOTOPY):
                roots = _start(poles[rows], rows, side, strengths[0], bound)
                for strength in strengths:
                    _iterate(roots, poles[rows], rows, side, balance, strength, bound)
                for whole, part in zip(found, roots, strict=True):
                    whole[rows] = part
                rows = rows[~np.isfinite(roots.errors).all(axis=1)]
                if not len(rows):
                    break
    return found


def _start(poles: np.ndarray, rows: np.ndarray, side: Side, strength: float, bound: float) -> Roots:
    """The first term of the roots' expansion in G, but well inside the half-plane."""
    same = poles[:, :, None] == poles[:, None, :]
    count, turn = same.sum(axis=2), np.tril(same, -1).sum(axis=2)
    others = np.log(np.where(same, 1, 1 - poles[:, :, None] / poles[:, None, :])).sum(axis=2)
    heads = np.argmax(same[0], axis=1)
    distinct, back = np.unique(heads, return_inverse=True)
    values = side(poles[:, distinct].ravel(), np.repeat(rows, len(distinct)))[0].reshape(len(rows), -1)[:, back]
    offsets = -poles * np.exp((np.log(strength * values + 1e-300) - others + 2j * np.pi * turn) / count)
    # The small turn lets a conjugate pair leave the real axis.
    offsets *= np.minimum(1, 0.9 * (bound - poles.real) / np.abs(offsets)) * np.exp(0.01j)
    return Roots(poles.copy(), offsets, np.full(poles.shape, np.inf))


def _iterate(
    roots: Roots, poles: np.ndarray, rows: np.ndarray, side: Side, balance: Side, strength: float, bound: float
) -> None:
    active, own = np.arange(len(rows)), np.eye(poles.shape[1], dtype=bool)
    roots.errors[:] = np.inf
    for _ in range(_MOST_ITERATIONS):
        now, here = Roots(*(part[active] for part in roots)), poles[active]
        s = now.values
        small = (np.abs(s) < np.abs(here).min(axis=1, keepdims=True) / (4 * poles.shape[1])) & (strength == 1)
        now = Roots(np.where(small, 0, now.anchors), np.where(small, s, now.offsets), now.errors)
        step, errors = _newton(now, here, np.broadcast_to(rows[active, None], s.shape), small, side, balance, strength)
        gaps = np.where(own, np.inf, now.minus(now.anchors, now.offsets))
        settled = (np.abs(step) <= 2 * errors).all(axis=1)
        apart = (np.abs(gaps) > 100 * errors[:, :, None]).all(axis=(1, 2))
        move = -step / (1 - step * (1 / gaps).sum(axis=2))
        move = np.where(s.real + move.real < bound, move, move * 0.9 * (bound - s.real) / move.real)
        roots.anchors[active], roots.offsets[active] = now.anchors, now.offsets + move
        roots.errors[active[settled & apart]] = errors[settled & apart]
        active = active[~settled & np.isfinite(move).all(axis=1)]
        if not len(active):
            break


def _newton(
    roots: Roots, poles: np.ndarray, rows: np.ndarray, small: np.ndarray, side: Side, balance: Side, strength: float
) -> Estimate:
    """Newton's step, and the size that rounding gives it."""
    s, gaps = roots.values, roots.minus(poles)
    product, growth = (-gaps / poles[:, None, :]).prod(axis=2), (1 / gaps).sum(axis=2)
    step, errors = np.empty(s.shape, complex), np.empty(s.shape)
    for function, chosen in ((side, ~small), (balance, small)):
        if not chosen.any():
            continue
        at, left, rate = s[chosen], product[chosen], growth[chosen]
        shift = _STEP * np.abs(at)
        both, noise = function(np.concatenate([at, at - shift]), np.tile(rows[chosen], 2))
        value, noise = both[: len(at)], noise[: len(at)]
        slope = (value - both[len(at) :]) / shift
        noise = noise + EPSILON * np.abs(at * slope)
        if function is side:
            noise = strength * noise + (poles.shape[1] + 2) * EPSILON * np.abs(left) + 1e-300
            value, slope = left - strength * value, left * rate - strength * slope
        else:
            slope = slope + value * rate
        step[chosen], errors[chosen] = value / slope, noise / np.abs(slope)
    return step, errors + EPSILON * np.abs(roots.offsets)
