"""Simplification keeps the value, cancels what SymPy cancels, and gives up on what is too large."""

import sympy as sp
from hypothesis import given

from ruinsym.algebra.graph import HALF, ONE, Add, add, distributed, exp, factors_of, number
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import substitute, tree_size
from support.expressions import POINTS, A, B, C, build, fraction_of, graph_of, node_of, nodes_of, trees


@given(trees(), POINTS, POINTS)
def test_the_value_stays_and_the_size_does_not_grow(tree, point, typical):
    graph, wanted = graph_of(tree), node_of(fraction_of(tree, point))
    assert tree_size(simplified(graph)) <= tree_size(graph)
    assert substitute(simplified(graph), nodes_of(point)) is wanted
    assert substitute(simplified(graph, nodes_of(typical)), nodes_of(point)) is wanted


@given(trees(most_leaves=4))
def test_a_hidden_common_factor_cancels(tree):
    graph = graph_of(tree)
    if sp.cancel(build(tree, lambda leaf: getattr(leaf, "sympy", None) or sp.Rational(leaf)) + 7) != 0:
        assert simplified(distributed((graph + 7) * (A + C)) / (graph + 7)) is A + C


def test_sums_in_a_product_are_positive_at_the_typical_point():
    graph = distributed((A - B) * (A + C) * (B + C))
    for a, b, positive in ((2, 1, A - B), (1, 2, B - A)):
        factors = factors_of(simplified(graph, {A: number(a), B: number(b), C: ONE}))
        assert {factor for factor in factors if type(factor) is Add} == {positive, A + C, B + C}


def test_other_functions_count_as_symbols():
    root = A**HALF
    assert simplified((B * exp(C) + root * exp(C)) / (B + root)) is exp(C)


def test_a_long_sum_is_grouped_by_its_commonest_factor():
    assert simplified(distributed(A * (B + C) * (B + 2)) + C + 1) is A * (B + C) * (B + 2) + C + 1


def test_too_large_an_expression_comes_back_as_it_is():
    graph = add(*(1 / (A + k * B + C**k) for k in range(1, 30)))
    assert simplified(graph) is graph
    assert simplified((A + B) ** 10**6 - 1) is (A + B) ** 10**6 - 1
