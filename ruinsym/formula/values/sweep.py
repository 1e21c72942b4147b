"""The generic expression of a formula at many parameter values at once."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence

import numpy as np

from ruinsym.algebra.balls import accurate
from ruinsym.algebra.case import Condition
from ruinsym.algebra.graph import Node
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.special import NotComputableError, opaque_functions_in
from ruinsym.algebra.traversal import postorder
from ruinsym.formula.result import Result
from ruinsym.numerics.estimates import TINY, UNIT, Estimate
from ruinsym.numerics.kernels.evaluator import is_accurate
from ruinsym.numerics.kernels.exponential_sum import BLOCK
from ruinsym.numerics.kernels.plan import Plan, given
from ruinsym.numerics.roots import sweep as batch_roots

_ROW_BLOCK = 2**12
_FEW_DOUBTS = 6  # for one set of parameters; with more, deriving anew is quicker than ball arithmetic
_CLEAR = 20  # closer to an edge than so many errors, a derivation of its own decides, and warns of rounding


class Sweep:
    """All that depends on parameters alone is computed once for each set of them, with the roots in a batch."""

    def __init__(self, result: Result) -> None:
        self.result = result
        variables = set(result.variables)
        fixed = postorder(result.node, lambda node: not variables.isdisjoint(node.free))
        self.coefficients = [node for node in fixed if node.free and variables.isdisjoint(node.free)]
        self.plan = Plan([result.node], {*variables, *self.coefficients})
        self.is_exact = not opaque_functions_in(result.node)

    @classmethod
    def of(cls, result: Result) -> Sweep | None:
        nodes = [result.node, *(condition.gap for condition in result.conditions)]
        return cls(result) if batch_roots.can_batch(nodes) else None

    def __call__(
        self,
        variables: Sequence[np.ndarray],
        table: Mapping[str, np.ndarray],
        rows: np.ndarray,
        places: np.ndarray,
        values: np.ndarray,
        errors: np.ndarray,
    ) -> np.ndarray:
        """Fill in `values` and `errors` at `places`, and return those places that it cannot serve."""
        count = len(next(iter(table.values())))
        conditions = [c for c in self.result.conditions if all(symbol.name in table for symbol in c.gap.free)]
        if count > _ROW_BLOCK:
            places = places[np.argsort(rows[places] // _ROW_BLOCK, kind="stable")]
        edges = np.searchsorted(rows[places] // _ROW_BLOCK, np.arange(count // _ROW_BLOCK + 2))
        left, doubtful = [places[:0]], [places[:0]]
        for block, start in enumerate(range(0, count, _ROW_BLOCK)):
            columns = {name: column[start : start + _ROW_BLOCK] for name, column in table.items()}
            coefficients, allowed = self._for_rows(columns, conditions)
            for first in range(edges[block], edges[block + 1], BLOCK):
                points = places[first : min(first + BLOCK, edges[block + 1])]
                own = rows[points] - start
                inputs = {node: (value[own], error[own]) for node, (value, error) in coefficients.items()}
                inputs |= {v: given(array[points]) for v, array in zip(self.result.variables, variables, strict=True)}
                ((found, bounds),) = self.plan.run(inputs)
                values[points], errors[points] = np.real(found), bounds
                served = allowed[own] & np.all([np.isfinite(array[points]) for array in variables], axis=0)
                good = is_accurate(values[points], errors[points]) if self.is_exact else np.isfinite(errors[points])
                left.append(points[~served])
                doubtful.append(points[served & ~good])
        return np.concatenate([*left, self._rescue(variables, table, rows, np.concatenate(doubtful), values, errors)])

    def _for_rows(
        self, columns: Mapping[str, np.ndarray], conditions: list[Condition]
    ) -> tuple[dict[Node, Estimate], np.ndarray]:
        nodes = [*self.coefficients, *(condition.gap for condition in conditions)]
        inputs: dict[Node, Estimate] = {symbol: given(columns[symbol.name]) for node in nodes for symbol in node.free}
        allowed = np.all([np.isfinite(column) for column in columns.values()], axis=0)
        found = [
            tuple(np.broadcast_to(part, allowed.shape) for part in pair) for pair in batch_roots.evaluate(nodes, inputs)
        ]
        with np.errstate(invalid="ignore"):
            for condition, (gap, error) in zip(conditions, found[len(self.coefficients) :], strict=True):
                if condition.relation == "==":
                    allowed &= np.abs(gap) <= error
                elif condition.relation == ">":
                    allowed &= gap.real > _CLEAR * error
                else:
                    allowed &= gap.real >= error
        return dict(zip(self.coefficients, found, strict=False)), allowed  # type: ignore[arg-type]

    def _rescue(
        self,
        variables: Sequence[np.ndarray],
        table: Mapping[str, np.ndarray],
        rows: np.ndarray,
        places: np.ndarray,
        values: np.ndarray,
        errors: np.ndarray,
    ) -> np.ndarray:
        node, done = self.result.node, np.zeros(len(places), bool)
        crowded = np.bincount(rows[places])[rows[places]] > _FEW_DOUBTS
        for position in np.flatnonzero(~crowded) if self.is_exact else ():
            place = places[position]
            point = {v: float_node(array[place]) for v, array in zip(self.result.variables, variables, strict=True)}
            point |= {symbol: float_node(table[symbol.name][rows[place]]) for symbol in node.free - point.keys()}
            with contextlib.suppress(ZeroDivisionError, NotComputableError):
                values[place] = float(accurate(node, point=point).real)
                errors[place], done[position] = 2 * UNIT * abs(values[place]) + TINY, True
        return places[~done]
