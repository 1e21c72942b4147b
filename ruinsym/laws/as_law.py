"""The law that a user means by an argument, which may also come from SciPy or SymPy."""

from __future__ import annotations

from ruinsym.algebra.numbers import brief
from ruinsym.errors import ParameterError
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs


def as_law(value: object, name: str) -> Law:
    """The law that a user means by `value`. Errors call it by the `name` of the argument."""
    if isinstance(value, Law):
        return value
    # The adapters build mixtures and compound laws, which call this function. This is the one cycle among the imports.
    from ruinsym.laws.adapters.foreign import from_other_library

    if (law := from_other_library(value, name)) is not None:
        return law
    remedy = ""
    if isinstance(value, type) and issubclass(value, Law):
        remedy = "; call it with its parameters"
    elif isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1:
        remedy = "; for a sample pass Empirical(sample), or in discrete time Finite({value: share, ...})"
    raise TypeError(f"{name} must be a law such as Exponential(2), got {brief(value)}{remedy}")


def integer_law(value: object, name: str, inputs: Inputs, other_laws: str) -> Law:
    """The law on the integers that a user means by `value`. Its conditions are added to `inputs`.

    `other_laws` ends the error for any other law, and says where that can be used.
    """
    law = as_law(value, name)
    if not law.is_discrete:
        raise ParameterError(
            f"{name} must be a law on the integers such as Poisson(0.7) or Finite([0.6, 0.4]), got {brief(law)}; "
            f"whole-number data go in Finite({{value: share, ...}}), and {other_laws}"
        )
    inputs.include(law)
    return law
