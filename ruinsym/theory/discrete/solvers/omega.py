"""The expected penalty from one claim, ω(x) = Σ_y w(x, y)·p(x + y + c), in numbers and tilted as a `TiltedWalk` is.

The `masses` here are those of the walk from the premium c on, so their index is the fall x + y of the surplus. Where a
table of masses is cut off, the sum over its last tenth is the measure of what is missing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ruinsym.algebra.graph import Node, distributed, factors_of, mul, terms_of
from ruinsym.algebra.traversal import tree_size
from ruinsym.algebra.variables import X, Y
from ruinsym.errors import DoesNotExistError
from ruinsym.theory.discrete.penalty import not_finite
from ruinsym.theory.discrete.solvers.tilted_walk import TiltedSource, TiltedWalk

LAST_TENTH = 0.9  # where it begins, as a share of the length of a table
MISSING_FACTOR = 8  # what a table leaves out is taken to be at most so many times its last tenth
_TOLERATED_ROUNDINGS = 64  # the last tenth may hold so many roundings of the whole sum
_TOLERATED_GROWTH = 1e15  # or so many times what a deep table has lost, since none runs further
_NEGLIGIBLE_MASS = 1e-30  # at a rarer claim a penalty without a finite value is taken to have overflowed
_LARGEST_DISTRIBUTED = 40  # leaves; a larger penalty is not multiplied out
_BLOCK = 2**20  # points at which the penalty is evaluated at once
_SHORT = 200  # a table up to this length is used whole
_CALL_COST = 300.0  # of a penalty, in multiplications


class _SumsOverY(NamedTuple):
    """For each x, the masses summed with w, with |w|, with the errors of w, and with |w| on their last tenth."""

    values: np.ndarray
    sizes: np.ndarray
    errors: np.ndarray
    last: np.ndarray


def source_of(walk: TiltedWalk, penalty: Node) -> TiltedSource | None:
    """Return the tilted v·ω, or None if the penalty outgrows the masses."""
    arithmetic, premium = walk.arithmetic, walk.process.premium
    masses = arithmetic.padded(walk.masses, max(len(walk.masses), premium + 2))[premium:]
    sums = _separated(walk, penalty, masses) or _by_short_rows(walk, penalty, masses) or _by_rows(walk, penalty, masses)
    missing = sums.last if walk.is_cut else sums.last * 0
    total = sums.sizes.sum()
    tolerated = total * arithmetic.unit * _TOLERATED_ROUNDINGS
    if walk.is_deep:
        tolerated = tolerated + walk.lost * _TOLERATED_GROWTH
    if not (total < math.inf and missing.sum() <= tolerated):
        return None
    return TiltedSource(sums.values, sums.sizes + (sums.errors + missing * MISSING_FACTOR) / walk.error)


def only_where(values: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
    """Return the values where they are kept and 0 elsewhere, as numbers of their own kind."""
    return values * is_kept.astype(int)


def _last_tenth(masses: np.ndarray) -> np.ndarray:
    """Return the masses, with 0 for all before the last tenth."""
    end = np.flatnonzero(masses > 0).max(initial=0)
    return only_where(masses, np.arange(len(masses)) >= LAST_TENTH * end)


def _untilting(walk: TiltedWalk, count: int) -> np.ndarray:
    """Return θ^{−y}, which takes the tilt θ off the deficit, for the y that can occur; else 0."""
    deficits = np.arange(count)
    return only_where(walk.arithmetic.powers(walk.tilt, -deficits), deficits >= walk.process.least_deficit)


def _separated(walk: TiltedWalk, penalty: Node, masses: np.ndarray) -> _SumsOverY | None:
    """Return the sums as convolutions, for a sum of products f(x)·g(y) that is finite everywhere; else None."""
    arithmetic, points = walk.arithmetic, np.arange(len(masses))
    terms = terms_of(distributed(penalty)) if tree_size(penalty) < _LARGEST_DISTRIBUTED else [penalty]
    if any({X, Y} <= factor.free for term in terms for factor in factors_of(term)):
        return None
    untilting, last = _untilting(walk, len(masses)), _last_tenth(masses)

    def over_y(weights: np.ndarray, of: np.ndarray) -> np.ndarray:
        weights = weights * untilting
        weights = weights[: np.flatnonzero(weights != 0).max(initial=0) + 1]
        return arithmetic.convolve(of, weights[::-1])[len(weights) - 1 :]

    total = _zero_sums(walk, len(masses))
    for term in terms:
        of_y = mul(*(factor for factor in factors_of(term) if Y in factor.free))
        try:
            f, f_error = arithmetic.evaluate(term / of_y, {X: points})
            g, g_error = arithmetic.evaluate(of_y, {Y: np.maximum(points, walk.process.least_deficit)})
        except DoesNotExistError:
            return None
        size = over_y(abs(g), masses)
        total = _SumsOverY(
            values=total.values + f * over_y(g, masses),
            sizes=total.sizes + abs(f) * size,
            errors=total.errors + (abs(f) * over_y(g_error, masses) + f_error * size),
            last=total.last + abs(f) * over_y(abs(g), last),
        )
    return total if all(abs(part).sum() < math.inf for part in total) else None


def _by_short_rows(walk: TiltedWalk, penalty: Node, masses: np.ndarray) -> _SumsOverY | None:
    """Return the sums over the part of a long table that usually matters, or None if the rest does matter.

    It is worth a try, since the work of `_by_rows` grows with the square of the length.
    """
    if not walk.is_cut or len(masses) <= _SHORT:
        return None
    arithmetic, tails = walk.arithmetic, np.cumsum(masses[::-1])[::-1]
    length = max(int(np.count_nonzero(tails > tails[0] * arithmetic.unit**2)), 2)
    short = _by_rows(walk, penalty, masses[:length])
    if not (length < len(masses) and 0 < short.last.sum() <= short.sizes.sum() * arithmetic.unit):
        return None
    left_out = np.minimum(tails, tails[length]) * (short.last.sum() / tails[length] + 1)
    sums = _SumsOverY(*(arithmetic.padded(part, len(masses)) for part in short))
    return sums._replace(errors=sums.errors + left_out)


def _by_rows(walk: TiltedWalk, penalty: Node, masses: np.ndarray) -> _SumsOverY:
    """Return the sums for any penalty. It is evaluated only where ruin can occur, in a row of x for each fall."""
    arithmetic, least = walk.arithmetic, walk.process.least_deficit
    untilting, last = _untilting(walk, len(masses)), _last_tenth(masses)
    falls = least + np.flatnonzero(masses[least:] > 0)
    lengths = falls + 1 - least
    arithmetic.afford(_CALL_COST * lengths.sum(), f"penalty is needed at {lengths.sum()} points")
    total = _zero_sums(walk, len(masses))
    if not len(falls):
        return total
    block_starts = np.flatnonzero(np.diff(np.cumsum(lengths) // _BLOCK)) + 1
    for block in np.split(falls, block_starts):
        fall = np.repeat(block, block + 1 - least)
        x = np.concatenate([np.arange(k + 1 - least) for k in block])
        y = fall - x
        w, error = arithmetic.evaluate(penalty, {X: x, Y: y})
        bad = np.flatnonzero(~(abs(w) < math.inf) & (masses[fall] > _NEGLIGIBLE_MASS))
        if len(bad):
            raise not_finite(x[bad[0]], y[bad[0]])
        weight, last_weight = masses[fall] * untilting[y], last[fall] * untilting[y]
        terms = _SumsOverY(w * weight, abs(w) * weight, error * weight, abs(w) * last_weight)
        for sums, added in zip(total, terms, strict=True):
            np.add.at(sums, x, added)
    return total


def _zero_sums(walk: TiltedWalk, count: int) -> _SumsOverY:
    return _SumsOverY(*(walk.arithmetic.zeros(count) for _ in _SumsOverY._fields))
