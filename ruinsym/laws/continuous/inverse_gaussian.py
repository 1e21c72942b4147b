"""The inverse Gaussian law, with the mean μ and the shape λ."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp

from ruinsym.algebra.balls import is_zero, to_float
from ruinsym.algebra.graph import (
    HALF,
    ONE,
    PI,
    ZERO,
    Node,
    add,
    call,
    exp,
    number,
)
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, X
from ruinsym.hints import Real
from ruinsym.laws.counterparts import (
    Shifted,
    scipy_family,
    sympy_family,
)
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.scale_family import DEVIATIONS
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.recognition import (
    Guess,
    guesses_from_density,
    guesses_from_transform,
    line_through,
    plain_radicals,
    value_at,
)
from ruinsym.numerics.panels.measure import Measure


class InverseGaussian(Law):
    """The density √(λ/(2πx³)) exp(−λ(x − μ)²/(2μ²x)), with `mean` μ and `shape` λ. The variance is μ³/λ.

    E[e^{rX}] is finite up to and at r = λ/(2μ²), so a large loading leaves no adjustment coefficient.

    >>> rs.InverseGaussian(1, 2).transform
    exp(2 - 2*sqrt(xi + 1))
    """

    def __init__(self, mean: Real, shape: Real) -> None:
        inputs = Inputs()
        mu, lam = inputs.positive(mean, "mean"), inputs.positive(shape, "shape")
        self._define(InverseGaussianForm(mu, lam), inputs, mean=mu, shape=lam)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._rescaled(factor, mean=1, shape=1)


class InverseGaussianForm(Form):
    """The inverse Gaussian law. Its transform is elementary, and its partial moments take erfc."""

    is_analytic = True

    def __init__(self, mean: Node, shape: Node) -> None:
        self.mean, self.shape = mean, shape

    @property
    def abscissa(self) -> Node:
        return self.shape / (2 * self.mean**2)

    def density(self, z: Node) -> Node:
        exponent = self.shape / self.mean - self.abscissa * z - self.shape / (2 * z)
        return (self.shape / (2 * PI)) ** HALF * z ** number(-3, 2) * exp(exponent)

    def survival(self, z: Node) -> Node:
        return self.moment_above(0, z)

    def transform(self, xi: Node) -> Node:
        return exp(self.shape / self.mean * (1 - (1 + xi / self.abscissa) ** HALF))

    def moment(self, k: int) -> Node:
        ratio = self.mean / (2 * self.shape)
        terms = (math.perm(k - 1 + j, 2 * j) // math.factorial(j) * ratio**j for j in range(k))
        return self.mean**k * add(*terms) if k else ONE

    def moment_above(self, k: int, z: Node) -> Node:
        if z is ZERO:
            return self.moment(k)
        near, far = (call("erfc", (self.shape / (2 * z)) ** HALF * (z / self.mean + side)) / 2 for side in (-1, 1))
        far *= exp(2 * self.shape / self.mean)
        found = [near - far, self.mean * (near + far)]  # the orders 0 and 1
        for j in range(2, k + 1):  # by parts
            step = (z**j * self.density(z) + number(2 * j - 3, 2) * found[-1]) / self.abscissa
            found.append(step + self.mean**2 * found[-2])
        return found[k]

    def own_scaled(self, factor: Node) -> Form:
        return InverseGaussianForm(self.mean * factor, self.shape * factor)

    def _measure(self) -> Measure:
        ratio = to_float(self.shape / self.mean)
        marks = np.exp(2 * np.arcsinh(DEVIATIONS / (2 * math.sqrt(ratio))))
        measure = Measure.of_log_density(lambda t: -1.5 * np.log(t) - ratio * (t - 1) ** 2 / (2 * t), marks)
        return measure.scaled(to_float(self.mean))

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        """A tilt changes the mean alone. The draws follow Michael, Schucany and Haas (1976), without cancellation."""
        mean = to_float(self.mean) / math.sqrt(1 - r / to_float(self.abscissa))
        half = generator.standard_normal(size) ** 2 * (mean / (2 * to_float(self.shape)))
        ratio = 1 + half + np.sqrt(half * (2 + half))
        return mean * np.where(generator.random(size) * (1 + ratio) <= 1, ratio, 1 / ratio)


@guesses_from_density
def _from_density(log_slope: Node) -> Guess | None:
    """x²·p′/p + 3x/2 is the parabola λ/2 − λx²/(2μ²)."""
    parabola = log_slope * X**2 + 3 * X / 2
    at_double, at_quadruple = (substitute(parabola, {X: k * X}) for k in (2, 4))
    if not is_zero(4 * parabola - 5 * at_double + at_quadruple):  # as it is for any a + bx²
        return None
    curvature = line_through(parabola, X)[1] / 3
    half_shape = value_at(parabola, X, ONE) - curvature
    return Guess(InverseGaussianForm, plain_radicals(simplified(-half_shape / curvature) ** HALF), 2 * half_shape)


@guesses_from_transform
def _from_transform(log_slope: Node) -> Guess:
    """The logarithmic derivative is −μ at 0, and its inverse square is a line with the slope 2/λ."""
    return Guess(InverseGaussianForm, -value_at(log_slope, XI, ZERO), 2 / line_through(log_slope**-2, XI)[1])


@scipy_family("invgauss")
def _from_scipy(mu: sp.Expr, loc: sp.Expr, scale: sp.Expr) -> Shifted:
    return Shifted(InverseGaussian(mu * scale, scale), loc)


@scipy_family("wald")
def _from_scipy_wald(loc: sp.Expr, scale: sp.Expr) -> Shifted:
    return Shifted(InverseGaussian(scale, scale), loc)


@sympy_family("GaussianInverse")
def _from_sympy(mean: sp.Expr, shape: sp.Expr) -> Law:
    return InverseGaussian(mean, shape)
