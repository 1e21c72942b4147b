"""Densities, moments, barriers and claim types, each against another route to the same number."""

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from ruinsym import u, x, y
from support.closeness import close
from support.papers import (
    CLAIMS,
    CLASSICAL,
    DOUBLE_LEFT_ROOT,
    DOUBLE_RIGHT_ROOT,
    THREE_STAGES,
    TWO_STAGES,
    after_claim,
    density_of,
    integral,
    rule,
)

WAITS = TWO_STAGES.waits
MODELS = {
    "classical": (CLASSICAL, 0.1),
    "complex roots": (THREE_STAGES, 0.1),
    "no discount": (TWO_STAGES, 0),
    "negative loading": (rs.SparreAndersen(CLAIMS, WAITS, premium=0.6), 0),
    "zero loading": (rs.CramerLundberg(rs.Erlang(2, 2), loading=0), 0),
    "double root on the left": (DOUBLE_LEFT_ROOT, 1183),
    "double root on the right": (DOUBLE_RIGHT_ROOT, 25),
    "stationary": (rs.SparreAndersen(CLAIMS, WAITS, premium=1.5, first_wait="stationary"), 0.1),
    "delayed": (rs.SparreAndersen(CLAIMS, WAITS, premium=1.5, first_wait=rs.Erlang(2, 1)), 0.1),
    "volatility": (rs.CramerLundberg(CLAIMS, rate=1.3, premium=1.5, volatility=0.7), 0.1),
}


@pytest.mark.parametrize("name", MODELS)
def test_densities_integrate_to_the_matching_expected_penalty(name):
    model, delta = MODELS[name]
    (surplus, surplus_weights), (deficit, deficit_weights) = rule(0.0, 60, [1.5]), rule(0.0, 60)
    joint = model.joint_density(delta)(1.5, surplus[:, None], deficit)
    assert joint @ deficit_weights == close(model.surplus_density(delta)(1.5, surplus), rel=1e-9, abs=1e-15)
    assert surplus_weights @ joint == close(model.deficit_density(delta)(1.5, deficit), rel=1e-9, abs=1e-15)
    mixed_moment = (surplus_weights * surplus) @ joint @ (deficit_weights * deficit**2)
    assert model.gerber_shiu(x * y**2, delta)(1.5) == close(mixed_moment, rel=1e-9)
    assert model.moment(surplus=1, deficit=2, delta=delta)(1.5) == close(mixed_moment, rel=1e-9)


def test_dicksons_formula():
    """(6.34) and (6.35)."""
    psi, f, rho = (
        CLASSICAL.recovery_value(0.1),
        CLASSICAL.joint_density(0.1),
        float(CLASSICAL.lundberg_roots(0.1).rho[0]),
    )
    assert f(2, 3, 0.4) == close(f(0, 3, 0.4) * (np.exp(2 * rho) - psi(2)) / (1 - psi(0)))
    assert f(3, 2, 0.4) == close(f(0, 2, 0.4) * (np.exp(2 * rho) * psi(1) - psi(3)) / (1 - psi(0)))


@pytest.mark.parametrize("start", [0.5, 2.5])
def test_yin_and_chius_density(start):
    rho, theta = (np.array(side, complex) for side in THREE_STAGES.lundberg_roots(0.1))
    theta, factor = -theta[:, None], 3 * 4 * 5 / 1.5**3 * density_of(CLAIMS)(1.2 + 0.4)
    weights = np.array([1 / np.prod(np.delete(rho, i) - rho[i]) for i in range(3)])
    residues = (theta + 1) * (theta + 3) / (theta - theta[::-1])  # of 1/(1 − ĝ), whose zeros are the poles of p̂
    inner = np.exp(-rho * 1.2) * (1 - np.exp(-min(start, 1.2) * (theta - rho))) / (theta - rho) * weights
    wanted = np.sum(residues * np.exp(theta * start) * inner) + (start <= 1.2) * weights @ np.exp(-rho * (1.2 - start))
    assert THREE_STAGES.joint_density(0.1)(start, 1.2, 0.4) == close(factor * wanted.real, rel=1e-11)


@pytest.mark.parametrize("name", ["classical", "negative loading", "stationary", "delayed", "volatility"])
def test_moments_of_the_time_of_ruin_are_derivatives_in_delta(name):
    model, step = MODELS[name][0], 1e-4
    below, middle, above = (model.gerber_shiu(y, 0.2 + k * step)(2) for k in (-1, 0, 1))
    assert model.moment(time=1, deficit=1, delta=0.2)(2) == close((below - above) / (2 * step), rel=1e-6)
    curvature = (below - 2 * middle + above) / step**2
    assert model.moment(time=2, deficit=1, delta=0.2)(2) == close(curvature, rel=1e-5)


def test_walds_identity_under_negative_loading():
    model = rs.CramerLundberg(CLAIMS, rate=1.3, premium=0.6)
    assert model.moment(time=1)(2) == close((2 + model.moment(deficit=1)(2)) / (1.3 * 0.6 - 0.6))


