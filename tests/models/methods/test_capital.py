"""The capital and the premium for a target probability of ruin."""

import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.special import lambertw
from scipy.stats import norm

import ruinsym as rs
from ruinsym.laws.record import replaced
from ruinsym.theory.decisions import capital as solvency
from support.closeness import close

alpha, beta, lam, c = sp.symbols("alpha beta lambda c", positive=True)
EXPONENTIAL = rs.CramerLundberg(rs.Exponential(1), premium=1.25)
MIXTURE = rs.CramerLundberg(rs.ExponentialMixture([0.3, 0.5, 0.2], [0.5, 2, 5]), premium=1.2)
RENEWAL = rs.SparreAndersen(rs.Erlang(3, 3), rs.Erlang(2, 2), premium=1.2)
MODELS = {
    "volatility": rs.CramerLundberg(rs.Erlang(2, 2), loading=0.2, volatility=0.5),
    "pooled": rs.CramerLundberg.pooled([(1, rs.Exponential(1)), (2, rs.Erlang(2, 4))], loading=0.3),
    "stationary": replaced(RENEWAL, first_wait="stationary"),
    "large money": rs.CramerLundberg(rs.Erlang(2, 1e-9), rate=30, loading=0.1),
    "heavy tail": rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2),
}


@pytest.mark.parametrize(
    ("model", "capital", "premium"),
    [(MIXTURE, 30.483763387835792, 1.8022466780525474), (RENEWAL, 12.521610056830254, 1.1634342146687381)],
)
def test_values_computed_at_fifty_digits(model, capital, premium):
    assert model.required_capital(0.005) == close(capital, rel=1e-12)
    assert model.required_premium(0.005, u=15) == close(premium, rel=1e-12)


@given(st.floats(-280, -0.01), st.floats(-6, 1), st.floats(-9, 9))
def test_the_capital_for_exponential_claims(log_target, log_loading, log_rate):
    target, loading, rate = 10**log_target, 10**log_loading, 10**log_rate
    wanted = max(-np.log(target * (1 + loading)), 0) * (1 + loading) / (loading * rate)
    found = rs.CramerLundberg(rs.Exponential(rate), loading=loading).required_capital(target)
    assert found == close(wanted, rel=1e-10)


@pytest.mark.parametrize("count", [2, 30])
def test_the_premium_for_exponential_claims_is_a_lambert_function(count):
    targets, u = np.geomspace(1e-12, 0.9, count), np.array([[0.5], [10]])
    wanted = u / lambertw(targets * u * np.exp(u)).real
    assert EXPONENTIAL.required_premium(targets, u) == close(wanted, rel=1e-12)


@pytest.mark.parametrize("name", MODELS)
def test_capital_and_premium_meet_the_target_and_undo_each_other(name):
    model = MODELS[name]
    capital = model.required_capital(0.01)
    assert model.ruin_probability()(capital) == close(0.01, rel=1e-8)
    assert model.required_premium(0.01, capital) == close(float(model.premium), rel=1e-7)


def test_shapes_zeros_and_nan():
    assert type(MIXTURE.required_capital(0.99)) is float
    found = EXPONENTIAL.required_capital([[0.9, 0.8], [np.nan, 0.8 / np.e]])
    np.testing.assert_allclose(found, [[0, 0], [np.nan, 5]], atol=1e-13)
    assert EXPONENTIAL.required_capital([]).shape == EXPONENTIAL.required_premium([], 1).shape == (0,)
    assert np.isnan(EXPONENTIAL.required_premium(0.1, np.nan))


def test_the_capital_as_a_formula():
    capital = rs.CramerLundberg(rs.Exponential(beta), rate=lam, premium=c).required_capital(alpha)
    ((positive, _), (zero, _)) = capital.expr.args
    assert sp.simplify(positive - sp.log(lam / (c * beta * alpha)) / (beta - lam / c)) == 0 == zero
    values = pickle.loads(pickle.dumps(capital))(alpha=[0.9, 0.01], beta=1, lambda_=1, c=1.25)
    assert values == close(EXPONENTIAL.required_capital([0.9, 0.01]))
    with pytest.raises(rs.DoesNotExistError, match="ruin is certain"):
        capital(alpha=0.01, beta=1, lambda_=1, c=0.5)
    with pytest.raises(rs.ParameterError, match="probability must lie"):
        capital(alpha=1.5, beta=1, lambda_=1, c=2)


def test_the_formula_goes_through_a_root():
    symbolic, numeric = (rs.SparreAndersen(rs.Exponential(1), rs.Erlang(3, 3), premium=rate) for rate in (c, 1.2))
    assert symbolic.required_capital(0.01)(c=1.2) == close(numeric.required_capital(0.01))


def test_the_models_own_premium_may_be_a_symbol():
    model = rs.CramerLundberg(rs.Exponential(1), loading=c)
    assert model.required_premium(0.01, 10) == EXPONENTIAL.required_premium(0.01, 10)


def test_the_wiener_surplus():
    def ruin(u, drift, t):
        return norm.cdf((-u - drift * t) / (2 * t**0.5)) + np.exp(-drift * u / 2) * norm.cdf(
            (drift * t - u) / (2 * t**0.5)
        )

    model = rs.Brownian(1, 2)
    assert (model.required_capital(np.exp(-3)), model.required_premium(np.exp(-3), 2)) == close((6, 3))
    assert ruin(rs.Brownian(-1, 2).required_capital(0.01, horizon=5), -1, 5) == close(0.01)
    drifts = model.required_premium([0.01, 0.5], 10, horizon=5)
    assert ruin(10, drifts, 5) == close([0.01, 0.5])
    assert drifts[1] < 0


