"""Derivatives in a parameter of formulas without a closed form, against closed forms and exact identities."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ruinsym as rs
from ruinsym import x, y
from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.formula.values.slope import Slope
from ruinsym.numerics.differences import derivative
from ruinsym.theory.solvers import choice as solvers
from support.closeness import close

a = sp.Symbol("a")
CL, SA = rs.CramerLundberg, rs.SparreAndersen
ERLANG, MIXED = rs.Erlang(2, 2), rs.ExponentialMixture([0.4, 0.6], [1, 3])
POINTS = np.array([0, 0.7, 3, 8])

BY_EQUATION = {
    "premium": (lambda: CL(ERLANG, premium=a).gerber_shiu(x * y, 0.1), 1.5),
    "premium, just enough": (lambda: CL(ERLANG, premium=a).ruin_probability(), 1.000001),
    "premium, just short": (lambda: CL(ERLANG, premium=a).gerber_shiu(y), 0.995),
    "loading": (lambda: CL(ERLANG, loading=a, volatility=0.5).ruin_probability(), 1e-4),
    "rate": (lambda: CL(MIXED, rate=a, premium=1).gerber_shiu(y), 2),
    "delta": (lambda: CL(MIXED, premium=1, volatility=0.3).gerber_shiu(delta=a), 0.2),
    "volatility": (lambda: CL(ERLANG, premium=1.5, volatility=a).gerber_shiu(1 + y, 0.1), 0.5),
    "small volatility": (lambda: CL(ERLANG, premium=1.5, volatility=a).ruin_probability(), 1e-3),
    "claims": (lambda: CL(rs.Erlang(2, a), premium=1.5).gerber_shiu(y**2, 0.1), 2),
    "weight": (lambda: CL(rs.ExponentialMixture([a, 1 - a], [1, 3]), loading=0.2).ruin_probability(), 0.3),
    "waits": (lambda: SA(ERLANG, rs.Erlang(3, a), premium=1.5).gerber_shiu(delta=0.1), 3),
    "mixed waits": (lambda: SA(ERLANG, rs.ExponentialMixture([0.5, 0.5], [a, 3]), premium=2).gerber_shiu(y), 1),
    "penalty": (lambda: CL(ERLANG, premium=1.5, volatility=1).gerber_shiu(a * sp.exp(-a * y)), 0.5),
    "pooled": (lambda: CL.pooled([(a, MIXED), (1, ERLANG)], premium=3).gerber_shiu([y, 2], 0.1), 2),
    "quotient": (lambda: CL(ERLANG, premium=a).moment(deficit=1, conditional=True), 1.05),
}
BY_VALUES = {
    "time": (lambda: CL(ERLANG, premium=a).moment(time=1), 1.01),
    "second order": (lambda: CL(ERLANG, premium=a).ruin_probability().diff(a), 1.01),
    "scale function": (lambda: CL(ERLANG, premium=a).scale_function(), 0.999),
    "last weight": (lambda: CL(rs.Mixture([a, 1 - a], [ERLANG, MIXED]), premium=2).moment(time=1), 0.999),
}


def refuse(*arguments):
    raise NotExponentialError


def assert_matches_closed_form(make, value, monkeypatch, rel):
    want = make().diff(a)(POINTS, a=value)
    monkeypatch.setattr(solvers, "closed_solver", refuse)
    slope = make().diff(a)
    found, errors = slope(POINTS, a=value), slope.error(POINTS, a=value)
    assert not slope.is_closed_form
    assert np.all(np.abs(found - want) <= errors + 1e-13 * np.abs(want))
    assert found == close(want, rel=rel, abs=1e-13)


@pytest.mark.parametrize("name", BY_EQUATION)
def test_the_differentiated_equation_agrees_with_the_closed_form(name, monkeypatch):
    monkeypatch.setattr(Slope, "_from_values", refuse)
    assert_matches_closed_form(*BY_EQUATION[name], monkeypatch, 1e-9)


@pytest.mark.parametrize("name", BY_VALUES)
def test_differences_beside_a_boundary_agree_with_the_closed_form(name, monkeypatch):
    assert_matches_closed_form(*BY_VALUES[name], monkeypatch, 1e-8)


def test_a_heavy_tail_just_above_zero_loading():
    slope, premium = CL(rs.LogNormal(0, 1), premium=a).ruin_probability().diff(a), 1.001 * math.exp(0.5)
    assert slope(3, a=premium) == close(-1.63845, rel=3e-6)
    assert slope(0, a=premium) == close(-math.exp(0.5) / premium**2, rel=1e-12)
    assert slope.error(3, a=premium) < 1e-10
    assert slope(3, a=0.999 * math.exp(0.5)) == 0


@pytest.mark.parametrize(
    ("claims", "value"),
    [
        (rs.LogNormal(0, a), 0.8),
        (rs.Gamma(a, 2), 2),
        (rs.Gamma(a, 1), 0.3),
        (rs.Weibull(a, 1), 0.7),
        (rs.Lomax(a, 2), 3),
        (rs.Pareto(3, a), 1),
        (rs.Uniform(a, 3), 1),
    ],
)
def test_at_zero_surplus_a_parameter_acts_through_the_mean(claims, value, monkeypatch):
    monkeypatch.setattr(Slope, "_from_values", refuse)
    want = float(sp.diff(claims.mean, a).subs(a, value)) / 3
    assert CL(claims, premium=3).ruin_probability().diff(a)(0, a=value) == close(want, rel=1e-10)


@pytest.mark.filterwarnings("ignore::ruinsym.AccuracyWarning")
@pytest.mark.parametrize("shape", [1.05, 1.1])
def test_the_error_covers_a_slope_that_comes_from_far_in_the_tail(shape):
    slope, want = CL(rs.Lomax(a, 1), premium=128).ruin_probability().diff(a), -1 / (128 * (shape - 1) ** 2)
    assert abs(slope(0, a=shape) - want) <= slope.error(0, a=shape) <= 1e-5 * abs(want)


def test_the_slope_of_a_root_for_a_law_in_floats():
    claims, premium = stats.halfnorm(), 0.85
    root = CL(claims, premium=a).adjustment_coefficient()
    rate = root(a=premium)
    want = rate / (claims.expect(lambda z: z * np.exp(rate * z), ub=40) - premium)  # from E[exp(RX)] = 1 + cR
    assert root.diff(a)(a=premium) == close(want, rel=1e-8)


@pytest.mark.parametrize("family", [lambda s: rs.Weibull(1.5, s), lambda s: rs.Uniform(0, s), rs.Constant])
def test_a_change_of_scale_is_a_change_of_the_surplus(family, monkeypatch):
    monkeypatch.setattr(Slope, "_from_values", refuse)
    slope = CL(family(a), loading=0.2).ruin_probability().diff(a)
    want = -POINTS[1:3] / 2 * CL(family(2), loading=0.2).ruin_probability().diff(rs.u)(POINTS[1:3])
    assert slope(POINTS[1:3], a=2) == close(want, rel=1e-8)


@pytest.mark.parametrize("volatility", [0, 0.5])
def test_a_retention_moves_an_atom(volatility, monkeypatch):
    def phi(retention):
        model = CL(rs.Uniform(0, 3), loading=0.2, volatility=volatility).excess_of_loss(retention, loading=0.3)
        return model.gerber_shiu(1 + x * y, 0.1)

    points = np.array([0, 0.7, 1.5])
    want = (8 * (phi(2.01)(points) - phi(1.99)(points)) - phi(2.02)(points) + phi(1.98)(points)) / 0.12
    monkeypatch.setattr(Slope, "_from_values", refuse)
    assert phi(a).diff(a)(points, a=2) == close(want, rel=1e-7, abs=1e-13)


def test_the_slope_at_no_discount_is_the_mean_time_of_ruin():
    model = CL(rs.Lomax(4, 3), premium=1.3)
    assert model.gerber_shiu(delta=a).diff(a)(POINTS, a=0) == close(-model.moment(time=1)(POINTS), rel=1e-10)
    with pytest.raises(rs.DoesNotExistError, match="infinite"):
        CL(rs.Lomax(1.5, 1), premium=3).gerber_shiu(delta=a).diff(a)(1, a=0)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-9, 0), st.floats(0.2, 0.9), st.booleans())
def test_differences_state_their_error_beside_a_kink_or_a_singular_edge(exponent, power, has_edge):
    distance = 10.0**exponent

    def moved(shift):
        values = (distance + shift) ** power if has_edge else np.abs(distance + shift) + np.sin(shift)
        return values, 1e-15 * np.ones(1)

    with np.errstate(invalid="ignore"):
        value, error = derivative(moved, np.array([1 / 16]))
    assert abs(value[0] - (power * distance ** (power - 1) if has_edge else 2)) <= error[0] < math.inf
