"""The integral over y of a function that lines cut into pieces, against SciPy's quadrature."""

import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.case import Case
from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.algebra.exponentials.quadrant_integral import integrate_out
from ruinsym.algebra.graph import ONE, exp, mul, number, select
from ruinsym.algebra.variables import X, Y
from support.closeness import close
from support.expressions import A, B, node_of

LINES = st.tuples(st.integers(-2, 2), st.integers(-2, 2), st.integers(-3, 3))  # a·x + b·y + c
PLACES = [Fraction(k, 7) for k in (1, 5, 9, 16, 30)]  # none is on a vertical edge
FAR = 60  # where the integrands are below rounding


def over_y(function, case=None, check_tail=lambda _: None):
    return integrate_out(function, exp(-Y), X, Y, case or Case(), check_tail)


def by_quadrature(function, breaks):
    points = sorted({float(y) for y in breaks if 0 < y < FAR})
    return quad(lambda y: function(y) * math.exp(-y), 0, FAR, points=points, epsabs=0, epsrel=1e-12)[0]


@settings(max_examples=15)
@given(st.lists(LINES, min_size=1, max_size=3))
def test_any_lines_may_cross_coincide_or_miss_the_quadrant(lines):
    pieces = over_y(mul(*(select(a * X + b * Y + c, X + k, 1 + Y) for k, (a, b, c) in enumerate(lines))))
    for x in PLACES:

        def function(y, x=x):
            return math.prod(x + k if a * x + b * y + c > 0 else 1 + y for k, (a, b, c) in enumerate(lines))

        wanted = by_quadrature(function, [-(a * x + c) / b for a, b, c in lines if b])
        assert to_float(pieces.at(node_of(x))) == close(wanted, rel=1e-11)


@pytest.mark.parametrize(
    ("test", "probability"),
    [
        (Y**2 - 4, lambda x: math.exp(-2)),
        (2 - X**2, lambda x: float(x**2 < 2)),
        (1 - 3 * exp(X - Y), lambda x: math.exp(-x) / 3),
        (1 + exp(-Y), lambda x: 1),
        (select(X - Y, X, Y) - 1, lambda x: 1 if x > 1 else math.exp(-1)),
    ],
)
def test_edges_that_are_straight_without_looking_it(test, probability):
    pieces = over_y(select(test, 1, 0))
    assert [to_float(pieces.at(node_of(x))) for x in PLACES] == close(list(map(probability, PLACES)), rel=1e-14)


@pytest.mark.parametrize("test", [X * Y - 1, Y - X**2, Y**2 + Y - 1, exp(X * Y) - 2])
def test_other_edges_are_refused(test):
    with pytest.raises(NotExponentialError):
        over_y(select(test, 1, 0))


@pytest.mark.parametrize(("a", "b"), [(1, 3), (3, 1)])
def test_edges_with_symbols_follow_the_case(a, b):
    point = {A: number(a), B: number(b)}
    case = Case(point)
    pieces = over_y(select(X + Y - A, 1, 0) * select(B - Y, 1, 0), case)
    assert all(condition.holds(point) for condition in case.conditions)
    for x in PLACES:
        wanted = max(math.exp(-max(a - x, 0)) - math.exp(-b), 0)
        assert to_float(pieces.at(node_of(x)), point) == close(wanted, rel=1e-13)


def test_the_caller_sees_each_branch_that_reaches_infinity():
    seen = []
    over_y(select(Y - 1, select(X - 2, Y, ONE), exp(5 * Y)), check_tail=seen.append)
    assert seen == [ONE, Y]
