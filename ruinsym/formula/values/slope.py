"""The derivative of a formula where that has no closed form."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache, partial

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
from ruinsym.formula.values.derivable import Derivable
from ruinsym.numerics.differences import derivative
from ruinsym.numerics.estimates import ValuesAndErrors, sharper
from ruinsym.numerics.kernels.evaluator import Evaluator

Parameters = tuple[tuple[str, float], ...]  # the name and the value of each
_REMEMBERED = 8  # differentiated equations, one for each set of parameters
_FIRST_STEP = 1 / 16  # of the differences, relative to the value of the symbol


class Slope(OpaqueFunction):
    """The derivative in `symbol` of a `result` of `formula`, as a function of its variables and parameters.

    It comes from the derivatives of the equations that the formula's functions solve, where they offer those.
    Otherwise it comes from differences of values, all taken within the region in which the formula keeps its form.
    """

    target = (1e-5, 1e-9)
    method = (
        "It is solved for in the differentiated renewal equation where that serves, and else taken from extrapolated "
        "differences of values."
    )

    def __init__(self, result: Result, symbol: Symbol, formula: Derivable) -> None:
        formals = (*result.variables, *result.parameters)
        super().__init__(Label("D", "D"), formals, Binder("derivative", result.node, symbol, symbol))
        self.result, self.symbol, self.formula = result, symbol, formula
        self._router = CallRouter(formula)
        self._linearized = lru_cache(_REMEMBERED)(partial(_linearized, formula, symbol))

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        table = np.real(arguments).astype(float)  # a row for each formal, and a column for each point
        values, errors = np.zeros(table.shape[1]), np.zeros(table.shape[1])
        split = len(self.result.variables)
        names = [formal.name for formal in self.formals[split:]]
        distinct, groups = np.unique(table[split:], axis=1, return_inverse=True)
        for group, column in enumerate(distinct.T):
            chosen = groups.ravel() == group
            parameters = tuple(zip(names, column.tolist(), strict=True))
            with np.errstate(all="ignore"):
                values[chosen], errors[chosen] = self._at(parameters, table[:split, chosen])
        return values, errors

    def _at(self, parameters: Parameters, points: np.ndarray) -> ValuesAndErrors:
        """Return the slopes for one set of parameters. `points` has a row for each variable."""
        values, errors = self._from_equations(parameters, points)
        poor = self._is_poor(values, errors)
        if poor.any():
            found, bounds = self._from_values(parameters, points[:, poor])
            # Differences can miss a kink that the equation knows, so they only sharpen what it says.
            bounds = np.where(np.abs(found - values[poor]) <= errors[poor] + bounds, bounds, np.inf)
            values[poor], errors[poor] = sharper((values[poor], errors[poor]), (found, bounds))
        return values, errors

    def _from_equations(self, parameters: Parameters, points: np.ndarray) -> ValuesAndErrors:
        """Return the slopes by the chain rule. The errors are infinite where that cannot be had."""
        count = points.shape[1]
        unknown = np.zeros(count), np.full(count, np.inf)
        if self.symbol not in self.result.variables and np.isfinite([value for _, value in parameters]).all():
            with suppress(NotOfferedError, ZeroDivisionError):
                evaluator = self._linearized(parameters)
                values, errors = evaluator(list(points), count, bool(np.isfinite(points).all()), True)
                assert errors is not None
                return sharper(unknown, (values, errors))
        return unknown

    def _from_values(self, parameters: Parameters, points: np.ndarray) -> ValuesAndErrors:
        """Return the slopes by extrapolated differences."""
        count, name = points.shape[1], self.symbol.name
        inputs = dict(zip(self._router.variables, points, strict=True))
        inputs |= {parameter: np.array(value) for parameter, value in parameters}
        start = np.broadcast_to(inputs[name], count)
        is_inside = self._region_test(dict(parameters))

        def moved(shift: np.ndarray) -> ValuesAndErrors:
            """Return the formula with the symbol moved by `shift`, and NaN where that leaves the region."""
            if not shift.any():
                return self._estimates(inputs, count)
            there = start + shift
            inside = is_inside(there)
            if inside.any():
                # Nor is there anything to be had where the quantity ceases to exist.
                with suppress(DoesNotExistError, NotOfferedError, ParameterError):
                    there = np.where(inside, there, start)
                    values, errors = self._estimates(inputs | {name: there if inputs[name].ndim else there[0]}, count)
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

    def _estimates(self, inputs: Mapping[str, np.ndarray], count: int) -> ValuesAndErrors:
        values, errors = self._router.estimates(inputs)
        return np.broadcast_to(values, count), np.broadcast_to(errors, count)

    def _region_test(self, parameters: Mapping[str, float]) -> Callable[[np.ndarray], np.ndarray]:
        """Return the test whether other values of the symbol lie on the same side of each condition of the formula."""
        if self.symbol in self.result.variables:
            return lambda there: (there >= 0) | is_signed(self.symbol)
        finite = [symbol for symbol in self.result.parameters if np.isfinite(parameters[symbol.name])]
        point = {symbol: float_node(parameters[symbol.name]) for symbol in finite}
        conditions = self.formula.derived(point).conditions
        gaps = [condition.gap for condition in conditions if self.symbol in condition.gap.free]
        if self.symbol not in point:
            return np.isinf

        def signs(value: float) -> list[int]:
            found = []
            for gap in gaps:
                try:
                    found.append(sign(gap, point | {self.symbol: float_node(value)}))
                except (NotComputableError, KeyError):  # it holds a function that has values only once derived anew
                    found.append(self._loading_sign({**parameters, self.symbol.name: value}))
            return found

        own_signs = signs(parameters[self.symbol.name])

        def is_inside(there: np.ndarray) -> np.ndarray:
            try:
                # On an edge, as at δ = 0, the valid side is the region.
                agrees = all(old in (0, new) for old, new in zip(own_signs, signs(float(there[0])), strict=True))
            except (ParameterError, DoesNotExistError, ZeroDivisionError, ValueError):
                agrees = False
            return np.full(len(there), agrees)

        return is_inside

    def _loading_sign(self, parameters: Mapping[str, float]) -> int:
        values = {symbol.sympy: exact(parameters[symbol.name], symbol.name) for symbol in self.result.parameters}
        return int(self.formula.process_at(values).loading_sign)

    def _is_poor(self, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Tell where the derivative is less accurate than the formula itself is meant to be."""
        targets = [function.target for function in opaque_functions_in(self.result.node)]
        relative, absolute = max([OpaqueFunction.target, *targets])
        return ~(errors <= relative * np.abs(values) + absolute)


def _linearized(formula: Derivable, symbol: Symbol, parameters: Parameters) -> Evaluator:
    """Return the derivative at these values, by the chain rule. Raise NotComputableError if a function offers none."""
    others = {name: exact(value, name) for name, value in parameters}
    value = others.pop(symbol.name)
    value_node = float_node(dict(parameters)[symbol.name])
    formula = formula.substituted(others)
    result = formula.derived({symbol: value_node})
    functions = opaque_functions_in(result.node)
    if any(function.parameters - {symbol} for function in functions):
        raise NotComputableError("an edit keeps a parameter from the model")
    change = Change(symbol, value_node, formula.process_at({symbol.sympy: value}))
    lines = {function: change.linearized(function) for function in functions if function.parameters}

    def tangent(part: Node) -> Node:
        """Replace a function that hides the symbol by its tangent line, in which the symbol is explicit."""
        if type(part) is not Apply or part.function not in lines:
            return part
        function, slope = lines[part.function]
        return Apply(function, *part.args) + (symbol - value_node) * Apply(slope, *part.args)

    return Evaluator(change.slope(rewrite(result.node, tangent)), result.variables)
