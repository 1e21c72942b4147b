"""The least amount of money at which a probability of ruin meets its target, for many targets at once.

The probabilities have errors. Where those leave an amount in doubt, it comes with a warning or is refused. In the
messages an amount goes by its `name`, which is "capital" or "premium".
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ruinsym.errors import DoesNotExistError, ParameterError, warn_of_accuracy
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.search import least_reaching, least_whole_reaching

Risk = Callable[[np.ndarray, np.ndarray], ValuesAndErrors]
"""Probabilities of ruin and their errors at some amounts, given the index of the target that each belongs to."""

_ACCURACY = 1e-5  # the relative error of an amount above which it warns
_CLOSED_TOLERANCE, _NUMERICAL_TOLERANCE = 1e-14, 1e-9  # of the search
_TIE = 1e-12  # a probability this close to its target, relatively, meets it
_FARTHEST = {"capital": 1e150, "premium": 1e20}  # in typical sizes


def least_amount(
    risk: Risk, targets: np.ndarray, size: float, is_exact: bool, name: str, offset: np.ndarray | float = 0.0
) -> np.ndarray:
    """Return the least x ≥ 0 that meets each target, sought from a typical `size`. A closed form `is_exact`.

    The user is given x + `offset`, which matters here for the relative accuracy alone.
    """
    tolerance = _CLOSED_TOLERANCE if is_exact else _NUMERICAL_TOLERANCE
    found = least_reaching(lambda x, index: risk(x, index)[0], targets, size, tolerance, _FARTHEST[name])
    _require_reached(found, targets, name)
    if not is_exact and len(index := np.flatnonzero(found > 0)):
        # An amount is sure if a step to either side takes the probability past its target, errors and all.
        x, step = found[index], _ACCURACY * np.maximum(found + offset, size)[index]
        above, above_errors = risk(x + step, index)
        below, below_errors = risk(np.where(x > step, x - step, x), index)
        more_is_enough = above + above_errors <= targets[index]
        less_is_too_little = (below - below_errors >= targets[index]) | (x <= step)
        sure = more_is_enough & less_is_too_little
        if not sure.all():
            worst = np.argmax(np.where(sure, 0, above_errors / targets[index]))
            verdict = f"the {name} may be off by more than {_ACCURACY:g} of itself"
            _report(verdict, targets[index[worst]], above_errors[worst])
    return found


def least_whole_amount(risk: Risk, targets: np.ndarray, first: int, name: str) -> np.ndarray:
    """Return the least whole number from `first` on that meets each target, or equals it up to rounding."""
    doubts = np.zeros(len(targets))  # the error of a probability that could lie on either side of its target

    def noting_doubts(amounts: np.ndarray, index: np.ndarray) -> np.ndarray:
        values, errors = risk(amounts, index)
        doubtful = (np.abs(values - targets[index]) < errors) & (errors > _ACCURACY * targets[index])
        doubts[index[doubtful]] = errors[doubtful]
        return values

    found = least_whole_reaching(noting_doubts, targets * (1 + _TIE), first)
    _require_reached(found, targets, name)
    if doubts.any():
        worst = np.argmax(doubts / targets)
        _report(f"the {name} may be off", targets[worst], doubts[worst])
    return found


def _report(verdict: str, target: float, error: float) -> None:
    """Warn of a doubtful amount. Where the error is as large as the target it could be anything, and is refused."""
    accuracy = f"near probability = {target:g} that of ruin is known only to ±{error:.1e}"
    if error >= target:
        raise ParameterError(f"{accuracy}; ask for a higher probability")
    warn_of_accuracy(f"{verdict}: {accuracy}")


def _require_reached(found: np.ndarray, targets: np.ndarray, name: str) -> None:
    if np.isinf(found).any():
        raise DoesNotExistError(
            f"probability = {targets[np.isinf(found)].max():g} is out of reach: "
            f"that of ruin stays above it at the largest {name} that can be tried; ask for a higher one"
        )
