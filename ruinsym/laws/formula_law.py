"""The base of the laws that are given by a SymPy formula for the density, transform or generating function."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import sympy as sp

from ruinsym.algebra.exponentials.user_input import checked_symbol
from ruinsym.algebra.graph import (
    Node,
    Symbol,
)
from ruinsym.algebra.numbers import brief, exact_expression
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.errors import ParameterError
from ruinsym.hints import Real, Symbolic
from ruinsym.laws.law import Law


class FormulaLaw(Law):
    """A law with the arguments `expr` and `variable`. The variable is bound, so it is no parameter."""

    @cached_property
    def _identity(self) -> tuple[Any, ...]:
        """What is compared. SymPy may multiply a number into a sum when it reads the repr, so that is undone."""
        return type(self), sp.factor_terms(self._arguments["expr"]), self.variable

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FormulaLaw) and other._identity == self._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def _symbols(self) -> set[Any]:
        return {symbol for symbol in super()._symbols() if symbol.name != self.variable.name}

    def _substituted(self, values: Mapping[Any, Any]) -> Self:
        variable = sp.Dummy(self.variable.name + "_")  # the new values may hold a symbol of the same name
        bound = {symbol: variable for symbol in self.expr.free_symbols if symbol.name == self.variable.name}
        expr = self._arguments["expr"].xreplace({old: values[old] for old in self._symbols() if old in values} | bound)
        if expr.has(sp.zoo, sp.nan):
            raise ParameterError(f"{type(self).__name__} has expr = {brief(self.expr)}, which must be finite")
        return self._rebuild({"expr": expr, "variable": variable})


def read_formula(expr: Symbolic | Real, variable: Symbolic, inner: Symbol) -> tuple[sp.Expr, Node]:
    """The formula as an exact SymPy expression, and as a graph in which `inner` stands for the variable."""
    name = checked_symbol(variable, "variable").name
    expression = exact_expression(expr, "expr")
    if not isinstance(expression, sp.Expr) or expression.has(sp.nan, sp.zoo):
        raise ParameterError(f"expr must be a finite expression in {variable}, got {brief(expr)}")
    return expression, from_sympy(expression, {name: inner})
