"""The refinement of single roots, against roots that are known exactly."""

import pytest
from flint import acb, arb, fmpq
from hypothesis import given
from hypothesis import strategies as st

from ruinsym.algebra.balls import SingularError, located
from ruinsym.algebra.graph import ZERO, call, exp, number, select
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import RootSet
from ruinsym.algebra.roots.refine import BracketFinder, ConvexFinder, polish
from ruinsym.algebra.variables import S


def assert_finds(finder, equation, exact, bits=128):
    (root,) = located(RootSet(equation, S, finder, (equation, ZERO)), bits)
    with precision(bits + 2000):
        assert root.real.contains(exact()) and root.rel_accuracy_bits() >= bits - 2


@given(level=st.integers(2, 10**6), scale=st.sampled_from([fmpq(1), fmpq(-(10**90)), fmpq(1, 10**90)]))
def test_a_bracket_gives_its_root_at_any_scale_and_in_either_direction(level, scale):
    assert_finds(BracketFinder(0.25, 50.0), scale * (exp(S) - level), lambda: arb(level).log(), bits=300)


@pytest.mark.parametrize("equation", [S - 2, 2 - S, S**2 - 4], ids=["rising", "falling", "curved"])
def test_a_root_that_is_hit_exactly_is_found(equation):
    assert_finds(BracketFinder(1.0, 3.0), equation, lambda: arb(2))


def test_a_bracket_without_a_root_is_refused():
    with pytest.raises(SingularError):
        assert_finds(BracketFinder(1.0, 3.0), S - number(99, 100), None)


@pytest.mark.parametrize("root", [fmpq(3), fmpq(1, 3), fmpq(10**200), 1 + fmpq(1, 10**60), 1 - fmpq(1, 10**60)])
def test_a_convex_function_gives_the_root_that_is_not_1(root):
    equation = call("log", S**2 + root) - call("log", (1 + root) * S)
    assert_finds(ConvexFinder(1 if root > 1 else -1), equation, lambda: arb(root))


def test_a_root_at_the_very_edge_of_the_domain_is_told_from_none():
    gap = fmpq(1, 2**700)
    assert_finds(ConvexFinder(1), select(2 - S, call("log", gap / (2 - S)), call("oo")), lambda: arb(2 - gap))
    with pytest.raises(SingularError):
        assert_finds(ConvexFinder(1), select(2 - S, S - 3, call("oo")), None)


def test_a_function_that_rises_from_1_has_no_root_above():
    with pytest.raises(SingularError):
        assert_finds(ConvexFinder(1), S**2 - 1, None)


@given(branch=st.integers(-5, 5), level=st.integers(1, 100))
def test_polishing_gives_the_branches_of_lamberts_function(branch, level):
    with precision(1000):
        exact = acb(level).lambertw(branch)
    with precision(400):
        root = polish(lambda z: z * z.exp() - level, complex(exact) * (1 + 1e-7), 0.01)
    assert root.contains(exact) and root.rel_accuracy_bits() > 380


def test_polishing_does_not_wander_to_a_far_root():
    with precision(200), pytest.raises(SingularError):
        polish(lambda z: z * z - 2, 1.0, 0.1)
