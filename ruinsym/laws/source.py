"""Python source for the arguments of laws and models, so that a repr gives the same object back."""

from __future__ import annotations

from fractions import Fraction

import sympy as sp
from sympy.printing.str import StrPrinter

from ruinsym.algebra.float_reading import is_long_float
from ruinsym.algebra.numbers import typed_decimal


class _Decimal(sp.Symbol):
    """A long float inside an expression, where a bare float would be rounded again as the expression is rebuilt."""


class _SourcePrinter(StrPrinter):
    """A printer that keeps fractions exact and the assumptions of symbols."""

    def _print__Decimal(self, decimal: _Decimal) -> str:
        return f"Rational('{decimal.name}')"

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return sp.srepr(symbol)

    _print_Dummy = _print_Symbol

    def _print_Rational(self, value: sp.Rational) -> str:
        return f"Rational({value.p}, {value.q})"


def source(value: object) -> str:
    """Python source for an argument, in the names of ruinsym and SymPy."""
    if isinstance(value, tuple):
        return "[" + ", ".join(map(source, value)) + "]"
    if isinstance(value, sp.Float):  # a long float, as an attribute gives it
        return repr(float(value))
    if isinstance(value, sp.Rational) and not value.is_Integer and typed_decimal(value):
        return repr(float(value))
    if not isinstance(value, sp.Basic):
        return repr(value)
    floats = (part for part in value.atoms(sp.Rational) if is_long_float(Fraction(part.p, part.q)))
    return _SourcePrinter().doprint(value.xreplace({part: _Decimal(repr(part.p / part.q)) for part in floats}))
