"""What integrals, sums and inversions share: each is a function of the symbols that its body leaves free."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ruinsym.algebra.graph import Label, Node, Symbol, factors_of, is_call, mul
from ruinsym.algebra.special import Apply, NotComputableError, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.variables import U
from ruinsym.numerics.estimates import ValuesAndErrors, product
from ruinsym.numerics.kernels.plan import Plan
from ruinsym.numerics.kernels.user_functions import PythonFunction
from ruinsym.theory.checking.integration.interpolation import Tiles
from ruinsym.theory.checking.integration.measured import measured

TOLERANCE = 1e-8
"""The relative error at which an operation stops."""
ERRATIC = 1e-3
"""The share of an error that is taken to differ between near points, which alone a difference or a series magnifies.

Where it is more, that shows in the disagreement of two such results.
"""
_LARGEST_WEIGHT = 1e150  # beside a larger factor, another may have underflowed
_MOST_VALUES = 4_000_000  # about a second


class Effort:
    """How finely to work, from the `level` −1 to 1, and how many values of bodies may still be computed.

    `has_smoothed` tells that the errors found are not complete without a comparison with another level.
    """

    def __init__(self, level: int) -> None:
        self.level, self.refinement, self.has_smoothed = level, max(level, 0), False
        self._left: float = _MOST_VALUES * 4**self.refinement

    def afford(self, count: float) -> None:
        """Raise unless so many values are left."""
        if count > self._left:
            raise NotComputableError("it takes too much work")

    def spend(self, count: float) -> None:
        self.afford(count)
        self._left -= count


class BoundOperation(OpaqueFunction, ABC):
    """An operation on a `body` over a `variable`. Its arguments are the other symbols of the body, then its bounds."""

    target = (4 * TOLERANCE, 1e-11)

    def __init__(self, body: Node, variable: Symbol, effort: Effort) -> None:
        super().__init__(Label("operation", "operation"), tuple(body.free - {variable}))
        self.body, self.variable, self.effort = body, variable, effort
        costly = [factor for factor in factors_of(body) if _is_costly(factor)]
        weight = mul(*(factor for factor in factors_of(body) if factor not in costly))
        self._weight = self.plan(weight)
        self._rest = self.plan(mul(*costly)) if costly else None

    def between(self, *bounds: Node) -> Node:
        """Return the operation as a graph."""
        # As an ordinary constant ∞ would count as having no value.
        return Apply(self, *self.formals, *(measured(np.inf, 0.0) if is_call(end, "oo") else end for end in bounds))

    @abstractmethod
    def compute(self, outer: list[np.ndarray], *bounds: np.ndarray) -> ValuesAndErrors:
        """Return a value for each row of the `outer` symbols and the bounds. No two rows are the same."""

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        if not len(arguments[0]):
            return np.empty(0), np.empty(0)
        columns, back = distinct_rows(arguments)
        count = len(self.formals)
        values, errors = self.compute(columns[:count], *(np.real(bound) for bound in columns[count:]))
        is_known = np.isfinite(values) & np.isfinite(errors)
        return np.where(is_known, values, 0.0)[back], np.where(is_known, errors, np.inf)[back]

    def plan(self, node: Node) -> Plan:
        return Plan([node], (*self.formals, self.variable))

    def run(self, plan: Plan, outer: Sequence[np.ndarray], points: np.ndarray) -> ValuesAndErrors:
        """Return the values of a plan where the variable is at these points, each with its own outer symbols."""
        inputs = dict(zip((*self.formals, self.variable), (*outer, points), strict=True))
        ((values, errors),) = plan.run({symbol: (array, 0.0) for symbol, array in inputs.items()})
        return np.broadcast_to(values, points.shape), np.broadcast_to(errors, points.shape)

    def terms(self, outer: Sequence[np.ndarray], rows: np.ndarray, points: np.ndarray) -> ValuesAndErrors:
        """Return the body at flat points, each for one of the rows. A costly factor is spared where another is 0."""
        self.effort.spend(len(points))
        weights, weight_errors = self.run(self._weight, [column[rows] for column in outer], points)
        if self._rest is None:
            return weights, weight_errors
        weights = np.where(np.abs(weights) < _LARGEST_WEIGHT, weights, np.nan)
        is_used = (weights != 0) & np.isfinite(weights)
        if not is_used.any():
            return weights, np.zeros(len(points))
        rest = self.run(self._rest, [column[rows[is_used]] for column in outer], points[is_used])
        found, found_errors = product((weights[is_used], weight_errors[is_used]), rest)
        values, errors = weights.astype(found.dtype), np.zeros(len(points))
        values[is_used], errors[is_used] = found, found_errors
        return values, errors


class Interpolated(OpaqueFunction):
    """A real function on [0, ∞) that takes its values from tiles, since an integral around it asks for so many."""

    def __init__(self, tiles: Tiles) -> None:
        super().__init__(Label("interpolated", "interpolated"), (U,))
        self._tiles, self.target = tiles, tiles.target

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        if not len(arguments[0]):
            return np.empty(0), np.empty(0)
        values, errors = self._tiles(np.maximum(np.real(arguments[0]), 0.0))
        return values, errors


def distinct_rows(columns: Sequence[np.ndarray]) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the columns without repeated rows, and the position among these of each row that was given."""
    keys = np.zeros(len(columns[0]), int)
    for column in columns:
        if np.any(column != column[0]):
            values, positions = np.unique(column, return_inverse=True)
            keys = keys * len(values) + positions
    _, firsts, back = np.unique(keys, return_index=True, return_inverse=True)
    return [column[firsts] for column in columns], back


def _is_costly(factor: Node) -> bool:
    """Whether a factor takes work. So may a user's function, which need have no value where it does not count."""
    return any(isinstance(part, BoundOperation | Interpolated | PythonFunction) for part in opaque_functions_in(factor))
