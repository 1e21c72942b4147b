"""The geometric and negative binomial laws, with the ratio θ of the geometric masses (1 − θ)θ^k."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.exponentials.sequences import falling, raised
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Node,
    as_integer,
    call,
    mul,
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

_LARGEST_WRITTEN_SHAPE = 6  # up to here the binomial coefficient in the masses is written as a product


class Geometric(Law):
    """The masses (1 − θ)θ^k for k = 0, 1, ..., with the `ratio` θ.

    >>> rs.Geometric(0.25).mean
    1/3
    """

    def __init__(self, ratio: Real) -> None:
        inputs = Inputs()
        theta = inputs.probability(ratio, "ratio", below_one=True)
        self._define(_form(ONE, theta), inputs, ratio=theta)


class NegativeBinomial(Law):
    """The sum of `shape` geometric laws with the `ratio` θ: the generating function is ((1 − θ)/(1 − θs))^shape.

    The shape is any positive number; a whole one gives closed forms.

    >>> rs.NegativeBinomial(3, 0.2).mean
    3/4
    """

    def __init__(self, shape: Real, ratio: Real) -> None:
        inputs = Inputs()
        size, theta = inputs.positive(shape, "shape"), inputs.probability(ratio, "ratio", below_one=True)
        self._define(_form(size, theta), inputs, shape=size, ratio=theta)


def _form(shape: Node, ratio: Node) -> IntegerForm:
    return always(0) if ratio is ZERO else NegativeBinomialForm(shape, ratio)


class NegativeBinomialForm(IntegerForm):
    """The law with the generating function ((1 − θ)/(1 − θs))^shape, for θ > 0."""

    def __init__(self, shape: Node, ratio: Node) -> None:
        self.shape, self.ratio = shape, ratio
        self.degree = as_integer(shape) or math.inf
        self.symbolic_abscissa = -call("log", ratio)

    def transform(self, xi: Node) -> Node:
        return (1 - self.ratio) ** self.shape * (1 - self.ratio * xi) ** -self.shape

    def density(self, z: Node) -> Node:
        if self.degree <= _LARGEST_WRITTEN_SHAPE:
            ways = falling(z + self.shape - 1, int(self.degree) - 1) / math.factorial(int(self.degree) - 1)
        else:
            ways = call("binomial", z + self.shape - 1, z)
        return ways * (1 - self.ratio) ** self.shape * raised(self.ratio, z)

    def factorial_moment(self, k: int) -> Node:
        return mul(falling(self.shape + k - 1, k), (self.ratio / (1 - self.ratio)) ** k)

    def margins(self, s: Node) -> list[Node]:
        return [1 - self.ratio * s]

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        return generator.negative_binomial(to_float(self.shape), 1 - to_float(self.ratio) * math.exp(r), size)


@scipy_family("geom")  # it counts from 1
def _from_scipy_geometric(p: sp.Expr, loc: sp.Expr) -> Shifted:
    return Shifted(Geometric(1 - p), loc + 1)


@scipy_family("planck")
def _from_scipy_planck(rate: sp.Expr, loc: sp.Expr) -> Shifted:
    return Shifted(Geometric(sp.exp(-rate)), loc)


@scipy_family("nbinom")
def _from_scipy(n: sp.Expr, p: sp.Expr, loc: sp.Expr) -> Shifted:
    return Shifted(NegativeBinomial(n, 1 - p), loc)


@sympy_count("Geometric")
def _from_sympy_geometric(p: sp.Expr) -> Shifted:
    return Shifted(Geometric(1 - p), sp.S.One)


@sympy_count("FlorySchulz")
def _from_sympy_flory_schulz(a: sp.Expr) -> Shifted:
    return Shifted(NegativeBinomial(2, 1 - a), sp.S.One)


@sympy_count("NegativeBinomial")
def _from_sympy(shape: sp.Expr, p: sp.Expr) -> Shifted:
    """Whether p is the ratio or 1 − ratio depends on the version of SymPy, so a member of its family is asked."""
    from sympy.stats.drv_types import NegativeBinomialDistribution  # sympy.stats is slow to import

    probe = NegativeBinomialDistribution(1, sp.Rational(1, 3))
    is_ratio = probe.pdf(1) / probe.pdf(0) == sp.Rational(1, 3)
    return Shifted(NegativeBinomial(shape, p if is_ratio else 1 - p))
