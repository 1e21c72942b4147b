"""The uniform law on an interval."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp
from flint import acb

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.float_reading import ROUNDING
from ruinsym.algebra.graph import (
    ZERO,
    Node,
    add,
    exp,
    select,
)
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.variables import XI
from ruinsym.hints import Real
from ruinsym.laws.counterparts import (
    Shifted,
    scipy_family,
    sympy_affine,
)
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.scale_family import FamilyForm, at_midpoints
from ruinsym.laws.forms.signs import larger
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.panels import Panels

_NO_TILT = 1e-300  # a tilt times the width below this would lose its digits to underflow


class Uniform(Law):
    """The constant density between `low` ≥ 0 and `high`.

    >>> rs.Uniform(1, 3).moment(2)
    13/3
    """

    def __init__(self, low: Real, high: Real) -> None:
        inputs = Inputs()
        start, stop = inputs.nonnegative(low, "low"), inputs.real(high, "high")
        inputs.require(stop, ">", start, f"high must exceed low, got {brief(high)} and {brief(low)}")
        self._define(UniformForm(stop - start, low=start), inputs, low=start, high=stop)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._rescaled(factor, low=1, high=1)


class UniformForm(FamilyForm):
    """The uniform law from `low` to `high`. The scale is the width."""

    name = "Uniform"
    letters = ()

    def __init__(self, scale: Node, *, low: Node = ZERO) -> None:
        super().__init__(scale)
        self.low, self.high = low, low + scale
        self.end = self.high
        self.kinks = (self.high,) if low is ZERO else (low, self.high)

    @property
    def abscissa(self) -> None:
        return None

    def density(self, z: Node) -> Node:
        inside = select(z - self.high, 0, 1 / self.scale)
        return inside if self.low is ZERO else select(self.low - z, 0, inside)

    def survival(self, z: Node) -> Node:
        return self.moment_above(0, z)

    def standard_transform(self) -> Node:
        return (1 - exp(-XI)) / XI

    def transform(self, xi: Node) -> Node:
        return exp(-self.low * xi) * super().transform(xi)

    def moment(self, k: int) -> Node:
        return simplified(add(*(self.low**j * self.high ** (k - j) for j in range(k + 1))) / (k + 1))

    def moment_above(self, k: int, z: Node) -> Node:
        inside = select(self.high - z, (self.high ** (k + 1) - z ** (k + 1)) / ((k + 1) * self.scale), 0)
        return inside if self.low is ZERO else select(z - self.low, inside, self.moment(k))

    def own_scaled(self, factor: Node) -> Form:
        return UniformForm(self.scale * factor, low=self.low * factor)

    def own_residual(self, elapsed: Node) -> Form:
        self.mass_left(elapsed)  # raises where there is none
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
        if slope > _NO_TILT:  # invert the distribution function of an exponential law that is cut off at 1
            share = -np.log1p(share * math.expm1(-slope)) / slope
        return to_float(self.low) + to_float(self.scale) * (1 - share if r > 0 else share)


@scipy_family("uniform")
def _from_scipy(loc: sp.Expr, scale: sp.Expr) -> Shifted:
    return Shifted(Uniform(loc, loc + scale))


@sympy_affine("Uniform")
def _from_sympy(factor: sp.Expr, shift: sp.Expr, left: sp.Expr, right: sp.Expr) -> Law:
    low, high = factor * left + shift, factor * right + shift
    if factor.is_negative:
        low, high = high, low
    is_rounded_zero = low.is_negative and (low + ROUNDING * high).is_positive
    return Uniform(0 if is_rounded_zero else low, high)
