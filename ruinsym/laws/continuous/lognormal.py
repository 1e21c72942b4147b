"""The lognormal law: that of e^Y, where Y is normal with the mean μ and the standard deviation σ."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp
from flint import acb, arb

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.display.decimals import as_precise_as
from ruinsym.algebra.graph import (
    HALF,
    ONE,
    PI,
    ZERO,
    Node,
    call,
    exp,
    is_call,
    number,
)
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import postorder
from ruinsym.algebra.variables import X
from ruinsym.errors import NotOfferedError
from ruinsym.hints import Real
from ruinsym.laws.counterparts import (
    Shifted,
    logarithm,
    scipy_family,
    sympy_affine,
    sympy_family,
)
from ruinsym.laws.forms.scale_family import DEVIATIONS, FamilyForm, line_integral
from ruinsym.laws.keywords import one_of
from ruinsym.laws.law import Law, Reparametrized
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.recognition import (
    Guess,
    guesses_from_density,
    plain_radicals,
    value_at,
)
from ruinsym.laws.record import replaced
from ruinsym.numerics.panels.measure import Measure

_LARGEST_SIGMA = 10  # beyond it the moments outrun the range of floats
_ROOT_TWO = number(2) ** HALF


class LogNormal(Reparametrized):
    """The law of e^Y, where Y is normal with mean `mu` and standard deviation `sigma`. The tail is heavy.

    In the place of mu give the `mean` of the law itself, and in that of sigma its coefficient of variation `cv`.

    >>> rs.LogNormal(0, 1).moment(2), rs.LogNormal(mean=3, cv=2).moment(2)
    (exp(2), 45)
    """

    def __init__(
        self, mu: Real | None = None, sigma: Real | None = None, *, mean: Real | None = None, cv: Real | None = None
    ) -> None:
        inputs = Inputs()
        one_of(mu=mu, mean=mean)
        one_of(sigma=sigma, cv=cv)
        if cv is None:
            spread = inputs.positive(sigma, "sigma")
        else:
            variation = inputs.positive(cv, "cv")
            spread = as_precise_as(call("log", 1 + variation**2) ** HALF, variation)
        if mean is None:
            centre = inputs.real(mu, "mu")
        else:
            average = inputs.positive(mean, "mean")
            centre = as_precise_as(call("log", average) - spread**2 / 2, average, spread)
        self._define(LogNormalForm(call("exp", centre), spread), inputs, mu=centre, sigma=spread)

    def _scaled(self, factor: sp.Expr) -> Law:
        return replaced(self, mu=self.mu + sp.log(factor))


class LogNormalForm(FamilyForm):
    """The lognormal law, with the scale e^μ and the shape σ."""

    name = "LogNormal"
    letters = ("sigma",)
    is_analytic = True

    @property
    def sigma(self) -> Node:
        return self.shapes[0]

    @property
    def abscissa(self) -> Node:
        return ZERO

    def _centred_log(self, z: Node) -> Node:
        return call("log", z) - call("log", self.scale)

    def density(self, z: Node) -> Node:
        return exp(-(self._centred_log(z) ** 2) / (2 * self.sigma**2)) / (z * self.sigma * (2 * PI) ** HALF)

    def survival(self, z: Node) -> Node:
        return self.moment_above(0, z)

    def moment(self, k: int) -> Node:
        return self.scale**k * exp((k * self.sigma) ** 2 / 2)

    def moment_above(self, k: int, z: Node) -> Node:
        if z is ZERO:
            return self.moment(k)
        score = self._centred_log(z) / self.sigma - k * self.sigma
        return self.moment(k) * (call("erfc", score / _ROOT_TWO) / 2)

    @staticmethod
    def standard_measure(*shapes: float) -> Measure:
        (sigma,) = shapes
        if sigma > _LARGEST_SIGMA:
            raise NotOfferedError(f"sigma is {sigma:g}, past the limit of {_LARGEST_SIGMA} for numerical results")
        constant = math.log(sigma * math.sqrt(2 * math.pi))
        marks = np.exp(sigma * np.union1d(DEVIATIONS, np.clip(sigma + DEVIATIONS, -8, 30)))
        return Measure.of_log_density(lambda x: -((np.log(x) / sigma) ** 2) / 2 - np.log(x) - constant, marks)

    @staticmethod
    def standard_ball(z: acb, order: int, *shapes: acb) -> acb:
        """Integrate in y = log(x)/σ, along a line near the saddle point, which Lambert's W locates."""
        sigma = shapes[0].real
        z = z * (order * sigma**2).exp()  # the weight x^order only moves the normal law
        saddle = (z * sigma**2).mid().lambertw().mid()
        angle, most = float(saddle.arg()), 2 * float(sigma)
        turn = math.copysign(min(abs(angle), max(most, abs(angle) - math.pi / 2 + most)), angle)
        start = (-(saddle + acb(0, turn)) / sigma).mid()
        if z.imag.is_zero():
            start = acb(start.real)
        width = arb(1 / math.sqrt(1 + float(saddle.abs_upper())))

        def term(t: float) -> acb:
            y = start + width * t
            return (-(y**2) / 2 - z * (sigma * y).exp()).exp()

        total = line_integral(term)
        return total * width * ((order * sigma) ** 2 / 2).exp() / (2 * arb.pi()).sqrt()

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return to_float(self.scale) * generator.lognormal(0.0, to_float(self.sigma), size)


@guesses_from_density
def _from_density(log_slope: Node) -> Guess | None:
    """x·p′/p is −1 − (log x − μ)/σ², which is read at x = 1 with its slope."""
    if not any(is_call(part, "log") for part in postorder(log_slope)):
        return None
    variance = -1 / value_at(differentiate(simplified(log_slope * X), X), X, ONE)
    mu = simplified((value_at(log_slope, X, ONE) + 1) * variance)
    return Guess(LogNormalForm, call("exp", mu), plain_radicals(simplified(variance) ** HALF))


@scipy_family("lognorm")
def _from_scipy(sigma: sp.Expr, loc: sp.Expr, scale: sp.Expr) -> Shifted:
    return Shifted(LogNormal(logarithm(scale), sigma), loc)


@scipy_family("gibrat")
def _from_scipy_gibrat(loc: sp.Expr, scale: sp.Expr) -> Shifted:
    return Shifted(LogNormal(logarithm(scale), 1), loc)


@sympy_family("LogNormal")
def _from_sympy(mu: sp.Expr, sigma: sp.Expr) -> Law:
    return LogNormal(mu, sigma)


@sympy_affine("exp(Normal)")
def _from_sympy_normal(factor: sp.Expr, shift: sp.Expr, mean: sp.Expr, deviation: sp.Expr) -> Law:
    return LogNormal(factor * mean + shift, abs(factor) * deviation)
