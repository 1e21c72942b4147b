"""Displayed derivatives, limits and maxima of a function that can be computed at single numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ruinsym.numerics.estimates import EPSILON, Curve
from ruinsym.theory.checking.evaluation.operation import ERRATIC

Approximation = tuple[float, float]
"""A value and its error."""

_GOAL = 1e-6  # the relative error at which a sequence is left
_FIRST_STEP, _MOST_STEPS = 0.005, 16
_SPARE_POINTS = 3  # beyond the order of a derivative
_FIRST_DISTANCE, _MOST_DISTANCES = 100, 8
_GRID, _REACH = 2000, 1000


def right_derivative(function: Callable[[float], Approximation], order: int, scale: float) -> Approximation:
    """Return a derivative at 0 from values above 0, since a function of δ may have none below. `scale` is a unit."""

    def from_ever_shorter_steps() -> Iterator[Approximation]:
        count, known = order + _SPARE_POINTS, []
        longest = _FIRST_STEP * scale * 4**order  # since noise grows with the order
        shape = 2.0 ** np.arange(count)[::-1]
        weights = math.factorial(order) * np.linalg.inv(np.vander(shape, increasing=True))[order]
        for step in longest / 2.0 ** np.arange(_MOST_STEPS + 3 * order):
            known.append(function(float(step)))
            if len(known) >= count:
                values, errors = np.array(known[-count:]).T
                derivative = weights @ values / step**order
                noise = np.abs(weights) @ (ERRATIC * errors + EPSILON * np.abs(values)) / step**order
                yield derivative, noise + abs(derivative) * errors[-1] / (abs(values[-1]) or 1.0)

    return _limit_of(from_ever_shorter_steps())


def limit_at_infinity(function: Callable[[float], Approximation], scale: float) -> Approximation:
    return _limit_of(function(_FIRST_DISTANCE * scale * 4.0**k) for k in range(_MOST_DISTANCES))


def _limit_of(sequence: Iterable[Approximation]) -> Approximation:
    """Return the best term of a sequence, whose changes are taken to go on shrinking as they last did.

    With a heavy tail they shrink slowly, and all that are to come add up to far more than the last.
    """
    best, values = (0.0, math.inf), []
    for value, noise in sequence:
        if not noise < best[1]:
            break
        values.append(value)
        if len(values) < 3:
            continue
        earlier, change = np.abs(np.diff(values[-3:]))
        if max(earlier, change) <= 2 * noise + _GOAL / 4 * abs(value):
            to_come = max(earlier, change)
        elif change < earlier:
            to_come = max(change, earlier / 8) / (1 - change / earlier)  # one change may be small by chance
        else:
            to_come = math.inf
        contradicts_best = abs(value - best[0]) > best[1] + noise
        if contradicts_best or 2 * to_come + noise < best[1]:
            best = value, 2 * to_come + noise
        if best[1] <= _GOAL * abs(best[0]):
            break
    return best


def place_of_maximum(function: Curve, low: float, scale: float) -> Approximation:
    """Return where a function is largest from `low` on, with an error that reaches every place that may be as good."""
    places = low + scale * np.append(0.0, np.geomspace(1 / _REACH, _REACH, _GRID))
    for _ in range(2):
        values, errors = function(places)
        is_known = np.isfinite(values + errors)
        places, values, errors = places[is_known], values[is_known], errors[is_known]
        if len(places) < 2:
            return 0.0, math.inf
        best = int(np.argmax(values - errors))
        # Between its neighbours the function may rise about as much as it does towards them.
        rises = np.abs(np.diff(values))
        at_most = values + errors + np.maximum(np.append(rises, 0), np.append(0, rises))
        rivals = np.flatnonzero(at_most >= values[best] - errors[best])
        if rivals[-1] == len(places) - 1 and places[-1] > scale * _REACH / 2:
            return 0.0, math.inf
        first, last = places[max(rivals[0] - 1, 0)], places[min(rivals[-1] + 1, len(places) - 1)]
        found = float(places[best]), float(max(places[best] - first, last - places[best]))
        places = np.linspace(first, last, _GRID)
    return found
