"""Laws from other libraries. A library is imported only if the user's object comes from it."""

import sys
from typing import Any

import sympy as sp

from ruinsym.algebra.numbers import brief
from ruinsym.errors import ParameterError
from ruinsym.laws.law import Law, form_of
from ruinsym.laws.parameters import Inputs

NEGLIGIBLE_MASS = 1e-16
"""A law with less mass than this below 0 is taken for one on the half-line."""


def as_law(value: Any, name: str) -> Law:
    """The law that a user means by `value`."""
    if isinstance(value, Law):
        return value
    if any(kind.__module__.startswith("scipy.stats") for kind in type(value).__mro__):
        from ruinsym.laws.adapters.scipy_stats import from_scipy

        return from_scipy(value, name)
    if isinstance(value, sp.Expr) and "sympy.stats" in sys.modules:
        from ruinsym.laws.adapters.sympy_stats import from_sympy_stats

        if (law := from_sympy_stats(value, name)) is not None:
            return law
    remedy = ""
    if isinstance(value, type) and issubclass(value, Law):
        remedy = "; call it with its parameters"
    elif isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1:
        remedy = "; for a sample pass Empirical(sample), or in discrete time Finite({value: share, ...})"
    raise TypeError(f"{name} must be a law such as Exponential(2), got {brief(value)}{remedy}")


def integer_law(value: Any, name: str, inputs: Inputs) -> Law:
    law = as_law(value, name)
    if not form_of(law).is_discrete:
        raise ParameterError(
            f"{name} must be a law on the integers such as Poisson(0.7) or Finite([0.6, 0.4]), got {brief(law)}; "
            "whole-number data go in Finite({value: share, ...}), and other laws in CramerLundberg or SparreAndersen"
        )
    inputs.include(law)
    return law
