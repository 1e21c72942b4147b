"""Rational functions as users give them: checked, and brought to lowest terms. Errors speak of the argument `name`."""

import sympy as sp

from ruinsym.algebra.exponentials.close_poles import without_rounding
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.graph import Label, Node, Symbol
from ruinsym.algebra.numbers import brief, exact_expression
from ruinsym.algebra.polynomials import NotRationalError, TooLargeError, degree
from ruinsym.algebra.sympy_bridge.conversion import UnsupportedError, from_sympy
from ruinsym.errors import ParameterError

HIGHEST_ORDER = 200
"""The most poles of a rational function, and so the most phases of a law."""


def checked_symbol(value: object, name: str) -> sp.Symbol:
    if not isinstance(value, sp.Symbol):
        raise TypeError(f"{name} must be a SymPy Symbol, got {brief(value)}")
    return value


def rational_function(node: Node, variable: Symbol, letter: Label, name: str) -> RationalFunction:
    """Return a graph in lowest terms, with poles named `letter`. Raises NotRationalError, or ParameterError."""
    try:
        return RationalFunction.of(node, variable, letter, HIGHEST_ORDER)
    except TooLargeError:
        raise ParameterError(
            f"{name} is too large to bring to lowest terms: the limit is degree {HIGHEST_ORDER}, and less with many "
            "symbols; give some of them values"
        ) from None


def transform_input(expr: object, given: object, default: sp.Symbol, u: object, letter: Label) -> RationalFunction:
    """Return a transform that is to be inverted into a function of `u`. Its variable is `given`, or else `default`."""
    variable = default if given is None else checked_symbol(given, default.name)
    source, target = Symbol(variable, True), checked_symbol(u, "u")
    present = sorted(symbol.name for symbol in exact_expression(expr, "expr").free_symbols)
    if given is None and present and variable.name not in present:
        raise ParameterError(
            f"expr holds {', '.join(present)} but not {variable}; pass the variable of the transform as {variable}"
        )
    try:
        function = _read(expr, source, letter)
        if isinstance(expr, sp.Basic) and expr.has(sp.Float):
            # Rounding splits a multiple pole into close ones.
            function = min(function, _read(without_rounding(expr), source, letter), key=_distinct_poles)
    except NotRationalError:
        raise ParameterError(f"expr must be a rational function of {variable}, got {brief(expr)}") from None
    if any(symbol.name == target.name for symbol in function.node.free - {source}):
        raise ParameterError(f"expr already holds {u}; pass another symbol as u")
    return function


def _read(expr: object, variable: Symbol, letter: Label) -> RationalFunction:
    """Return a user's expression in lowest terms. Raises NotRationalError if it is not rational in `variable`."""
    expression = exact_expression(expr, "expr")
    if expression.has(sp.nan, sp.oo, -sp.oo, sp.zoo):
        raise ParameterError(f"expr must be finite, got {brief(expr)}")
    try:
        node = from_sympy(expression, {variable.name: variable})
    except UnsupportedError as error:
        raise NotRationalError(str(error)) from None
    return rational_function(node, variable, letter, "expr")


def _distinct_poles(function: RationalFunction) -> int:
    return sum(degree(factor, function.variable) for factor in function.factors)
