"""The Weibull law, with the shape k and the scale θ."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp
from flint import acb, arb

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Node,
    call,
    exp,
    select,
)
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.variables import X
from ruinsym.errors import NotOfferedError
from ruinsym.hints import Real
from ruinsym.laws.counterparts import (
    Shifted,
    scipy_family,
    sympy_family,
)
from ruinsym.laws.forms.expectations import INFINITY
from ruinsym.laws.forms.rational import RationalForm
from ruinsym.laws.forms.scale_family import FamilyForm, gamma_function, line_integral
from ruinsym.laws.forms.signs import known_sign
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.recognition import (
    Guess,
    guesses_from_density,
    plain_radicals,
    value_at,
)
from ruinsym.numerics.panels.measure import Measure

_SMALLEST_SHAPE = 0.03  # below it the moments outrun the range of floats


class Weibull(Law):
    """P(X > x) = exp(−(x/θ)^k), with `shape` k and `scale` θ. The tail is heavy for k < 1, and exponential for k = 1.

    >>> rs.Weibull(0.5, 3).mean
    6
    """

    def __init__(self, shape: Real, scale: Real) -> None:
        inputs = Inputs()
        k, theta = inputs.positive(shape, "shape"), inputs.positive(scale, "scale")
        form = RationalForm.of_stages([1 / theta]) if k is ONE else WeibullForm(theta, k)
        self._define(form, inputs, shape=k, scale=theta)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._rescaled(factor, scale=1)


class WeibullForm(FamilyForm):
    """The Weibull law. Its transform is an integral, and its partial moments take the incomplete gamma function."""

    name = "Weibull"
    letters = ("k",)
    is_analytic = True

    @property
    def shape(self) -> Node:
        return self.shapes[0]

    @property
    def abscissa(self) -> Node | None:
        excess = self.shape - 1
        if known_sign(excess) == 1:
            return None
        if known_sign(excess) == -1:
            return ZERO
        return select(excess, INFINITY, select(-excess, 0, 1 / self.scale))

    def density(self, z: Node) -> Node:
        return self.shape / self.scale * (z / self.scale) ** (self.shape - 1) * self.survival(z)

    def survival(self, z: Node) -> Node:
        return ONE if z is ZERO else exp(-((z / self.scale) ** self.shape))

    def moment(self, k: int) -> Node:
        return self.scale**k * gamma_function(1 + k / self.shape)

    def moment_above(self, k: int, z: Node) -> Node:
        if z is ZERO or not k:
            return self.moment(k) * self.survival(z)
        return self.scale**k * call("uppergamma", 1 + k / self.shape, (z / self.scale) ** self.shape)

    @staticmethod
    def standard_measure(*shapes: float) -> Measure:
        (k,) = shapes
        if k < _SMALLEST_SHAPE:
            raise NotOfferedError(f"shape is {k:g}, below the limit of {_SMALLEST_SHAPE} for numerical results")
        marks = np.exp(np.arange(-4.0, 4.5, 1.0) / k)
        return Measure.of_log_density(lambda x: math.log(k) + (k - 1) * np.log(x) - x**k, marks)

    @staticmethod
    def standard_ball(z: acb, order: int, *shapes: acb) -> acb:
        """Integrate in s = k·log x, along a line on which neither factor oscillates much."""
        k, angle = shapes[0].real, float(z.mid().arg())
        growing = k > 1 and abs(angle) > 0.5 * math.pi * (1 + 0.5 / float(k))
        turn = 0.0 if growing else angle * float(k / (1 + k))
        centre = float((1 + order / k).log() - (0 if growing else k * (1 + z.abs_upper()).log()))
        start, width = acb(centre, -turn), min(1.0, float(k))

        def term(t: float) -> acb:
            bend = (-arb(t) * width - 2).exp()
            s = start + arb(t) * width - bend
            return (s * (1 + order / k) - s.exp() - z * (s / k).exp()).exp() * (1 + bend) * width

        return line_integral(term)

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return to_float(self.scale) * generator.weibull(to_float(self.shape), size)


@guesses_from_density
def _from_density(log_slope: Node) -> Guess:
    """x times the derivative of x·p′/p is the power −k²(x/θ)^k."""
    power = simplified(X * differentiate(simplified(log_slope * X), X))
    k = value_at(X * differentiate(power, X) / power, X, ONE)
    return Guess(WeibullForm, plain_radicals((-value_at(power, X, ONE) / k**2) ** (-1 / k)), k)


@scipy_family("weibull_min")
def _from_scipy(c: sp.Expr, loc: sp.Expr, scale: sp.Expr) -> Shifted:
    return Shifted(Weibull(c, scale), loc)


@scipy_family("rayleigh")
def _from_scipy_rayleigh(loc: sp.Expr, scale: sp.Expr) -> Shifted:
    return Shifted(Weibull(2, scale * sp.sqrt(2)), loc)


@sympy_family("Weibull")
def _from_sympy(scale: sp.Expr, shape: sp.Expr) -> Law:
    return Weibull(shape, scale)


@sympy_family("Rayleigh")
def _from_sympy_rayleigh(sigma: sp.Expr) -> Law:
    return Weibull(2, sigma * sp.sqrt(2))
