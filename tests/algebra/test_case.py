"""The decisions of a Case hold together, and agree with plain comparison where the parameters have values."""

import itertools

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from ruinsym.algebra.case import Case, Condition
from ruinsym.algebra.graph import ONE, ZERO, Label, Symbol, exp, number
from ruinsym.algebra.special import Apply, Unspecified
from ruinsym.algebra.traversal import substitute
from support.expressions import FRACTIONS, POINTS, A, B, C, fraction_of, graph_of, node_of, nodes_of, trees


def exact_value(node, point):
    return substitute(node, {symbol: point[symbol] for symbol in node.free}).data


@given(st.lists(FRACTIONS, max_size=7))
def test_numbers_are_sorted_without_conditions(values):
    case = Case()
    assert case.sorted(map(node_of, values)) == [node_of(value) for value in sorted(set(values))]
    assert case.conditions == []


@given(trees(most_leaves=4), trees(most_leaves=4), POINTS)
def test_at_a_given_point_the_sign_is_the_true_one(left, right, point):
    case, gap = Case(nodes_of(point)), fraction_of(left, point) - fraction_of(right, point)
    if gap:
        assert case.compare(graph_of(left), graph_of(right)) == sp.sign(gap)
        assert all(exact_value(condition.gap, nodes_of(point)) > 0 for condition in case.conditions)


@given(st.lists(st.sampled_from([A, B, C, A + B, 2 * A, A + 1, B * C, ONE, number(3)]), min_size=2, max_size=5))
def test_the_typical_point_bears_out_every_decision(values):
    case = Case()
    ordered = case.sorted(values)
    assert set(ordered) == set(values)
    heights = [exact_value(value, case.typical()) for value in ordered]
    assert all(lower < higher for lower, higher in itertools.pairwise(heights))


def test_a_preference_gives_way_to_earlier_decisions():
    case = Case()
    assert (case.compare(A, B), case.compare(B, C)) == (1, 1)
    assert case.compare(C, A) == case.compare(B, A) == -1
    assert case.compare((A + B) ** 2, A**2 + 2 * A * B + B**2) == 0
    assert Case().compare(A, B, prefer=-1) == -1


def test_a_reader_is_told_only_what_is_not_evident():
    case, real = Case(), Symbol(sp.Symbol("r", real=True))
    for gap in (A, A * exp(B) + 1, A - B, real):
        case.compare(gap)
    assert [condition.gap for condition in case.conditions if condition.is_stated] == [A - B, real]


@pytest.mark.parametrize(
    ("point", "condition"), [(None, Condition(ZERO, ">", A)), (None, Condition(ZERO)), ({A: ONE}, Condition(A - 2))]
)
def test_an_impossible_requirement_is_refused(point, condition):
    with pytest.raises(ValueError, match="impossible"):
        Case(point).require(condition, ValueError("impossible"))


def test_a_requirement_steers_the_typical_point():
    case = Case()
    case.require(Condition(A, ">", 1000 * B), ValueError())
    assert exact_value(A / B, case.typical()) > 1000


def test_the_sign_of_an_unspecified_value_is_assumed_and_stated():
    case, mean = Case(), Apply(Unspecified(Label("m", "m"), ()))
    assert case.compare(ONE, mean) == 1
    assert case.conditions == [Condition(ONE, ">", mean)]
