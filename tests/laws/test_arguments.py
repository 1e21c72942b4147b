"""The ways to give a law its parameters, and the answers to wrong ones."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinsym as rs
from support.closeness import close

m, v = sp.symbols("m v", positive=True)
LAWS = [kind for name in rs.__all__ if isinstance(kind := getattr(rs, name), type) and issubclass(kind, rs.Law)]


def rebuilt(law):
    return eval(repr(law), vars(sp) | {name: getattr(rs, name) for name in rs.__all__})


def test_other_parameters_give_the_same_law():
    assert rs.Exponential(mean=3) == rs.Exponential(scale=3) == rs.Exponential(rate=sp.Rational(1, 3))
    assert rs.Erlang(3, mean=6) == rs.Erlang(3, scale=2) == rs.Erlang(3, 0.5)
    assert rs.Gamma(mean=2, cv=0.5) == rs.Gamma(4, mean=2) == rs.Gamma(4, scale=0.5) == rs.Gamma(4, 2)
    assert repr(rs.Gamma(shape=4, rate=2)) == "Gamma(4, 2)"
    assert rs.LogNormal(mean=3, sigma=2).mean == 3


@pytest.mark.parametrize("kind", [rs.Gamma, rs.LogNormal])
@pytest.mark.parametrize(("mean", "cv"), [(3, 2), (1500.5, 0.3), (m, v)])
def test_mean_and_cv_are_those_of_the_law(kind, mean, cv):
    law, point = kind(mean=mean, cv=cv), {m: 7, v: 1.5}
    assert float((law.mean / mean).subs(point)) == close(1, rel=1e-14)
    assert float((law.moment(2) / mean**2 - cv**2).subs(point)) == close(1, rel=1e-14)
    assert rebuilt(law) == law == pickle.loads(pickle.dumps(law))


def test_a_symbolic_mean_and_cv_take_values_later():
    late = rs.CramerLundberg(rs.LogNormal(mean=m, cv=v), premium=4).ruin_probability()
    assert late(0, m=3, v=2) == close(0.75, rel=1e-8)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: rs.Exponential(2, mean=3), rs.ParameterError, "got rate and mean"),
        (lambda: rs.Exponential(), TypeError, "one of rate, scale and mean"),
        (lambda: rs.Exponential(mean=0), rs.ParameterError, "mean must be positive"),
        (lambda: rs.Gamma(2, mean=1, cv=1), rs.ParameterError, "got shape and cv"),
        (lambda: rs.Gamma(mean=1), TypeError, "shape and cv"),
        (lambda: rs.LogNormal(0, 1, mean=1), rs.ParameterError, "got mu and mean"),
        (lambda: rs.LogNormal(mean=1, cv=-1), rs.ParameterError, "cv must be positive"),
        (lambda: rs.Empirical([1, 2], [1]), rs.ParameterError, "same length"),
        (lambda: rs.Empirical([1, 2], [1, -1]), rs.ParameterError, "weights must hold no negative"),
        (lambda: rs.Empirical([1, 2], [1, np.nan]), rs.ParameterError, "weights must hold no NaN"),
        (lambda: rs.Empirical([1, 2], [0, 0]), rs.ParameterError, "not all be 0"),
        (lambda: rs.Empirical(range(50), [0] * 50), rs.ParameterError, "not all be 0"),
        (
            lambda: rs.CramerLundberg(rs.Empirical([1, 2], [1, 3]), loading=1).bootstrap_interval(1),
            rs.NotOfferedError,
            "np.repeat",
        ),
    ],
)
def test_refusals(make, error, message):
    with pytest.raises(error, match=message):
        make()


@pytest.mark.parametrize("kind", [kind for kind in LAWS if kind is not rs.Law])
def test_an_unknown_keyword_is_told_the_known_ones(kind):
    with pytest.raises(TypeError, match=rf"{kind.__name__} has no parameter 'loc'; its parameters are \w+"):
        kind(loc=1)


GAPS = pd.Series(pd.to_timedelta([1, 3], unit="D"))


@pytest.mark.parametrize(
    "use",
    [
        lambda: rs.Empirical(GAPS),
        lambda: rs.Empirical(list(GAPS)),
        lambda: rs.Empirical(GAPS.to_numpy()),
        lambda: rs.Empirical([datetime.timedelta(1)] * 2000),
        lambda: rs.Empirical(pd.Timestamp("2020-01-01") + GAPS),
        lambda: rs.Constant(np.timedelta64(5, "ns")),
        lambda: rs.Exponential(mean=GAPS.mean()),
        lambda: rs.Brownian(1, 1).finite_time_ruin_probability()(1, GAPS),
    ],
)
def test_times_are_told_to_choose_a_unit(use):
    with pytest.raises(TypeError, match=r"\.dt\.days"):
        use()


def test_the_advice_on_times_works():
    days = [GAPS.dt.days, GAPS / pd.Timedelta(days=1), GAPS.to_numpy() / np.timedelta64(1, "D")]
    assert {rs.Empirical(column) for column in days} == {rs.Empirical([1, 3])}


@pytest.mark.parametrize(
    ("nest", "message"),
    [
        (lambda law: rs.Mixture([0.5, 0.5], [law, rs.Exponential(2)]), "101 deep, past the limit of 100"),
        (lambda law: law.capped(5), "101 deep"),
        (lambda law: rs.Mixture([0.5, 0.5], [law, law]), "past the limit of 50000"),
    ],
)
def test_deep_nesting_is_refused(nest, message):
    law = rs.Exponential(1)
    with pytest.raises(rs.ParameterError, match=message):
        for _ in range(300):
            law = nest(law)


def test_the_deepest_mixture_still_serves():
    law = rs.Exponential(1)
    for _ in range(100):
        law = rs.Mixture([0.5, 0.5], [law, rs.Exponential(2)])
    model = rs.CramerLundberg(law, premium=1)
    assert model.ruin_probability()(0) == close(0.5, rel=1e-12)
    assert repr(model).count("Mixture") == 100


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 400), st.integers(1, 5)), min_size=1, max_size=80))
def test_whole_weights_repeat_the_observations(pairs):
    values, counts = np.array(pairs).T
    weighted, repeated = rs.Empirical(values / 8, counts / 10), rs.Empirical(np.repeat(values / 8, counts))
    assert (weighted.mean, weighted.moment(3)) == (repeated.mean, repeated.moment(3))
    assert rebuilt(weighted) == weighted == rs.Empirical(values[::-1] / 8, counts[::-1] / 10)


@pytest.mark.parametrize("count", [3, 50, 10_001])
def test_weights_of_any_size_reach_the_model(count):
    generator = np.random.default_rng(count)
    values, weights = generator.uniform(0, 3, count), generator.random(count)
    law = rs.Empirical(values, weights)
    assert pickle.loads(pickle.dumps(law)) == law
    assert count > 10_000 or rebuilt(law) == law
    root = float(rs.CramerLundberg(law, premium=4).adjustment_coefficient())
    assert np.average(np.exp(root * values), weights=weights) == close(1 + 4 * root, rel=1e-12)


def test_weights_may_be_symbols_or_zero():
    law = rs.Empirical([1, 2, 9], [m, 1, 0])
    assert sp.simplify(law.mean - (m + 2) / (m + 1)) == 0
    assert rs.CramerLundberg(law, premium=3).ruin_probability()(0, m=1) == close(0.5, rel=1e-9)
