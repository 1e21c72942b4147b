"""The Poisson law."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import (
    ZERO,
    Node,
    call,
    exp,
)
from ruinsym.hints import Real
from ruinsym.laws.counterparts import (
    Shifted,
    scipy_family,
    sympy_count,
)
from ruinsym.laws.integer_forms.finite import always
from ruinsym.laws.integer_forms.form import IntegerForm
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs


class Poisson(Law):
    """The masses e^{−λ}λ^k/k!, with the `mean` λ.

    >>> rs.Poisson(2).transform
    exp(2*s - 2)
    """

    def __init__(self, mean: Real) -> None:
        inputs = Inputs()
        rate = inputs.nonnegative(mean, "mean")
        inputs.derive_anew_at_zero(rate)
        self._define(always(0) if rate is ZERO else PoissonForm(rate), inputs, mean=rate)


class PoissonForm(IntegerForm):
    """A Poisson law with a positive mean."""

    def __init__(self, mean: Node) -> None:
        self.mean = mean

    def transform(self, xi: Node) -> Node:
        return exp(self.mean * (xi - 1))

    def density(self, z: Node) -> Node:
        return exp(-self.mean) * self.mean**z / call("gamma", z + 1)

    def survival(self, z: Node) -> Node:
        return call("lowergamma", z + 1, self.mean) / call("gamma", z + 1)

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        return generator.poisson(to_float(self.mean) * math.exp(r), size)


@scipy_family("poisson")
def _from_scipy(mean: sp.Expr, loc: sp.Expr) -> Shifted:
    return Shifted(Poisson(mean), loc)


@sympy_count("Poisson")
def _from_sympy(mean: sp.Expr) -> Shifted:
    return Shifted(Poisson(mean))
