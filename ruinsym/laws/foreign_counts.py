"""The geometric law as other libraries count it."""

import sympy as sp

from ruinsym.algebra.numbers import whole_number
from ruinsym.laws.base import Law
from ruinsym.laws.from_pgf import FromPGF
from ruinsym.laws.integer import Geometric
from ruinsym.symbols import s


def shifted_geometric(ratio: sp.Expr, start: sp.Expr, name: str) -> Law:
    """The masses (1 − ratio)·ratio^k at start + k."""
    first = whole_number(start, f"the smallest value of {name}")
    return FromPGF((1 - ratio) * s**first / (1 - ratio * s), s) if first else Geometric(ratio)
