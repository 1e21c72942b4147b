"""The generic expression of a formula at many parameter values at once, with a running bound on its error."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping

import numpy as np

from ruinsym.algebra.balls import accurate
from ruinsym.algebra.case import Condition
from ruinsym.algebra.graph import Node
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.special import NotComputableError, opaque_functions_in
from ruinsym.algebra.traversal import postorder
from ruinsym.formula.result import Result
from ruinsym.formula.values.batch import PointBatch
from ruinsym.numerics.estimates import TINY, UNIT, ValuesAndErrors
from ruinsym.numerics.kernels.evaluator import is_accurate
from ruinsym.numerics.kernels.exponential_sum import BLOCK
from ruinsym.numerics.kernels.plan import Plan, given
from ruinsym.numerics.roots import sweep

_ROW_BLOCK = 2**12  # sets of parameters whose roots are found together
_FEW_DOUBTS = 6  # for one set of parameters; with more, deriving anew is quicker than ball arithmetic
_CLEAR_OF_EDGE = 20  # closer to an edge than so many errors, a derivation of its own decides, and warns of rounding


class Sweep:
    """Evaluates a result in two stages.

    Its coefficients, the parts that depend on parameters alone, are computed once for each set of parameters, with
    the roots in a batch. The rest is computed from them at each point.
    """

    def __init__(self, result: Result) -> None:
        self.result = result
        variables = set(result.variables)
        parts = postorder(result.node, lambda node: not variables.isdisjoint(node.free))
        self._coefficients = [node for node in parts if node.free and variables.isdisjoint(node.free)]
        self._plan = Plan([result.node], {*variables, *self._coefficients})
        self._is_explicit = not opaque_functions_in(result.node)

    @classmethod
    def of(cls, result: Result) -> Sweep | None:
        """Return the sweep of a result, or None if it or its conditions cannot be computed in a batch."""
        nodes = [result.node, *(condition.gap for condition in result.conditions)]
        return cls(result) if sweep.can_batch(nodes) else None

    def fill(self, batch: PointBatch, places: np.ndarray, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Fill in `values` and `errors` at `places`, and return those places that the expression cannot serve."""
        conditions = [
            condition
            for condition in self.result.conditions
            if all(symbol.name in batch.table for symbol in condition.gap.free)
        ]
        outside, doubtful = [places[:0]], [places[:0]]
        for first_row, block_places in _blocks_of_rows(batch, places):
            columns = {name: column[first_row : first_row + _ROW_BLOCK] for name, column in batch.table.items()}
            coefficients, is_allowed = self._for_rows(columns, conditions)
            for start in range(0, len(block_places), BLOCK):
                points = block_places[start : start + BLOCK]
                rows = batch.rows[points] - first_row
                variables = [array[points] for array in batch.variables]
                values[points], errors[points] = self._at_points(coefficients, rows, variables)
                is_served = is_allowed[rows] & np.all([np.isfinite(array) for array in variables], axis=0)
                outside.append(points[~is_served])
                doubtful.append(points[is_served & ~self._is_good(values[points], errors[points])])
        return np.concatenate([*outside, self._fill_from_balls(batch, np.concatenate(doubtful), values, errors)])

    def _for_rows(
        self, columns: Mapping[str, np.ndarray], conditions: list[Condition]
    ) -> tuple[dict[Node, ValuesAndErrors], np.ndarray]:
        """Return the coefficients for each row of parameters, and whether the conditions surely hold there."""
        nodes = [*self._coefficients, *(condition.gap for condition in conditions)]
        inputs: dict[Node, ValuesAndErrors] = {
            symbol: given(columns[symbol.name]) for node in nodes for symbol in node.free
        }
        is_allowed = np.all([np.isfinite(column) for column in columns.values()], axis=0)
        found = [
            (np.broadcast_to(value, is_allowed.shape), np.broadcast_to(error, is_allowed.shape))
            for value, error in sweep.evaluate(nodes, inputs)
        ]
        count = len(self._coefficients)
        with np.errstate(invalid="ignore"):
            for condition, (gap, error) in zip(conditions, found[count:], strict=True):
                is_allowed &= _holds(condition.relation, gap, error)
        return dict(zip(self._coefficients, found[:count], strict=True)), is_allowed

    def _at_points(
        self, coefficients: Mapping[Node, ValuesAndErrors], rows: np.ndarray, variables: list[np.ndarray]
    ) -> ValuesAndErrors:
        inputs = {node: (value[rows], error[rows]) for node, (value, error) in coefficients.items()}
        inputs |= {variable: given(array) for variable, array in zip(self.result.variables, variables, strict=True)}
        ((values, errors),) = self._plan.run(inputs)
        return np.real(values), errors

    def _is_good(self, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Only an explicit expression is held to full accuracy. A numerical function answers for its own."""
        return is_accurate(values, errors) if self._is_explicit else np.isfinite(errors)

    def _fill_from_balls(
        self, batch: PointBatch, places: np.ndarray, values: np.ndarray, errors: np.ndarray
    ) -> np.ndarray:
        """Compute in ball arithmetic the few points of each row at which floats lost digits. Return the others."""
        if not self._is_explicit:
            return places
        node, rows = self.result.node, batch.rows[places]
        is_done = np.zeros(len(places), bool)
        for position in np.flatnonzero(np.bincount(rows)[rows] <= _FEW_DOUBTS):
            place, row = places[position], rows[position]
            arrays = zip(self.result.variables, batch.variables, strict=True)
            point = {variable: float_node(array[place]) for variable, array in arrays}
            point |= {symbol: float_node(batch.table[symbol.name][row]) for symbol in node.free - point.keys()}
            with contextlib.suppress(ZeroDivisionError, NotComputableError):
                values[place] = float(accurate(node, point=point).real)
                errors[place] = 2 * UNIT * abs(values[place]) + TINY
                is_done[position] = True
        return places[~is_done]


def _blocks_of_rows(batch: PointBatch, places: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the first row of each block of the table, and those of the `places` whose parameters lie in the block."""
    if batch.row_count > _ROW_BLOCK:
        places = places[np.argsort(batch.rows[places] // _ROW_BLOCK, kind="stable")]
    first_rows = range(0, batch.row_count, _ROW_BLOCK)
    edges = np.searchsorted(batch.rows[places] // _ROW_BLOCK, np.arange(len(first_rows) + 1))
    for block, first_row in enumerate(first_rows):
        yield first_row, places[edges[block] : edges[block + 1]]


def _holds(relation: str, gap: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Tell where a `gap`, which is known to within `error`, stands in the `relation` to 0."""
    if relation == "==":
        return np.abs(gap) <= error
    if relation == ">":
        return gap.real > _CLEAR_OF_EDGE * error
    return gap.real >= error
