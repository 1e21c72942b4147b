"""The normal form of graphs keeps their values, and makes equal expressions one object."""

import gc
import pickle
import weakref
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinsym.algebra.balls import to_complex
from ruinsym.algebra.graph import (
    HALF,
    IMAGINARY,
    ONE,
    ZERO,
    Number,
    add,
    call,
    distributed,
    exp,
    mul,
    number,
    select,
)
from ruinsym.algebra.traversal import postorder, substitute, tree_size
from support.closeness import close
from support.expressions import FRACTIONS, POINTS, POSITIVE, A, B, C, fraction_of, graph_of, node_of, nodes_of, trees


@given(trees(), POINTS)
def test_a_graph_has_the_value_that_fractions_give(tree, point):
    graph, wanted = graph_of(tree), node_of(fraction_of(tree, point))
    assert substitute(graph, nodes_of(point)) is wanted
    assert substitute(distributed(graph), nodes_of(point)) is wanted


@given(st.lists(trees(most_leaves=3), min_size=2, max_size=4), st.data())
def test_the_order_of_terms_and_factors_does_not_matter(parts, data):
    graphs = list(map(graph_of, parts))
    shuffled = data.draw(st.permutations(graphs))
    assert add(*graphs) is add(*shuffled)
    assert mul(*graphs) is mul(*shuffled)


@given(trees())
def test_a_graph_cancels_itself_and_survives_pickling(tree):
    graph = graph_of(tree)
    assert graph - graph is ZERO
    assert pickle.loads(pickle.dumps(graph)) is graph


@given(FRACTIONS.filter(bool), FRACTIONS, st.integers(-3, 3))
def test_powers_keep_to_the_principal_branch(base, exponent, whole):
    wanted = (complex(base) ** float(exponent)) ** whole
    assert to_complex((node_of(base) ** node_of(exponent)) ** whole) == close(wanted, rel=1e-13)


@given(POSITIVE, st.integers(2, 5))
def test_rational_roots_are_found_and_no_others(root, degree):
    assert node_of(root**degree) ** number(1, degree) is node_of(root)
    assert type(node_of(11 * root**degree) ** number(1, degree)) is not Number


def test_the_rules_of_the_normal_form():
    assert exp(A) * exp(B - A) is exp(B)
    assert exp(A) * B * exp(-A) is B
    assert A**HALF * B * A**HALF is A * B
    assert IMAGINARY**7 is -IMAGINARY
    assert (-A - B) * C is -((A + B) * C)
    assert call("exp", call("log", A)) is A
    assert (A**2) ** HALF is not A
    assert ZERO**0 is ONE
    with pytest.raises(ZeroDivisionError):
        ONE / (A - A)


def test_substitution_is_simultaneous_and_builds_only_the_branch_taken():
    assert substitute(A - 2 * B, {A: B, B: A}) is B - 2 * A
    assert substitute(select(A, 1 / A, B), {A: 0}) is B
    assert substitute(select(A - B, A, C), {A: 3}) is select(3 - B, 3, C)


def test_a_deep_graph_with_shared_parts_is_walked_once():
    graph, depth = A, 1500
    for _ in range(depth):
        graph = select(graph, graph, B)
    assert len(list(postorder(graph))) == depth + 2
    assert tree_size(graph) == 2 ** (depth + 1) - 1
    assert substitute(graph, {A: 5}) is number(5)


def test_the_table_of_nodes_keeps_none_alive():
    reference = weakref.ref(exp(A * node_of(Fraction(123456789, 1009))) + B)
    gc.collect(0)
    assert reference() is None
