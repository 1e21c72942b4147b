"""Values that come with their absolute errors, which is how every numerical method answers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

EPSILON = float(np.finfo(float).eps)
# Values, and estimates of their absolute errors.
Estimate = tuple[np.ndarray, np.ndarray]


def product(first: Estimate, second: Estimate) -> Estimate:
    (a, a_error), (b, b_error) = first, second
    values = a * b
    return values, np.abs(a) * b_error + (np.abs(b) + b_error) * a_error + EPSILON * np.abs(values)


UNIT = 2.0**-53
TINY = 2.0**-1070  # what underflow can lose


Curve = Callable[[np.ndarray], Estimate]
"""Values and absolute errors at a flat array of finite points."""


class DivergenceError(ArithmeticError):
    """An integral over the half-line does not converge."""


def sharper(first: Estimate, second: Estimate) -> Estimate:
    """At each point, the estimate with the smaller error."""
    is_better = second[1] < first[1]
    return np.where(is_better, second[0], first[0]), np.where(is_better, second[1], first[1])


def keep_better(known: tuple[np.ndarray, np.ndarray], places: np.ndarray, found: tuple[np.ndarray, np.ndarray]) -> None:
    """Overwrite values and errors where the new error is smaller. A contradiction by a worse value widens the error."""
    (values, errors), (new, new_errors) = known, found
    apart, better = np.abs(new - values[places]), np.isfinite(new) & (new_errors < errors[places])
    errors[places] = np.where(apart > errors[places] + new_errors, apart + new_errors, errors[places])
    values[places[better]], errors[places[better]] = new[better], new_errors[better]
