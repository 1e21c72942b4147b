"""From SymPy expressions to graphs. Conditions, Piecewise, Min, Max and their kin all become Select."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp
from flint import fmpq

from ruinsym.algebra.functions import FUNCTIONS
from ruinsym.algebra.graph import IMAGINARY, ONE, PI, ZERO, Node, Symbol, add, call, exp, mul, number, power, select
from ruinsym.algebra.numbers import brief
from ruinsym.errors import ParameterError


class UnsupportedError(ParameterError):
    """A SymPy expression holds a function that graphs do not have."""


class GraphFunction(sp.Function):
    """A SymPy function that stands for a graph."""

    def graph(self, variables: Mapping[str, Symbol] | None = None) -> Node:
        """Return the graph at the function's arguments, with `variables` as in `from_sympy`."""
        raise NotImplementedError


def _largest(first: Node, *others: Node) -> Node:
    for other in others:
        first = select(other - first, other, first)
    return first


_CONSTANTS = {sp.pi: PI, sp.I: IMAGINARY, sp.E: exp(1), sp.oo: call("oo")}
_FUNCTION_NAMES = {function.sympy: name for name, function in FUNCTIONS.items()}
_OPERATIONS: dict[Any, Callable[..., Node]] = {
    sp.Add: add,
    sp.Mul: mul,
    sp.Pow: power,
    sp.Max: _largest,
    sp.Min: lambda *args: -_largest(*(-arg for arg in args)),
    sp.Abs: lambda z: select(z, z, -z),
    sp.sign: lambda z: select(z, 1, select(-z, -1, 0)),
    sp.Heaviside: lambda z, at_zero: select(z, 1, select(-z, 0, at_zero)),
    sp.factorial: lambda n: call("gamma", n + 1),
    sp.ceiling: lambda z: -call("floor", -z),
}


def from_sympy(expression: Any, variables: Mapping[str, Symbol] | None = None) -> Node:
    """Return the graph of an exact SymPy expression; a condition is 1 or 0. Raises UnsupportedError.

    A symbol whose name is in `variables` becomes that variable, and any other a parameter.
    """
    return _SymPyReader(variables or {}).node(expression)


class _SymPyReader:
    """Converts the parts of one expression, each of them once."""

    def __init__(self, variables: Mapping[str, Symbol]) -> None:
        self._variables = variables
        self._done: dict[Any, Node] = {}

    def node(self, part: Any) -> Node:
        if part not in self._done:
            self._done[part] = self._new_node(part)
        return self._done[part]

    def _new_node(self, part: Any) -> Node:
        if part.is_Rational:
            return number(fmpq(part.p, part.q))
        if part.is_Symbol:
            return self._variables.get(part.name) or Symbol(part)
        if isinstance(part, GraphFunction):
            return part.graph(self._variables)
        if isinstance(part, sp.logic.boolalg.Boolean):
            return self._choice(part, ONE, ZERO)
        if isinstance(part, sp.Piecewise):
            result: Node = ZERO
            for value, condition in reversed(part.args):
                result = self._choice(condition, self.node(value), result)
            return result
        if part in _CONSTANTS:
            return _CONSTANTS[part]
        if isinstance(part, sp.sinh | sp.cosh | sp.tanh):
            return self.node(part.rewrite(sp.exp))
        if part.func in _OPERATIONS:
            return _OPERATIONS[part.func](*map(self.node, part.args))
        if part.func in _FUNCTION_NAMES:
            return call(_FUNCTION_NAMES[part.func], *map(self.node, part.args))
        raise UnsupportedError(f"{brief(part)} is not supported here; use exp, log, powers, Min, Max or Piecewise")

    def _choice(self, condition: Any, yes: Node, no: Node) -> Node:
        """Return the graph that is `yes` where the condition holds, and `no` elsewhere."""
        if condition in (sp.true, sp.false):
            return yes if condition else no
        if isinstance(condition, sp.Eq | sp.Ne):
            if_equal, otherwise = (yes, no) if isinstance(condition, sp.Eq) else (no, yes)
            gap = self.node(condition.lhs) - self.node(condition.rhs)
            return select(gap, otherwise, select(-gap, otherwise, if_equal))
        if isinstance(condition, sp.Rel):
            gap = self.node(condition.gts) - self.node(condition.lts)
            return select(gap, yes, no) if condition.rel_op in ("<", ">") else select(-gap, no, yes)
        if isinstance(condition, sp.And):
            first, *others = condition.args
            return self._choice(first, self._choice(sp.And(*others), yes, no), no)
        if isinstance(condition, sp.Or):
            first, *others = condition.args
            return self._choice(first, yes, self._choice(sp.Or(*others), yes, no))
        if isinstance(condition, sp.Not):
            return self._choice(condition.args[0], no, yes)
        if isinstance(condition, sp.ITE):
            test, if_true, if_false = condition.args
            return self._choice(test, self._choice(if_true, yes, no), self._choice(if_false, yes, no))
        raise UnsupportedError(f"the condition {brief(condition)} is not supported; write it with < and >")
