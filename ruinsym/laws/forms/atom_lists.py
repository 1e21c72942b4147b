"""Lists of atoms. An atom is a pair of graphs (position, mass): a point that has a probability of its own.

A sample may have a million atoms, so the graphs of a long list are made only when they are asked for.
"""

from __future__ import annotations

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ruinsym.algebra.balls import sign, to_float
from ruinsym.algebra.graph import ONE, ZERO, Node
from ruinsym.laws.forms.signs import is_above

MOST_WRITTEN_ATOMS = 30
"""Up to here a law is written out atom by atom. Longer lists of atoms are ascending."""
Atom = tuple[Node, Node]
Atoms = Sequence[Atom]


def merged(atoms: Iterable[Atom]) -> tuple[Atom, ...]:
    """One atom for each position that has a mass. They are ascending, unless there are symbols."""
    masses: dict[Node, Node] = {}
    for position, mass in atoms:
        masses[position] = masses.get(position, ZERO) + mass
    positions = list(masses) if any(at.free for at in masses) else sorted(masses, key=to_float)
    return tuple((position, masses[position]) for position in positions if masses[position] is not ZERO)


def count_until(atoms: Atoms, z: Node) -> int:
    """How many atoms of an ascending list without symbols lie at or below z."""
    return bisect_right(atoms, 0, key=lambda atom: sign(atom[0] - z))


class LazyAtoms(Sequence):
    """A list of atoms that makes each one on demand."""

    @abstractmethod
    def atom(self, index: int) -> Atom:
        """The atom at an index from 0 to the length."""

    def __getitem__(self, index: Any) -> Any:
        chosen = range(len(self))[index]
        return [self.atom(k) for k in chosen] if isinstance(index, slice) else self.atom(chosen)


@dataclass(frozen=True)
class MappedAtoms(LazyAtoms):
    """The atoms of `source` at the indices `span`, moved and weighted, and then those in `extra`.

    A position x becomes stretch·x + shift, and a mass is multiplied by `weight`. Where symbols hide which atoms lie
    past a bound, all are listed, and `only_until` or `only_above` puts the test into their masses.
    """

    source: Atoms
    stretch: Node = ONE
    shift: Node = ZERO
    weight: Node = ONE
    span: range | None = None
    extra: tuple[Atom, ...] = ()
    only_until: Node | None = None
    only_above: Node | None = None

    @property
    def _indices(self) -> range:
        return range(len(self.source)) if self.span is None else self.span

    def __len__(self) -> int:
        return len(self._indices) + len(self.extra)

    def atom(self, index: int) -> Atom:
        indices = self._indices
        if index >= len(indices):
            return self.extra[index - len(indices)]
        position, mass = self.source[indices[index]]
        if self.only_until is not None:
            mass *= 1 - is_above(position, self.only_until)
        if self.only_above is not None:
            mass *= is_above(position, self.only_above)
        return position * self.stretch + self.shift, mass * self.weight


def atoms_until(atoms: Atoms, limit: Node, rest: Node) -> Atoms:
    """The atoms up to `limit`, and the mass `rest` at the limit."""
    if len(atoms) <= MOST_WRITTEN_ATOMS:
        return merged([*((at, mass * (1 - is_above(at, limit))) for at, mass in atoms), (limit, rest)])
    with_limit = MappedAtoms(atoms, extra=((limit, rest),))
    if limit.free or _has_symbols(atoms):
        return replace(with_limit, only_until=limit)
    return replace(with_limit, span=range(count_until(atoms, limit)))


def atoms_after(atoms: Atoms, start: Node, left: Node) -> Atoms:
    """The atoms above `start`, measured from there, as shares of the mass `left`."""
    if len(atoms) <= MOST_WRITTEN_ATOMS:
        return merged((at - start, mass * is_above(at, start) / left) for at, mass in atoms)
    moved = MappedAtoms(atoms, shift=-start, weight=1 / left)
    if start.free or _has_symbols(atoms):
        return replace(moved, only_above=start)
    return replace(moved, span=range(count_until(atoms, start), len(atoms)))


def _has_symbols(atoms: Atoms) -> bool:
    """Whether the positions of a long list hold symbols, judged by its two ends."""
    return bool(atoms[0][0].free or atoms[-1][0].free)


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
