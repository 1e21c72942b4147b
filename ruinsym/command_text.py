"""Values from the text of a command line. Only what is listed here can be built, and nothing is evaluated as code."""

from __future__ import annotations

import ast
import operator
import re
from decimal import Decimal
from typing import Any

import sympy as sp

import ruinsym

_LONGEST_TEXT = 100_000
_LARGEST_BITS = 20_000
_CONSTANTS = {"pi": sp.pi, "oo": sp.oo, "inf": sp.oo, "nan": sp.nan}
_FUNCTIONS = {
    name: getattr(sp, name)
    for name in ("exp", "log", "sqrt", "sin", "cos", "Min", "Max", "Abs", "Heaviside", "Piecewise")
}
_FUNCTIONS |= {"min": sp.Min, "max": sp.Max, "abs": sp.Abs, "Rational": operator.truediv}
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


def model_classes() -> list[type]:
    """The classical model first."""
    classes = (value for value in map(vars(ruinsym).get, ruinsym.__all__) if isinstance(value, type))
    return sorted((c for c in classes if hasattr(c, "lundberg_roots")), key=lambda c: c is not ruinsym.CramerLundberg)


def _constructors() -> dict[str, type]:
    classes = (value for value in map(vars(ruinsym).get, ruinsym.__all__) if isinstance(value, type))
    laws = [value for value in classes if issubclass(value, ruinsym.Law) and value is not ruinsym.Law]
    return {value.__name__: value for value in (*laws, *model_classes())}


def read_value(text: str, option: str) -> Any:
    """A number, an expression whose names are symbols, a list, a law or a model."""
    # Python's grammar has no name `lambda`, and gives ^ the wrong precedence.
    source = re.sub(r"\blambda\b", "lambda_", text.strip()).replace("^", "**")
    shown = repr(text if len(text) < 60 else text[:57] + "...")
    try:
        if len(source) > _LONGEST_TEXT:
            raise SyntaxError
        return _Reader(source).read(ast.parse(source, mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError):
        raise ruinsym.ParameterError(
            f"{option}: cannot read {shown}; write it as in Python, like 2*y or Erlang(3, 2)"
        ) from None
    except (TypeError, ValueError) as error:
        raise ruinsym.ParameterError(f"{option}: {error}") from None


class _Reader:
    def __init__(self, source: str) -> None:
        self.source = source

    def read(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=bool() | str() | None):
                return node.value
            case ast.Constant(value=int() as whole):
                return sp.Integer(whole)
            case ast.Constant(value=float()):
                decimal = Decimal(ast.get_source_segment(self.source, node) or "")
                _check_size(4 * abs(decimal.adjusted()))
                return sp.Rational(*decimal.as_integer_ratio())
            case ast.Name(id=name):
                return _CONSTANTS[name] if name in _CONSTANTS else sp.Symbol("lambda" if name == "lambda_" else name)
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return tuple(map(self.read, items))
            case ast.Dict(keys=keys, values=values) if None not in keys:
                return {self.scalar(key): self.scalar(value) for key, value in zip(keys, values, strict=True) if key}
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return self.scalar(node.operand) * (-1 if isinstance(node.op, ast.USub) else 1)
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
        """SymPy would parse text that reached it, so only its own objects do."""
        value = self.read(node)
        if isinstance(value, bool):
            return sp.true if value else sp.false
        if not isinstance(value, sp.Basic):
            raise TypeError(f"expected a number or an expression, got {ast.unparse(node)[:60]}")
        return value

    def call(self, node: ast.Call) -> Any:
        constructors, callee = _constructors(), node.func
        if isinstance(callee, ast.Name) and callee.id in _FUNCTIONS and not node.keywords:
            if callee.id != "Piecewise":
                return _FUNCTIONS[callee.id](*map(self.scalar, node.args))
            if not all(isinstance(pair, ast.Tuple) for pair in node.args):
                raise TypeError("Piecewise takes pairs (value, condition)")
            return sp.Piecewise(
                *(tuple(map(self.scalar, pair.elts)) for pair in node.args if isinstance(pair, ast.Tuple))
            )
        function: Any = None
        if isinstance(callee, ast.Name):
            function = constructors.get(callee.id)
        elif isinstance(callee, ast.Attribute) and callee.attr in _METHODS:
            owner = constructors.get(callee.value.id) if isinstance(callee.value, ast.Name) else self.read(callee.value)
            function = getattr(owner, callee.attr, None)
        if function is None:
            known = ", ".join([*constructors, *(name for name in _FUNCTIONS if name not in ("min", "max", "abs"))])
            raise ValueError(f"{ast.unparse(callee)[:60]} is not known; use one of {known}")
        if any(keyword.arg is None for keyword in node.keywords):
            raise SyntaxError
        named = {str(keyword.arg): self.read(keyword.value) for keyword in node.keywords}
        return function(*map(self.read, node.args), **named)


def _power(base: Any, exponent: Any) -> Any:
    numbers = [number for part in (base, exponent) for number in part.atoms(sp.Rational)]
    largest = max((abs(number) for number in exponent.atoms(sp.Rational)), default=1)
    _check_size(largest * max((max(abs(n.p), n.q).bit_length() for n in numbers), default=1))
    return base**exponent


def _check_size(bits: Any) -> None:
    if bits > _LARGEST_BITS:
        raise ValueError("a number in it is too large or too small; use other units")
