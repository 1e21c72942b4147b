"""Values from the text of a command line. Only what is listed here can be built, and nothing is evaluated as code."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import sympy as sp

import ruinsym
from ruinsym.algebra.numbers import exact
from ruinsym.command.offers import law_classes, model_classes

_LONGEST_TEXT = 100_000  # characters
_LONGEST_QUOTE = 60  # characters of the user's text in an error
_LARGEST_BITS = 20_000  # of a numerator or a denominator; arithmetic on far longer ones would hang
_BITS_PER_DIGIT = 4
_CONSTANTS = {"pi": sp.pi, "oo": sp.oo, "inf": sp.oo, "nan": sp.nan}
_SYMPY_FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "Min", "Max", "Abs", "Heaviside", "Piecewise")
_FUNCTIONS = {name: getattr(sp, name) for name in _SYMPY_FUNCTIONS} | {"Rational": operator.truediv}
_PYTHON_SPELLINGS = {"min": "Min", "max": "Max", "abs": "Abs"}
_METHODS = ("equilibrium", "residual", "pooled", "quota_share", "excess_of_loss")
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.BitAnd: sp.And,
    ast.BitOr: sp.Or,
    ast.And: sp.And,
    ast.Or: sp.Or,
    ast.Lt: sp.Lt,
    ast.LtE: sp.Le,
    ast.Gt: sp.Gt,
    ast.GtE: sp.Ge,
    ast.Eq: sp.Eq,
}


def read_value(text: str, option: str) -> Any:
    """Return the number, expression, list, law or model that the text of an option means. Other names are symbols."""
    # Python's grammar has no name `lambda`, and gives ^ the wrong precedence.
    source = re.sub(r"\blambda\b", "lambda_", text.strip()).replace("^", "**")
    shown = repr(text if len(text) < _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "...")
    try:
        if len(source) > _LONGEST_TEXT:
            raise SyntaxError
        return _TreeReader(source).read(ast.parse(source, mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError):
        raise ruinsym.ParameterError(
            f"{option}: cannot read {shown}; write it as in Python, like 2*y or Erlang(3, 2)"
        ) from None
    except (TypeError, ValueError) as error:
        raise ruinsym.ParameterError(f"{option}: {error}") from None


class _TreeReader:
    """It builds the value of a syntax tree of `source`, and raises SyntaxError for any construct that it lacks."""

    def __init__(self, source: str) -> None:
        self.source = source

    def read(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=bool() | str() | None):
                return node.value
            case ast.Constant(value=int() as whole):
                return sp.Integer(whole)
            case ast.Constant(value=float() as rounded):
                return _decimal(ast.get_source_segment(self.source, node) or "", rounded)
            case ast.Name(id=name):
                return _constant_or_symbol(name)
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return tuple(map(self.read, items))
            case ast.Dict(keys=keys, values=values) if None not in keys:
                return {self.scalar(key): self.scalar(value) for key, value in zip(keys, values, strict=True) if key}
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                sign = -1 if isinstance(node.op, ast.USub) else 1
                return self.scalar(node.operand) * sign
            case ast.BinOp(op=ast.Pow()):
                return _power(self.scalar(node.left), self.scalar(node.right))
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self.scalar(node.left), self.scalar(node.right))
            case ast.BoolOp(op=op, values=values):
                return _OPERATORS[type(op)](*map(self.scalar, values))
            case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
                sides = list(map(self.scalar, [node.left, *node.comparators]))
                return sp.And(*(_OPERATORS[type(op)](a, b) for op, a, b in zip(ops, sides, sides[1:], strict=False)))
            case ast.Call():
                return self.call(node)
        raise SyntaxError

    def scalar(self, node: ast.expr) -> Any:
        """Return a value that is a SymPy object. SymPy would parse text that reached it, so nothing else may."""
        value = self.read(node)
        if isinstance(value, bool):
            return sp.true if value else sp.false
        if not isinstance(value, sp.Basic):
            raise TypeError(f"expected a number or an expression, got {ast.unparse(node)[:_LONGEST_QUOTE]}")
        return value

    def call(self, node: ast.Call) -> Any:
        """Return the value of a function of SymPy, or the law or model that a constructor or a method gives."""
        if isinstance(node.func, ast.Name) and not node.keywords:
            name = _PYTHON_SPELLINGS.get(node.func.id, node.func.id)
            if name == "Piecewise":
                return self.piecewise(node.args)
            if name in _FUNCTIONS:
                return _FUNCTIONS[name](*map(self.scalar, node.args))
        maker = self.maker(node.func)
        if any(keyword.arg is None for keyword in node.keywords):  # as in f(**options)
            raise SyntaxError
        named = {str(keyword.arg): self.read(keyword.value) for keyword in node.keywords}
        return maker(*map(self.read, node.args), **named)

    def piecewise(self, arguments: list[ast.expr]) -> sp.Expr:
        pairs = [argument.elts for argument in arguments if isinstance(argument, ast.Tuple)]
        if len(pairs) < len(arguments):
            raise TypeError("Piecewise takes pairs (value, condition)")
        return sp.Piecewise(*(tuple(map(self.scalar, pair)) for pair in pairs))

    def maker(self, callee: ast.expr) -> Callable[..., object]:
        """Return the class of a law or a model, or one of the `_METHODS` of such a class or object."""
        classes: dict[str, Any] = {kind.__name__: kind for kind in (*law_classes(), *model_classes())}
        found = None
        if isinstance(callee, ast.Name):
            found = classes.get(callee.id)
        elif isinstance(callee, ast.Attribute) and callee.attr in _METHODS:
            owner = classes.get(callee.value.id) if isinstance(callee.value, ast.Name) else self.read(callee.value)
            found = getattr(owner, callee.attr, None)
        if found is None:
            known = ", ".join([*classes, *_FUNCTIONS])
            raise ValueError(f"{ast.unparse(callee)[:_LONGEST_QUOTE]} is not known; use one of {known}")
        return found


def _decimal(text: str, rounded: float) -> sp.Expr:
    """Return the number that a decimal means: what its float does in Python, unless a float cannot hold its digits."""
    typed = Decimal(text)
    _check_size(_BITS_PER_DIGIT * abs(typed.adjusted()))
    return exact(rounded if typed == Decimal(repr(rounded)) else typed, "a number")


def _constant_or_symbol(name: str) -> sp.Expr:
    if name in _CONSTANTS:
        return _CONSTANTS[name]
    return sp.Symbol("lambda" if name == "lambda_" else name)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Return a power, unless its exact value could be too long to compute."""
    numbers = base.atoms(sp.Rational) | exponent.atoms(sp.Rational)
    most_bits = max((max(abs(number.p), number.q).bit_length() for number in numbers), default=1)
    largest_exponent = max((abs(number) for number in exponent.atoms(sp.Rational)), default=1)
    _check_size(largest_exponent * most_bits)
    return base**exponent


def _check_size(bits: int | sp.Rational) -> None:
    if bits > _LARGEST_BITS:
        raise ValueError("a number in it is too large or too small; use other units")
