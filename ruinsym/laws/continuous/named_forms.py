"""The forms of the gamma, inverse Gaussian, lognormal, Weibull and uniform laws."""

from __future__ import annotations

import math

import numpy as np
from flint import acb, arb, ctx

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import HALF, ONE, PI, ZERO, Node, add, as_integer, call, exp, mul, number, select
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.variables import XI
from ruinsym.errors import NotOfferedError
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.integrals import INFINITY, known_sign, larger
from ruinsym.laws.forms.scale_family import FamilyForm, at_midpoints
from ruinsym.numerics.ball_quadrature import whole_line
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.panels import Panels

_MOST_BITS = 1024
_LARGEST_SIGMA, _SMALLEST_WEIBULL_SHAPE = 10, 0.03  # beyond them the moments outrun the range of floats
_DEVIATIONS = np.arange(-8.0, 9.0)
_ROOT_TWO = number(2) ** HALF


def _gamma(z: Node) -> Node:
    whole = as_integer(z)
    return number(math.factorial(whole - 1)) if whole is not None and 0 < whole < 1000 else call("gamma", z)


def _log_excess(t: np.ndarray) -> np.ndarray:
    """log(t) − (t − 1), to full relative accuracy near 1."""
    w = (t - 1) / (t + 1)
    series = 2 * w**3 * np.polynomial.polynomial.polyval(w**2, 1 / np.arange(3.0, 41.0, 2)) - w * (t - 1)
    return np.where(np.abs(w) < 1 / 3, series, np.log(t) - (t - 1))


class GammaForm(Form):
    is_analytic = True

    def __init__(self, shape: Node, rate: Node) -> None:
        self.shape, self.rate = shape, rate

    @property
    def abscissa(self) -> Node:
        return self.rate

    def density(self, z: Node) -> Node:
        return self.rate**self.shape * z ** (self.shape - 1) * exp(-self.rate * z) / _gamma(self.shape)

    def survival(self, z: Node) -> Node:
        return self.moment_above(0, z)

    def transform(self, xi: Node) -> Node:
        return (1 + xi / self.rate) ** -self.shape

    def moment(self, k: int) -> Node:
        return mul(*(self.shape + j for j in range(k)), self.rate**-k)

    def moment_above(self, k: int, z: Node) -> Node:
        if z is ZERO:
            return self.moment(k)
        return call("uppergamma", self.shape + k, self.rate * z) / (_gamma(self.shape) * self.rate**k)

    def scaled(self, factor: Node) -> Form:
        return GammaForm(self.shape, self.rate / factor)

    def _measure(self) -> Measure:
        shape = to_float(self.shape)
        if shape > 8:
            marks = 1 + _DEVIATIONS / math.sqrt(shape)
            measure = Measure.of_log_density(lambda t: shape * _log_excess(t) - np.log(t), marks)
            return measure.scaled(to_float(self.moment(1)))
        measure = Measure.of_log_density(lambda x: (shape - 1) * np.log(x) - x - math.lgamma(shape), [1 + shape])
        return measure.scaled(to_float(1 / self.rate))

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        return generator.gamma(to_float(self.shape), 1 / (to_float(self.rate) - r), size)


class InverseGaussianForm(Form):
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
        found = [near - far, self.mean * (near + far)]
        for j in range(2, k + 1):  # by parts
            step = (z**j * self.density(z) + number(2 * j - 3, 2) * found[-1]) / self.abscissa
            found.append(step + self.mean**2 * found[-2])
        return found[k]

    def scaled(self, factor: Node) -> Form:
        return InverseGaussianForm(self.mean * factor, self.shape * factor)

    def _measure(self) -> Measure:
        ratio = to_float(self.shape / self.mean)
        marks = np.exp(2 * np.arcsinh(_DEVIATIONS / (2 * math.sqrt(ratio))))
        measure = Measure.of_log_density(lambda t: -1.5 * np.log(t) - ratio * (t - 1) ** 2 / (2 * t), marks)
        return measure.scaled(to_float(self.mean))

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        """Michael, Schucany and Haas (1976), written without cancellation."""
        mean = to_float(self.mean) / math.sqrt(1 - r / to_float(self.abscissa))
        half = generator.standard_normal(size) ** 2 * (mean / (2 * to_float(self.shape)))
        ratio = 1 + half + np.sqrt(half * (2 + half))
        return mean * np.where(generator.random(size) * (1 + ratio) <= 1, ratio, 1 / ratio)


