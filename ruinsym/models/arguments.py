"""The arguments of quantities, as a formula stores them and as the theory gets them."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from ruinsym.algebra.balls import is_complex
from ruinsym.algebra.graph import IMAGINARY, ONE, Label, Node
from ruinsym.algebra.numbers import brief, exact, exact_expression
from ruinsym.algebra.special import Apply
from ruinsym.algebra.traversal import postorder
from ruinsym.algebra.variables import X, Y
from ruinsym.errors import ParameterError
from ruinsym.laws.parameters import Inputs
from ruinsym.numerics.kernels.user_functions import PythonFunction, any_expression

# A parameter may be called x or y too, so inside a penalty the variables go by names that no user types.
PENALTY_SYMBOLS = {name: sp.Symbol(f"<{name}>", nonnegative=True) for name in "xy"}
_PENALTY_VARIABLES = {"<x>": X, "<y>": Y}
_NONNEGATIVE = ("delta", "u")


class _Function:
    """A Python function as a penalty. It is hashable even where the function is not."""

    def __init__(self, function: Any) -> None:
        self.function, self.node = function, python_penalty(function)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Function) and other.function is self.function

    def __hash__(self) -> int:
        return id(self.function)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Function, (self.function,)

    def __repr__(self) -> str:
        return str(getattr(self.function, "__name__", "w"))


def stored_argument(name: str, value: Any) -> Any:
    if name == "penalty":
        return tuple(map(_kept_penalty, value)) if isinstance(value, list | tuple) else _kept_penalty(value)
    if name == "count":
        return sp.oo if exact_expression(value, name) is sp.oo else exact(value, name)
    return exact(value, name) if name in (*_NONNEGATIVE, "discount") else value


def checked_argument(name: str, value: Any, inputs: Inputs) -> Any:
    if isinstance(value, sp.Basic) and value.has(sp.zoo, sp.nan) and not value.has(sp.Integral, sp.Sum):
        raise ParameterError(f"{name} must be finite, but it divides by 0 or is undefined")
    if name == "penalty":
        return (
            tuple(checked_argument(name, part, inputs) for part in value)
            if isinstance(value, tuple)
            else _read_penalty(value)
        )
    if name == "count":
        if value is not sp.oo and value.is_integer is False:
            raise ParameterError(f"count must be a whole number or oo, got {brief(value)}")
        inputs.needs_validation |= bool(value.free_symbols)
        return None if value is sp.oo else inputs.above(value, name, 1, strictly=False)
    if name == "discount":
        factor = inputs.positive(value, name)
        inputs.require(ONE, ">=", factor, f"discount must be at most 1, got {brief(value)}; it is the factor e^−δ")
        return factor
    return inputs.nonnegative(value, name) if name in _NONNEGATIVE else value


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {brief(value)}")
    return bool(value)


def _kept_penalty(value: Any) -> Any:
    if isinstance(value, sp.Lambda) and len(value.variables) == 2:
        value = value(*PENALTY_SYMBOLS.values())
    elif callable(value) and (isinstance(value, sp.Lambda) or not isinstance(value, sp.Basic)):
        return _Function(value)
    expression = exact_expression(value, "penalty")
    if expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo) and not expression.has(sp.Integral, sp.Sum):
        raise ParameterError(f"penalty must be finite, got {brief(value)}")
    return expression.xreplace(
        {s: PENALTY_SYMBOLS[s.name] for s in expression.free_symbols if s.name in PENALTY_SYMBOLS}
    )


def _read_penalty(value: Any) -> Node:
    if isinstance(value, _Function):
        return value.node
    node = any_expression(value, _PENALTY_VARIABLES, "penalty")
    if IMAGINARY in postorder(node) and is_complex(node):
        raise ParameterError("penalty must be real; write it with cos and sin")
    return node


def python_penalty(function: Callable[..., Any]) -> Node:
    """The graph of w(x, y) for a penalty that is a Python function."""
    try:
        inspect.signature(function).bind(0.0, 0.0)
    except ValueError:
        pass  # a built-in function has no signature to look at
    except TypeError:
        raise TypeError(f"penalty must take the two arguments x and y, got {brief(function)}") from None
    return Apply(PythonFunction(Label("w", "w"), (X, Y), function, "penalty"), X, Y)
