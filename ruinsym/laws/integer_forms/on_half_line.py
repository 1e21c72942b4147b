"""A law on the integers as a law on the half-line, which is how the models in continuous time see it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import sympy as sp

from ruinsym.algebra.graph import ZERO, Label, Node, Number, Symbol, add, call, exp, number
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.variables import XI, X
from ruinsym.laws.forms.atom_lists import MOST_WRITTEN_ATOMS, Atom, LazyAtoms
from ruinsym.laws.forms.atoms import AtomForm
from ruinsym.laws.forms.expectations import INFINITY
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.integrals import LawTransform, SpikeDensity, partial_moment
from ruinsym.laws.integer_forms.finite import FiniteForm
from ruinsym.laws.integer_forms.form import IntegerForm
from ruinsym.numerics.panels.measure import Measure

_INDEX = Symbol(sp.Symbol("k", integer=True), True)
_SYMBOLIC_ATOMS = 256  # how many are listed while the parameters have no values, and so tell no length


def on_half_line(law: IntegerForm) -> Form:
    """The same law with a Laplace transform and a density of spikes. A few atoms are written out."""
    if isinstance(law, FiniteForm):
        if len(law.masses) <= MOST_WRITTEN_ATOMS:
            return AtomForm((number(k), mass) for k, mass in law.masses.items())
    elif law.largest < MOST_WRITTEN_ATOMS:
        return AtomForm((number(k), mass) for k, mass in enumerate(law.first_masses(int(law.largest) + 1)))
    return LatticeForm(law)


class _LatticeAtoms(LazyAtoms):
    """The exact (position, mass) pairs, made on demand, as far as floating point can tell the masses from 0."""

    def __init__(self, form: LatticeForm) -> None:
        self.form = form

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(self.form.places)

    def atom(self, index: int) -> Atom:
        law, place = self.form.law, self.form.places[index]
        return number(place), law.masses[place] if isinstance(law, FiniteForm) else law.density(number(place))


class LatticeForm(Form):
    """A law with many whole values, or infinitely many. The transform and moments are exact; the measure is a table."""

    def __init__(self, law: IntegerForm) -> None:
        self.law, self.atoms = law, _LatticeAtoms(self)
        self.end = number(int(law.largest)) if law.largest < math.inf else None

    @property
    def free(self) -> frozenset[Symbol]:
        return self.law.free

    @cached_property
    def places(self) -> Sequence[int]:
        """The values that have a mass."""
        law = self.law
        if isinstance(law, FiniteForm):
            return list(law.masses)
        if self.free:
            return range(law.smallest, int(min(law.largest + 1, law.smallest + _SYMBOLIC_ATOMS)))
        return self.measure.positions.astype(int).tolist()

    @cached_property
    def abscissa(self) -> Node | None:
        if self._hides_its_end:
            return Apply(_UnknownAbscissa(self.free))
        return self.law.symbolic_abscissa or self.law.abscissa

    @property
    def _hides_its_end(self) -> bool:
        """Whether it takes values of the parameters to tell where the transform ends."""
        return bool(self.free and self.law.symbolic_abscissa is None and self.law.margins(XI))

    def density(self, z: Node) -> Node:
        return Apply(self._spikes, z)

    @cached_property
    def _spikes(self) -> OpaqueFunction:
        mass = self.law.density if self.end is None else self.law.tabulated_mass
        total = Binder("sum", mass(_INDEX) * call("dirac", X - _INDEX), _INDEX, ZERO, self.end or INFINITY)
        return SpikeDensity(self, "atoms", total)

    def survival(self, z: Node) -> Node:
        return self.moment_above(0, z)

    @cached_property
    def _behind_a_name(self) -> LawTransform | None:
        """The transform as a named function, if it is a long sum, or if a root might be sought beyond its end."""
        if self._hides_its_end:
            return LawTransform(self, "atoms")
        explicit = self.law.transform(exp(-XI))
        if isinstance(self.law, FiniteForm) or opaque_functions_in(explicit):
            return LawTransform(self, "atoms", explicit)
        return None

    def transform(self, xi: Node) -> Node:
        named = self._behind_a_name
        return self.law.transform(exp(-xi)) if named is None else named.at(xi)

    def moment(self, k: int) -> Node:
        if k not in self._known_moments:
            self._known_moments[k] = self.law.moment(k)
        return self._known_moments[k]

    def moment_above(self, k: int, z: Node) -> Node:
        if _is_early(z):
            return self.moment(k) - self.moment_below(k, z)
        self.moment(k)  # raises where it is infinite
        return partial_moment(self, k, z, above=True)

    def moment_below(self, k: int, z: Node) -> Node:
        if not _is_early(z):
            return partial_moment(self, k, z, above=False)
        masses = self.law.first_masses(int(z.data.floor()) + 1)
        return add(*(mass * place**k for place, mass in enumerate(masses) if mass is not ZERO))

    def own_capped(self, limit: Node) -> Form | None:
        if not _is_early(limit):
            return None
        masses = self.law.first_masses(int(limit.data.floor()) + 1)
        return AtomForm([*((number(k), mass) for k, mass in enumerate(masses)), (limit, self.survival(limit))])

    def _measure(self) -> Measure:
        return self.law.atom_measure

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        return self.law.tilted_sample(generator, size, r).astype(float)


def _is_early(z: Node) -> bool:
    """Whether the atoms up to z are few enough to be written out."""
    return type(z) is Number and 0 <= z.data < MOST_WRITTEN_ATOMS


class _UnknownAbscissa(OpaqueFunction):
    """Where the transform ends. It is found once the parameters have values."""

    def __init__(self, parameters: frozenset[Symbol]) -> None:
        super().__init__(Label("r_max", r"r_{\max}"), ())
        self._parameters = parameters

    @property
    def parameters(self) -> frozenset[Symbol]:
        return self._parameters
