"""The variables of results, as graph symbols."""

import sympy as sp

from ruinsym import symbols
from ruinsym.algebra.graph import Symbol

U, X, Y, T, B, XI, S = (Symbol(getattr(symbols, name), True) for name in ("u", "x", "y", "t", "b", "xi", "s"))
Z = Symbol(sp.Symbol("z", nonnegative=True), True)  # for integrals that get displayed


def dummy(name: str = "z") -> Symbol:
    """A symbol that occurs nowhere else."""
    return Symbol(sp.Dummy(name), True)