class LogNormalForm(FamilyForm):
    """The scale is e^μ, and the shape is σ."""

    name, letters, is_analytic = "LogNormal", ("sigma",), True

    @property
    def abscissa(self) -> Node:
        return ZERO

    def _score(self, z: Node) -> Node:
        return (call("log", z) - call("log", self.scale)) / self.shapes[0]

    def density(self, z: Node) -> Node:
        return exp(-((call("log", z) - call("log", self.scale)) ** 2) / (2 * self.shapes[0] ** 2)) / (
            z * self.shapes[0] * (2 * PI) ** HALF
        )

    def survival(self, z: Node) -> Node:
        return self.moment_above(0, z)

    def moment(self, k: int) -> Node:
        return self.scale**k * exp((k * self.shapes[0]) ** 2 / 2)

    def moment_above(self, k: int, z: Node) -> Node:
        share = ONE if z is ZERO else call("erfc", (self._score(z) - k * self.shapes[0]) / _ROOT_TWO) / 2
        return self.moment(k) * share

    @staticmethod
    def standard_measure(*shapes: float) -> Measure:
        (sigma,) = shapes
        if sigma > _LARGEST_SIGMA:
            raise NotOfferedError(f"sigma is {sigma:g}, past the limit of {_LARGEST_SIGMA} for numerical results")
        constant = math.log(sigma * math.sqrt(2 * math.pi))
        marks = np.exp(sigma * np.union1d(_DEVIATIONS, np.clip(sigma + _DEVIATIONS, -8, 30)))
        return Measure.of_log_density(lambda x: -((np.log(x) / sigma) ** 2) / 2 - np.log(x) - constant, marks)

    @staticmethod
    def standard_ball(z: acb, order: int, *shapes: acb) -> acb:
        """Along a line near the saddle point, which Lambert's W locates."""
        sigma = shapes[0].real
        z = z * (order * sigma**2).exp()
        saddle = (z * sigma**2).mid().lambertw().mid()
        angle, most = float(saddle.arg()), 2 * float(sigma)
        turn = math.copysign(min(abs(angle), max(most, abs(angle) - math.pi / 2 + most)), angle)
        start = (-(saddle + acb(0, turn)) / sigma).mid()
        start = acb(start.real) if z.imag.is_zero() else start
        width = arb(1 / math.sqrt(1 + float(saddle.abs_upper())))

        def term(t: float) -> acb:
            y = start + width * t
            return (-(y**2) / 2 - z * (sigma * y).exp()).exp()

        total = whole_line(term, min(ctx.prec, _MOST_BITS) - 16, 1000, 12)
        return total * width * ((order * sigma) ** 2 / 2).exp() / (2 * arb.pi()).sqrt()

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return to_float(self.scale) * generator.lognormal(0.0, to_float(self.shapes[0]), size)


