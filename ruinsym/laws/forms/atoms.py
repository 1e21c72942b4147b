"""The forms of laws that put all their mass on a few points."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE, Node, add, call, exp, mul
from ruinsym.laws.forms.atom_lists import Atom, atoms_after, merged
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.signs import is_above, larger, smaller
from ruinsym.numerics.panels.measure import Measure


class AtomForm(Form):
    """A law made of a few atoms (position, mass), each of which is written out in its formulas."""

    def __init__(self, atoms: Iterable[Atom]) -> None:
        self.atoms = merged(atoms)
        self.end = reduce(larger, (position for position, _ in self.atoms))

    @property
    def abscissa(self) -> None:
        return None

    def density(self, z: Node) -> Node:
        return add(*(mass * call("dirac", z - position) for position, mass in self.atoms))

    def survival(self, z: Node) -> Node:
        return self.moment_above(0, z)

    def transform(self, xi: Node) -> Node:
        return add(*(mass * exp(-position * xi) for position, mass in self.atoms))

    def moment(self, k: int) -> Node:
        return add(*(mass * position**k for position, mass in self.atoms))

    def moment_above(self, k: int, z: Node) -> Node:
        return add(*(mul(mass, position**k, is_above(position, z)) for position, mass in self.atoms))

    def own_scaled(self, factor: Node) -> Form:
        return AtomForm((position * factor, mass) for position, mass in self.atoms)

    def own_capped(self, limit: Node) -> Form:
        return AtomForm((smaller(position, limit), mass) for position, mass in self.atoms)

    def own_residual(self, elapsed: Node) -> Form:
        return AtomForm(atoms_after(self.atoms, elapsed, self.mass_left(elapsed)))

    def _measure(self) -> Measure:
        positions = np.array([to_float(position) for position, _ in self.atoms])
        return Measure.of_atoms(positions, np.array([to_float(mass) for _, mass in self.atoms]))


class ConstantForm(AtomForm):
    """The law with all its mass at `position`."""

    def __init__(self, position: Node) -> None:
        super().__init__([(position, ONE)])
        self.position = position

    def own_residual(self, elapsed: Node) -> Form:
        self.mass_left(elapsed)  # raises where there is none
        return ConstantForm(self.position - elapsed)  # that it lies beyond `elapsed` is a condition of the law

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        return np.full(size, to_float(self.position))
