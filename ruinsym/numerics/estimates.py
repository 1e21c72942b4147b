"""Values that come with their absolute errors, which is how every numerical method answers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

EPSILON = float(np.finfo(float).eps)
"""The spacing of floats at 1."""
UNIT = 2.0**-53
"""The largest relative error of one rounding: half of EPSILON."""
TINY = 2.0**-1070
"""An allowance for what underflow can lose."""

ValuesAndErrors = tuple[np.ndarray, np.ndarray]
"""Values, and estimates of their absolute errors. An infinite error says that a method has failed there."""
Curve = Callable[[np.ndarray], ValuesAndErrors]
"""A function that gives values and absolute errors at a flat array of finite points."""


class DivergenceError(ArithmeticError):
    """An integral over the half-line does not converge."""


def product(first: ValuesAndErrors, second: ValuesAndErrors) -> ValuesAndErrors:
    """Return the product of two estimates, whose error includes its own rounding."""
    (a, a_error), (b, b_error) = first, second
    values = a * b
    return values, np.abs(a) * b_error + (np.abs(b) + b_error) * a_error + EPSILON * np.abs(values)


def sharper(first: ValuesAndErrors, second: ValuesAndErrors) -> ValuesAndErrors:
    """Return, at each point, the estimate with the smaller error."""
    is_better = second[1] < first[1]
    return np.where(is_better, second[0], first[0]), np.where(is_better, second[1], first[1])


def keep_better(known: ValuesAndErrors, places: np.ndarray, found: ValuesAndErrors) -> np.ndarray:
    """Overwrite `known` at the `places` where what was `found` has the smaller error, and return those places.

    Where a worse value contradicts the known one, the known error is widened to cover both.
    """
    (values, errors), (new, new_errors) = known, found
    apart = np.abs(new - values[places])
    better = np.isfinite(new) & (new_errors < errors[places])
    errors[places] = np.where(apart > errors[places] + new_errors, apart + new_errors, errors[places])
    improved = places[better]
    values[improved], errors[improved] = new[better], new_errors[better]
    return improved
