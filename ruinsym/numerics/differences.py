"""Derivatives from values with errors, by Richardson's extrapolation of difference quotients.

The step is halved again and again. The error of an extrapolated quotient is a multiple of its distance from its
neighbours in Richardson's table, plus the noise that the errors of the values put into it. A kink shows as a large
error, and a jump as an infinite one. A feature much narrower than the last step is not seen.
"""

from collections.abc import Callable

import numpy as np

from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors, sharper

_TOLERANCE = 1e-9
_FEWEST_STEPS, _MOST_STEPS = 4, 40
_HIGHEST_ORDER = 7


def derivative(moved: Callable[[np.ndarray], ValuesAndErrors], step: np.ndarray) -> ValuesAndErrors:
    """Return the derivative at 0 of `moved`, which takes a shift for each point and is NaN where it must not be used.

    Forward, backward and central differences are all extrapolated, starting from `step`. So one side is enough next to
    a boundary, and a kink shows as a disagreement between the two.
    """
    count = len(step)
    middle = moved(0 * step)
    has_no_value = ~np.isfinite(middle[0] + middle[1])
    forward, backward, central = _RichardsonTable(count, 1), _RichardsonTable(count, 1), _RichardsonTable(count, 2)
    steps_taken = np.zeros(count)
    for _ in range(_MOST_STEPS):
        above, below = moved(step), moved(-step)
        noise = np.fmin(forward.add(above, middle, step), backward.add(middle, below, step))
        central.add(above, below, 2 * step)
        values, errors = _combined([forward, backward, central])
        steps_taken[~np.isnan(noise)] += 1
        is_settled = (errors <= np.maximum(_TOLERANCE * np.abs(values), 8 * noise)) & (steps_taken >= _FEWEST_STEPS)
        if np.all(is_settled | has_no_value):
            break
        step = step / 2
    # Quotients that neither settle nor agree in one digit are those of a jump.
    return values, np.where(is_settled | (errors < np.abs(values)), errors, np.inf)


class _RichardsonTable:
    """Difference quotients at `count` points, over steps that halve. Their error is a series in step^`power`.

    `values` and `errors` hold the best extrapolation so far.
    """

    def __init__(self, count: int, power: int) -> None:
        self.values, self.errors = np.zeros(count), np.full(count, np.inf)
        self._power = power
        self._last_row: list[ValuesAndErrors] = []

    def add(self, high: ValuesAndErrors, low: ValuesAndErrors, width: np.ndarray) -> np.ndarray:
        """Take in the quotient (high − low) / width, and return its noise."""
        quotient = (high[0] - low[0]) / width
        quotient_noise = (high[1] + low[1] + EPSILON * (np.abs(high[0]) + np.abs(low[0]))) / width
        row = [(quotient, quotient_noise)]
        values, errors = np.zeros(len(width)), np.full(len(width), np.inf)
        for order, (old, old_noise) in enumerate(self._last_row[:_HIGHEST_ORDER], 1):
            new, new_noise = row[-1]
            gain = 2.0 ** (self._power * order) - 1
            extrapolated, noise = new + (new - old) / gain, new_noise + (new_noise + old_noise) / gain
            row.append((extrapolated, noise))
            if order < len(self._last_row):  # two neighbours, since one may agree by chance
                gap = np.maximum(np.abs(extrapolated - self._last_row[order][0]), np.abs(extrapolated - new))
                values, errors = sharper((values, errors), (extrapolated, 4 * gap + noise))
        # Long steps may pass over a feature and still agree, so a shorter step that contradicts them prevails.
        self.errors[np.abs(values - self.values) > errors + self.errors] = np.inf
        self.values, self.errors = sharper((self.values, self.errors), (values, errors))
        self._last_row = row
        return quotient_noise


def _combined(tables: list[_RichardsonTable]) -> ValuesAndErrors:
    """Return the sharpest estimate of the tables, with an error that covers any table that contradicts it."""
    values, errors = tables[0].values, tables[0].errors
    for table in tables[1:]:
        values, errors = sharper((values, errors), (table.values, table.errors))
    for table in tables:
        gap = np.abs(table.values - values)
        errors = np.where(gap > errors + table.errors, gap + table.errors, errors)
    return values, errors
