"""The equilibrium and residual forms of any law."""

from __future__ import annotations

import math
from functools import cached_property

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE, ZERO, Node, add, mul
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.laws.forms.atoms import MappedAtoms
from ruinsym.laws.forms.derived import DerivedForm
from ruinsym.laws.forms.form import Atoms, Form, infinite_moment
from ruinsym.laws.forms.from_density import DensityForm
from ruinsym.laws.forms.integrals import LawTransform, known_sign
from ruinsym.numerics.panels.measure import MOST_EXACT_ATOMS, Measure

_FAR_OUT = 1e-100  # the base's measure has little tail left here


def equilibrium(form: Form) -> Form:
    """The form with the density P(X > x)/E[X]."""
    return form.equilibrium()


class EquilibriumForm(DerivedForm):
    """The density is P(X > x)/E[X]."""

    def __init__(self, base: Form) -> None:
        super().__init__(base)
        try:
            self.mean = base.moment(1)
        except DoesNotExistError as error:
            raise DoesNotExistError(f"there is no equilibrium law, since {error}") from None
        if self.mean is ZERO:
            raise DoesNotExistError("there is no equilibrium law, since the mean is 0")
        steps = base.point_masses if len(base.point_masses) <= MOST_EXACT_ATOMS else ()
        self.kinks = (*base.kinks, *(position for position, _ in steps))
        self.end, self.is_analytic = base.end, base.is_analytic

    def density(self, z: Node) -> Node:
        return self.base.survival(z) / self.mean

    def survival(self, z: Node) -> Node:
        return self.stop_loss(0, z)

    def stop_loss(self, k: int, z: Node) -> Node:
        return self.base.stop_loss(k + 1, z) / ((k + 1) * self.mean)

    def moment_above(self, k: int, z: Node) -> Node:
        self.moment(k)
        return add(*(mul(math.comb(k, j), z ** (k - j), self.stop_loss(j, z)) for j in range(k + 1)))

    def moment_below(self, k: int, z: Node) -> Node:
        return (self.base.moment_below(k + 1, z) + z ** (k + 1) * self.base.survival(z)) / ((k + 1) * self.mean)

    @cached_property
    def _transform(self) -> LawTransform:
        return LawTransform(self, "e", (self.base.mass - self.base.transform(XI)) / (XI * self.mean))

    def transform(self, xi: Node) -> Node:
        return self._transform.at(xi)

    def moment(self, k: int) -> Node:
        try:
            return simplified(self.base.moment(k + 1) / ((k + 1) * self.mean))
        except DoesNotExistError as error:
            raise infinite_moment(k, f"for the law whose equilibrium this is, {error}") from None

    def _measure(self) -> Measure:
        return self.base.measure.equilibrium()


def check_survives(left: Node, elapsed: Node) -> None:
    if known_sign(left) == 0:
        raise ParameterError(f"elapsed must be below the largest value of the law, got {brief(to_sympy(elapsed))}")


class ResidualForm(DerivedForm):
    """The law of X − elapsed, given X > elapsed."""

    def __init__(self, base: Form, elapsed: Node) -> None:
        super().__init__(base, elapsed)
        self.elapsed, self.left = elapsed, base.survival(elapsed)
        check_survives(self.left, elapsed)
        self.kinks = tuple(kink - elapsed for kink in base.kinks if known_sign(kink - elapsed) in (1, None))
        self.end = base.end and base.end - elapsed
        self.atoms = self.point_masses if base.atoms else ()

    @cached_property
    def point_masses(self) -> Atoms:
        return MappedAtoms(self.base.point_masses).after(self.elapsed, self.left)

    def density(self, z: Node) -> Node:
        return self.base.density(z + self.elapsed) / self.left

    def survival(self, z: Node) -> Node:
        return self.base.survival(z + self.elapsed) / self.left

    def stop_loss(self, k: int, z: Node) -> Node:
        return self.base.stop_loss(k, z + self.elapsed) / self.left

    def moment_above(self, k: int, z: Node) -> Node:
        return add(*(mul(math.comb(k, j), z ** (k - j), self.stop_loss(j, z)) for j in range(k + 1)))

    @cached_property
    def _transform(self) -> LawTransform:
        return LawTransform(self, "residual")

    def transform(self, xi: Node) -> Node:
        return self._transform.at(xi)

    def moment(self, k: int) -> Node:
        return simplified(self.stop_loss(k, ZERO)) if k else ONE

    def residual(self, elapsed: Node) -> Form:
        return self.base.residual(self.elapsed + elapsed)

    def _measure(self) -> Measure:
        if self.has_exact_density and not self.point_masses and to_float(self.left) < _FAR_OUT:
            return DensityForm(self.density(X)).measure
        if not self.base.measure.survival_at(to_float(self.elapsed))[0] > _FAR_OUT**2:
            raise NotOfferedError("elapsed lies too far out in the tail of this law for floating point")
        return self.base.measure.residual(to_float(self.elapsed))
