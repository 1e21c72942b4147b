"""Every kind of model, with several laws and quantities: the formula lies inside the simulation's interval."""

import math

import pytest
import sympy as sp
from scipy import stats

import ruinsym as rs
from ruinsym import x, y

PATHS = 20_000
LEVEL = 0.99999  # some 300 intervals are checked
WIDEST = 0.5  # relative; a wider interval would prove little
U, HORIZON, DELTA, DISCOUNT = 2, 6, 0.1, 0.9
WAVY = 2 * sp.exp(-x) * (1 - sp.cos(x))

LIGHT = {
    "exponential": lambda: rs.CramerLundberg(rs.Exponential(2), rate=1.3, premium=1),
    "negative weight": lambda: rs.CramerLundberg(rs.ExponentialMixture([2, -1], [1, 2]), loading=0.4),
    "phase-type": lambda: rs.CramerLundberg(rs.PhaseType([0.6, 0.4], [[-3, 2], [1, -2]]), loading=0.4),
    "complex poles": lambda: rs.CramerLundberg(rs.FromDensity(WAVY, x), loading=0.4),
    "negative loading": lambda: rs.CramerLundberg(rs.Erlang(2, 2), loading=-0.3),
    "gamma": lambda: rs.CramerLundberg(rs.Gamma(0.5, 0.5), loading=0.4),
    "uniform": lambda: rs.CramerLundberg(rs.Uniform(0, 2), loading=0.4),
    "atoms": lambda: rs.CramerLundberg(rs.Empirical([0.5, 1, 1, 2.5]), loading=0.4),
    "pooled": lambda: rs.CramerLundberg.pooled([(1, rs.Exponential(1)), (2, rs.Erlang(2, 5))], loading=0.4),
    "volatility": lambda: rs.CramerLundberg(rs.Erlang(2, 2), loading=0.4, volatility=1),
    "volatility, gamma": lambda: rs.CramerLundberg(rs.Gamma(1.5, 2), loading=0.5, volatility=0.7),
    "brownian": lambda: rs.Brownian(0.5, 1.5),
    "renewal": lambda: rs.SparreAndersen(rs.Erlang(2, 2), rs.GeneralizedErlang([3, 4, 5]), loading=0.3),
    "mixed waits": lambda: rs.SparreAndersen(rs.Erlang(2, 2), rs.ExponentialMixture([0.3, 0.7], [0.5, 3]), loading=0.5),
    "stationary": lambda: rs.SparreAndersen(rs.Exponential(1), rs.Erlang(3, 3), loading=0.3, first_wait="stationary"),
    "first wait": lambda: rs.SparreAndersen(rs.Erlang(2, 2), rs.Erlang(2, 2), loading=0.3, first_wait=rs.Erlang(2, 9)),
    "constant waits": lambda: rs.SparreAndersen(rs.Erlang(2, 2), rs.Constant(1), loading=0.25),
    "lognormal waits": lambda: rs.SparreAndersen(rs.Exponential(1), rs.LogNormal(0, 0.6), loading=0.3),
    "renewal, gamma": lambda: rs.SparreAndersen(rs.Gamma(1.5, 1.5), rs.Erlang(2, 2), loading=0.3),
    "geometric": lambda: rs.DiscreteTime(rs.Geometric(0.4)),
    "below zero": lambda: rs.DiscreteTime(rs.Finite([0.6, 0.2, 0.1, 0.06, 0.04]), ruin_at_zero=False),
    "premium 2": lambda: rs.DiscreteTime(rs.NegativeBinomial(2, 0.42), premium=2),
    "compound": lambda: rs.DiscreteTime(rs.Compound(rs.Poisson(0.8), rs.Finite({1: 0.5, 3: 0.5})), 2, False),
}
HEAVY = {
    "lomax": lambda: rs.CramerLundberg(rs.Lomax(5, 4), loading=0.3),
    "lognormal": lambda: rs.CramerLundberg(stats.lognorm(0.7), loading=0.3),
    "weibull, volatility": lambda: rs.CramerLundberg(rs.Weibull(0.8, 1), loading=0.3, volatility=0.5),
    "renewal, lomax": lambda: rs.SparreAndersen(rs.Lomax(5, 4), rs.Erlang(2, 2), loading=0.15),
}


