"""Closed forms put back into the equations that define them. Numbers in brackets are Gerber and Shiu's."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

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
)

rates = st.integers(2, 24).map(lambda k: sp.Rational(k, 4))
stages = st.lists(rates, min_size=1, max_size=3)
claim_laws = st.one_of(
    stages.map(rs.GeneralizedErlang),
    st.tuples(rates, rates).map(
        lambda pair: rs.Mixture([0.25, 0.75], [rs.Exponential(pair[0]), rs.Erlang(2, pair[1])])
    ),
)
loadings = st.sampled_from([-0.3, 0, 0.1, 1])
penalties = st.sampled_from([sp.S.One, y, x * y, x**2 + sp.exp(-y), y * sp.exp(-x / 3)])


def left_side(phi, wait_rates, premium, delta, point, volatility=0):
    """γ(D)φ of (4.3) and (4.4)."""
    z = np.polynomial.Polynomial([delta, -float(premium), -(volatility**2) / 2])
    gamma = math.prod(1 + z / float(rate) for rate in wait_rates)
    return sum(weight * phi.diff(u, order)(point) for order, weight in enumerate(gamma.coef))


@given(claim_laws, stages, loadings, penalties, st.sampled_from([0, 0.1, 2]))
def test_solves_the_integro_differential_equation(claims, wait_rates, loading, penalty, delta):
    model = rs.SparreAndersen(claims, rs.GeneralizedErlang(wait_rates), loading=loading)
    phi = model.gerber_shiu(penalty, delta)
    for point in (0, 1.3):
        wanted = after_claim(phi, claims, penalty)(point)
        rounding = 0 if wanted else 1e-12 * phi(point)  # the terms on the left then cancel to 0
        assert left_side(phi, wait_rates, model.premium, delta, point) == close(wanted, rel=1e-9, abs=rounding)
    # The equation alone would allow growing terms too.
    assert phi(400) <= 2 * max(phi(0), phi(50), phi(200))


@pytest.mark.parametrize(
    ("model", "wait_rates", "delta"), [(DOUBLE_LEFT_ROOT, [192], 1183), (DOUBLE_RIGHT_ROOT, [3, 7, 12], 25)]
)
@pytest.mark.parametrize("penalty", [sp.S.One, x * y])
def test_double_roots_solve_it_too(model, wait_rates, delta, penalty):
    phi = model.gerber_shiu(penalty, delta)
    wanted = after_claim(phi, model.claims, penalty)(0.7)
    assert left_side(phi, wait_rates, model.premium, delta, 0.7) == close(wanted, rel=1e-10)


@pytest.mark.parametrize("claims", [CLAIMS, rs.Erlang(3, 3)])
@pytest.mark.parametrize(("penalty", "delta"), [(sp.S.One, 0), (2 + x + y, 0.1)])
def test_a_volatility_adds_a_second_derivative_and_pays_the_penalty_at_the_origin(claims, penalty, delta):
    phi = rs.CramerLundberg(claims, rate=1.3, premium=1.5, volatility=0.7).gerber_shiu(penalty, delta)
    wanted = after_claim(phi, claims, penalty)(0.9)
    assert left_side(phi, [1.3], 1.5, delta, 0.9, 0.7) == close(wanted, rel=1e-11)
    assert phi(0) == close(float(penalty.subs({x: 0, y: 0})))
    assert phi(300) < 1e-9


def test_ruin_splits_into_creeping_and_claims():
    model, points = rs.CramerLundberg(rs.Erlang(2, 3), rate=1.3, premium=1.5, volatility=0.7), [0, 0.4, 5]
    creeping, by_claim = model.ruin_by_creeping(0.1), model.ruin_by_claim(0.1)
    assert creeping(points) + by_claim(points) == close(model.gerber_shiu(1, 0.1)(points))
    wanted = after_claim(creeping, model.claims, 0)(0.9)
    assert left_side(creeping, [1.3], 1.5, 0.1, 0.9, 0.7) == close(wanted)
    assert integral(lambda v: model.deficit_density(0.1)(1.0, v)) == close(by_claim(1))


def test_no_volatility_is_the_classical_model():
    assert rs.CramerLundberg(CLAIMS, rate=1.3, premium=1.5, volatility=0) == CLASSICAL
    sigma = sp.Symbol("sigma")
    psi = rs.CramerLundberg(CLAIMS, rate=1.3, premium=1.5, volatility=sigma).ruin_probability()
    assert psi([0, 2], sigma=0) == close(CLASSICAL.ruin_probability()([0, 2]), rel=1e-13)


@settings(max_examples=12)
@given(claim_laws, claim_laws, st.sampled_from([0.1, 1]), st.sampled_from([0, 0.3]))
def test_the_martingale_penalty_gives_a_pure_exponential(claims, waits, loading, delta):
    """(5.4) of 1998, and (3.4) for renewal arrivals."""
    model, points = rs.SparreAndersen(claims, waits, loading=loading), np.array([0, 1, 30])
    root = model.adjustment_coefficient(delta)
    phi = model.gerber_shiu(sp.exp(root.expr * y), delta)
    assert phi(points) == close(np.exp(-float(root) * points), rel=1e-11)


@settings(max_examples=15)
@given(claim_laws, stages, loadings, st.sampled_from([0.01, 0.5]))
def test_the_transform_of_the_time_of_ruin_at_zero_surplus(claims, wait_rates, loading, delta):
    """(9.9), which is (3.9) of 1998 for one stage."""
    model = rs.SparreAndersen(claims, rs.GeneralizedErlang(wait_rates), loading=loading)
    roots, lams = np.array(model.lundberg_roots(delta).rho, complex), np.array(wait_rates, float)
    wanted = 1 - (np.prod(lams + delta) - np.prod(lams)) / np.prod(float(model.premium) * roots)
    assert model.gerber_shiu(delta=delta)(0) == close(wanted.real, rel=1e-10)


@settings(max_examples=10)
@given(st.lists(rates, min_size=2, max_size=5, unique=True), loadings)
def test_the_recovery_value_of_an_exponential_mixture(claim_rates, loading):
    """(6.66), with roots from NumPy."""
    n, betas, poly = len(claim_rates), np.array(claim_rates, float), np.polynomial.Polynomial
    model = rs.CramerLundberg(rs.ExponentialMixture([sp.Rational(1, n)] * n, claim_rates), loading=loading)
    transform_top = sum(betas[j] / n * poly.fromroots(-np.delete(betas, j)) for j in range(n))
    *left, rho = np.sort((poly([1.2, -float(model.premium)]) * poly.fromroots(-betas) - transform_top).roots().real)
    wanted = sum(
        np.sum(betas / (betas + r) / (betas + rho) ** 2) / np.sum(betas / (betas + r) ** 2 / (betas + rho)) * np.exp(r)
        for r in left
    )
    assert model.recovery_value(0.2)(1) == close(wanted, rel=1e-9)


PIECEWISE = {
    "deficit beyond a level": (sp.Piecewise((1, y > 0.5), (0, True)), lambda z: [z + 0.5]),
    "layer": (sp.Min(sp.Max(y - 0.5, 0), 2), lambda z: [z + 0.5, z + 2.5]),
    "put": (sp.Max(1 - sp.exp(sp.Rational(1, 2) - y), 0), lambda z: [z + 0.5]),
    "large claim": (sp.Heaviside(x + y - 2) * (x + y), lambda z: [2]),
    "small surplus": (sp.Piecewise((y, x < 2), (0, True)), lambda z: []),
    "smaller of the two": (sp.Min(x, y), lambda z: [2 * z]),
}


@pytest.mark.parametrize("name", PIECEWISE)
@pytest.mark.parametrize("model", [CLASSICAL, TWO_STAGES], ids=["classical", "renewal"])
def test_piecewise_penalties_meet_the_first_step_equation(model, name):
    penalty, kinks = PIECEWISE[name]
    phi, wait = model.gerber_shiu(penalty, 0.1), density_of(model.waits)
    step = after_claim(phi, CLAIMS, penalty, lambda z: [*kinks(z), z - 2])
    assert phi.is_closed_form
    for start in (0.5, 3):
        wanted = integral(lambda t, z=start: wait(t) * np.exp(-0.1 * t) * step(z + 1.5 * t), 0, 30, [(2 - start) / 1.5])
        assert phi(start) == close(wanted, rel=1e-10)


WAITS = rs.GeneralizedErlang([2, 3.5])
FIRST_WAITS = {
    "stationary": ("stationary", lambda t: (3.5 * np.exp(-2 * t) - 2 * np.exp(-3.5 * t)) / 1.5 / (1 / 2 + 1 / 3.5)),
    "another law": (rs.Erlang(2, 1), lambda t: t * np.exp(-t)),
    "residual": (WAITS.residual(0.4), lambda t: density_of(WAITS)(t + 0.4) / float(WAITS.survival.subs(x, 0.4))),
}


@pytest.mark.parametrize("name", FIRST_WAITS)
@pytest.mark.parametrize("penalty", [sp.S.One, x * y, sp.Min(x + y, 2)], ids=str)
def test_first_waits_follow_ngs_equation(name, penalty):
    first, density = FIRST_WAITS[name]
    step = after_claim(TWO_STAGES.gerber_shiu(penalty, 0.1), CLAIMS, penalty, lambda z: [2, z - 2])
    wanted = integral(lambda t: density(t) * np.exp(-0.1 * t) * step(0.5 + 1.5 * t), 0, 30, [1])
    model = rs.SparreAndersen(CLAIMS, WAITS, premium=1.5, first_wait=first)
    assert model.gerber_shiu(penalty, 0.1)(0.5) == close(wanted, rel=1e-10)


@pytest.mark.parametrize("penalty", [sp.S.One, x * y, sp.Min(x + y, 2)], ids=str)
def test_a_constant_first_wait(penalty):
    step = after_claim(TWO_STAGES.gerber_shiu(penalty, 0.1), CLAIMS, penalty, lambda z: [2, z - 2])
    model = rs.SparreAndersen(CLAIMS, WAITS, premium=1.5, first_wait=rs.Constant(0.8))
    points = np.array([0, 3])
    assert model.gerber_shiu(penalty, 0.1)(points) == close(np.exp(-0.08) * step(points + 1.2), rel=1e-11)


def test_waits_whose_transform_has_zeros_meet_the_first_step_equation():
    waits = rs.ExponentialMixture([0.3, 0.7], [0.8, 4])
    phi = rs.SparreAndersen(CLAIMS, waits, premium=1.5).gerber_shiu(x + y, 0.1)
    step, density = after_claim(phi, CLAIMS, x + y), density_of(waits)
    assert phi(1) == close(integral(lambda t: density(t) * np.exp(-0.1 * t) * step(1 + 1.5 * t), 0, 60))


@pytest.mark.parametrize("model", [CLASSICAL, THREE_STAGES], ids=["classical", "renewal"])
def test_the_renewal_equation_the_transform_and_the_asymptote(model):
    penalty = x + y**2
    phi, (g, h) = model.gerber_shiu(penalty, 0.1), model.renewal_equation(penalty, 0.1)
    assert phi(2) == close(integral(lambda z: phi(2 - z) * g(z), 0, 2) + h(2), rel=1e-12)
    assert model.gerber_shiu_transform(penalty, 0.1)(0.7) == close(integral(lambda z: np.exp(-0.7 * z) * phi(z)))
    assert model.asymptotic(penalty, 0.1)(150) == close(phi(150), rel=1e-9)
    points = np.linspace(0, 30, 31)
    assert np.all(model.ruin_probability()(points) < model.lundberg_bound()(points))


def test_ruin_at_each_claim_follows_from_the_one_before():
    wait, earlier = density_of(WAITS), TWO_STAGES.ruin_at_claim(1, y, 0.1)
    steps = after_claim(lambda z: 0 * z, CLAIMS, y), after_claim(earlier, CLAIMS, 0)
    for part, step in zip((earlier, TWO_STAGES.ruin_at_claim(2, y, 0.1)), steps, strict=True):
        assert part(1) == close(integral(lambda t, f=step: wait(t) * np.exp(-0.1 * t) * f(1 + 1.5 * t), 0, 30))
