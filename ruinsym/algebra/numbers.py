"""Exact values from whatever a user passes as a number."""

import decimal
import math
import numbers
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from ruinsym.algebra.graph import Node, number
from ruinsym.errors import ParameterError

_LARGEST_EXPONENT = 5000


def decimal_node(value: float) -> Node:
    """A finite float as the decimal that was typed: 1.2 is 6/5."""
    return number(fmpq(*decimal.Decimal(repr(float(value))).as_integer_ratio()))


def _rational(text: str, name: str) -> sp.Rational:
    value = decimal.Decimal(text)
    if abs(value.adjusted()) > _LARGEST_EXPONENT:
        raise ParameterError(f"{name} must lie within 1e±{_LARGEST_EXPONENT} in size, got {text}")
    return sp.Rational(*value.as_integer_ratio())


def _float_as_rational(value: sp.Float, name: str) -> sp.Rational:
    in_range = value.is_zero or 1e-300 < abs(value) < 1e300
    return _rational(repr(float(value)) if value._prec == 53 and in_range else str(value), name)


def exact_expression(value: Any, name: str) -> Any:
    """A number or SymPy object with every float turned into the decimal that was typed. Text is refused."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if hasattr(value, "_sympy_") and not isinstance(value, sp.Basic):
        value = value._sympy_()
    if isinstance(value, sp.Basic) and not value.is_Matrix:
        return value.xreplace({part: _float_as_rational(part, name) for part in value.atoms(sp.Float)})
    if isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be a number or a SymPy expression, got {value!r}")
    if isinstance(value, numbers.Integral):
        return sp.Integer(int(value))
    if isinstance(value, Fraction):
        return sp.Rational(value.numerator, value.denominator)
    if isinstance(value, float | np.floating | decimal.Decimal) or hasattr(value, "_mpf_"):
        if not (value.is_finite() if isinstance(value, decimal.Decimal) else math.isfinite(value)):
            return sp.nan if value != value else sp.oo if value > 0 else -sp.oo
        return _rational(str(value), name)
    remedy = "; for a symbol pass sympy.Symbol(...)" if isinstance(value, str) else ""
    raise TypeError(f"{name} must be a real number or a SymPy expression, got {brief(value)}{remedy}")


def exact(value: Any, name: str) -> sp.Expr:
    """A finite real parameter."""
    result = exact_expression(value, name)
    if not isinstance(result, sp.Expr):
        raise TypeError(f"{name} must be a real number or a SymPy expression, got {brief(value)}")
    if not result.is_Rational and (result.has(sp.nan, sp.oo, -sp.oo, sp.zoo) or result.is_extended_real is False):
        raise ParameterError(f"{name} must be a finite real number, got {brief(value)}")
    return result


def whole_number(value: Any, name: str, least: int = 0, most: int | None = None, remedy: str = "") -> int:
    """An integer parameter; 3.0 counts as 3."""
    result = exact(value, name)
    if not result.is_Integer or result < least:
        raise ParameterError(f"{name} must be an integer of at least {least}, got {brief(value)}{remedy}")
    if most is not None and result > most:
        raise ParameterError(f"{name} is {brief(value)}, past the limit of {most}{remedy}")
    return int(result)


def brief(value: Any) -> str:
    """A value for an error message: one short line, with decimals as they were typed."""
    if isinstance(value, sp.Rational) and not value.is_Integer and (typed_decimal(value) or 10**9 < value.q < 10**300):
        return repr(float(value))
    text = " ".join((str(value) if isinstance(value, sp.Basic | np.generic) else repr(value)).split())
    return text if len(text) <= 80 else text[:77] + "..."


def typed_decimal(value: sp.Rational) -> bool:
    """Whether the nearest float means exactly this rational."""
    nearest = float(value)
    return math.isfinite(nearest) and Fraction(repr(nearest)) == Fraction(value.p, value.q)
