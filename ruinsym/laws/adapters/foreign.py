"""The choice of an adapter. A library is slow to import, so that happens only if the user's object comes from it."""

from __future__ import annotations

import sys

import sympy as sp

from ruinsym.laws.law import Law


def from_other_library(value: object, name: str) -> Law | None:
    """The law of a SciPy distribution or of a SymPy random variable, and None for anything else."""
    if any(kind.__module__.startswith("scipy.stats") for kind in type(value).__mro__):
        from ruinsym.laws.adapters.scipy_stats import from_scipy

        return from_scipy(value, name)
    if isinstance(value, sp.Expr) and "sympy.stats" in sys.modules:
        from ruinsym.laws.adapters.sympy_stats import from_sympy_stats

        return from_sympy_stats(value, name)
    return None
