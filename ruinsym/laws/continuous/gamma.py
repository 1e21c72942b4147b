"""The gamma law, with the shape α and the rate β."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.display.decimals import as_precise_as
from ruinsym.algebra.exponentials.user_input import HIGHEST_ORDER
from ruinsym.algebra.graph import (
    ZERO,
    Node,
    as_integer,
    call,
    exp,
    mul,
)
from ruinsym.algebra.variables import XI, X
from ruinsym.hints import Real
from ruinsym.laws.counterparts import (
    Shifted,
    reciprocal,
    scipy_family,
    sympy_family,
)
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.rational import RationalForm
from ruinsym.laws.forms.scale_family import DEVIATIONS, gamma_function
from ruinsym.laws.keywords import gamma_rate, one_of
from ruinsym.laws.law import Law, Reparametrized
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.recognition import (
    Guess,
    guesses_from_density,
    guesses_from_transform,
    line_through,
)
from ruinsym.numerics.panels.measure import Measure

_PEAKED_SHAPE = 8  # above it the logarithm of the density cancels, and is taken about the mean


class Gamma(Reparametrized):
    """The density β^α x^{α−1} e^{−βx}/Γ(α), with `shape` α and `rate` β. The mean is α/β.

    A whole shape up to 200 makes it an Erlang law, with closed forms. In the place of the shape give the coefficient
    of variation `cv` = 1/√α, and in that of the rate the `mean` or the `scale` 1/β.

    >>> rs.Gamma(2.5, 2).transform
    (xi/2 + 1)**(-5/2)
    >>> rs.Gamma(mean=2, cv=0.5)
    Gamma(4, 2)
    """

    def __init__(
        self,
        shape: Real | None = None,
        rate: Real | None = None,
        *,
        mean: Real | None = None,
        cv: Real | None = None,
        scale: Real | None = None,
    ) -> None:
        inputs = Inputs()
        name, value = one_of(shape=shape, cv=cv)
        given = inputs.positive(value, name)
        alpha = given if name == "shape" else as_precise_as(given**-2, given)
        beta = gamma_rate(inputs, alpha, rate, scale, mean)
        self._define(gamma_form(alpha, beta), inputs, shape=alpha, rate=beta)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._rescaled(factor, rate=-1)


def gamma_form(shape: Node, rate: Node) -> Form:
    """The form of a gamma law: a rational one if the shape is a whole number, and not too large."""
    count = as_integer(shape)
    if count and count <= HIGHEST_ORDER:
        return RationalForm.of_stages([rate] * count)
    return GammaForm(shape, rate)


class GammaForm(Form):
    """A gamma law whose transform is not rational."""

    is_analytic = True

    def __init__(self, shape: Node, rate: Node) -> None:
        self.shape, self.rate = shape, rate

    @property
    def abscissa(self) -> Node:
        return self.rate

    def density(self, z: Node) -> Node:
        return self.rate**self.shape * z ** (self.shape - 1) * exp(-self.rate * z) / gamma_function(self.shape)

    def survival(self, z: Node) -> Node:
        return self.moment_above(0, z)

    def transform(self, xi: Node) -> Node:
        return (1 + xi / self.rate) ** -self.shape

    def moment(self, k: int) -> Node:
        return mul(*(self.shape + j for j in range(k)), self.rate**-k)

    def moment_above(self, k: int, z: Node) -> Node:
        if z is ZERO:
            return self.moment(k)
        return call("uppergamma", self.shape + k, self.rate * z) / (gamma_function(self.shape) * self.rate**k)

    def own_scaled(self, factor: Node) -> Form:
        return GammaForm(self.shape, self.rate / factor)

    def _measure(self) -> Measure:
        shape = to_float(self.shape)
        if shape > _PEAKED_SHAPE:
            marks = 1 + DEVIATIONS / math.sqrt(shape)
            measure = Measure.of_log_density(lambda t: shape * _log_excess(t) - np.log(t), marks)
            return measure.scaled(to_float(self.moment(1)))
        measure = Measure.of_log_density(lambda x: (shape - 1) * np.log(x) - x - math.lgamma(shape), [1 + shape])
        return measure.scaled(to_float(1 / self.rate))

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        return generator.gamma(to_float(self.shape), 1 / (to_float(self.rate) - r), size)


def _log_excess(t: np.ndarray) -> np.ndarray:
    """log(t) − (t − 1), to full relative accuracy near 1."""
    w = (t - 1) / (t + 1)
    series = 2 * w**3 * np.polynomial.polynomial.polyval(w**2, 1 / np.arange(3.0, 41.0, 2)) - w * (t - 1)
    return np.where(np.abs(w) < 1 / 3, series, np.log(t) - (t - 1))


@guesses_from_density
def _from_density(log_slope: Node) -> Guess:
    """x·p′/p is the line α − 1 − βx."""
    intercept, slope = line_through(log_slope * X, X)
    return Guess(gamma_form, intercept + 1, -slope)


@guesses_from_transform
def _from_transform(log_slope: Node) -> Guess:
    """The transform over its derivative is the line −(β + ξ)/α."""
    intercept, slope = line_through(1 / log_slope, XI)
    return Guess(gamma_form, -1 / slope, intercept / slope)


@scipy_family("gamma", "erlang")
def _from_scipy(a: sp.Expr, loc: sp.Expr, scale: sp.Expr) -> Shifted:
    return Shifted(Gamma(a, reciprocal(scale)), loc)


@scipy_family("chi2")
def _from_scipy_chi_squared(df: sp.Expr, loc: sp.Expr, scale: sp.Expr) -> Shifted:
    return Shifted(Gamma(df / 2, reciprocal(scale) / 2), loc)


@sympy_family("Gamma")  # SymPy's Erlang is one, too
def _from_sympy(shape: sp.Expr, scale: sp.Expr) -> Law:
    return Gamma(shape, 1 / scale)


@sympy_family("ChiSquared")
def _from_sympy_chi_squared(degrees: sp.Expr) -> Law:
    return Gamma(degrees / 2, sp.S.Half)
