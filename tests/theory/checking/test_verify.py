"""verify() passes what is right, fails what is wrong, and does neither where it cannot tell."""

from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinsym as rs
from ruinsym.algebra.graph import exp, number, select
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import B, T, U
from ruinsym.formula.recipes import Edited
from ruinsym.theory.checking.run import CHECKS
from ruinsym.theory.quantities import passage
from support.quantities import ALL_QUANTITIES, DISCRETE_QUANTITIES, QUANTITIES

beta, lam, c, delta, theta = sp.symbols("beta lambda c delta theta", positive=True)
EXPONENTIAL = rs.CramerLundberg(rs.Exponential(beta), rate=lam, premium=c)
ERLANG = rs.CramerLundberg(rs.Erlang(2, 2), premium=1.25)
DIFFUSING = rs.CramerLundberg(rs.Exponential(1), premium=1.25, volatility=0.5)
RENEWAL = rs.SparreAndersen(rs.Exponential(1), rs.Erlang(2, 2), premium=1.25)
STATIONARY = rs.SparreAndersen(rs.Exponential(1), rs.Erlang(2, 2), premium=1.25, first_wait="stationary")
GAMMA = rs.CramerLundberg(rs.Gamma(1.5, 1.5), premium=1.25)
GEOMETRIC = rs.DiscreteTime(rs.Geometric(0.25))
TINY = number(1, 10**40)


def corrupted(formula, change):
    state = Edited(formula._state.recipe, formula._state.edits)
    state.__dict__["result"] = replace(formula._result, node=change(formula._result.node))
    return rs.Formula(state)


def failures(report):
    assert report.status == "failed"
    assert not report
    return [check.condition for check in report.checks if check.passed is False]


def test_every_quantity_of_the_models_has_a_check():
    continuous = rs.CramerLundberg(rs.Exponential(1), premium=1.25)
    heavy = rs.CramerLundberg(rs.Lomax(3, 2), premium=1.25)
    formulas = {
        name: make(heavy if name == "subexponential_asymptote" else continuous, 0.1)
        for name, make in ALL_QUANTITIES.items()
    }
    formulas |= {f"discrete {name}": make(GEOMETRIC, 0.9) for name, make in DISCRETE_QUANTITIES.items()}
    formulas["capital"] = EXPONENTIAL.required_capital(0.01)
    formulas["bounds"] = continuous.ruin_probability_bounds()[0]
    assert [name for name, formula in formulas.items() if formula._state.recipe.quantity not in CHECKS] == []


@pytest.mark.parametrize("name", QUANTITIES)
def test_each_quantity_passes_and_fails_once_it_is_off_in_the_40th_digit(name):
    formula = QUANTITIES[name](EXPONENTIAL, delta)
    report = formula.verify()
    assert report, report
    assert report.residual == 0
    assert failures(corrupted(formula, lambda node: node * (1 + TINY) + (TINY if name == "creeping" else 0)).verify())


@pytest.mark.parametrize("name", DISCRETE_QUANTITIES)
def test_each_discrete_quantity_passes_and_fails_once_it_is_off(name):
    formula = DISCRETE_QUANTITIES[name](GEOMETRIC, 0.9)
    assert formula.verify(), formula.verify()
    assert failures(corrupted(formula, lambda node: node * number(1000001, 1000000)).verify())


@pytest.mark.parametrize(
    "make",
    [
        lambda: rs.Brownian(-1, 2).exit_below(),
        lambda: rs.Brownian(1, 2).capital_injections(0.1),
        lambda: rs.Brownian(1, 2).finite_time_ruin_probability(),
        lambda: DIFFUSING.joint_density(0.1),
        lambda: DIFFUSING.scale_function(),
        lambda: DIFFUSING.renewal_equation(delta=0.1).g,
        lambda: DIFFUSING.moment(time=1),
        lambda: STATIONARY.surplus_density(0.1),
        lambda: STATIONARY.moment(time=1, deficit=1),
        lambda: STATIONARY.lundberg_bound(),
        lambda: STATIONARY.capital_injections(),
        lambda: RENEWAL.gerber_shiu(sp.Max(2 - rs.x - rs.y, 0), 0.1),
        lambda: rs.CramerLundberg(rs.Erlang(2, 2), premium=1).gerber_shiu(rs.x),
        lambda: rs.CramerLundberg(rs.Erlang(2, 2), premium=0.8).renewal_equation().g,
        lambda: rs.CramerLundberg(rs.Erlang(2, 1), rate=10, premium=21.4).optimal_barrier(0.1, u=5),
        lambda: rs.CramerLundberg.pooled([(1, rs.Exponential(1)), (2, rs.Exponential(4))], 2).gerber_shiu([rs.y, 0]),
        lambda: rs.CramerLundberg(rs.ExponentialMixture([beta, theta], [1, 3]), premium=2).ruin_probability(),
        lambda: rs.DiscreteTime(rs.Finite([0.4, 0, 0.3, 0, 0.3]), 2, ruin_at_zero=False).gerber_shiu(rs.x * rs.y),
        lambda: rs.DiscreteTime(rs.Poisson(0.5)).gerber_shiu(rs.y, discount=0.9),
        lambda: EXPONENTIAL.required_capital(0.01),
    ],
)
def test_other_models(make):
    formula = make()
    assert formula.verify(), formula.verify()
    assert failures(corrupted(formula, lambda node: node * number(1001, 1000)).verify())


