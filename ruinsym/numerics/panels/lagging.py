"""The solution of d·y′ + y = f for f on panels: an exponentially weighted average of the past of f.

The weight d of the derivative is the mean lag. The average is integrated directly, by Gauss's rule, so it keeps the
relative accuracy of f however fast f falls and however small the lag is. Its error is the same average of the errors of
f, plus rounding.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.panels.panels import NODES, WEIGHTS, Panels, horner

# In units of the lag. One Gauss rule follows the weight between two of these, and past the last it is negligible.
_LAGS = (0.0, 4.0, 12.0, 26.0, 48.0)
_LONGEST_LAG = 800.0  # here the weight has underflowed
_BLOCK = 1 << 13


class Lagged:
    """The solution with y(0) = `start`. If `function` is itself a Lagged of the same lag, it is lagged again.

    `at_edges` holds the values and the errors, as two rows, at the edges of the panels: first for this solution, then
    for each one from which it was lagged.
    """

    def __init__(self, function: "Panels | Lagged", derivative_weight: float, start: float = 0.0) -> None:
        self.derivative_weight = derivative_weight
        self.panels: Panels = function.panels if isinstance(function, Lagged) else function
        self._earlier: Sequence[np.ndarray] = function.at_edges if isinstance(function, Lagged) else ()
        widths = self.panels.widths
        gains = self._gained(np.arange(len(widths)), widths)
        own = np.zeros((2, len(widths) + 1))  # values and errors
        own[0, 0] = start
        for k, fading in enumerate(np.exp(-widths / derivative_weight)):
            own[:, k + 1] = gains[:, k] + fading * own[:, k]
            own[1, k + 1] += EPSILON * abs(own[0, k + 1])
        self.at_edges: list[np.ndarray] = [own, *self._earlier]

    def __call__(self, x: np.ndarray) -> ValuesAndErrors:
        index = np.searchsorted(self.panels.edges, x, "right") - 1
        offsets = x - self.panels.edges[index]
        carried = self.at_edges[0][:, index] * np.exp(-offsets / self.derivative_weight)
        values, errors = carried + self._gained(index, offsets)
        source, source_errors = self.panels(x)
        errors += 4 * EPSILON * x * np.abs(source - values) / self.derivative_weight  # the slope times x's last digit
        return values, errors + 4 * EPSILON * np.abs(values) + np.where(x < self.panels.edges[-1], 0.0, source_errors)

    def _gained(self, index: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Return the values and errors that come in between the edges `index` and the points `offsets` further on."""
        panels, power = self.panels, len(self._earlier)
        gains, reach = np.zeros((2, len(index))), np.minimum(offsets / self.derivative_weight, _LONGEST_LAG)
        for order, state in enumerate(self._earlier, 1):
            gains += state[:, index] * _poisson(order, reach)
        inside = np.flatnonzero(index < len(panels.widths))
        for first, (low, high) in itertools.product(range(0, len(inside), _BLOCK), itertools.pairwise(_LAGS)):
            block = inside[first : first + _BLOCK]
            halves = (np.clip(reach[block, None], low, high) - low) / 2
            lags = low + halves * (NODES + 1)
            from_edge = np.maximum(offsets[block, None] - self.derivative_weight * lags, 0)
            local = 2 * from_edge / panels.widths[index[block], None] - 1
            gains[0, block] += (halves * _poisson(power, lags) * horner(panels.powers[index[block]], local)) @ WEIGHTS
        gains[1, inside] -= np.expm1(-reach[inside]) * (panels.errors + 32 * EPSILON * panels.sizes)[index[inside]]
        return gains


def _poisson(order: int, lag: np.ndarray) -> np.ndarray:
    """Return the weight with which a value counts after this time, in units of d, and order + 1 laggings."""
    return lag**order * np.exp(-lag) / math.factorial(order)
