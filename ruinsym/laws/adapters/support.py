"""Where a law of another library has its mass: how much may lie below 0, and how a count is moved and stretched."""

from __future__ import annotations

import sympy as sp

from ruinsym.algebra.numbers import whole_number
from ruinsym.laws.integer.compound import Compound
from ruinsym.laws.integer.finite import Finite
from ruinsym.laws.integer.from_pgf import FromPGF
from ruinsym.laws.law import Law
from ruinsym.symbols import s

NEGLIGIBLE_MASS = 1e-16
"""A law with less mass than this below 0 is taken for one on the half-line."""
NO_COUNTERPART = (
    "has no counterpart; tabulate it as Finite({value: mass, ...}) with its far tail cut off, or give its generating "
    "function to FromPGF if that is elementary"
)
"""The end of the refusal of a law on infinitely many integers."""

_LARGEST_SHIFT = 500  # FromPGF looks no farther for a first mass


def moved(count: Law, factor: sp.Expr, shift: sp.Expr, name: str) -> Law:
    """The law of factor·N + shift, where N has the law `count` on the integers."""
    remedy = "; tabulate the law as Finite({value: mass, ...}), or in continuous time as Empirical(values, weights)"
    step = whole_number(factor, f"the factor of {name}", 1, None, remedy)
    start = whole_number(shift, f"the shift of {name}", 0, _LARGEST_SHIFT, remedy)
    if start:
        return FromPGF(count.transform.subs(s, s**step) * s**start, s)
    return count if step == 1 else Compound(count, Finite({step: 1}))
