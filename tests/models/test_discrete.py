"""DiscreteTime at its edges: far tails, large laws, exact values and refusals."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats

import ruinsym as rs
from support.brute_force import first_step_solution
from support.closeness import close

TABLE = rs.DiscreteTime(rs.Finite([0.55, 0.2, 0.15, 0.06, 0.04]))
POISSON = rs.DiscreteTime(rs.Poisson(0.7))


def poisson_ruin(mean, u):
    """1 − (1 − λ)·Σ_{k<u} e^{λ(u−k)}·(λ(k − u))^k/k!, which cancels and so needs many digits."""
    with mpmath.workdps(50 + 2 * u):
        rate = mpmath.mpf(mean)
        terms = (mpmath.exp(rate * (u - k)) * (rate * (k - u)) ** k / mpmath.factorial(k) for k in range(u))
        return sp.Float(1 - (1 - rate) * mpmath.fsum(terms), 45)


def test_the_far_tail_keeps_its_relative_accuracy_and_an_honest_error():
    psi = POISSON.ruin_probability()
    for u in (1, 30, 300):
        wanted = poisson_ruin("0.7", u)
        assert abs(psi(u) - wanted) <= psi.error(u) <= 2e-12 * wanted
        assert abs(psi.evalf(u, digits=35) / wanted - 1) < 1e-34
    assert psi([10**9, np.inf]).tolist() == [0, 0]


def test_a_million_levels():
    model = rs.DiscreteTime(rs.Poisson(0.9999))
    values = model.ruin_probability()(np.arange(10**6 + 1))
    assert values[-1] == close(float(model.asymptotic().evalf(10**6)), rel=1e-11)
    assert np.all(np.diff(values) < 0)


def test_moments_given_ruin_outlast_the_underflow_of_its_probability():
    root = float(POISSON.adjustment_coefficient())
    slope = np.diff(POISSON.moment(time=1, conditional=True)([5000, 5001]))[0]
    assert slope == close(1 / (0.7 * root - 1), rel=1e-8)
    deficit = POISSON.moment(deficit=1, conditional=True)
    assert deficit([5000, np.inf]) == close([deficit(60)] * 2, rel=1e-11)


@pytest.mark.parametrize("premium", [2010, 3000])
def test_a_poisson_mean_in_the_thousands(premium):
    psi, masses = rs.DiscreteTime(rs.Poisson(2000), premium).ruin_probability(), stats.poisson(2000)
    for u in (0, 40):
        claims = np.arange(u + premium)
        first_step = masses.pmf(claims) @ psi(u + premium - claims) + masses.sf(u + premium - 1)
        assert psi(u) == close(first_step, rel=1e-9)
        assert 0 < psi.error(u) < 1e-10 * psi(u)


def test_a_table_of_a_thousand_masses():
    weights = np.random.default_rng(1).integers(0, 4, 1000)
    weights[0] = 10**6 - weights[1:].sum()
    model = rs.DiscreteTime(rs.Finite(weights / 10**6))
    wanted = first_step_solution(weights / 10**6, 1, True, lambda x, y: y, 0.9)[:50]
    assert model.gerber_shiu(rs.y, 0.9)(np.arange(50)) == close(wanted, rel=1e-11)
    exact = model.ruin_probability().subs(u=7).expr
    assert exact.is_Rational
    assert float(exact) == close(model.ruin_probability()(7), rel=1e-12)


@pytest.mark.parametrize("at_zero", [True, False])
def test_rational_cases_give_fractions(at_zero):
    masses = [sp.Rational(n, 100) for n in (55, 20, 15, 6, 4)]
    model, w = rs.DiscreteTime(rs.Finite(masses), ruin_at_zero=at_zero), rs.x * rs.y + 1
    phi = [model.gerber_shiu(w).subs({rs.u: u}).expr for u in range(9)]
    assert all(value.is_Rational for value in phi)
    for u in range(8):
        after = [phi[u + 1 - k] if u + 1 - k >= at_zero else u * (k - u - 1) + 1 for k in range(5)]
        assert phi[u] == np.dot(masses, after)
    for formula in (model.moment(time=2, conditional=True), model.covariance("time", "deficit")):
        assert formula.subs(u=7).expr.is_Rational
        assert float(formula.subs(u=7).expr) == close(formula(7), rel=1e-12)
    assert not model.gerber_shiu(discount=0.9).subs(u=7).expr.is_Rational


@pytest.mark.parametrize("at_zero", [True, False])
def test_a_rational_law_with_too_many_roots_still_gives_fractions(at_zero):
    psi = rs.DiscreteTime(rs.NegativeBinomial(50, 0.01), ruin_at_zero=at_zero).ruin_probability()
    assert not psi.is_closed_form
    for u in (0, 7):
        assert psi.subs(u=u).expr.is_Rational
        assert float(psi.subs(u=u).expr) == close(psi(u), rel=1e-12)


def test_claims_that_are_never_zero():
    model = rs.DiscreteTime(rs.Compound(rs.Finite({1: 1}), rs.Finite({1: 0.5, 2: 0.5})))
    assert model.ruin_probability()(5) == 1
    assert model.gerber_shiu(discount=0.5)([0, 1, 3]) == close([0.5, 1 / 3, 1 / 27])
    assert model.moment(time=1)([0, 3]) == close([1, 6])
    still = rs.DiscreteTime(rs.Finite({1: 1}))
    assert still.ruin_probability()([0, 1]).tolist() == still.surplus_density()([0, 1], 0).tolist() == [1, 0]


def test_the_asymptotic_form_under_a_period():
    for law in (rs.Finite({0: 0.7, 4: 0.2, 6: 0.1}), rs.Compound(rs.Poisson(0.7), rs.Finite({2: 1}))):
        model = rs.DiscreteTime(law, premium=2)
        wanted = model.gerber_shiu(rs.y + 1)([80, 81])
        assert model.asymptotic(rs.y + 1)([80, 81]) == close(wanted, rel=1e-10)


def test_a_penalty_that_decays_more_slowly_than_the_probability_of_ruin():
    model, u = rs.DiscreteTime(rs.Geometric(0.3)), [0, 5, 60]
    closed, numerical = model.gerber_shiu(2**rs.x), model.gerber_shiu(lambda x, y: 2.0**x)
    assert numerical(u) == close(closed(u), rel=1e-9)
    assert model.asymptotic(2**rs.x)(90) == close(closed(90), rel=1e-9)


def test_the_adjustment_coefficient_at_the_edge_of_convergence():
    assert float(rs.DiscreteTime(rs.NegativeBinomial(0.02, 0.01)).adjustment_coefficient()) == close(100)
    with pytest.raises(rs.DoesNotExistError, match="too heavy"):
        rs.DiscreteTime(rs.FromPGF(sp.exp((1 - sp.sqrt(2 - rs.s)) / 2), rs.s)).adjustment_coefficient()


@pytest.mark.parametrize(
    ("masses", "premium"),
    [
        ({0: 1 / 7, 6: 5 / 7, 8: 1 / 7}, 1),  # the root 1 among many
        ({2: 0.5, 4: 0.25, 8: 0.25}, 2),  # products of roots on the negative axis
        ([6 / 16, 0, 3 / 16, 6 / 16, 1 / 16], 1),  # a rational negative root beside an irrational one
    ],
)
def test_negative_and_complex_roots(masses, premium):
    law = rs.Finite(masses)
    model, u = rs.DiscreteTime(law, premium, ruin_at_zero=False), np.arange(6)

    def solution(penalty, time=0):
        return first_step_solution(law.masses, premium, False, penalty, time=time, levels=150)[u]

    psi, deficit = solution(lambda x, y: 1), solution(lambda x, y: y)
    wanted = solution(lambda x, y: y, 1) / psi - solution(lambda x, y: 1, 1) * deficit / psi**2
    assert model.gerber_shiu(rs.y)(u) == close(deficit, rel=1e-9)
    covariance = model.covariance("time", "deficit")
    assert covariance(u) == close(wanted, rel=1e-8)
    rounding = 0 if wanted[3] else 1e-100  # SymPy cannot tell that the roots cancel exactly
    assert complex(covariance.expr.subs(rs.u, 3)) == close(wanted[3], rel=1e-8, abs=rounding)


def test_a_surplus_that_cannot_fall():
    model = rs.DiscreteTime(rs.Binomial(1, 0.25))
    assert model.ruin_probability()([0, 1]).tolist() == [0.25, 0]
    assert model.gerber_shiu_transform()(0.5) == 0.25


def test_the_horizon_tends_to_infinity():
    by_time = POISSON.finite_time_ruin_probability()
    assert by_time(5, [0, 2000, np.inf]) == close([0, *[POISSON.ruin_probability()(5)] * 2], rel=1e-12)
    assert by_time.evalf(0, 1, digits=30) == (1 - sp.exp(-sp.Rational(7, 10))).evalf(30)


def test_the_transform_has_many_digits():
    transform = POISSON.gerber_shiu_transform(lambda x, y: 1.0, 0.9), POISSON.gerber_shiu_transform(discount=0.9)
    assert transform[0]([0, 0.5, 1]) == close(transform[1]([0, 0.5, 1]), rel=1e-12)
    at_zero = POISSON.gerber_shiu_transform(rs.y).evalf(0, digits=30)
    assert at_zero == sp.Rational(49, 200).evalf(30)


def test_models_and_formulas_pickle():
    assert pickle.loads(pickle.dumps(POISSON)) == eval(repr(POISSON), vars(rs)) == POISSON
    psi = POISSON.ruin_probability()
    assert pickle.loads(pickle.dumps(psi.lambdify()))(3) == psi(3)
    assert psi(1) == close(1 - 0.3 * math.exp(0.7))


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: TABLE.ruin_probability()(1.5), rs.ParameterError, "u must be a whole number"),
        (lambda: POISSON.ruin_time_density()(1, 0.5), rs.ParameterError, "t must be a whole number"),
        (lambda: TABLE.ruin_probability().subs(u=0.5), rs.ParameterError, "whole number"),
        (lambda: TABLE.ruin_probability().subs(u=sp.Symbol("a") / 2)(a=[2, 3]), rs.ParameterError, "whole number"),
        (lambda: TABLE.ruin_probability().subs(u=2 * sp.Symbol("a"))(a=-1), rs.ParameterError, "zero or positive"),
        (lambda: TABLE.gerber_shiu(discount=0), rs.ParameterError, "discount must be positive"),
        (lambda: TABLE.gerber_shiu(discount=1.1), rs.ParameterError, "discount must be at most 1"),
        (lambda: TABLE.gerber_shiu(1 / rs.y), rs.ParameterError, "x = 0, y = 0"),
        (lambda: POISSON.gerber_shiu(1 / rs.y), rs.ParameterError, "x = 0, y = 0"),
        (lambda: rs.DiscreteTime(rs.Exponential(1)), rs.ParameterError, "law on the integers"),
        (lambda: rs.DiscreteTime(rs.Poisson(1), 1.5), rs.ParameterError, "premium must be an integer"),
        (lambda: rs.DiscreteTime(rs.Poisson(1), ruin_at_zero=0), TypeError, "True or False"),
        (lambda: rs.DiscreteTime(rs.Poisson(1)).moment(time=1), rs.DoesNotExistError, "zero loading"),
        (lambda: rs.DiscreteTime(rs.Poisson(1)).ruin_time_density()(0, 10**9), rs.ParameterError, "past the limit"),
        (lambda: rs.DiscreteTime(rs.Geometric(0.4)).gerber_shiu(3**rs.y), rs.DoesNotExistError, "infinite"),
        (lambda: rs.DiscreteTime(rs.Geometric(0.4)).gerber_shiu(lambda x, y: 3.0**y), rs.DoesNotExistError, "infinite"),
        (lambda: rs.DiscreteTime(rs.Binomial(1, 0.5)).lundberg_bound(), rs.DoesNotExistError, "no claim exceeds"),
        (lambda: TABLE.dividends(0.1), rs.NotOfferedError, "see CramerLundberg"),
    ],
)
def test_refusals(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_habits_from_continuous_time_are_pointed_the_right_way():
    with pytest.raises(TypeError, match="takes discount"):
        rs.DiscreteTime(rs.Poisson(1), 2).gerber_shiu(delta=0.1)
    with pytest.raises(rs.ParameterError, match="whole-number data go in Finite"):
        rs.DiscreteTime(rs.Empirical([0, 0, 1, 5]), 2)


@pytest.mark.parametrize("claims", [rs.Finite({0: 0.4, 4: 0.6}), rs.Compound(rs.Poisson(1.4), rs.Finite({2: 1}))])
def test_a_value_that_alternates_has_no_limit(claims):
    model = rs.DiscreteTime(claims, 2)
    deficit = model.moment(deficit=1)
    assert deficit(101) - deficit(100) == close(1)
    with pytest.raises(rs.DoesNotExistError, match="remainder of u"):
        deficit.subs(u=sp.oo)
    assert model.ruin_probability()(np.inf) == 1
    assert model.moment(deficit=1, discount=0.9)(np.inf) == 0


def test_a_moment_of_the_time_ends_at_zero_without_an_adjustment_coefficient():
    moment = rs.DiscreteTime(rs.Finite([0.9] + [0.1 / 60] * 60), 60).moment(time=1)
    assert moment([0, 1, np.inf]) == close([1 / 600, 0, 0])


def test_the_model_that_a_refusal_names_offers_the_quantity():
    with pytest.raises(rs.NotOfferedError, match=r"see CramerLundberg$"):
        TABLE.first_passage()
    assert rs.CramerLundberg(TABLE.claims, premium=1).first_passage()(u=0, b=1) == 1


def test_the_root_is_shown_as_the_base_of_the_decay():
    for model in (TABLE, rs.DiscreteTime(rs.Poisson(0.5)), rs.DiscreteTime(rs.Geometric(0.25))):
        assert "psi(u) falls like R**(-u)" in str(model.adjustment_coefficient())
        assert "R^{-u}" in model.adjustment_coefficient().latex()
        assert "phi(u) falls like R" in str(model.lundberg_roots(0.9))
    assert "falls" not in str(rs.DiscreteTime(rs.Poisson(2)).adjustment_coefficient())
