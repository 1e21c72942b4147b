"""Many adaptive integrals at once.

A rule on an interval is compared with the same rule on its two parts, and the interval is divided where they disagree.
The error is a multiple of that gap, plus the integrand's own errors. A jump anywhere is found, but a peak that lies
wholly between the nodes is not. If too many intervals need dividing, they are accepted with the gap that they have.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.estimates import EPSILON, DivergenceError, ValuesAndErrors

Integrand = Callable[[np.ndarray, np.ndarray], ValuesAndErrors]
"""Values and errors, given a column of row numbers and the points y for each of them."""

_ORDER = 16
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(_ORDER)
# An interval that starts at 0 takes Gauss's rule in the square root of y, which is kinder to a singularity there.
_HEAD_NODES, _HEAD_WEIGHTS = (_GAUSS_NODES + 1) ** 2 / 2 - 1, _GAUSS_WEIGHTS * (_GAUSS_NODES + 1)
# Lobatto's rule has a node at each end, so no jump escapes it. They are pulled in, to stay on this side of an edge.
_LOBATTO_NODES = np.concatenate([[-1], legendre.legroots(legendre.legder([0] * (_ORDER - 1) + [1])).real, [1]])
_LOBATTO_WEIGHTS = 2 / (_ORDER * (_ORDER - 1) * legendre.legval(_LOBATTO_NODES, [0] * (_ORDER - 1) + [1]) ** 2)
_LOBATTO_NODES = np.clip(_LOBATTO_NODES, -1 + 2.0**-44, 1 - 2.0**-44)
_TOLERANCE = 1e-13
_MARGIN = 8  # at a jump or a pole the gap between two rules is less than their error
_UNDERFLOW = 1e-305  # a smaller number is about to lose its digits
_MOST_ROUNDS = 200
_MOST_INTERVALS_EACH = 400
_ROUNDS_TO_A_POLE = 30  # an interval that is too short to cut any sooner was short from the start
_POLE = 1e-3  # the share of an integral that no interval too short to cut may hold


def integrate(
    integrand: Integrand,
    rows: np.ndarray,
    lows: np.ndarray,
    highs: np.ndarray,
    count: int,
    tolerance: float = _TOLERANCE,
) -> ValuesAndErrors:
    """Return, for each of `count` rows, the integral of integrand(row, y) over that row's intervals.

    Interval k runs from lows[k] to highs[k] and belongs to rows[k]. The `tolerance` is relative to the row's integral
    of the absolute value. The integrand may be singular, above all at y = 0; DivergenceError says it is too much so.
    """
    rule = partial(_rule, integrand)
    values, errors, sizes = np.zeros(count), np.zeros(count), np.zeros(count)
    whole = rule(rows, lows, highs)[0]
    for round_ in range(_MOST_ROUNDS):
        # An uneven cut: two jumps placed symmetrically would cancel in the comparison.
        middles = lows + (highs - lows) * np.where(lows < highs / 32, 1 / 8, 0.47)
        (left, left_noise), (right, right_noise) = rule(rows, lows, middles), rule(rows, middles, highs)
        gaps, noise = np.abs(left + right - whole), left_noise + right_noise
        scale = (sizes + np.bincount(rows, np.abs(left) + np.abs(right), count))[rows]
        last = (highs - lows <= 64 * np.spacing(highs)) | (round_ == _MOST_ROUNDS - 1)
        if round_ > _ROUNDS_TO_A_POLE and np.any(last & (gaps > _POLE * scale + noise)):
            raise DivergenceError
        again = (gaps > tolerance * scale + noise + _UNDERFLOW) & ~last
        if again.sum() > _MOST_INTERVALS_EACH * count:
            again[:] = False
        values += np.bincount(rows[~again], (left + right)[~again], count)
        sizes += np.bincount(rows[~again], (np.abs(left) + np.abs(right))[~again], count)
        errors += np.bincount(rows[~again], (noise + _MARGIN * gaps)[~again], count)
        if not again.any():
            break
        rows, whole = np.tile(rows[again], 2), np.append(left[again], right[again])
        lows, highs = np.append(lows[again], middles[again]), np.append(middles[again], highs[again])
    return values, errors + 16 * EPSILON * sizes


def _rule(integrand: Integrand, rows: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> ValuesAndErrors:
    """Return one rule's integral over each interval, and that of the integrand's errors."""
    is_head, halves = (lows == 0)[:, None], (highs - lows)[:, None] / 2
    points = lows[:, None] + halves * (np.where(is_head, _HEAD_NODES, _LOBATTO_NODES) + 1)
    weights = halves * np.where(is_head, _HEAD_WEIGHTS, _LOBATTO_WEIGHTS)
    values, noise = integrand(rows[:, None], points)
    return (values * weights).sum(axis=1), (noise * weights).sum(axis=1)
