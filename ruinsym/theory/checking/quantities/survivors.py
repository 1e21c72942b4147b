"""Values for q(u, x, t) = P(U(t − 1) = x, T ≥ t), by which moments of the time of ruin in discrete time are shown.

A formula defines q by a recursion, which takes too long to unwind for every t. So these values stand in for it, and
the recursion is held to them.
"""

from __future__ import annotations

import numpy as np

from ruinsym.algebra.special import NotComputableError, OpaqueFunction
from ruinsym.algebra.variables import T, U, X
from ruinsym.numerics.arrays import groups
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.lattices.number_types import FLOATS
from ruinsym.theory.discrete.notation import SURVIVORS
from ruinsym.theory.discrete.process import DiscreteProcess

_MOST_PRODUCTS = 2e9


class Survivors(OpaqueFunction):
    """The law of the surplus, carried forward from u one period at a time."""

    def __init__(self, process: DiscreteProcess) -> None:
        super().__init__(SURVIVORS, (U, X, T))
        self._process = process

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        u, x, t = (np.maximum(argument, 0).astype(int) for argument in arguments)
        values = np.zeros(len(u))
        for places in groups(u) if len(u) else ():
            table = self._table(int(u[places[0]]), int(x[places].max()), int(t[places].max()))
            values[places] = table[t[places], x[places]]
        return values, 64 * EPSILON * t * values

    def _table(self, start: int, highest: int, last: int) -> np.ndarray:
        """Return q from one level, with a line for each t up to `last` and a column for each x up to `highest`."""
        premium, floor = self._process.premium, self._process.floor
        top = start + premium * last
        masses = np.trim_zeros(self._process.claims.table(FLOATS, needed=top + 1).masses[: top + 1], "b")
        if last * (top * len(masses) + highest) > _MOST_PRODUCTS:
            raise NotComputableError("it takes too many periods")
        table, law = np.zeros((last + 1, highest + 1)), np.append(np.zeros(start), 1.0)
        for time in range(1, last + 1):
            table[time, : len(law)] = law[: highest + 1]
            if not len(masses):
                break
            law = np.convolve(np.append(np.zeros(premium), law), masses[::-1])[len(masses) - 1 :]
            law[:floor] = 0
        return table
