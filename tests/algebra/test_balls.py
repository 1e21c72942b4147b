"""Balls hold the true value, and the zero test is fooled neither by small values nor by kinks."""

import contextlib
import math
import operator

import mpmath
import pytest
import sympy as sp
from flint import acb, arb, ctx, fmpq
from hypothesis import given
from hypothesis import strategies as st

import ruinsym as rs
from ruinsym.algebra.balls import (
    SingularError,
    accurate,
    at_balls,
    ball,
    equal,
    fingerprint,
    in_conjugate_pairs,
    is_zero,
    sign,
    to_float,
    to_mpmath,
)
from ruinsym.algebra.graph import HALF, ONE, PI, Label, Node, call, distributed, exp, number, select
from ruinsym.algebra.precision import precision
from ruinsym.algebra.roots.polynomial import find_roots
from ruinsym.algebra.special import Apply, Unspecified
from ruinsym.algebra.variables import XI, U, dummy
from support.closeness import close
from support.expressions import POINTS, A, B, build, fraction_of, graph_of, nodes_of, over, trees

ROOT_OF_TWO = number(2) ** HALF
HIDDEN_ZERO = (1 + ROOT_OF_TWO) ** 2 - 3 - 2 * ROOT_OF_TWO


def function(name, argument):
    return call(name, argument) if isinstance(argument, Node) else getattr(mpmath, name)(argument)


def wave(first, second):
    return function("exp", function("cos", first)) * function("erf", second)


def logarithm(first, second):
    return first * function("log", 1 + second**2)


@given(trees(), POINTS, st.sampled_from([8, 30, 128]))
def test_a_ball_holds_the_exact_value_at_any_precision(tree, point, bits):
    wanted = fraction_of(tree, point)
    found = ball(graph_of(tree), bits, nodes_of(point)).real
    assert not found.is_finite() or abs(found.mid().fmpq() - fmpq(*wanted.as_integer_ratio())) <= found.rad().fmpq()
    assert sign(graph_of(tree), nodes_of(point)) == sp.sign(wanted)


@given(trees((operator.add, operator.mul, over, wave, logarithm)), POINTS)
def test_many_digits_agree_with_mpmath(tree, point):
    found = accurate(graph_of(tree), 200, nodes_of(point)).real
    with mpmath.workprec(600):
        wanted = build(tree, lambda leaf: mpmath.mpmathify(point.get(leaf, leaf)))
        assert abs(mpmath.mpf(to_mpmath(found)) - wanted) <= abs(wanted) * 2.0**-199 + 2.0**-550


@given(trees(most_leaves=5), trees(most_leaves=5))
def test_the_zero_test_tells_an_identity_from_a_near_miss(first, second):
    f, g = graph_of(first), graph_of(second)
    product, multiplied_out = (f + g) * (f - g), distributed(f * f) - g * g
    assert equal(product, multiplied_out)
    assert not is_zero(product - multiplied_out + number(1, 10**200))


def test_cancellation_is_met_with_more_precision():
    assert to_float(exp(number(1, 10**100)) - 1) == close(1e-100, rel=1e-15)
    assert to_float(HIDDEN_ZERO) == 0
    assert sign(HIDDEN_ZERO - number(1, 10**300)) == -1
    with pytest.raises(SingularError):
        accurate(1 / call("sin", PI))


def test_a_test_that_is_zero_in_disguise_is_not_positive():
    assert to_float(select(HIDDEN_ZERO, 1, 2)) == 2
    assert to_float(select(HIDDEN_ZERO, HIDDEN_ZERO, 5) + 1) == 6
    assert to_float(select(HIDDEN_ZERO, HIDDEN_ZERO, -HIDDEN_ZERO) + 1) == 1


def test_balls_as_arguments_give_an_enclosure_and_leave_no_trace():
    before, graph = ctx.prec, exp(A) * PI
    with precision(100):
        found = at_balls(graph, {A: acb(arb(1, 0.25))})
        assert all(found.real.contains(arb(end).exp() * arb.pi()) for end in (0.75, 1.25))
    assert ctx.prec == before
    assert to_float(graph, {A: number(2)}) == close(float(sp.pi * sp.exp(2)), rel=1e-15)


@given(st.integers(2, 10**6))
def test_what_vanishes_on_one_side_of_a_kink_is_not_zero(edge):
    excess = select(A - edge, A - edge, 0)
    _, upper = find_roots(XI**2 + XI - excess, XI)
    for node in (excess, upper, call("floor", A / edge), select(U - edge, 1, 0), select(U - edge, exp(U), 1) - 1):
        assert not is_zero(node)
    assert is_zero(upper**2 + upper - excess)
    assert is_zero(select(U - edge, HIDDEN_ZERO, HIDDEN_ZERO * B))


def test_symbols_that_share_a_name_are_not_equal():
    first, second = dummy(), dummy()
    assert not equal(first, second)
    assert equal((first + second) ** 2 * ONE, first**2 + 2 * first * second + second**2)


@pytest.mark.parametrize("kinked", [sp.Max(A.sympy - 2, 0), sp.floor(A.sympy / 2)])
def test_a_parameter_with_a_kink_gives_the_values_of_its_number(kinked):
    def discounted(value):
        return rs.CramerLundberg(rs.Exponential(1), premium=2).gerber_shiu(delta=value)

    def mixed(value):
        return rs.CramerLundberg(rs.ExponentialMixture([0.5, 0.5], [2, 2 + value]), premium=2).ruin_probability()

    for quantity in (discounted, mixed):
        formula = quantity(kinked)
        for a in (1, 6):
            assert formula(1, a=a) == close(quantity(kinked.subs(A.sympy, a))(1), rel=1e-13)
    inverse = rs.inverse_laplace(1 / ((rs.xi + kinked) * rs.xi))
    rate = kinked.subs(A.sympy, 6)
    assert float(inverse.subs({A.sympy: 6, rs.u: 1})) == close(float((1 - sp.exp(-rate)) / rate), rel=1e-14)


def test_nodes_without_a_value_are_compared_after_a_float_has_overflowed():
    first, second = (Apply(Unspecified(Label(name, name), (U,)), U) for name in "fg")
    rows = [[fingerprint(first)], [fingerprint(second)]]
    for compare, wanted in ((lambda: equal(first, second), False), (lambda: in_conjugate_pairs(rows), True)):
        with contextlib.suppress(OverflowError):
            math.exp(1000)  # leaves the error number of C set
        assert compare() is wanted
