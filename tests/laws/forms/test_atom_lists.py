"""Short lists of atoms are written out and long ones made on demand. Both must hold the same atoms."""

import pytest
import sympy as sp

from ruinsym.algebra.graph import ONE, ZERO, Symbol, number
from ruinsym.algebra.traversal import substitute
from ruinsym.laws.forms.atom_lists import MOST_WRITTEN_ATOMS, MappedAtoms, atoms_after, atoms_until

BOUND = Symbol(sp.Symbol("m", positive=True))
both_lengths = pytest.mark.parametrize("count", [5, MOST_WRITTEN_ATOMS + 1])
both_bounds = pytest.mark.parametrize("bound", [number(3), BOUND], ids=["number", "symbol"])


def unit_atoms(count):
    return [(number(k), ONE) for k in range(1, count + 1)]


def masses_at_bound_3(atoms):
    found = {}
    for atom in atoms:
        position, mass = (substitute(node, {BOUND: number(3)}) for node in atom)
        if mass is not ZERO:
            found[position] = found.get(position, ZERO) + mass
    return found


@both_lengths
@both_bounds
def test_an_atom_on_the_limit_keeps_its_mass_and_gains_the_rest(count, bound):
    found = masses_at_bound_3(atoms_until(unit_atoms(count), bound, number(7)))
    assert found == {number(1): ONE, number(2): ONE, number(3): number(8)}


@both_lengths
@both_bounds
def test_an_atom_on_the_start_is_left_behind(count, bound):
    found = masses_at_bound_3(atoms_after(unit_atoms(count), bound, number(2)))
    assert found == {number(k): number(1, 2) for k in range(1, count - 2)}


def test_a_lazy_list_is_indexed_as_a_list():
    atoms, plain = MappedAtoms(unit_atoms(4), stretch=number(2)), [(number(k), ONE) for k in (2, 4, 6, 8)]
    assert (list(atoms), atoms[-1], atoms[1:3]) == (plain, plain[-1], plain[1:3])
    with pytest.raises(IndexError):
        atoms[4]
