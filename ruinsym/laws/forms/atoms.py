"""The forms of laws that put all their mass on points."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ruinsym.algebra.balls import sign, to_float
from ruinsym.algebra.graph import ONE, ZERO, Node, add, call, exp, mul, select
from ruinsym.laws.forms.form import Atoms, Form
from ruinsym.laws.forms.integrals import known_sign, larger, smaller
from ruinsym.numerics.panels.measure import Measure

MOST_WRITTEN_ATOMS = 30
"""Up to here a law is written out atom by atom. Longer lists of atoms are ascending."""


def _is_above(position: Node, z: Node) -> Node:
    found = known_sign(position - z)
    return select(position - z, 1, 0) if found is None else ONE if found > 0 else ZERO


@dataclass(frozen=True)
class MappedAtoms(Sequence):
    """Atoms of `source` at the indices `span`, moved and weighted on demand, and then those in `extra`."""

    source: Atoms
    stretch: Node = ONE
    shift: Node = ZERO
    weight: Node = ONE
    span: range | None = None
    extra: tuple[tuple[Node, Node], ...] = ()
    inside: tuple[Node, bool] | None = None  # a symbolic bound, and whether the atoms above it keep their mass

    def __len__(self) -> int:
        return len(self.source if self.span is None else self.span) + len(self.extra)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        index, span = range(len(self))[index], range(len(self.source)) if self.span is None else self.span
        if index >= len(span):
            return self.extra[index - len(span)]
        position, mass = self.source[span[index]]
        if self.inside is not None:
            above = _is_above(position, self.inside[0])
            mass *= above if self.inside[1] else 1 - above
        return position * self.stretch + self.shift, mass * self.weight

    @property
    def _has_symbols(self) -> bool:
        return bool(self.source[0][0].free or self.source[-1][0].free)

    def _count_until(self, z: Node) -> int:
        return bisect_right(self.source, 0, key=lambda atom: sign(atom[0] - z))

    def until(self, limit: Node, rest: Node) -> Atoms:
        """Those up to `limit`, and the mass `rest` at the limit."""
        if len(self.source) > MOST_WRITTEN_ATOMS and (limit.free or self._has_symbols):
            return replace(self, inside=(limit, False), extra=((limit, rest),))
        if len(self.source) > MOST_WRITTEN_ATOMS:
            return replace(self, span=range(self._count_until(limit)), extra=((limit, rest),))
        return merged([*((at, mass * (1 - _is_above(at, limit))) for at, mass in self.source), (limit, rest)])

    def after(self, start: Node, left: Node) -> Atoms:
        """Those above `start`, measured from there, as shares of the mass `left`."""
        if len(self.source) > MOST_WRITTEN_ATOMS and (start.free or self._has_symbols):
            return replace(self, inside=(start, True), shift=-start, weight=1 / left)
        if len(self.source) > MOST_WRITTEN_ATOMS:
            return replace(self, span=range(self._count_until(start), len(self.source)), shift=-start, weight=1 / left)
        return merged((at - start, mass * _is_above(at, start) / left) for at, mass in self.source)


class MergedAtoms(Sequence):
    """Several long lists of atoms as one, put in order only when an atom is asked for."""

    def __init__(self, lists: Sequence[Atoms]) -> None:
        self.lists = lists

    def __len__(self) -> int:
        return sum(map(len, self.lists))

    @cached_property
    def _all(self) -> Atoms:
        atoms = [atom for atoms in self.lists for atom in atoms]
        return atoms if any(at.free for at, _ in atoms) else sorted(atoms, key=lambda atom: to_float(atom[0]))

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]


def merged(atoms: Iterable[tuple[Node, Node]]) -> tuple[tuple[Node, Node], ...]:
    """One atom for each position; ascending, unless there are symbols."""
    masses: dict[Node, Node] = {}
    for position, mass in atoms:
        masses[position] = masses.get(position, ZERO) + mass
    positions = list(masses) if any(at.free for at in masses) else sorted(masses, key=to_float)
    return tuple((position, masses[position]) for position in positions if masses[position] is not ZERO)


class AtomForm(Form):
    """A few atoms, each written out."""

    def __init__(self, atoms: Iterable[tuple[Node, Node]]) -> None:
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
        return add(*(mul(mass, position**k, _is_above(position, z)) for position, mass in self.atoms))

    def scaled(self, factor: Node) -> Form:
        return AtomForm((position * factor, mass) for position, mass in self.atoms)

    def capped(self, limit: Node) -> Form:
        return AtomForm((smaller(position, limit), mass) for position, mass in self.atoms)

    def residual(self, elapsed: Node) -> Form:
        return AtomForm(super().residual(elapsed).atoms)

    def _measure(self) -> Measure:
        return Measure.of_atoms(*np.array([[to_float(node) for node in atom] for atom in self.atoms]).T)


class ConstantForm(AtomForm):
    def __init__(self, position: Node) -> None:
        super().__init__([(position, ONE)])
        self.position = position

    def residual(self, elapsed: Node) -> Form:
        super().residual(elapsed)
        return ConstantForm(self.position - elapsed)  # that it lies beyond `elapsed` is a condition of the law

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        return np.full(size, to_float(self.position))
