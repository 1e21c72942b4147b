"""Exact values from whatever a user passes as a number."""

import datetime
import decimal
import math
import numbers
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq
from mpmath import libmp

from ruinsym.algebra.float_reading import FLOAT_BITS, in_float_range, is_typed, meaning
from ruinsym.algebra.graph import Node, number
from ruinsym.errors import ParameterError

_LARGEST_EXPONENT = 5000  # of ten; an exact value takes as many digits
_LONGEST_BRIEF = 80  # characters


def float_node(value: float) -> Node:
    """Return the number that a finite float means: 1.2 is 6/5, and 1/3 is a third."""
    return number(fmpq(*meaning(float(value)).as_integer_ratio()))


def _from_decimal(value: decimal.Decimal, name: str) -> sp.Rational:
    if abs(value.adjusted()) > _LARGEST_EXPONENT:
        raise ParameterError(f"{name} must lie within 1e±{_LARGEST_EXPONENT} in size, got {value}")
    return sp.Rational(*value.as_integer_ratio())


def _from_binary(raw: tuple[int, int, int, int], bits: int, name: str) -> sp.Rational:
    """The number that a finite mpmath or SymPy float of so many `bits` means. `raw` is its `_mpf_`."""
    nearest = libmp.to_float(raw)
    if bits <= FLOAT_BITS and (raw == libmp.fzero or in_float_range(nearest)):
        return sp.Rational(*meaning(nearest).as_integer_ratio())
    return _from_decimal(decimal.Decimal(libmp.to_str(raw, libmp.prec_to_dps(max(bits, FLOAT_BITS)))), name)


def _from_sympy_float(value: sp.Float, name: str) -> sp.Rational:
    if value._prec < FLOAT_BITS:
        return _from_decimal(decimal.Decimal(str(value)), name)
    return _from_binary(value._mpf_, value._prec, name)


def refuse_times(value: object, name: str) -> None:
    """Raise for durations and dates, or an array that starts with one. As floats they would have a hidden unit."""
    if isinstance(value, np.ndarray) and value.size:
        value = value.flat[0]
    to_days = (
        "`.dt.days` for a pandas Series (`/ pd.Timedelta(days=1)` keeps parts of a day), "
        '`/ np.timedelta64(1, "D")` for NumPy, `/ timedelta(days=1)` for datetime'
    )
    if isinstance(value, datetime.timedelta | np.timedelta64):
        raise TypeError(f"{name} must be numeric, got a timedelta; choose a unit of time. Days are {to_days}")
    if isinstance(value, datetime.date | np.datetime64):
        raise TypeError(
            f"{name} must be numeric, got a date; take differences of dates, as with `.diff().dropna()`, and choose "
            f"a unit of time. Days are {to_days}"
        )


def exact_expression(value: Any, name: str) -> Any:
    """Return a number or SymPy object with every float turned into the number that it means. Text is refused.

    Here and below, `name` is that of the argument, for error messages.
    """
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if hasattr(value, "_sympy_") and not isinstance(value, sp.Basic):
        value = value._sympy_()
    if isinstance(value, sp.Basic) and not value.is_Matrix:
        return value.xreplace({part: _from_sympy_float(part, name) for part in value.atoms(sp.Float)})
    refuse_times(value, name)  # NumPy's timedelta counts as an integer
    if isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be a number or a SymPy expression, got {value!r}")
    if isinstance(value, numbers.Integral):
        return sp.Integer(int(value))
    if isinstance(value, Fraction):
        return sp.Rational(value.numerator, value.denominator)
    if isinstance(value, float | np.floating | decimal.Decimal) or hasattr(value, "_mpf_"):
        return _from_inexact(value, name)
    remedy = ""
    if isinstance(value, str) and value.strip()[:1].isalpha():
        remedy = "; for a symbol pass sympy.Symbol(...)"
    elif isinstance(value, str):
        remedy = "; if the text is a number, convert it with fractions.Fraction"
    raise TypeError(f"{name} must be a real number or a SymPy expression, got {brief(value)}{remedy}")


def _from_inexact(value: Any, name: str) -> sp.Expr:
    """The number that a float of Python, NumPy or mpmath, or a Decimal, means. It may be infinite or NaN."""
    is_finite = value.is_finite() if isinstance(value, decimal.Decimal) else math.isfinite(value)
    if not is_finite:
        if value != value:
            return sp.nan
        return sp.oo if value > 0 else -sp.oo
    if isinstance(value, decimal.Decimal):
        return _from_decimal(value, name)
    if isinstance(value, float | np.floating):
        return sp.Rational(*meaning(value).as_integer_ratio())
    raw = value._mpf_
    *_, bits = raw
    return _from_binary(raw, bits, name)


def exact(value: object, name: str) -> sp.Expr:
    """Return a parameter as an exact SymPy expression. Raises unless it can be finite and real."""
    result = exact_expression(value, name)
    if not isinstance(result, sp.Expr):
        raise TypeError(f"{name} must be a real number or a SymPy expression, got {brief(value)}")
    if not result.is_Rational and (result.has(sp.nan, sp.oo, -sp.oo, sp.zoo) or result.is_extended_real is False):
        raise ParameterError(f"{name} must be a finite real number, got {brief(value)}")
    return result


def whole_number(value: object, name: str, least: int = 0, most: int | None = None, remedy: str = "") -> int:
    """Return a parameter as an int from `least` to `most`; 3.0 counts as 3. `remedy` ends the error message."""
    result = exact(value, name)
    if not result.is_Integer or result < least:
        raise ParameterError(f"{name} must be an integer of at least {least}, got {brief(value)}{remedy}")
    if most is not None and result > most:
        raise ParameterError(f"{name} is {brief(value)}, past the limit of {most}{remedy}")
    return int(result)


def brief(value: object) -> str:
    """Return a value for an error message: one short line, with decimals as they were typed."""
    if isinstance(value, sp.Rational) and not value.is_Integer:
        is_long_fraction = 10**9 < value.q < 10**300
        if typed_decimal(value) or is_long_fraction:
            return repr(float(value))
    if isinstance(value, np.float64):
        return repr(float(value))  # NumPy's own text depends on its print options
    text = " ".join((str(value) if isinstance(value, sp.Basic | np.generic) else repr(value)).split())
    return text if len(text) <= _LONGEST_BRIEF else text[: _LONGEST_BRIEF - 3] + "..."


def typed_decimal(value: sp.Rational) -> bool:
    """Whether a float prints as exactly this rational, and is read back as it."""
    return is_typed(Fraction(value.p, value.q))