def agree(value, estimate):
    assert value in estimate
    assert estimate.high - estimate.low <= WIDEST * abs(value) or value == estimate.value == 0


def interest(model):
    return {"discount": DISCOUNT} if isinstance(model, rs.DiscreteTime) else {"delta": DELTA}


@pytest.mark.parametrize("name", LIGHT)
def test_infinite_horizon(name):
    model = LIGHT[name]()
    run, rate = model.simulate(U, paths=PATHS, seed=1), interest(model)
    agree(model.ruin_probability()(U), run.ruin_probability(level=LEVEL))
    for penalty in (1, y, x * sp.exp(-y)):
        agree(model.gerber_shiu(penalty, **rate)(U), run.gerber_shiu(penalty, **rate, level=LEVEL))
    agree(model.moment(time=1)(U), run.moment(time=1, level=LEVEL))
    agree(model.moment(deficit=1, conditional=True)(U), run.moment(deficit=1, conditional=True, level=LEVEL))


@pytest.mark.parametrize("name", HEAVY)
def test_heavy_tails_with_a_discount(name):
    model = HEAVY[name]()
    run = model.simulate(U, paths=PATHS, seed=1, delta=DELTA)
    for penalty in (1, sp.Min(y, 1)):
        agree(model.gerber_shiu(penalty, DELTA)(U), run.gerber_shiu(penalty, level=LEVEL))


@pytest.mark.parametrize("name", [*LIGHT, *HEAVY])
def test_finite_horizon(name):
    model = (LIGHT | HEAVY)[name]()
    value = model.finite_time_ruin_probability()(U, HORIZON)
    for tilt in (False, True) if name in LIGHT else (False,):
        agree(value, model.simulate(U, HORIZON, paths=PATHS, seed=1, tilt=tilt).ruin_probability(level=LEVEL))


@pytest.mark.parametrize("name", ["exponential", "uniform", "volatility", "stationary", "first wait", "premium 2"])
def test_probabilities_near_1e_minus_12(name):
    model = LIGHT[name]()
    u = math.ceil(model.required_capital(1e-12))
    agree(model.ruin_probability()(u), model.simulate(u, paths=2000, seed=1).ruin_probability(level=LEVEL))


@pytest.mark.parametrize("delta", [0, DELTA])
def test_a_penalty_for_each_type(delta):
    model, penalties = LIGHT["pooled"](), [y, 5 + x]
    run = model.simulate(U, paths=PATHS, seed=1, delta=delta)
    agree(model.gerber_shiu(penalties, delta)(U), run.gerber_shiu(penalties, level=LEVEL))
    agree(model.gerber_shiu([0, 1], delta)(U), run.gerber_shiu([0, 1], level=LEVEL))


@pytest.mark.parametrize("name", ["volatility", "volatility, gamma"])
def test_creeping_and_claims(name):
    model = LIGHT[name]()
    run = model.simulate(U, paths=PATHS, seed=1, delta=DELTA)
    agree(model.ruin_by_creeping(DELTA)(U), run.gerber_shiu(lambda x, y: y == 0, level=LEVEL))
    agree(model.ruin_by_claim(DELTA)(U), run.gerber_shiu(lambda x, y: y > 0, level=LEVEL))


@pytest.mark.parametrize("name", ["exponential", "negative loading", "volatility"])
def test_recovery(name):
    model = LIGHT[name]()
    rho = float(model.lundberg_roots(DELTA).rho[0])
    estimate = model.simulate(U, paths=PATHS, seed=1).gerber_shiu(sp.exp(-rho * y), DELTA, level=LEVEL)
    agree(model.recovery_value(DELTA)(U), estimate)
