"""The simulator against values that are known without ruinsym's formulas."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ruinsym as rs
from support.closeness import close

LEVEL = 0.9999
CLASSICAL = rs.CramerLundberg(rs.Exponential(1), premium=2)  # ψ(u) = e^{−u/2}/2


def test_a_seed_fixes_the_run_and_the_run_pickles():
    first, again, other = (CLASSICAL.simulate(1, 10, paths=500, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.time, again.time) and not np.array_equal(first.time, other.time)
    assert np.array_equal(first.time, CLASSICAL.simulate(1, 10, paths=500, seed=np.random.default_rng(1)).time)
    assert pickle.loads(pickle.dumps(first)).gerber_shiu(rs.y) == first.gerber_shiu(rs.y)


@given(st.floats(0, 5), st.floats(0, 20), st.sampled_from([0, 1]), st.booleans(), st.integers(0, 99))
def test_paths_are_consistent(u, horizon, volatility, tilt, seed):
    model = rs.CramerLundberg(rs.Erlang(2, 2), premium=1.3, volatility=volatility)
    run = model.simulate(u, horizon if horizon > 1e-3 else 0, paths=200, seed=seed, tilt=tilt)
    assert np.all(run.time[run.ruined] <= horizon) and np.all(run.time >= 0)
    assert np.all(run.surplus[run.ruined] >= 0) and np.all(run.deficit[run.ruined] >= 0)
    assert np.isnan(run.deficit[~run.ruined]).all() and not run.weight[~run.ruined].any()
    assert np.array_equal(run.claim_type == 0, run.deficit > 0)
    estimate = run.ruin_probability()
    assert 0 <= estimate.low <= estimate.value <= estimate.high <= 1 and estimate.low < estimate.high
    assert estimate.value == close(min(run.weight.mean(), 1), rel=1e-9)


@pytest.mark.parametrize("u", [0, 54, 900])
def test_tilting_keeps_the_relative_error_however_small_the_probability(u):
    run = CLASSICAL.simulate(u, paths=2000, seed=1)
    estimate = run.ruin_probability(level=LEVEL)
    assert run.tilt == close(0.5, rel=1e-13)
    assert math.exp(-u / 2) / 2 in estimate and estimate.high < 1.15 * estimate.low


@pytest.mark.parametrize("drift", [-0.5, 0, 1])
@pytest.mark.parametrize(("u", "horizon", "tilt"), [(1, 3, False), (1, 3, True), (25, 3, True)])
def test_brownian_ruin_follows_the_reflection_formula(drift, u, horizon, tilt):
    spread = 2 * math.sqrt(horizon)
    above, below = (stats.norm.sf((u + sign * drift * horizon) / spread) for sign in (1, -1))
    estimate = rs.Brownian(drift, 2).simulate(u, horizon, seed=1, tilt=tilt).ruin_probability(level=LEVEL)
    assert above + math.exp(-drift * u / 2) * below in estimate and estimate.high < 1.1 * estimate.low


@pytest.mark.parametrize(
    "model", [rs.Brownian(-0.5, 2), rs.CramerLundberg(rs.Constant(1e-9), rate=0.3, premium=1e-9, volatility=2)]
)
def test_creeping_times_have_the_law_of_a_first_passage(model):
    drift, horizon = float(getattr(model, "drift", 0)), 40

    def passage(t):
        above, below = (stats.norm.sf((3 + sign * drift * t) / (2 * np.sqrt(t))) for sign in (1, -1))
        return above + math.exp(-drift * 3 / 2) * below

    run = model.simulate(3, horizon, paths=20_000, seed=1)
    assert stats.kstest(run.time[run.ruined], lambda t: passage(t) / passage(horizon)).pvalue > 1e-3
    assert not run.surplus[run.ruined].any() and not run.deficit[run.ruined].any()


def test_a_surplus_of_exactly_zero_and_a_claim_exactly_at_the_horizon():
    model = rs.SparreAndersen(rs.Constant(0.2), rs.Constant(0.1), premium=1)
    assert model.simulate(0.3, paths=2).time == close([0.4, 0.4])
    assert model.simulate(0.2, 0.3, paths=2).ruined.all()
    assert model.sample_paths(0.2, 0.3, paths=1).ruin_time == close([0.3])


@pytest.mark.parametrize(("at_zero", "time", "surplus", "deficit"), [(True, 2, 2, 0), (False, 3, 0, 2)])
def test_discrete_conventions(at_zero, time, surplus, deficit):
    model = rs.DiscreteTime(rs.Finite({3: 1}), ruin_at_zero=at_zero)
    run = model.simulate(4, paths=2)
    assert (run.time[0], run.surplus[0], run.deficit[0]) == (time, surplus, deficit)
    assert model.sample_paths(4, 9, paths=1)[0][1].tolist() == [4, 2, 0, -2][: time + 1]


@pytest.mark.parametrize("horizon", [sp.oo, 100])
def test_intervals_cover_as_often_as_they_say(horizon):
    truth = math.exp(-2) / 2
    runs = [CLASSICAL.simulate(4, horizon, paths=150, seed=seed) for seed in range(100)]
    assert sum(truth in run.ruin_probability(level=0.9) for run in runs) >= 86
    assert sum(truth in run.gerber_shiu(rs.y, level=0.9) for run in runs) >= 86


def test_intervals_without_a_ruined_path():
    run = CLASSICAL.simulate(60, 1, paths=1000, seed=1)
    exact = stats.binomtest(0, 1000).proportion_ci().high
    assert (run.ruin_probability().low, run.ruin_probability().high) == (0, close(exact, rel=0.01))
    assert run.gerber_shiu(sp.Min(rs.y, 3)).high == close(3 * exact, rel=0.01)
    assert (run.gerber_shiu(rs.y).low, run.gerber_shiu(rs.y).high) == (0, math.inf)
    assert run.gerber_shiu(-2).low == close(-2 * exact, rel=0.01)
    with pytest.raises(rs.ParameterError, match="ruined paths"):
        run.moment(time=1, conditional=True)


def test_a_heavy_discount_on_an_untuned_run_widens_the_interval():
    root = (math.sqrt(17) - 1) / 4  # of 2R² + (δ − 1)R − δ = 0 for δ = 2
    truth = (1 - root) * math.exp(-root * 40)
    assert truth in CLASSICAL.simulate(40, paths=500, seed=1).gerber_shiu(delta=2)
    tuned = CLASSICAL.simulate(40, paths=5000, seed=1, delta=2).gerber_shiu(level=LEVEL)
    assert truth in tuned and tuned.high < 1.2 * tuned.low


def test_a_random_end_serves_a_discount_without_a_tilt():
    root = (math.sqrt(17) - 1) / 4
    run = CLASSICAL.simulate(1, seed=1, delta=2, tilt=False)
    assert run.tilt == 0 and (1 - root) * math.exp(-root) in run.gerber_shiu(level=LEVEL)
    with pytest.raises(rs.ParameterError, match="made for delta=2"):
        run.ruin_probability()


def test_a_python_function_is_a_penalty():
    run = CLASSICAL.simulate(1, 10, paths=500, seed=1)
    wanted = run.gerber_shiu(sp.Piecewise((rs.x, rs.y > 1), (0, True))).value
    assert run.gerber_shiu(lambda x, y: x * (y > 1)).value == close(wanted)
    assert run.gerber_shiu(lambda x, y: x if y > 1 else 0).value == close(wanted)


def test_an_infinite_mean_is_warned_of():
    run = rs.CramerLundberg(rs.Lomax(2, 1), premium=1.2).simulate(1, 5, paths=20_000, seed=1)
    with pytest.warns(rs.AccuracyWarning, match="few paths carry"):
        run.moment(deficit=2)


def test_extreme_laws():
    assert rs.CramerLundberg(rs.Lomax(0.01, 1), premium=3).simulate(30, paths=9000, seed=1).weight.min() == 1
    assert (
        rs.SparreAndersen(rs.Lomax(0.5, 1), rs.Lomax(0.5, 1), premium=1).simulate(1, 9, paths=99, seed=1).ruined.any()
    )
    late = rs.SparreAndersen(rs.Exponential(1), rs.Erlang(2, 2), premium=1.2, first_wait=rs.Constant(9000))
    assert late.simulate(1, paths=99, seed=1).ruin_probability().high < 1e-300
    rich = rs.CramerLundberg(rs.Exponential(1), premium=1000).simulate(0, paths=5000, seed=1)
    assert 1e-3 in rich.ruin_probability(level=LEVEL)


def test_memory_does_not_grow_with_the_horizon():
    tracemalloc.start()
    CLASSICAL.simulate(5, 300_000, paths=10, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6  # the steps alone would take 48 MB


def test_progress_is_reported(capsys):
    with rs.progress(delay=0):
        CLASSICAL.simulate(1, 1, seed=1)
    assert "simulate" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("model", "options", "reason"),
    [
        (lambda: rs.CramerLundberg(rs.LogNormal(0, 1), loading=0.2), {}, "heavy"),
        (lambda: rs.CramerLundberg(rs.InverseGaussian(1, 0.2), loading=9), {}, "heavy"),
        (lambda: rs.SparreAndersen(rs.Uniform(0, 1), rs.Constant(1), premium=2), {}, "never exceed"),
        (lambda: rs.CramerLundberg(rs.Exponential(1), loading=0), {}, "zero loading"),
        (lambda: rs.Brownian(0, 1), {}, "zero loading"),
        (lambda: CLASSICAL, {"tilt": False}, "tilt is False"),
    ],
)
def test_an_infinite_horizon_is_refused_rather_than_cut(model, options, reason):
    with pytest.raises(rs.NotOfferedError, match=f"without bias.*{reason}.*finite horizon"):
        model().simulate(1, **options)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: CLASSICAL.simulate(-1), rs.ParameterError, "u must be zero or positive"),
        (lambda: CLASSICAL.simulate(math.nan), rs.ParameterError, "u must be a finite"),
        (lambda: CLASSICAL.simulate(rs.u), rs.ParameterError, "u must be a number"),
        (lambda: CLASSICAL.simulate([1, 2]), TypeError, "u must be a real number"),
        (lambda: CLASSICAL.simulate(1, -1), rs.ParameterError, "horizon"),
        (lambda: CLASSICAL.simulate(1, paths=1), rs.ParameterError, "paths"),
        (lambda: CLASSICAL.simulate(1, paths=10**9), rs.ParameterError, "limit"),
        (lambda: CLASSICAL.simulate(1, 1e9), rs.ParameterError, "limit"),
        (lambda: rs.CramerLundberg(rs.Exponential(1), loading=1e-7).simulate(1), rs.ParameterError, "limit"),
        (lambda: rs.CramerLundberg(rs.Lomax(1, 1), premium=30).simulate(1), rs.ParameterError, "limit"),
        (lambda: CLASSICAL.simulate(1, tilt=0.5), TypeError, "tilt must be True or False"),
        (lambda: CLASSICAL.simulate(1, discount=0.9), TypeError, "delta"),
        (lambda: rs.DiscreteTime(rs.Poisson(0.5)).simulate(1, delta=0.1), TypeError, "discount"),
        (lambda: rs.DiscreteTime(rs.Poisson(0.5)).simulate(1, discount=2), rs.ParameterError, "discount"),
        (lambda: rs.DiscreteTime(rs.Poisson(0.5)).simulate(1.5), rs.ParameterError, "u must be an integer"),
        (lambda: rs.CramerLundberg(rs.Lomax(3, 2), premium=2).simulate(1, 5, tilt=True), rs.DoesNotExistError, "tilt"),
        (lambda: rs.Brownian(sp.Symbol("m"), 1).simulate(1), rs.ParameterError, "give m a value"),
        (lambda: CLASSICAL.simulate(1, paths=9).gerber_shiu(sp.Symbol("k")), rs.ParameterError, "give k a value"),
        (lambda: CLASSICAL.simulate(1, paths=9).gerber_shiu([1, 2]), rs.ParameterError, "2 functions for 1"),
        (lambda: CLASSICAL.simulate(1, paths=9).ruin_probability(level=95), rs.ParameterError, "level"),
        (lambda: rs.Brownian(1, 1).simulate(1, paths=9).gerber_shiu(1 / rs.y), rs.ParameterError, "finite"),
        (lambda: CLASSICAL.sample_paths(1, sp.oo), rs.ParameterError, "finite"),
        (lambda: CLASSICAL.sample_paths(1, 1e12), rs.ParameterError, "limit"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize(
    "model",
    [
        rs.CramerLundberg(rs.Exponential(1), premium=1.2, volatility=1.5),
        rs.SparreAndersen(rs.Erlang(2, 2), rs.Erlang(2, 2), premium=1.1, first_wait=rs.Exponential(9)),
        rs.Brownian(0.2, 1),
    ],
)
def test_sample_paths_are_ruined_as_often_as_simulated_ones(model):
    paths = model.sample_paths(2, 5, paths=1000, seed=1)
    ruined = np.isfinite(paths.ruin_time)
    assert stats.binomtest(int(ruined.sum()), 1000, model.simulate(2, 5, seed=1).ruin_probability().value).pvalue > 1e-3
    for (times, levels), end in zip(paths, paths.ruin_time, strict=True):
        assert times[0] == 0 and times[-1] == min(end, 5) and np.all(np.diff(times) >= 0)
        assert levels[0] == 2 and np.all(levels[:-1] >= 0) and (levels[-1] <= 0) == (end < math.inf)