def test_a_right_formula_does_not_fail_with_a_kink_at_each_of_many_atoms():
    assert rs.CramerLundberg(rs.Geometric(0.9), loading=0.2).gerber_shiu(delta=0.1).verify().status != "failed"


def test_symbolic_parameters_are_checked_by_algebra():
    report = rs.CramerLundberg(rs.Erlang(2, beta), rate=lam, premium=c).gerber_shiu(delta=delta).verify()
    assert report
    assert report.checks[0].method == "exact"


@pytest.mark.parametrize(("model", "force"), [(ERLANG, 0.1), (ERLANG, 0), (DIFFUSING, 0.1), (GAMMA, 0.1), (GAMMA, 0)])
def test_another_solution_of_the_equation_fails_at_infinity_alone(model, force):
    scale = model.scale_function(force)._result.node
    (failure,) = failures(corrupted(model.gerber_shiu(delta=force), lambda node: node + scale / 10**5).verify())
    assert "as u grows" in failure


def test_another_solution_of_the_recursion_fails_at_infinity_alone():
    (failure,) = failures(corrupted(GEOMETRIC.ruin_probability(), lambda node: node + TINY * (1 - node)).verify())
    assert "as u grows" in failure


def test_the_wrong_value_at_0_fails_under_a_diffusion():
    other = DIFFUSING.ruin_by_claim()._result.node
    (failure,) = failures(corrupted(DIFFUSING.ruin_probability(), lambda _: other).verify())
    assert "creeping" in failure


@pytest.mark.parametrize(
    "change",
    [
        lambda node: substitute(node, {U: U * (1 + TINY)}),
        lambda node: node + TINY * exp(-(10**6) * U),
        lambda node: select(U - 1000, node * 2, node),
        lambda node: RENEWAL.ruin_probability()._result.node,
    ],
    ids=["rate", "fleeting term", "far piece", "other model"],
)
def test_kinds_of_corruption(change):
    report = corrupted(ERLANG.ruin_probability(), change).verify()
    assert failures(report)


def test_the_residual_measures_the_fault():
    assert 1e-5 < corrupted(ERLANG.ruin_probability(), lambda node: node * number(1001, 1000)).verify().residual < 1e-3


def test_a_root_of_lundbergs_equation_that_is_not_the_adjustment_coefficient_fails():
    model = rs.CramerLundberg(rs.ExponentialMixture([0.5, 0.5], [3, 7]), rate=3, premium=1)
    assert failures(corrupted(model.adjustment_coefficient(), lambda _: number(6)).verify())


def test_a_stationary_barrier_that_is_not_the_best_fails():
    model = rs.CramerLundberg(rs.Erlang(2, 1), rate=10, premium=21.4)
    rival = model.optimal_barrier(0.1, u=5)._result.node
    (failure,) = failures(corrupted(model.optimal_barrier(0.1), lambda _: rival).verify())
    assert "more dividends" in failure


def test_dividends_with_the_slope_taken_at_the_wrong_place_fail():
    assert failures(corrupted(ERLANG.dividends(0.1), lambda node: substitute(node, {B: 2 * B})).verify())


@pytest.mark.parametrize(
    "make",
    [
        lambda: rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2).gerber_shiu(rs.y, 0.1),
        lambda: rs.CramerLundberg(rs.Constant(1), premium=1.3).ruin_probability(),
        lambda: rs.SparreAndersen(rs.Exponential(1), rs.Gamma(1.5, 1.5), loading=0.3).gerber_shiu(delta=0.1),
        lambda: rs.CramerLundberg(rs.Gamma(1.5, beta), premium=4).ruin_probability(),
        lambda: GAMMA.dividends(0.1),
    ],
)
def test_numerical_results(make):
    formula = make()
    report = formula.verify()
    assert report, report
    assert report.residual < 1e-7


def test_a_numerical_result_that_is_off_in_the_fifth_digit_fails():
    assert failures(corrupted(GAMMA.ruin_probability(), lambda node: node * number(100001, 100000)).verify())


