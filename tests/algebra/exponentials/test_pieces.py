"""Functions in pieces against plain Python functions and SciPy's quadrature."""

import bisect
import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.case import Case, Condition
from ruinsym.algebra.exponentials.partial_fractions import Factored
from ruinsym.algebra.exponentials.pieces import Pieces, UnknownOrderError
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial
from ruinsym.algebra.graph import HALF, ONE, ZERO, number
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U
from support.closeness import close
from support.expressions import A, B, node_of

PLACES = st.integers(1, 8).map(lambda k: Fraction(k, 2))
TERMS = st.tuples(st.integers(-2, 0), st.integers(0, 2), st.integers(1, 5))  # rate, power, coefficient
FAR = 60  # where the integrands are below rounding


@st.composite
def functions(draw):
    """A function as Pieces and in floats, and its breakpoints."""
    starts = [Fraction(0), *sorted(draw(st.sets(PLACES, max_size=3)))]
    terms = [draw(st.lists(TERMS, min_size=1, max_size=2)) for _ in starts]

    def in_floats(z):
        return sum(c * z**k * math.exp(a * z) for a, k, c in terms[bisect.bisect_right(starts, z) - 1])

    parts = [ExponentialPolynomial((number(a), k, number(c)) for a, k, c in part) for part in terms]
    return Pieces(list(map(node_of, starts)), parts), in_floats, starts


def value(pieces, z):
    return to_float(pieces.at(node_of(z)))


def integral(function, low, high, breaks):
    return quad(function, low, high, points=[float(b) for b in breaks if low < b < high], epsabs=0, epsrel=1e-12)[0]


def steps(*ends):
    """The function that counts the ends above its argument."""
    heights = range(len(ends), -1, -1)
    return Pieces([ZERO, *ends], [ExponentialPolynomial([(ZERO, 0, number(height))]) for height in heights])


def heights_of(pieces):
    return [to_float(part.at(U)) for part in pieces.parts]


@given(functions(), functions())
def test_a_sum_has_the_breakpoints_of_both(first, second):
    (f, f_floats, f_starts), (g, g_floats, g_starts) = first, second
    total, starts = f.plus(g), sorted({*f_starts, *g_starts})
    assert total.starts == list(map(node_of, starts))
    for z in (start + step for start in starts for step in (0, Fraction(1, 4))):
        assert value(total, z) == close(f_floats(z) + g_floats(z), rel=1e-14)


@given(functions(), st.lists(PLACES.map(lambda place: place - 1), max_size=4))
def test_refining_changes_no_value(function, points):
    pieces, in_floats, own = function
    refined, starts = pieces.refined(map(node_of, points)), sorted({*own, *(p for p in points if p > 0)})
    assert refined.starts == list(map(node_of, starts))
    assert [value(refined, z) for z in starts] == close([in_floats(z) for z in starts], rel=1e-14)


@settings(max_examples=10)
@given(functions(), st.integers(1, 2), PLACES)
def test_the_operators_are_their_integrals(function, rate, place):
    """The kernel is z·e^{−rate·z}, whose double pole may meet a rate of the function."""
    (pieces, f, starts), u = function, float(place)

    def kernel(z):
        return z * math.exp(-rate * z)

    transform = integral(lambda z: math.exp(-rate * z) * f(z), 0, FAR, starts)
    assert to_float(pieces.transform(number(rate))) == close(transform, rel=1e-11)
    convolved = pieces.convolved(Factored(XI, ONE, [(number(-rate), -2)]))
    assert value(convolved, place) == close(integral(lambda z: kernel(u - z) * f(z), 0, u, starts), rel=1e-11)
    translated = pieces.translated(Factored(XI, ONE, [(number(rate), -2)]))
    assert value(translated, place) == close(integral(lambda z: kernel(z - u) * f(z), u, FAR, starts), rel=1e-11)


def test_symbolic_breakpoints_whose_order_is_known_need_no_case():
    assert heights_of(steps(A).plus(steps(A + 1))) == [2, 1, 0]
    assert heights_of(steps(A, B).plus(steps(B))) == heights_of(steps(B).plus(steps(A, B))) == [3, 2, 0]
    assert heights_of(steps().plus(steps(A))) == [1, 0]
    assert heights_of(steps((A + 1) ** 2).plus(steps(A**2 + 2 * A + 1))) == [2, 0]
    assert steps(number(2) ** HALF).plus(steps(ONE)).starts == [ZERO, ONE, number(2) ** HALF]


def test_an_open_order_is_refused_without_a_case():
    with pytest.raises(UnknownOrderError, match="depends on a, b"):
        steps(A).plus(steps(B))
    with pytest.raises(UnknownOrderError, match="depends on a"):
        steps(ONE).refined([A])


@pytest.mark.parametrize(("a", "b"), [(1, 3), (3, 1)])
def test_a_case_decides_an_open_order_and_records_it(a, b):
    point = {A: number(a), B: number(b)}
    case = Case(point)
    total = steps(A).plus(steps(B), case)
    assert case.conditions == [Condition(A, ">", B) if a > b else Condition(B, ">", A)]
    assert [to_float(substitute(total.at(number(z)), point)) for z in (0, 2, 4)] == [2, 1, 0]
    assert steps(A).refined([B], case).starts == total.starts
