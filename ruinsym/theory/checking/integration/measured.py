"""Numbers that a check has computed, as leaves of a graph."""

from __future__ import annotations

import numpy as np

from ruinsym.algebra.graph import Label, Node
from ruinsym.algebra.special import Apply, OpaqueFunction
from ruinsym.numerics.estimates import ValuesAndErrors


def measured(value: complex, error: float) -> Node:
    """Return a constant that is known to within an error."""
    return Apply(_Measured(value if value.imag else value.real, error))


class _Measured(OpaqueFunction):
    def __init__(self, value: complex, error: float) -> None:
        super().__init__(Label("measured", "measured"), ())
        self.value, self.error = value, error

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        return np.array([self.value]), np.array([self.error])
