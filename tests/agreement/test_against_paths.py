"""Both solvers against dynamic programming, on random tables."""

from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st

import ruinsym as rs
from ruinsym.laws.law import form_of
from ruinsym.numerics.lattices.number_types import FLOATS
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from support.brute_force import first_step_solution, ruin_masses
from support.closeness import close

WEIGHTS = st.lists(st.sampled_from([0, 0, 1, 2, 3, 7, 1000]), min_size=1, max_size=6).filter(any)
PERIODIC = WEIGHTS.map(lambda weights: [part for weight in weights[:3] for part in (weight, 0)]).filter(any)
MODELS = {"weights": WEIGHTS | PERIODIC, "premium": st.sampled_from([1, 1, 2, 3]), "at_zero": st.booleans()}
AWKWARD = [([0, 1], 1), ([1], 1), ([0, 1, 0, 1], 1), ([1, 10**6, 2], 1), ([10**6, 0, 0, 1], 1), ([1, 0, 0, 0, 1], 2)]


def awkward_cases(test):
    for weights, premium in AWKWARD:
        for at_zero in (True, False):
            test = example(weights=weights, premium=premium, at_zero=at_zero)(test)
    return settings(max_examples=8)(given(**MODELS)(test))


def build(weights, premium, at_zero):
    masses = [Fraction(weight, sum(weights)) for weight in weights]
    return masses, rs.DiscreteTime(rs.Finite(masses), premium, at_zero)


def by_both_solvers(make):
    closed = make()
    with mock.patch.object(DiscreteLundberg, "has_closed_form", False):
        numerical = make()
        numerical(*[0] * len(numerical.variables))
    return closed, numerical


@awkward_cases
def test_discounted_quantities(weights, premium, at_zero):
    masses, model = build(weights, premium, at_zero)
    v, levels = Fraction(1, 8), [0, 1, 3]
    paths = [ruin_masses(masses, premium, at_zero, u, 24) for u in levels]  # the rest is below 8^−24

    def check(make, weight, *at):
        wanted = [float(sum(v**t * weight(x, y, t) * mass for (x, y, t), mass in one.items())) for one in paths]
        for formula in by_both_solvers(make):
            assert formula(levels, *at) == close(wanted, rel=1e-11, abs=1e-17)

    check(lambda: model.gerber_shiu(rs.y**2 + 1, v), lambda x, y, t: y**2 + 1)
    check(lambda: model.gerber_shiu(sp.Max(rs.x - rs.y, 1), v), lambda x, y, t: max(x - y, 1))
    check(lambda: model.moment(time=2, surplus=1, discount=v), lambda x, y, t: t**2 * x)
    check(lambda: model.joint_density(v), lambda x, y, t: (x, y) == (1, 1), 1, 1)
    check(lambda: model.surplus_density(v), lambda x, y, t: x == 0, 0)
    check(lambda: model.deficit_density(v), lambda x, y, t: y == 1, 1)


@awkward_cases
def test_finite_time_is_exact(weights, premium, at_zero):
    masses, model = build(weights, premium, at_zero)
    at_time, by_time, joint = (
        model.ruin_time_density(),
        model.finite_time_ruin_probability(),
        model.joint_time_density(),
    )
    for u in (0, 2):
        paths = ruin_masses(masses, premium, at_zero, u, 6)
        wanted = [sum(mass for (_, _, t), mass in paths.items() if t == time) for time in range(7)]
        assert at_time(u, range(7)) == close(wanted, rel=1e-12)
        assert by_time(u, range(7)) == close(np.cumsum(wanted).astype(float), rel=1e-12)
        assert at_time.subs(u=u, t=4).expr == wanted[4]
        assert by_time.subs(u=u, t=6).expr == sum(wanted)
        grid = np.indices((5, 4, 7))
        everywhere = np.vectorize(lambda x, y, t, paths=paths: float(paths.get((x, y, t), 0)))(*grid)
        assert joint(u, *grid) == close(everywhere, rel=1e-12)


@awkward_cases
def test_undiscounted_solutions_agree_and_satisfy_the_first_step(weights, premium, at_zero):
    masses, model = build(weights, premium, at_zero)
    closed, numerical = (phi(np.arange(16)) for phi in by_both_solvers(lambda: model.gerber_shiu(rs.x + 2**rs.y)))
    assert numerical == close(closed, rel=1e-10)
    for u in range(12):
        levels = u + premium - np.arange(len(masses))
        after = [closed[level] if level >= at_zero else u + 2.0**-level for level in levels]
        assert closed[u] == close(np.dot(np.array(masses, float), after), rel=1e-11)


@pytest.mark.parametrize(
    ("law", "premium", "at_zero"),
    [
        (rs.Geometric(0.4), 1, True),
        (rs.Geometric(0.7), 1, False),
        (rs.NegativeBinomial(2, 0.4), 2, True),
        (rs.NegativeBinomial(1.5, 0.3), 1, False),
        (rs.Poisson(2.2), 3, True),
        (rs.Poisson(2.8), 2, False),
        (rs.Mixture([0.5, 0.5], [rs.Geometric(0.3), rs.Finite({0: 0.7, 3: 0.3})]), 1, True),
        (rs.Compound(rs.Poisson(0.6), rs.Finite({2: 0.5, 4: 0.5})), 4, False),
        (rs.Compound(rs.Geometric(0.2), rs.Finite({1: 0.5, 3: 0.5})), 1, True),
        (rs.Poisson(1).equilibrium(), 1, False),
    ],
    ids=repr,
)
def test_unbounded_claims_against_the_linear_system(law, premium, at_zero):
    model, u = rs.DiscreteTime(law, premium, at_zero), np.arange(8)
    masses = form_of(law).table(FLOATS).masses[:200]

    def wanted(penalty, discount=1.0, time=0):
        return close(first_step_solution(masses, premium, at_zero, penalty, discount, time, 200)[u], rel=1e-9)

    assert model.gerber_shiu(rs.x * rs.y + 0.5**rs.x)(u) == wanted(lambda x, y: x * y + 0.5**x)
    assert model.gerber_shiu(lambda x, y: max(x, y), 0.9)(u) == wanted(max, 0.9)
    assert model.moment(time=2, deficit=1)(u) == wanted(lambda x, y: y, time=2)
    assert model.deficit_density(0.9)(u, 2) == wanted(lambda x, y: y == 2, 0.9)
    assert model.surplus_density(0.9)(u, 3) == wanted(lambda x, y: x == 3, 0.9)
