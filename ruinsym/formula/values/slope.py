"""The derivative of a formula where that has no closed form."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from ruinsym.algebra.balls import sign
from ruinsym.algebra.change import Change
from ruinsym.algebra.graph import Label, Node, Symbol
from ruinsym.algebra.numbers import exact, float_node
from ruinsym.algebra.special import Apply, Binder, NotComputableError, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import rewrite
from ruinsym.errors import DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.formula.result import Result, is_signed
from ruinsym.formula.values.calls import CallRouter
from ruinsym.numerics.differences import derivative
from ruinsym.numerics.estimates import Estimate, sharper
from ruinsym.numerics.kernels.evaluator import Evaluator

if TYPE_CHECKING:
    from ruinsym.formula.recipes import Edited

Arrays = Mapping[str, np.ndarray]
Parameters = tuple[tuple[str, float], ...]
_REMEMBERED = 8
_FIRST_STEP = 1 / 16


class Slope(OpaqueFunction):
    """It comes from the derivatives of the equations that the formula's functions solve, where they offer those.

    Otherwise it comes from differences of values, all taken within the region in which the formula keeps its form.
    """

    target = (1e-5, 1e-9)

    def __init__(self, result: Result, symbol: Symbol, state: Edited) -> None:
        formals = (*result.variables, *result.parameters)
        super().__init__(Label("D", "D"), formals, Binder("derivative", result.node, symbol, symbol))
        self.result, self.symbol, self.state, self.caller = result, symbol, state, CallRouter(state)
        self._linearized = lru_cache(_REMEMBERED)(partial(_linearized, state, symbol))

    def floats(self, *arguments: np.ndarray) -> Estimate:
        table = np.real(arguments).astype(float)
        values, errors = np.zeros(table.shape[1]), np.zeros(table.shape[1])
        names, split = [formal.name for formal in self.formals], len(self.result.variables)
        columns, groups = np.unique(table[split:], axis=1, return_inverse=True)
        for group, column in enumerate(columns.T):
            chosen = groups.ravel() == group
            parameters = tuple(zip(names[split:], column.tolist(), strict=True))
            with np.errstate(all="ignore"):
                values[chosen], errors[chosen] = self._at(parameters, table[:split, chosen])
        return values, errors

    def _at(self, parameters: Parameters, points: np.ndarray) -> Estimate:
        """`points` has a row for each variable."""
        count = points.shape[1]
        values, errors = np.zeros(count), np.full(count, np.inf)
        if self.symbol not in self.result.variables and np.isfinite([value for _, value in parameters]).all():
            with suppress(NotOfferedError, ZeroDivisionError):
                evaluator = self._linearized(parameters)
                found, bounds = evaluator(list(points), count, bool(np.isfinite(points).all()), True)
                assert bounds is not None
                values, errors = sharper((values, errors), (found, bounds))
        if (poor := self._is_poor(values, errors)).any():
            found, bounds = self._from_values(parameters, points[:, poor])
            # Differences can miss a kink that the equation knows, so they only sharpen what it says.
            bounds = np.where(np.abs(found - values[poor]) <= errors[poor] + bounds, bounds, np.inf)
            values[poor], errors[poor] = sharper((values[poor], errors[poor]), (found, bounds))
        return values, errors

    def _from_values(self, parameters: Parameters, points: np.ndarray) -> Estimate:
        count, name = points.shape[1], self.symbol.name
        inputs = dict(zip(self.caller.names, points, strict=True)) | {k: np.array(v) for k, v in parameters}
        start, is_inside = np.broadcast_to(inputs[name], count), self._region(dict(parameters))

        def moved(shift: np.ndarray) -> Estimate:
            if not shift.any():
                return self._values(inputs, count)
            there = start + shift
            inside = is_inside(there)
            if inside.any():
                # Nor is there anything to be had where the quantity ceases to exist.
                with suppress(DoesNotExistError, NotOfferedError, ParameterError):
                    there = np.where(inside, there, start)
                    values, errors = self._values(inputs | {name: there if inputs[name].ndim else there[0]}, count)
                    return np.where(inside, values, np.nan), np.where(inside, errors, np.nan)
            return np.full(count, np.nan), np.full(count, np.nan)

        size = np.where((start == 0) | np.isinf(start), 1.0, np.abs(start))
        values, errors = derivative(moved, _FIRST_STEP * size)
        if np.any(self._is_poor(values, errors) & (size < _FIRST_STEP)):
            # A small loading or discount says nothing of the scale on which the formula changes.
            found, bounds = derivative(moved, _FIRST_STEP * np.maximum(size, 1.0))
            bounds = np.where(np.abs(found - values) <= errors, bounds, np.inf)
            values, errors = sharper((values, errors), (found, bounds))
        return values, errors

    def _values(self, inputs: Arrays, count: int) -> Estimate:
        values, errors = self.caller.values(inputs)
        return np.broadcast_to(values, count), np.broadcast_to(errors, count)

    def _region(self, parameters: Mapping[str, float]) -> Callable[[np.ndarray], np.ndarray]:
        """The test whether other values of the symbol lie on the same side of every condition of the formula."""
        if self.symbol in self.result.variables:
            return lambda there: (there >= 0) | is_signed(self.symbol)
        point = {s: float_node(v) for s in self.result.parameters if np.isfinite(v := parameters[s.name])}
        gaps = [
            condition.gap for condition in self.state.derived(point).conditions if self.symbol in condition.gap.free
        ]

        def signs(value: float) -> list[int]:
            found = []
            for gap in gaps:
                try:
                    found.append(sign(gap, point | {self.symbol: float_node(value)}))
                except (NotComputableError, KeyError):  # it holds a function that has values only once derived anew
                    found.append(self._loading_sign({**parameters, self.symbol.name: value}))
            return found

        if self.symbol not in point:
            return np.isinf
        own = signs(parameters[self.symbol.name])

        def is_inside(there: np.ndarray) -> np.ndarray:
            try:
                # On an edge, as at δ = 0, the valid side is the region.
                agrees = all(old in (0, new) for old, new in zip(own, signs(float(there[0])), strict=True))
            except (ParameterError, DoesNotExistError, ZeroDivisionError, ValueError):
                agrees = False
            return np.full(len(there), agrees)

        return is_inside

    def _loading_sign(self, parameters: Mapping[str, float]) -> int:
        values = {symbol.sympy: exact(parameters[symbol.name], symbol.name) for symbol in self.result.parameters}
        return int(self.state.recipe.substituted(values).prepared()[0].loading_sign)

    def _is_poor(self, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Where the derivative is less accurate than the formula itself is meant to be."""
        relative, absolute = max(
            [OpaqueFunction.target, *(special.target for special in opaque_functions_in(self.result.node))]
        )
        return ~(errors <= relative * np.abs(values) + absolute)


def _linearized(state: Edited, symbol: Symbol, parameters: Parameters) -> Evaluator:
    """The derivative at these values, by the chain rule. Raises NotComputableError if some function offers none."""
    others = {name: exact(value, name) for name, value in parameters}
    value = others.pop(symbol.name)
    state, node = state.substituted(others), float_node(dict(parameters)[symbol.name])
    result = state.derived({symbol: node})
    if any(special.parameters - {symbol} for special in opaque_functions_in(result.node)):
        raise NotComputableError("an edit keeps a parameter from the model")
    change = Change(symbol, node, state.recipe.substituted({symbol.sympy: value}).prepared()[0])
    lines = {special: change.linearized(special) for special in opaque_functions_in(result.node) if special.parameters}

    def tangent(part: Node) -> Node:
        if type(part) is not Apply or part.data not in lines:
            return part
        function, slope = lines[part.data]
        return Apply(function, *part.args) + (symbol - node) * Apply(slope, *part.args)

    return Evaluator(change.slope(rewrite(result.node, tangent)), result.variables)
