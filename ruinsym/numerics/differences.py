"""Derivatives from values with errors, by Richardson's extrapolation of differences."""

from collections.abc import Callable

import numpy as np

from ruinsym.numerics.estimates import EPSILON, Estimate, sharper

_TOLERANCE = 1e-9
_FEWEST_STEPS, _MOST_STEPS = 4, 40
_HIGHEST_ORDER = 7


class _Table:
    """Quotients over steps that halve. Their error is a series in the step to the `power`."""

    def __init__(self, count: int, power: int) -> None:
        self.values, self.errors = np.zeros(count), np.full(count, np.inf)
        self._power = power
        self._row: list[Estimate] = []

    def add(self, high: Estimate, low: Estimate, width: np.ndarray) -> np.ndarray:
        """Take in the next quotient, and return its noise."""
        noise = high[1] + low[1] + EPSILON * (np.abs(high[0]) + np.abs(low[0]))
        row = [((high[0] - low[0]) / width, noise / width)]
        values, errors = np.zeros(len(width)), np.full(len(width), np.inf)
        for order, (old, old_noise) in enumerate(self._row[:_HIGHEST_ORDER], 1):
            (new, noise), gain = row[-1], 2.0 ** (self._power * order) - 1
            row.append((new + (new - old) / gain, noise + (noise + old_noise) / gain))
            if order < len(self._row):  # two neighbours, since one may agree by chance
                gap = np.maximum(np.abs(row[-1][0] - self._row[order][0]), np.abs(row[-1][0] - new))
                values, errors = sharper((values, errors), (row[-1][0], 4 * gap + row[-1][1]))
        # Long steps may pass over a feature and still agree, so a shorter step that contradicts them prevails.
        self.errors[np.abs(values - self.values) > errors + self.errors] = np.inf
        self.values, self.errors = sharper((self.values, self.errors), (values, errors))
        self._row = row
        return row[0][1]


def derivative(moved: Callable[[np.ndarray], Estimate], step: np.ndarray) -> Estimate:
    """The derivative at 0 of `moved`, which takes a shift for each point and is NaN where it must not be used.

    Forward, backward and central differences are all extrapolated, starting from `step`. So one side is enough next to
    a boundary, and a kink shows as a disagreement between the two.
    """
    count, middle = len(step), moved(0 * step)
    forward, backward, central = tables = _Table(count, 1), _Table(count, 1), _Table(count, 2)
    taken = np.zeros(count)
    for _ in range(_MOST_STEPS):
        above, below = moved(step), moved(-step)
        noise = np.fmin(forward.add(above, middle, step), backward.add(middle, below, step))
        central.add(above, below, 2 * step)
        values, errors = _combined(tables)
        taken += ~np.isnan(noise)
        is_settled = (errors <= np.maximum(_TOLERANCE * np.abs(values), 8 * noise)) & (taken >= _FEWEST_STEPS)
        if np.all(is_settled | ~np.isfinite(middle[0] + middle[1])):
            break
        step = step / 2
    # Quotients that neither settle nor agree in one digit are those of a jump.
    return values, np.where(is_settled | (errors < np.abs(values)), errors, np.inf)


def _combined(tables: tuple[_Table, ...]) -> Estimate:
    values, errors = tables[0].values, tables[0].errors
    for table in tables[1:]:
        values, errors = sharper((values, errors), (table.values, table.errors))
    for table in tables:
        gap = np.abs(table.values - values)
        errors = np.where(gap > errors + table.errors, gap + table.errors, errors)
    return values, errors