def test_a_covariance_is_made_of_conditional_moments():
    both, time, surplus = (
        TWO_STAGES.moment(time=j, surplus=k, conditional=True)(2) for j, k in ((1, 1), (1, 0), (0, 1))
    )
    assert TWO_STAGES.covariance("time", "surplus")(2) == close(both - time * surplus)


@pytest.mark.parametrize(("premium", "delta"), [(1.5, 0.1), (0.78, 0), (0.6, 0)])
@pytest.mark.parametrize("volatility", [0, 0.7])
def test_barrier_quantities_solve_their_boundary_problems(premium, delta, volatility):
    model = rs.CramerLundberg(CLAIMS, rate=1.3, premium=premium, volatility=volatility)
    rho = float(model.lundberg_roots(delta).rho[0])
    above, below, dividends = (f(delta).subs(b=3) for f in (model.exit_above, model.exit_below, model.dividends))
    for f, penalty in ((above, 0), (dividends, 0), (below, sp.exp(-rho * y)), (model.scale_function(delta), 0)):
        moved = premium * f.diff(u)(1) + volatility**2 / 2 * f.diff(u, 2)(1) - (1.3 + delta) * f(1)
        assert moved == close(-1.3 * after_claim(f, CLAIMS, penalty)(1), rel=1e-10)
    assert (above(3), below(3), dividends.diff(u)(3)) == close((1, 0, 1))
    assert dividends(5) == close(2 + dividends(3))
    assert model.scale_function(delta)(0) == close(0 if volatility else 1 / premium)


@pytest.mark.parametrize(
    "model", [CLASSICAL, MODELS["volatility"][0], rs.Brownian(1, 2), rs.CramerLundberg(rs.Erlang(3, 3), premium=2)]
)
def test_no_barrier_beats_the_optimal_one(model):
    value, best = model.dividends(0.05), float(model.optimal_barrier(0.05, u=1))
    assert value(1, best) >= value(1, np.linspace(0.001, 30, 3000)).max()


def test_capital_injections_restart_at_zero():
    """Pafumi's penalty, and the recursion of the reply."""
    for model in (CLASSICAL, TWO_STAGES):
        perpetual, two, three = (model.capital_injections(0.1, count) for count in (sp.oo, 2, 3))
        assert perpetual(2) == close(model.gerber_shiu(y + perpetual(0), 0.1)(2))
        assert three(2) == close(model.gerber_shiu(y + two(0), 0.1)(2))


def test_each_type_of_claim_has_its_own_penalty():
    """(R.11) and (R.13)."""
    first, second = rs.Erlang(2, 2), rs.Exponential(3)
    model = rs.CramerLundberg.pooled([(0.5, first), (0.8, second)], premium=1.5)
    phi = model.gerber_shiu([x, 2 + y], 0.1)
    jumps = 0.5 * after_claim(phi, first, x)(1) + 0.8 * after_claim(phi, second, 2 + y)(1)
    assert 1.4 * phi(1) - 1.5 * phi.diff(u)(1) == close(jumps, rel=1e-11)
    parts = model.surplus_density(0.1, claim_type=0), model.deficit_density(0.1, claim_type=1)
    total = integral(lambda z: z * parts[0](1.0, z) + (2 + z) * parts[1](1.0, z), kinks=[1])
    assert phi(1) == close(total, rel=1e-11)


def test_the_series_over_claim_numbers_converge():
    model = rs.CramerLundberg(rs.Erlang(2, 3), rate=0.5, premium=1.5)
    total = sum(model.joint_density_at_claim(n, 2)(1.2, 0.4) for n in range(1, 9))
    assert total == close(model.joint_density(2)(0, 1.2, 0.4), rel=1e-6)
    assert float(model.lagrange_series(8, 2)) == close(float(model.lundberg_roots(2).rho[0]), rel=1e-8)
    total = sum(model.ruin_at_claim(n, y, 2)(1) for n in range(1, 9))
    assert total == close(model.gerber_shiu(y, 2)(1), rel=1e-6)


@pytest.mark.parametrize("first_wait", [None, "stationary"])
@pytest.mark.parametrize(
    ("quantity", "point"), [("gerber_shiu", [2]), ("gerber_shiu_transform", [0.7]), ("joint_density", [1, 2, 0.4])]
)
def test_a_law_can_be_substituted_for_an_unspecified_one(quantity, point, first_wait):
    p = rs.Generic("p")
    generic, concrete = (
        getattr(rs.SparreAndersen(claims, WAITS, premium=1.5, first_wait=first_wait), quantity)(delta=0.1)
        for claims in (p, CLAIMS)
    )
    assert generic.subs({p: CLAIMS})(*point) == close(concrete(*point))
    at_zero = rs.SparreAndersen(p, WAITS, premium=1.5).ruin_probability().subs(u=0)
    assert float(at_zero.subs({p: CLAIMS})) == close(0.410026, abs=1e-6)
