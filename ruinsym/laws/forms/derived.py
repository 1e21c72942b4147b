"""The forms of factor·X, X + shift and min(X, limit), for a variable X with any form, which is called the base."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial
from ruinsym.algebra.graph import ONE, ZERO, Node, Symbol, add, call, exp, select
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.variables import XI, X
from ruinsym.laws.forms.atom_lists import Atoms, MappedAtoms, atoms_until
from ruinsym.laws.forms.atoms import AtomForm
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.signs import known_sign, smaller
from ruinsym.numerics.panels.measure import Measure


def scaled(form: Form, factor: Node) -> Form:
    """The form of factor·X."""
    if (own := form.own_scaled(factor)) is not None:
        return own
    return form if factor is ONE else ScaledForm(form, factor)


def capped(form: Form, limit: Node) -> Form:
    """The form of min(X, limit)."""
    if (own := form.own_capped(limit)) is not None:
        return own
    if limit is ZERO:
        return AtomForm([(ZERO, ONE)])
    if form.end is not None and known_sign(limit - form.end) in (0, 1):
        return form
    return CappedForm(form, limit)


class DerivedForm(Form):
    """A form made from `base` and the nodes `settings`. By default its tail is as light as that of the base."""

    def __init__(self, base: Form, *settings: Node) -> None:
        self.base, self.settings, self.is_unspecified = base, settings, base.is_unspecified
        self.has_exact_density = base.has_exact_density

    @property
    def free(self) -> frozenset[Symbol]:
        return self.base.free.union(*(setting.free for setting in self.settings))

    @property
    def abscissa(self) -> Node | None:
        return self.base.abscissa

    def tidied(self, node: Node) -> Node:
        return self.base.tidied(node)


class ScaledForm(DerivedForm):
    """The form of factor·X."""

    def __init__(self, base: Form, factor: Node) -> None:
        super().__init__(base, factor)
        self.factor, self.mass, self.is_analytic = factor, base.mass, base.is_analytic
        self.atoms = self.point_masses if base.atoms else ()
        self.kinks = tuple(kink * factor for kink in base.kinks)
        self.end = None if base.end is None else base.end * factor

    @property
    def point_masses(self) -> Atoms:
        return MappedAtoms(self.base.point_masses, stretch=self.factor)

    @property
    def abscissa(self) -> Node | None:
        abscissa = self.base.abscissa
        return None if abscissa is None else abscissa / self.factor

    def density(self, z: Node) -> Node:
        return self.base.density(z / self.factor) / self.factor

    def survival(self, z: Node) -> Node:
        return self.base.survival(z / self.factor)

    def transform(self, xi: Node) -> Node:
        return self.base.transform(xi * self.factor)

    def moment(self, k: int) -> Node:
        return self.base.moment(k) * self.factor**k

    def moment_above(self, k: int, z: Node) -> Node:
        return self.base.moment_above(k, z / self.factor) * self.factor**k

    def moment_below(self, k: int, z: Node) -> Node:
        return self.base.moment_below(k, z / self.factor) * self.factor**k

    def own_scaled(self, factor: Node) -> Form:
        return scaled(self.base, factor * self.factor)

    def _measure(self) -> Measure:
        return self.base.measure.scaled(to_float(self.factor))

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        factor = to_float(self.factor)
        return factor * self.base.tilted_sample(generator, size, r * factor)


class ShiftedForm(DerivedForm):
    """The form of X + shift, for a base without atoms."""

    def __init__(self, base: Form, shift: Node) -> None:
        super().__init__(base, shift)
        self.shift, self.mass = shift, base.mass
        self.kinks = (shift, *(kink + shift for kink in base.kinks))
        self.end = None if base.end is None else base.end + shift

    def _beyond(self, z: Node, value: Callable[[Node], Node], before: Node) -> Node:
        """The graph that is value(z − shift) beyond the shift, and `before` up to it."""
        if known_sign(z - self.shift) in (0, -1):
            return before
        return select(z - self.shift, value(z - self.shift), before)

    def _binomial(self, k: int, moment: Callable[[int], Node]) -> Node:
        """A moment of order k of X + shift, from the like moments of X."""
        return add(*(math.comb(k, j) * self.shift ** (k - j) * moment(j) for j in range(k, -1, -1)))

    def density(self, z: Node) -> Node:
        return self._beyond(z, self.base.density, ZERO)

    def survival(self, z: Node) -> Node:
        return self._beyond(z, self.base.survival, ONE)

    def transform(self, xi: Node) -> Node:
        return exp(-self.shift * xi) * self.base.transform(xi)

    def moment(self, k: int) -> Node:
        return self._binomial(k, self.base.moment)

    def moment_above(self, k: int, z: Node) -> Node:
        return self._beyond(z, lambda y: self._binomial(k, lambda j: self.base.moment_above(j, y)), self.moment(k))

    def moment_below(self, k: int, z: Node) -> Node:
        return self._beyond(z, lambda y: self._binomial(k, lambda j: self.base.moment_below(j, y)), ZERO)

    def _measure(self) -> Measure:
        return self.base.measure.shifted(to_float(self.shift))

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        return to_float(self.shift) + self.base.tilted_sample(generator, size, r)


class CappedForm(DerivedForm):
    """The form of min(X, limit), which has an atom at the limit."""

    transform_subscript = "capped"

    def __init__(self, base: Form, limit: Node) -> None:
        super().__init__(base, limit)
        self.limit = limit
        self.end = limit if base.end is None else smaller(limit, base.end)
        self.kinks = (*(kink for kink in base.kinks if known_sign(limit - kink) in (1, None)), limit)
        self.atoms = self.point_masses if base.atoms else ()

    @cached_property
    def point_masses(self) -> Atoms:
        return atoms_until(self.base.point_masses, self.limit, self.base.survival(self.limit))

    @property
    def abscissa(self) -> None:
        return None

    def density(self, z: Node) -> Node:
        spike = self.base.survival(self.limit) * call("dirac", z - self.limit)
        return select(z - self.limit, 0, self.base.density(z)) + spike

    def survival(self, z: Node) -> Node:
        return select(self.limit - z, self.base.survival(z), 0)

    def explicit_transform(self) -> Node | None:
        """The formula for a rational base. It stays behind a name, since it is 0/0 at each pole of the base."""
        if self.base.rational is None:
            return None
        beyond = ExponentialPolynomial.of(self.base.survival(X + self.limit), X).transform(XI)
        return self.base.transform(XI) + XI * exp(-XI * self.limit) * beyond

    def moment(self, k: int) -> Node:
        return simplified(self.base.moment_below(k, self.limit) + self.limit**k * self.base.survival(self.limit))

    def moment_above(self, k: int, z: Node) -> Node:
        return select(self.limit - z, self.moment(k) - self.base.moment_below(k, z), 0) if k else self.survival(z)

    def own_capped(self, limit: Node) -> Form:
        return capped(self.base, smaller(limit, self.limit))

    def _measure(self) -> Measure:
        return self.base.measure.capped(to_float(self.limit))

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return np.minimum(self.base.sample(generator, size), to_float(self.limit))
