"""Determinants and solutions over graphs, against SymPy's matrices."""

from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from ruinsym.algebra.balls import SingularError, to_float
from ruinsym.algebra.exponentials.linear import characteristic_polynomial, determinant, solve
from ruinsym.algebra.graph import HALF, ONE, ZERO, number
from ruinsym.algebra.traversal import substitute
from support.expressions import FRACTIONS, POINTS, A, B, C, fraction_of, graph_of, node_of, nodes_of

ENTRIES = FRACTIONS | st.sampled_from([A, B])


@st.composite
def matrices(draw):
    size = draw(st.integers(1, 4))
    return [[draw(ENTRIES) for _ in range(size)] for _ in range(size)]


@settings(max_examples=15)
@given(matrices(), POINTS)
def test_a_matrix_with_symbols_and_its_values_agree_with_sympy(entries, point):
    wanted = sp.Matrix([[fraction_of(entry, point) for entry in row] for row in entries])
    values, size = nodes_of(point), len(entries)
    symbolic = [list(map(graph_of, row)) for row in entries]
    rational = [[substitute(entry, values) for entry in row] for row in symbolic]

    def same(node, reference):
        return substitute(node, values) is node_of(Fraction(reference.p, reference.q))

    for matrix in (symbolic, rational):
        assert same(determinant(matrix), wanted.det())
        assert same(characteristic_polynomial(matrix, C), (point[C] * sp.eye(size) - wanted).det())
        if wanted.det() != 0:
            found = solve(matrix, [number(k + 1) for k in range(size)])
            assert all(map(same, found, wanted.solve(sp.Matrix(range(1, size + 1)))))


def test_a_pivot_that_vanishes_at_some_values_does_no_harm():
    first, second = solve([[A - 1, ONE], [ONE, ZERO]], [number(2), number(3)])
    assert [to_float(x, {A: ONE}) for x in (first, second)] == [3, 2]


def test_a_singular_system_is_refused_even_in_disguise():
    root = number(2) ** HALF
    with pytest.raises(SingularError):
        solve([[root + 1, A], [1 / A, root - 1]], [ONE, ONE])