class WeibullForm(FamilyForm):
    name, letters, is_analytic = "Weibull", ("k",), True

    @property
    def abscissa(self) -> Node | None:
        excess = self.shapes[0] - 1
        if known_sign(excess) == 1:
            return None
        return ZERO if known_sign(excess) == -1 else select(excess, INFINITY, select(-excess, 0, 1 / self.scale))

    def density(self, z: Node) -> Node:
        return self.shapes[0] / self.scale * (z / self.scale) ** (self.shapes[0] - 1) * self.survival(z)

    def survival(self, z: Node) -> Node:
        return ONE if z is ZERO else exp(-((z / self.scale) ** self.shapes[0]))

    def moment(self, k: int) -> Node:
        return self.scale**k * _gamma(1 + k / self.shapes[0])

    def moment_above(self, k: int, z: Node) -> Node:
        if z is ZERO or not k:
            return self.moment(k) * self.survival(z)
        return self.scale**k * call("uppergamma", 1 + k / self.shapes[0], (z / self.scale) ** self.shapes[0])

    @staticmethod
    def standard_measure(*shapes: float) -> Measure:
        (k,) = shapes
        if k < _SMALLEST_WEIBULL_SHAPE:
            raise NotOfferedError(f"shape is {k:g}, below the limit of {_SMALLEST_WEIBULL_SHAPE} for numerical results")
        marks = np.exp(np.arange(-4.0, 4.5, 1.0) / k)
        return Measure.of_log_density(lambda x: math.log(k) + (k - 1) * np.log(x) - x**k, marks)

    @staticmethod
    def standard_ball(z: acb, order: int, *shapes: acb) -> acb:
        """In s = k·log x, along a line on which neither factor oscillates much."""
        k, angle = shapes[0].real, float(z.mid().arg())
        growing = k > 1 and abs(angle) > 0.5 * math.pi * (1 + 0.5 / float(k))
        turn = 0.0 if growing else angle * float(k / (1 + k))
        centre = float((1 + order / k).log() - (0 if growing else k * (1 + z.abs_upper()).log()))
        start, width = acb(centre, -turn), min(1.0, float(k))

        def term(t: float) -> acb:
            bend = (-arb(t) * width - 2).exp()
            s = start + arb(t) * width - bend
            return (s * (1 + order / k) - s.exp() - z * (s / k).exp()).exp() * (1 + bend) * width

        return whole_line(term, min(ctx.prec, _MOST_BITS) - 16, 1000, 12)

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return to_float(self.scale) * generator.weibull(to_float(self.shapes[0]), size)


class UniformForm(FamilyForm):
    """The scale is the width."""

    name, letters = "Uniform", ()

    def __init__(self, scale: Node, *, low: Node = ZERO) -> None:
        super().__init__(scale)
        self.low, self.high = low, low + scale
        self.end, self.kinks = self.high, (self.high,) if low is ZERO else (low, self.high)

    @property
    def abscissa(self) -> None:
        return None

    def density(self, z: Node) -> Node:
        inside = select(z - self.high, 0, 1 / self.scale)
        return inside if self.low is ZERO else select(self.low - z, 0, inside)

    def survival(self, z: Node) -> Node:
        return self.moment_above(0, z)

    def explicit_transform(self) -> Node:
        return (1 - exp(-XI)) / XI

    def transform(self, xi: Node) -> Node:
        return exp(-self.low * xi) * super().transform(xi)

    def moment(self, k: int) -> Node:
        return simplified(add(*(self.low**j * self.high ** (k - j) for j in range(k + 1))) / (k + 1))

    def moment_above(self, k: int, z: Node) -> Node:
        inside = select(self.high - z, (self.high ** (k + 1) - z ** (k + 1)) / ((k + 1) * self.scale), 0)
        return inside if self.low is ZERO else select(z - self.low, inside, self.moment(k))

    def scaled(self, factor: Node) -> Form:
        return UniformForm(self.scale * factor, low=self.low * factor)

    def residual(self, elapsed: Node) -> Form:
        super().residual(elapsed)
        low = ZERO if self.low is ZERO else larger(self.low - elapsed, ZERO)
        return UniformForm(self.high - elapsed - low, low=low)

    @staticmethod
    def standard_measure(*shapes: float) -> Measure:
        return Measure(Panels.constant(1.0, 1.0), kinks=(1.0,))

    def _measure(self) -> Measure:
        return super()._measure().shifted(to_float(self.low))

    @staticmethod
    def standard_ball(z: acb, order: int, *shapes: acb) -> acb:
        if not order and not z.contains(0):
            return -(-z).expm1() / z
        return at_midpoints(lambda z: (-z).hypgeom_1f1(order + 1, order + 2), z) / (order + 1)

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        share, slope = generator.random(size), abs(r) * to_float(self.scale)
        share = -np.log1p(share * math.expm1(-slope)) / slope if slope > 1e-300 else share
        return to_float(self.low) + to_float(self.scale) * (1 - share if r > 0 else share)
