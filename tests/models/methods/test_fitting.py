"""Fitted mixtures, and the bootstrap."""

import pickle

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from ruinsym.theory.decisions.bootstrap import resampled_ruin
from support.closeness import close

SAMPLE = np.random.default_rng(1).lognormal(0, 1, 200)
OBSERVED = rs.CramerLundberg(rs.Empirical(SAMPLE), loading=0.25)


@pytest.mark.parametrize(
    ("law", "family"),
    [
        (rs.ExponentialMixture([0.3, 0.5, 0.2], [0.5, 2, 5]), "exponential"),
        (rs.Exponential(1e-9), "exponential"),
        (rs.Mixture([0.3, 0.7], [rs.Erlang(4, 1), rs.Erlang(2, 7)]), "erlang"),
    ],
)
def test_a_member_of_the_family_is_recovered(law, family):
    assert rs.fit_mixture(law, family) == law


@pytest.mark.parametrize("family", ["exponential", "erlang"])
@pytest.mark.parametrize(
    "data", [SAMPLE, [0, 0, 1, 5], rs.Lomax(1.5, 1), rs.Gamma(0.3, 2), rs.Constant(2)], ids=range(5)
)
def test_the_mean_is_kept(data, family):
    mean = float(data.mean) if isinstance(data, rs.Law) else np.mean(data)
    assert float(rs.fit_mixture(data, family, terms=3).mean) == close(mean, rel=1e-14)


def test_a_fit_is_seeded():
    assert rs.fit_mixture(SAMPLE, "erlang", 3, seed=5) == rs.fit_mixture(list(SAMPLE), "erlang", 3, seed=5)


def test_the_report_gives_the_largest_gap():
    model = rs.SparreAndersen(rs.GeneralizedErlang([1, 2, 5]), rs.Erlang(2, 2), premium=2, first_wait="stationary")
    fit, points = pickle.loads(pickle.dumps(model.fit_claims("erlang", 1))), np.linspace(0, 100, 20001)
    assert (fit.model.waits, fit.model.premium, fit.model.first_wait) == (model.waits, 2, "stationary")
    exact = model.ruin_probability()(points)
    gaps = np.abs(fit.model.ruin_probability()(points) - exact)
    assert (fit.distance, fit.at) == close((gaps.max(), points[gaps.argmax()]), rel=0.05)
    assert fit.relative_distance == close((gaps / exact)[points <= fit.up_to].max(), rel=0.01)
    assert "off by at most" in repr(fit)


def test_more_terms_bring_a_heavy_tail_closer():
    model = rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2)
    few, many = model.fit_claims(terms=2), model.fit_claims(terms=6)
    assert many.distance < 1e-3 < few.distance
    assert many.model.ruin_probability().is_closed_form


def test_each_type_of_a_pooled_model_is_fitted():
    fit = rs.CramerLundberg.pooled([(1, rs.Erlang(2, 2)), (3, rs.Exponential(4))], loading=0.2).fit_claims()
    assert fit.model == rs.CramerLundberg.pooled([(1, rs.Exponential(1)), (3, rs.Exponential(4))], loading=0.2)


def test_certain_ruin_leaves_no_gap():
    assert rs.CramerLundberg(rs.Erlang(2, 2), loading=-0.1).fit_claims().distance == 0


def test_the_lattice_agrees_with_the_solver_on_resamples():
    points, draws = np.array([200, 0, 0.3, 10]), np.random.default_rng(2).integers(200, size=(1, 200))

    def solved(sample):
        return rs.CramerLundberg(rs.Empirical(sample), premium=2.5).ruin_probability()(points)

    rows = resampled_ruin(SAMPLE, lambda mean: mean / 2.5, points, solved(SAMPLE), draws)
    assert rows == close(np.array([solved(SAMPLE[draw]) for draw in draws]), rel=3e-3, abs=1e-11)


def test_at_zero_surplus_it_is_the_interval_of_the_mean():
    _, lower, upper = rs.CramerLundberg(rs.Empirical(SAMPLE), premium=4).bootstrap_interval(0, level=0.9)
    assert upper - lower == close(2 * 1.645 * SAMPLE.std() / 200**0.5 / 4, rel=0.1)
    assert OBSERVED.bootstrap_interval(0, resamples=50) == close((0.8, 0.8, 0.8))


def test_the_interval_is_seeded_and_has_the_shape_of_u():
    points = [[15, 20], [np.nan, 30]]
    first, again, other = (OBSERVED.bootstrap_interval(points, resamples=100, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    np.testing.assert_array_equal(first.value, OBSERVED.ruin_probability()(points))
    assert np.all((first.low < first.value) & (first.value < first.high) | np.isnan(points))
    assert first.low[0, 0] != other.low[0, 0]


def test_a_resample_without_loading_is_ruined_for_certain():
    assert (
        rs.CramerLundberg(rs.Empirical(SAMPLE), premium=1.02 * SAMPLE.mean()).bootstrap_interval(5, 0.9, 99).high == 1
    )


def test_a_resample_of_zeros_is_never_ruined():
    estimate, lower, upper = rs.CramerLundberg(rs.Empirical([0, 0, 2]), loading=0.2).bootstrap_interval(3, resamples=99)
    assert (lower, upper) == close((0, estimate), rel=1e-3)


def test_observed_waits_are_resampled():
    model = rs.SparreAndersen(rs.Exponential(1), rs.Empirical(SAMPLE[:30]), premium=1.5)
    estimate, lower, upper = model.bootstrap_interval(3, level=0.8, resamples=9)
    assert 0 < lower < estimate < upper


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: rs.fit_mixture(SAMPLE, "gamma"), rs.ParameterError, "family"),
        (lambda: rs.fit_mixture(SAMPLE, terms=13), rs.ParameterError, "terms"),
        (lambda: rs.fit_mixture([1, -1]), rs.ParameterError, "negative"),
        (lambda: rs.fit_mixture([0, 0]), rs.DoesNotExistError, "positive mean"),
        (lambda: rs.fit_mixture(rs.Lomax(1, 1)), rs.DoesNotExistError, "finite"),
        (lambda: rs.fit_mixture(rs.Exponential(sp.Symbol("beta"))), rs.ParameterError, "give beta a value"),
        (lambda: rs.fit_mixture("losses.csv"), TypeError, "data"),
        (lambda: OBSERVED.bootstrap_interval(1, level=95), rs.ParameterError, "level"),
        (lambda: OBSERVED.bootstrap_interval(1, resamples=20), rs.ParameterError, "too few"),
        (lambda: OBSERVED.bootstrap_interval(-1), rs.ParameterError, "u must"),
        (lambda: rs.CramerLundberg(rs.Erlang(2, 2), loading=1).bootstrap_interval(1), rs.NotOfferedError, "Empirical"),
        (
            lambda: rs.CramerLundberg(OBSERVED.claims, loading=1, volatility=1).bootstrap_interval(1),
            rs.ParameterError,
            "give resamples",
        ),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_table_of_claims_is_fitted_as_its_sample_is():
    table, sample = rs.fit_mixture(rs.Finite({1: 0.75, 9: 0.25}), terms=2), rs.fit_mixture([1, 1, 1, 9], terms=2)
    assert float(table.mean) == close(3, rel=1e-12)
    assert float(table.moment(2)) == close(float(sample.moment(2)), rel=1e-4)
