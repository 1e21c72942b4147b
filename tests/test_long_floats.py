"""What follows from a long float is shown in decimals, everywhere, and keeps its value."""

import re
import warnings
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import ruinsym as rs
from support.closeness import close

A, B = 0.4**0.5, 2**0.5
c = sp.Symbol("c", positive=True)
CL = rs.CramerLundberg
WEIGHTS = list(np.array([A, B, 1]) / (A + B + 1))
LONG_INTEGER = re.compile(r"(?<![\d.])\d{11,}(?![\d.])")

LAWS = {
    "rate": lambda: rs.Exponential(A),
    "mean": lambda: rs.Exponential(mean=A),
    "large unit": lambda: rs.Exponential(mean=B * 1e20),
    "scaled": lambda: rs.Erlang(2, B).scaled(0.3),
    "weights": lambda: rs.ExponentialMixture(WEIGHTS, [1, B, 3]),
    "phases": lambda: rs.PhaseType(WEIGHTS, [[-A - B, A, B], [0, -2, 1], [0, 0, -B]]),
    "cv": lambda: rs.LogNormal(mean=A, cv=B),
    "gamma": lambda: rs.Gamma(B, A),
    "sample": lambda: rs.Empirical([A, B, 1]),
    "table": lambda: rs.Finite(WEIGHTS),
    "scipy range": lambda: CL(stats.uniform(A, B), loading=0.2).claims,
    "scipy shape": lambda: CL(stats.chi2(B, scale=A), loading=0.2).claims,
    "scipy product": lambda: CL(stats.invgauss(A, scale=B), loading=0.2).claims,
    "pooled": lambda: CL.pooled([(A, rs.Exponential(1)), (B, rs.Exponential(3))], premium=2).claims,
    "density": lambda: rs.FromDensity(A * sp.exp(-A * rs.x), rs.x),
}
FORMULAS = {
    "premium": lambda: CL(rs.Exponential(1), premium=B).ruin_probability(),
    "symbolic premium": lambda: CL(rs.Exponential(B), premium=c).ruin_probability(),
    "roots": lambda: CL(rs.ExponentialMixture(WEIGHTS, [1, B, 3]), loading=0.2).ruin_probability(),
    "delta": lambda: CL(rs.Erlang(2, 2), premium=2).gerber_shiu(delta=A),
    "penalty": lambda: CL(rs.Exponential(1), premium=2).gerber_shiu(sp.exp(-A * rs.y)),
    "subs": lambda: CL(rs.Exponential(1), premium=c).moment(time=1).subs(c=B),
    "late subs": lambda: CL(rs.Exponential(1), premium=c).ruin_probability().diff(c).subs(c=B),
    "scipy": lambda: CL(stats.expon(scale=A), premium=2).ruin_probability(),
    "scipy shifted": lambda: CL(stats.gamma(B, loc=A, scale=B), loading=0.2).ruin_probability(),
    "scipy density": lambda: CL(stats.beta(2, 3, scale=B), premium=2).ruin_probability(),
    "numerical": lambda: CL(rs.Gamma(B, A), loading=0.2).ruin_probability(),
    "quota share": lambda: CL(rs.Exponential(1), loading=0.2).quota_share(A, 0.3).ruin_probability(),
    "pooled": lambda: CL.pooled([(A, rs.Exponential(1)), (B, rs.Exponential(3))], premium=2).ruin_probability(),
    "waits": lambda: rs.SparreAndersen(rs.Exponential(1), rs.Erlang(2, B), premium=1).ruin_probability(),
    "brownian": lambda: rs.Brownian(A, B).ruin_probability(),
    "discrete": lambda: rs.DiscreteTime(rs.Geometric(1 - A)).ruin_probability(),
}


def assert_no_long_integers(*things):
    for thing in things:
        assert not LONG_INTEGER.search(str(thing)), str(thing)


@pytest.mark.parametrize("name", LAWS)
def test_a_law_shows_decimals(name):
    law = LAWS[name]()
    assert_no_long_integers(repr(law), law.moment(2) if name != "large unit" else "", law.survival, law.transform)
    assert eval(repr(law), vars(sp) | vars(rs)) == law


@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_shows_decimals_and_keeps_its_value(name):
    formula = FORMULAS[name]()
    assert_no_long_integers(formula, formula.latex(), formula.expr, formula.conditions, formula.derivation())
    if formula.is_closed_form:
        given = {symbol.name: 2 for symbol in formula.parameters}
        shown = formula.expr.subs({rs.u: 3, formula.variables[0]: 3, c: 2})
        assert float(shown) == close(formula(3, **given), rel=1e-13)
        assert_no_long_integers(formula.to_python())


def test_models_and_the_algebra_show_decimals():
    model = CL(rs.Erlang(2, B), loading=A)
    assert_no_long_integers(model.premium, model.loading, model.claims.rate, model.excess_of_loss(B, 0.7))
    assert_no_long_integers(model.quota_share(c, 0.7))
    assert_no_long_integers(model.lundberg_equation(A), model.lundberg_roots(A), *model.lundberg_roots())
    assert_no_long_integers(rs.inverse_laplace(rs.xi / (rs.xi + A)), rs.inverse_pgf(1 / (1 - A * rs.s)))
    assert_no_long_integers(rs.divided_difference(sp.exp(c), c, [A, B]), rs.translation(sp.exp(-c), c, A))


def test_exact_input_stays_exact():
    rate = Fraction(10**20 + 1, 10**20)
    assert rs.Exponential(rate).mean == 1 / sp.Rational(rate)
    assert CL(rs.Exponential(rate), premium=2).ruin_probability().subs(u=0).expr == 1 / (2 * sp.Rational(rate))


def test_a_simple_fraction_is_recognized():
    assert CL(rs.Exponential(1 / 3), premium=4).ruin_probability().expr == 3 * sp.exp(-rs.u / 12) / 4
    with pytest.raises(rs.DoesNotExistError):
        CL(rs.Exponential(1 / 300), premium=300).required_capital(0.01)


@pytest.mark.parametrize(
    "call",
    [
        lambda: CL(rs.Exponential(1 / B), premium=B).ruin_probability(),
        lambda: CL(rs.Constant(0.3), premium=0.1 * 3).required_capital(0.01),
        lambda: CL(rs.LogNormal(0, 1), premium=np.exp(0.5)).ruin_probability(),
        lambda: CL(stats.expon(A, B), premium=stats.expon(A, B).mean()).ruin_probability(),
        lambda: CL(stats.beta(2, 5), premium=2 / 7 * (1 + 2**-50)).ruin_probability(),
        lambda: CL(rs.Exponential(1), loading=1.1 * 3 / 3.3 - 1).ruin_probability(),
        lambda: CL(rs.Exponential(1), premium=c).ruin_probability()(1, c=1 + 2**-52),
        lambda: rs.DiscreteTime(rs.Poisson(1 - 2**-53)).ruin_probability(),
    ],
)
def test_a_loading_within_rounding_of_zero_warns(call):
    with pytest.raises(rs.AccuracyWarning, match="within the rounding"):
        call()


def test_a_small_loading_that_is_meant_does_not_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert CL(rs.Exponential(B), loading=1e-12).ruin_probability()(0) == close(1 / (1 + 1e-12), rel=1e-15)
        assert CL(rs.Exponential(1), loading=1e-20).adjustment_coefficient()() == close(1e-20, rel=1e-12)