def test_a_numerical_result_that_is_wrong_far_out_alone_fails():
    psi = rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2).ruin_probability()
    assert failures(corrupted(psi, lambda node: select(U - 40, node * number(101, 100), node)).verify())


@pytest.mark.parametrize("model", [ERLANG, GEOMETRIC])
def test_a_bound_that_falls_too_fast_fails_as_a_bound(model):
    found = failures(corrupted(model.lundberg_bound(), lambda node: node**2).verify())
    assert any("solves" in condition for condition in found)
    assert any("above psi" in condition for condition in found)


def test_a_bound_is_checked_where_psi_is_not_offered():
    model = rs.SparreAndersen(rs.Gamma(1.5, 1.5), rs.Constant(1), premium=1.25, first_wait="stationary")
    report = model.lundberg_bound().verify()
    assert report, report
    assert "could not be told whether the bound lies above psi" in str(report)


def test_injections_that_are_miscounted_throughout_fail(monkeypatch):
    """One too many at every count keeps the recursion, but not its start."""
    formula, right = ERLANG.capital_injections(0.1, count=3), passage.capital_injections
    fourth = ERLANG.capital_injections(0.1, count=4)._result.node
    monkeypatch.setattr(passage, "capital_injections", lambda process, delta, count: right(process, delta, count + 1))
    (failure,) = failures(corrupted(formula, lambda _: fourth).verify())
    assert failure.startswith("A_1")


def test_a_density_is_tried_where_bounded_claims_give_it_a_mass():
    density = rs.CramerLundberg(rs.Uniform(0, 2), premium=1.5).joint_density_at_claim(2)
    assert density.verify()
    assert failures(corrupted(density, lambda node: 7 * node).verify())


def test_finite_horizon():
    formula = rs.CramerLundberg(rs.Exponential(1), premium=1.25).finite_time_ruin_probability()
    assert formula.verify(), formula.verify()
    assert failures(corrupted(formula, lambda node: substitute(node, {T: T * number(1001, 1000)})).verify())


@pytest.mark.parametrize(
    "edit",
    [
        lambda f: f.diff(c),
        lambda f: f.diff(delta).subs(delta=0),
        lambda f: f.subs(u=2).radicals(),
        lambda f: f.subs(beta=1, c=2, delta=0.1, lambda_=1).rounded(6),
    ],
)
def test_edits(edit):
    formula = edit(EXPONENTIAL.gerber_shiu(delta=delta))
    assert formula.verify(), formula.verify()
    assert failures(corrupted(formula, lambda node: node * number(101, 100)).verify())


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (ERLANG.de_vylder_approximation, "approximation"),
        (lambda: ERLANG.lagrange_series(2), "approximation"),
        (rs.CramerLundberg(rs.Generic("p"), premium=2).ruin_probability, "substitute a law"),
        (lambda: ERLANG.ruin_at_claim(13), "too many"),
    ],
)
def test_what_cannot_be_checked_does_not_pass(make, reason):
    report = make().verify()
    assert not report
    assert report.status == "not checked"
    assert reason in str(report)


def test_checking_leaves_the_formula_as_it_was():
    formula = EXPONENTIAL.gerber_shiu(sp.exp(theta * rs.y), delta)
    before = list(formula._result.conditions)
    assert formula.verify()
    assert str(formula.derivation())
    assert formula._result.conditions == before


RATES = st.lists(st.integers(1, 6), min_size=1, max_size=2)


@settings(max_examples=12)
@given(RATES, RATES, st.sampled_from([-0.2, 0, 0.3]), st.sampled_from([0, 0.25]), st.integers(0, 1), st.integers(0, 2))
def test_random_renewal_models(claims, waits, loading, force, j, k):
    model = rs.SparreAndersen(rs.GeneralizedErlang(claims), rs.GeneralizedErlang(waits), loading=loading)
    report = model.gerber_shiu(rs.x**j * rs.y**k, force).verify()
    assert report, report


@pytest.mark.parametrize("first_wait", [None, "stationary"])
def test_parameters_are_checked_at_moderate_values(first_wait):
    premium = sp.Symbol("c", positive=True)
    model = rs.SparreAndersen(rs.Erlang(2, 2), rs.Constant(1), premium=premium, first_wait=first_wait)
    assert model.ruin_probability().verify()
    assert model.lundberg_bound().verify()


def test_roots_that_need_quadrature_are_checked_in_floats():
    assert rs.SparreAndersen(rs.Erlang(2, 2), rs.Weibull(1.5, 1), loading=0.2).gerber_shiu(delta=0.2).verify()
