"""The variables of results as graph symbols: each stands for its namesake in `ruinsym.symbols`."""

import sympy as sp

from ruinsym import symbols
from ruinsym.algebra.graph import Symbol

U, X, Y, T, B, XI, S = (Symbol(getattr(symbols, name), True) for name in ("u", "x", "y", "t", "b", "xi", "s"))
Z = Symbol(sp.Symbol("z", nonnegative=True), True)  # for integrals that get displayed


def dummy(name: str = "z") -> Symbol:
    """Return a new variable, which occurs nowhere else."""
    return Symbol(sp.Dummy(name), True)
