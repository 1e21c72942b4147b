"""The two laws whose tail is a power x^−α: Lomax, which starts at 0, and Pareto, which starts at its minimum."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp
from flint import acb, arb

from ruinsym.algebra.balls import is_zero, to_float
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Node,
    add,
    call,
    exp,
    is_call,
    mul,
    select,
)
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.traversal import postorder
from ruinsym.algebra.variables import XI, X
from ruinsym.hints import Real
from ruinsym.laws.continuous.exponential import Exponential
from ruinsym.laws.counterparts import (
    Shifted,
    reciprocal,
    scipy_family,
    sympy_family,
)
from ruinsym.laws.forms.expectations import INFINITY
from ruinsym.laws.forms.form import Form, infinite_moment
from ruinsym.laws.forms.scale_family import FamilyForm, at_midpoints
from ruinsym.laws.forms.signs import known_sign
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.recognition import (
    Guess,
    guesses_from_density,
    line_through,
    matches_transform,
)
from ruinsym.numerics.panels.measure import Measure


class Lomax(Law):
    """P(X > x) = (1 + x/θ)^{−α}, with `shape` α and `scale` θ: the Pareto law that starts at 0.

    Moments of order α and above are infinite.

    >>> rs.Lomax(3, 2).mean
    1
    """

    def __init__(self, shape: Real, scale: Real) -> None:
        inputs = Inputs()
        alpha, theta = inputs.positive(shape, "shape"), inputs.positive(scale, "scale")
        self._define(LomaxForm(theta, alpha), inputs, shape=alpha, scale=theta)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._rescaled(factor, scale=1)


class Pareto(Law):
    """P(X > x) = (m/x)^α for x ≥ m, with `shape` α and `minimum` m. For the law that starts at 0, see Lomax.

    Moments of order α and above are infinite.

    >>> rs.Pareto(3, 2).mean
    3
    """

    def __init__(self, shape: Real, minimum: Real) -> None:
        inputs = Inputs()
        alpha, least = inputs.positive(shape, "shape"), inputs.positive(minimum, "minimum")
        self._define(ParetoForm(least, alpha), inputs, shape=alpha, minimum=least)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._rescaled(factor, minimum=1)


class _PowerTailForm(FamilyForm):
    """A family with the one shape α, whose moments are finite below the order α."""

    letters = ("alpha",)

    @property
    def alpha(self) -> Node:
        return self.shapes[0]

    @property
    def abscissa(self) -> Node:
        return ZERO

    def _if_finite(self, k: int, value: Node) -> Node:
        """The `value` of a moment of order k. With a symbolic shape it says for itself where it is infinite."""
        margin = self.alpha - k
        return select(margin, value, INFINITY) if k and margin.free and not to_sympy(margin).is_positive else value

    def _require_finite(self, k: int) -> None:
        """Raise if the moment of order k is known to be infinite."""
        margin = self.alpha - k
        if known_sign(margin) in (0, -1) or (margin.free and to_sympy(margin).is_nonpositive):
            shape = brief(to_sympy(self.alpha))
            raise infinite_moment(k, f"{self.name} has a heavy tail, and needs a shape above {k}, not {shape}")

    def _power_integral(self, k: int, ratio: Node) -> Node:
        """The integral of α·t^{k−α−1} from 1 to `ratio`."""
        alpha = self.alpha
        where_equal = alpha * call("log", ratio)
        if known_sign(alpha - k) == 0:
            return where_equal
        value = alpha * (1 - ratio ** (k - alpha)) / (alpha - k)
        if not k or not alpha.free or to_sympy(alpha - k).is_nonzero:
            return value
        return select((alpha - k) ** 2, value, where_equal)


class LomaxForm(_PowerTailForm):
    """The law with P(X > x) = (1 + x/scale)^−α."""

    name = "Lomax"
    is_analytic = True

    def density(self, z: Node) -> Node:
        return self.alpha / self.scale * (1 + z / self.scale) ** (-self.alpha - 1)

    def survival(self, z: Node) -> Node:
        return (1 + z / self.scale) ** -self.alpha

    def standard_transform(self) -> Node:
        return self.alpha * exp(XI) * call("expint", self.alpha + 1, XI)

    def moment(self, k: int) -> Node:
        return self.stop_loss(k, ZERO)

    def stop_loss(self, k: int, z: Node) -> Node:
        self._require_finite(k)
        factors = (j * self.scale / (self.alpha - j) for j in range(1, k + 1))
        return self._if_finite(k, mul(*factors, (1 + z / self.scale) ** (k - self.alpha)))

    def moment_above(self, k: int, z: Node) -> Node:
        self._require_finite(k)
        return self._moment_above_by_stop_loss(k, z)

    def moment_below(self, k: int, z: Node) -> Node:
        ratio = 1 + z / self.scale
        terms = ((-1) ** (k - j) * math.comb(k, j) * self._power_integral(j, ratio) for j in range(k + 1))
        return self.scale**k * add(*terms)

    def own_equilibrium(self) -> Form | None:
        margin = self.alpha - 1
        has_mean = to_sympy(margin).is_positive if margin.free else known_sign(margin) == 1
        return LomaxForm(self.scale, margin) if has_mean else None

    def own_residual(self, elapsed: Node) -> Form:
        return LomaxForm(self.scale + elapsed, self.alpha)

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
        return to_float(self.scale) * generator.pareto(to_float(self.alpha), size)


class ParetoForm(_PowerTailForm):
    """The law with P(X > x) = (x/scale)^−α from x = scale on."""

    name = "Pareto"

    def __init__(self, scale: Node, *shapes: Node) -> None:
        super().__init__(scale, *shapes)
        self.kinks = (scale,)

    def _beyond(self, z: Node, value: Node, before: Node) -> Node:
        """The graph that is `before` below the minimum, and `value` from there on."""
        return select(self.scale - z, before, value)

    def density(self, z: Node) -> Node:
        if z is ZERO:
            return ZERO
        return self._beyond(z, self.alpha / self.scale * (z / self.scale) ** (-self.alpha - 1), ZERO)

    def survival(self, z: Node) -> Node:
        return self.moment_above(0, z)

    def standard_transform(self) -> Node:
        return self.alpha * call("expint", self.alpha + 1, XI)

    def moment(self, k: int) -> Node:
        return self.moment_above(k, ZERO)

    def moment_above(self, k: int, z: Node) -> Node:
        self._require_finite(k)
        alpha = self.alpha
        share = ONE if z is ZERO else self._beyond(z, (z / self.scale) ** (k - alpha), ONE)
        return self._if_finite(k, alpha * self.scale**k / (alpha - k) * share)

    def moment_below(self, k: int, z: Node) -> Node:
        return ZERO if z is ZERO else self._beyond(z, self.scale**k * self._power_integral(k, z / self.scale), ZERO)

    def own_residual(self, elapsed: Node) -> Form | None:
        return LomaxForm(elapsed, self.alpha) if known_sign(elapsed - self.scale) in (0, 1) else None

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
        return to_float(self.scale) * (1 + generator.pareto(to_float(self.alpha), size))


@guesses_from_density
def _lomax_from_density(log_slope: Node) -> Guess:
    """p/p′ is the line −(θ + x)/(α + 1), where θ is the scale."""
    intercept, slope = line_through(1 / log_slope, X)
    return Guess(LomaxForm, intercept / slope, -1 / slope - 1)


@matches_transform
def _from_transform(transform: Node) -> Form | None:
    """Both transforms hold the exponential integral of the order α + 1 at scale·ξ."""
    for part in postorder(transform):
        if is_call(part, "expint") and XI not in (scale := simplified(part.args[1] / XI)).free:
            for family in (LomaxForm, ParetoForm):
                form = family(scale, part.args[0] - 1)
                if is_zero(transform / form.transform(XI) - 1):
                    return form
    return None


@scipy_family("lomax")
def _from_scipy_lomax(c: sp.Expr, loc: sp.Expr, scale: sp.Expr) -> Shifted:
    return Shifted(Lomax(c, scale), loc)


@scipy_family("pareto")
def _from_scipy_pareto(b: sp.Expr, loc: sp.Expr, scale: sp.Expr) -> Shifted:
    return Shifted(Lomax(b, scale), loc + scale) if loc else Shifted(Pareto(b, scale))


@scipy_family("genpareto")
def _from_scipy_generalized(c: sp.Expr, loc: sp.Expr, scale: sp.Expr) -> Shifted | None:
    if c > 0:
        return Shifted(Lomax(reciprocal(c), scale * reciprocal(c)), loc)
    return Shifted(Exponential(reciprocal(scale)), loc) if c == 0 else None


@sympy_family("Lomax")
def _from_sympy_lomax(shape: sp.Expr, scale: sp.Expr) -> Law:
    return Lomax(shape, scale)


@sympy_family("Pareto")
def _from_sympy_pareto(minimum: sp.Expr, shape: sp.Expr) -> Law:
    return Pareto(shape, minimum)
