"""Laws on infinitely many whole numbers, as other libraries count them."""

import sympy as sp

from ruinsym.algebra.numbers import whole_number
from ruinsym.laws.integer.from_pgf import FromPGF
from ruinsym.laws.integer.named import Compound, Finite
from ruinsym.laws.law import Law
from ruinsym.symbols import s

_LARGEST_SHIFT = 500  # FromPGF looks no farther for a first mass


def logarithmic(p: sp.Expr) -> Law:
    """The law with masses in proportion to p^k/k, for k = 1, 2, ..."""
    return FromPGF(sp.log(1 - p * s) / sp.log(1 - p), s)


def moved(count: Law, factor: sp.Expr, shift: sp.Expr, name: str) -> Law:
    """The law of factor·N + shift, where N has the law `count`."""
    remedy = "; tabulate the law as Empirical(values, weights)"
    step = whole_number(factor, f"the factor of {name}", 1, None, remedy)
    start = whole_number(shift, f"the shift of {name}", 0, _LARGEST_SHIFT, remedy)
    if start:
        return FromPGF(count.transform.subs(s, s**step) * s**start, s)
    return count if step == 1 else Compound(count, Finite({step: 1}))
