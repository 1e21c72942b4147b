"""A penalty w(x, y) as users give it, of the surplus x before ruin and the deficit y, and as the theory takes it."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import sympy as sp

from ruinsym.algebra.balls import is_complex
from ruinsym.algebra.graph import IMAGINARY, Node
from ruinsym.algebra.numbers import brief, exact_expression
from ruinsym.algebra.special import Apply
from ruinsym.algebra.traversal import postorder
from ruinsym.algebra.variables import X, Y
from ruinsym.errors import ParameterError
from ruinsym.numerics.kernels.user_functions import PythonFunction, any_expression
from ruinsym.theory.labels import PENALTY

# A parameter may be called x or y too, so inside a penalty the variables go by names that no user types.
PENALTY_SYMBOLS = {name: sp.Symbol(f"<{name}>", nonnegative=True) for name in "xy"}
_PENALTY_VARIABLES = {"<x>": X, "<y>": Y}


class _PythonPenalty:
    """A Python function as a stored penalty. It is hashable even where the function is not."""

    def __init__(self, function: Callable[..., Any]) -> None:
        _require_two_arguments(function)
        self.function = function
        self.node = Apply(PythonFunction(PENALTY, (X, Y), function, "penalty"), X, Y)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _PythonPenalty) and other.function is self.function

    def __hash__(self) -> int:
        return id(self.function)

    def __reduce__(self) -> tuple[Any, ...]:
        return _PythonPenalty, (self.function,)

    def __repr__(self) -> str:
        return str(getattr(self.function, "__name__", "w"))


def stored_penalty(value: object, name: str) -> object:
    """Return a penalty in a form that a formula can keep. A list, with one for each type of claim, gives a tuple."""
    if isinstance(value, list | tuple):
        return tuple(_stored_single(part, name) for part in value)
    return _stored_single(value, name)


def penalty_graph(stored: object) -> Node:
    """Return the graph, in X and Y, of one stored penalty."""
    if isinstance(stored, _PythonPenalty):
        return stored.node
    node = any_expression(stored, _PENALTY_VARIABLES, "penalty")
    if IMAGINARY in postorder(node) and is_complex(node):
        raise ParameterError("penalty must be real; write it with cos and sin")
    return node


def _stored_single(value: Any, name: str) -> sp.Basic | _PythonPenalty:
    if isinstance(value, sp.Lambda):
        if len(value.variables) != 2:
            return _PythonPenalty(value)
        value = value(*PENALTY_SYMBOLS.values())
    elif callable(value) and not isinstance(value, sp.Basic):
        return _PythonPenalty(value)
    expression = exact_expression(value, name)
    if expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo) and not expression.has(sp.Integral, sp.Sum):
        raise ParameterError(f"{name} must be finite, got {brief(value)}")
    variables = [symbol for symbol in expression.free_symbols if symbol.name in PENALTY_SYMBOLS]
    return expression.xreplace({symbol: PENALTY_SYMBOLS[symbol.name] for symbol in variables})


def _require_two_arguments(function: Callable[..., Any]) -> None:
    try:
        inspect.signature(function).bind(0.0, 0.0)
    except ValueError:
        pass  # a built-in function has no signature to look at
    except TypeError:
        raise TypeError(f"penalty must take the two arguments x and y, got {brief(function)}") from None
