"""Which families of scipy.stats and sympy.stats stand for the laws of this package.

The file of a law registers a reader for each such family, with one of the decorators here. The adapters look the
readers up by the name of the family, so neither library is imported for this. A reader gets its parameters as SymPy
expressions, and returns None for a member that its law does not cover.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import sympy as sp

from ruinsym.algebra.display.decimals import with_floats
from ruinsym.algebra.numbers import exact
from ruinsym.laws.law import Law

Reading = TypeVar("Reading")


class Shifted(NamedTuple):
    """The law of X + shift, where X has the `law`."""

    law: Law
    shift: sp.Expr = sp.S.Zero


class Readers(Generic[Reading]):
    """A table of readers by the name of a family. A call with such names gives a decorator that adds one."""

    def __init__(self) -> None:
        self.by_family: dict[str, Callable[..., Reading]] = {}

    def __call__(self, *families: str) -> Callable[[Callable[..., Reading]], Callable[..., Reading]]:
        def register(reader: Callable[..., Reading]) -> Callable[..., Reading]:
            for family in families:
                earlier = self.by_family.get(family, reader).__module__
                if earlier != reader.__module__:
                    raise ValueError(f"the family {family} has a reader in {earlier}; move that one instead")
                self.by_family[family] = reader
            return reader

        return register


scipy_family: Readers[Shifted | None] = Readers()
"""A reader takes what SciPy's family does: the shapes, `loc`, and `scale` unless the family is discrete."""

sympy_family: Readers[Law] = Readers()
"""For a continuous family, named as SymPy's class without "Distribution". A reader takes the `args` of that class."""

sympy_count: Readers[Shifted] = Readers()
"""The same for a family on infinitely many integers, which may start at 1."""

sympy_affine: Readers[Law | None] = Readers()
"""For a family whose law of factor·X + shift takes its own rule. A reader takes the factor, the shift and the `args`.

The name "exp(Normal)" stands for exp(factor·X + shift) with a normal X.
"""


def reciprocal(scale: sp.Expr) -> sp.Expr:
    """1/scale, as a short decimal if it is one: SciPy takes scale=1/3 where the rate 3 is meant."""
    short = float(f"{1 / float(scale):.12g}")
    return exact(short, "scale") if 1 / short == float(scale) else 1 / with_floats(scale)


def logarithm(scale: sp.Expr) -> sp.Expr:
    """log(scale), as a short decimal if it is one: SciPy takes scale=exp(mu)."""
    short = float(f"{math.log(scale):.12g}")
    return exact(short, "scale") if abs(math.exp(short) / float(scale) - 1) < 3e-16 else sp.log(with_floats(scale))
