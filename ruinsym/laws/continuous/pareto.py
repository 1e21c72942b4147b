"""The forms of the two laws with a power tail."""

from __future__ import annotations

import math

import numpy as np
from flint import acb, arb

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE, ZERO, Node, add, call, exp, mul, select
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.variables import XI
from ruinsym.laws.forms.form import Form, infinite_moment
from ruinsym.laws.forms.integrals import INFINITY, known_sign
from ruinsym.laws.forms.scale_family import FamilyForm, at_midpoints
from ruinsym.numerics.panels.measure import Measure


class _PowerTail(FamilyForm):
    letters = ("alpha",)

    @property
    def abscissa(self) -> Node:
        return ZERO

    def _if_finite(self, k: int, value: Node) -> Node:
        """With a symbolic shape the moment says for itself where it is infinite."""
        margin = self.shapes[0] - k
        return select(margin, value, INFINITY) if k and margin.free and not to_sympy(margin).is_positive else value

    def _check(self, k: int) -> None:
        margin = self.shapes[0] - k
        if known_sign(margin) in (0, -1) or (margin.free and to_sympy(margin).is_nonpositive):
            shape = brief(to_sympy(self.shapes[0]))
            raise infinite_moment(k, f"{self.name} has a heavy tail, and needs a shape above {k}, not {shape}")

    def _power_integral(self, k: int, ratio: Node) -> Node:
        """The integral of α·t^{k−α−1} from 1 to `ratio`."""
        alpha, logarithm = self.shapes[0], self.shapes[0] * call("log", ratio)
        if known_sign(alpha - k) == 0:
            return logarithm
        value = alpha * (1 - ratio ** (k - alpha)) / (alpha - k)
        if not k or not alpha.free or to_sympy(alpha - k).is_nonzero:
            return value
        return select((alpha - k) ** 2, value, logarithm)


class LomaxForm(_PowerTail):
    name, is_analytic = "Lomax", True

    def density(self, z: Node) -> Node:
        return self.shapes[0] / self.scale * (1 + z / self.scale) ** (-self.shapes[0] - 1)

    def survival(self, z: Node) -> Node:
        return (1 + z / self.scale) ** -self.shapes[0]

    def explicit_transform(self) -> Node:
        return self.shapes[0] * exp(XI) * call("expint", self.shapes[0] + 1, XI)

    def moment(self, k: int) -> Node:
        return self.stop_loss(k, ZERO)

    def stop_loss(self, k: int, z: Node) -> Node:
        self._check(k)
        factors = (j * self.scale / (self.shapes[0] - j) for j in range(1, k + 1))
        return self._if_finite(k, mul(*factors, (1 + z / self.scale) ** (k - self.shapes[0])))

    def moment_above(self, k: int, z: Node) -> Node:
        return add(*(mul(math.comb(k, j), z ** (k - j), self.stop_loss(j, z)) for j in range(k, -1, -1)))

    def moment_below(self, k: int, z: Node) -> Node:
        ratio = 1 + z / self.scale
        terms = ((-1) ** (k - j) * math.comb(k, j) * self._power_integral(j, ratio) for j in range(k + 1))
        return self.scale**k * add(*terms)

    def equilibrium(self) -> Form:
        general = super().equilibrium()
        margin = self.shapes[0] - 1
        return LomaxForm(self.scale, margin) if not margin.free or to_sympy(margin).is_positive else general

    def residual(self, elapsed: Node) -> Form:
        return LomaxForm(self.scale + elapsed, *self.shapes)

    @staticmethod
    def standard_measure(*shapes: float) -> Measure:
        (alpha,) = shapes
        return Measure.of_log_density(lambda x: math.log(alpha) - (alpha + 1) * np.log1p(x), [1 / (1 + alpha)])

    @staticmethod
    def standard_ball(z: acb, order: int, *shapes: acb) -> acb:
        (alpha,) = shapes
        if z.is_zero():
            return math.factorial(order) / (alpha - order).rising(order) if alpha.real > order else acb(arb.pos_inf())
        return alpha * math.factorial(order) * at_midpoints(acb.hypgeom_u, z, acb(order + 1), order + 1 - alpha)

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return to_float(self.scale) * generator.pareto(to_float(self.shapes[0]), size)


class ParetoForm(_PowerTail):
    """The scale is the minimum."""

    name = "Pareto"

    def __init__(self, scale: Node, *shapes: Node) -> None:
        super().__init__(scale, *shapes)
        self.kinks = (scale,)

    def _beyond(self, z: Node, value: Node, before: Node) -> Node:
        return select(self.scale - z, before, value)

    def density(self, z: Node) -> Node:
        if z is ZERO:
            return ZERO
        return self._beyond(z, self.shapes[0] / self.scale * (z / self.scale) ** (-self.shapes[0] - 1), ZERO)

    def survival(self, z: Node) -> Node:
        return self.moment_above(0, z)

    def explicit_transform(self) -> Node:
        return self.shapes[0] * call("expint", self.shapes[0] + 1, XI)

    def moment(self, k: int) -> Node:
        return self.moment_above(k, ZERO)

    def moment_above(self, k: int, z: Node) -> Node:
        self._check(k)
        alpha = self.shapes[0]
        share = ONE if z is ZERO else self._beyond(z, (z / self.scale) ** (k - alpha), ONE)
        return self._if_finite(k, alpha * self.scale**k / (alpha - k) * share)

    def moment_below(self, k: int, z: Node) -> Node:
        return ZERO if z is ZERO else self._beyond(z, self.scale**k * self._power_integral(k, z / self.scale), ZERO)

    def residual(self, elapsed: Node) -> Form:
        beyond = known_sign(elapsed - self.scale) in (0, 1)
        return LomaxForm(elapsed, *self.shapes) if beyond else super().residual(elapsed)

    @staticmethod
    def standard_measure(*shapes: float) -> Measure:
        return LomaxForm.standard_measure(*shapes).shifted(1.0)

    @staticmethod
    def standard_ball(z: acb, order: int, *shapes: acb) -> acb:
        (alpha,) = shapes
        if z.is_zero():
            return alpha / (alpha - order) if alpha.real > order else acb(arb.pos_inf())
        return alpha * at_midpoints(acb.expint, z, alpha + 1 - order)

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return to_float(self.scale) * (1 + generator.pareto(to_float(self.shapes[0]), size))
