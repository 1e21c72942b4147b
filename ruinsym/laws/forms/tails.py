"""The equilibrium and residual forms of a variable X with any form on the half-line, which is called the base."""

from __future__ import annotations

from functools import cached_property

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE, ZERO, Node
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.laws.forms.atom_lists import Atoms, atoms_after
from ruinsym.laws.forms.derived import DerivedForm
from ruinsym.laws.forms.form import Form, infinite_moment
from ruinsym.laws.forms.from_density import DensityForm
from ruinsym.laws.forms.signs import known_sign
from ruinsym.numerics.panels.measure import MOST_EXACT_ATOMS, Measure

_FAR_OUT = 1e-100  # where P(X > x) is below this, the base's measure has little tail left


def equilibrium(form: Form) -> Form:
    """The form with the density P(X > x)/E[X]."""
    assert not form.is_discrete
    return form.own_equilibrium() or EquilibriumForm(form)


def residual(form: Form, elapsed: Node) -> Form:
    """The form of X − elapsed, given X > elapsed."""
    if (own := form.own_residual(elapsed)) is not None:
        return own
    return form if elapsed is ZERO and not form.point_masses else ResidualForm(form, elapsed)


class EquilibriumForm(DerivedForm):
    """The form with the density P(X > x)/E[X], where `mean` is E[X]."""

    transform_subscript = "e"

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
        self.moment(k)  # raises where it is infinite
        return self._moment_above_by_stop_loss(k, z)

    def moment_below(self, k: int, z: Node) -> Node:
        return (self.base.moment_below(k + 1, z) + z ** (k + 1) * self.base.survival(z)) / ((k + 1) * self.mean)

    def explicit_transform(self) -> Node:
        return (self.base.mass - self.base.transform(XI)) / (XI * self.mean)

    def moment(self, k: int) -> Node:
        try:
            return simplified(self.base.moment(k + 1) / ((k + 1) * self.mean))
        except DoesNotExistError as error:
            raise infinite_moment(k, f"for the law whose equilibrium this is, {error}") from None

    def _measure(self) -> Measure:
        return self.base.measure.equilibrium()


class ResidualForm(DerivedForm):
    """The form of X − elapsed, given X > elapsed, which has the probability `left`."""

    transform_subscript = "residual"

    def __init__(self, base: Form, elapsed: Node) -> None:
        super().__init__(base, elapsed)
        self.elapsed, self.left = elapsed, base.mass_left(elapsed)
        self.kinks = tuple(kink - elapsed for kink in base.kinks if known_sign(kink - elapsed) in (1, None))
        self.end = None if base.end is None else base.end - elapsed
        self.atoms = self.point_masses if base.atoms else ()

    @cached_property
    def point_masses(self) -> Atoms:
        return atoms_after(self.base.point_masses, self.elapsed, self.left)

    def density(self, z: Node) -> Node:
        return self.base.density(z + self.elapsed) / self.left

    def survival(self, z: Node) -> Node:
        return self.base.survival(z + self.elapsed) / self.left

    def stop_loss(self, k: int, z: Node) -> Node:
        return self.base.stop_loss(k, z + self.elapsed) / self.left

    def moment_above(self, k: int, z: Node) -> Node:
        return self._moment_above_by_stop_loss(k, z)

    def moment(self, k: int) -> Node:
        return simplified(self.stop_loss(k, ZERO)) if k else ONE

    def own_residual(self, elapsed: Node) -> Form:
        return residual(self.base, self.elapsed + elapsed)

    def _measure(self) -> Measure:
        if self.has_exact_density and not self.point_masses and to_float(self.left) < _FAR_OUT:
            return DensityForm(self.density(X)).measure
        if not self.base.measure.survival_at(to_float(self.elapsed))[0] > _FAR_OUT**2:
            raise NotOfferedError("elapsed lies too far out in the tail of this law for floating point")
        return self.base.measure.residual(to_float(self.elapsed))