@pytest.mark.parametrize("model", [MIXTURE, RENEWAL, replaced(MIXTURE, premium=0.5)])
def test_finite_horizons(model):
    capitals = model.required_capital(0.01, [5, 50])
    assert model.finite_time_ruin_probability()(capitals, [5, 50]) == close(0.01, rel=1e-7)
    assert model.required_premium(0.01, capitals[1], 50) == close(float(model.premium), rel=1e-6)


def test_finite_and_infinite_horizons_in_one_call():
    short, endless = MIXTURE.required_capital(0.01, [5, np.inf])
    assert short < endless == MIXTURE.required_capital(0.01)
    assert MIXTURE.required_premium(0.5, 30, horizon=1) == 0


@settings(max_examples=12)
@given(st.sampled_from([0.3, 0.01, 1e-6]), st.sampled_from([np.inf, 4]), st.booleans(), st.integers(0, 4))
@example(0.01, 4, False, 1)
def test_discrete_time_gives_the_least_whole_numbers(target, horizon, at_zero, u):
    def ruin(premium, start):
        model = rs.DiscreteTime(rs.Finite([0.5, 0.2, 0.1, 0.1, 0, 0, 0.1]), premium, at_zero)
        return model.ruin_probability()(start) if np.isinf(horizon) else model.finite_time_ruin_probability()(start, 4)

    model = rs.DiscreteTime(rs.Finite([0.5, 0.2, 0.1, 0.1, 0, 0, 0.1]), 2, at_zero)
    capital, premium = model.required_capital(target, horizon), model.required_premium(target, u, horizon)
    assert type(capital) is type(premium) is int
    target *= 1 + 1e-12  # a tie meets it: from u = 1 at premium 5, only two claims of 6 ruin by t = 4
    assert capital == np.argmax(ruin(2, np.arange(200)) <= target)
    assert premium == next(rate for rate in range(1, 9) if ruin(rate, u) <= target)


def test_a_discrete_target_that_is_met_exactly():
    """Here ψ(u) = 4^{−u−1}."""
    targets = [0.25, 0.0625, 0.06]
    assert rs.DiscreteTime(rs.Geometric(0.2)).required_capital(targets).tolist() == [0, 1, 2]
    assert rs.DiscreteTime(rs.Geometric(c)).required_capital(alpha)(c=0.2, alpha=targets).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: replaced(MIXTURE, premium=0.89).required_capital(0.01), "ruin is certain"),
        (lambda: rs.DiscreteTime(rs.Poisson(1)).required_capital(0.01), "ruin is certain"),
        (lambda: rs.Brownian(1, 1).required_premium(0.01, 0), "ruins at once"),
        (lambda: rs.CramerLundberg(rs.Lomax(1, 1), premium=1).required_premium(0.01, 5), "infinite mean"),
        (lambda: replaced(RENEWAL, first_wait=rs.Constant(0)).required_premium(0.01, 1), "out of reach"),
    ],
)
def test_an_unreachable_target_says_why(call, reason):
    with pytest.raises(rs.DoesNotExistError, match=reason):
        call()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: MIXTURE.required_capital(0), rs.ParameterError, "probability must lie"),
        (lambda: MIXTURE.required_capital([0.1, 99.5]), rs.ParameterError, "got 99.5"),
        (lambda: MIXTURE.required_capital(1e-300), rs.ParameterError, "past the limit"),
        (lambda: MIXTURE.required_capital("0.1"), TypeError, "probability"),
        (lambda: MIXTURE.required_capital(0.1, -1), rs.ParameterError, "horizon"),
        (lambda: MIXTURE.required_capital([0.1, 0.2], [1, 2, 3]), rs.ParameterError, "broadcast"),
        (lambda: MIXTURE.required_premium(0.1, -1), rs.ParameterError, "u must"),
        (lambda: MIXTURE.required_capital(alpha), rs.NotOfferedError, "single exponential"),
        (lambda: EXPONENTIAL.required_capital(alpha, 10), rs.NotOfferedError, "infinite horizon"),
        (lambda: replaced(MIXTURE, rate=lam).required_premium(0.1, 1), rs.ParameterError, "give lambda a value"),
        (lambda: rs.DiscreteTime(rs.Geometric(0.2)).required_capital(0.1, 2.5), rs.ParameterError, "horizon"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_target_below_the_accuracy_of_the_probability_warns_or_is_refused():
    def risk(amounts, _):
        return np.exp(-amounts), np.full(len(amounts), 1e-9)

    with pytest.warns(rs.AccuracyWarning, match="premium may be off"):
        solvency.least_premium(risk, np.array([1e-8]), np.zeros(1), 1.0, is_exact=False)
    with pytest.warns(rs.AccuracyWarning, match="premium may be off"):
        solvency.least_whole_premium(risk, np.array([1.5e-8]))
    with pytest.raises(rs.ParameterError, match="known only to"):
        rs.CramerLundberg(rs.Weibull(0.5, 1), loading=0.2).required_capital(1e-60)
