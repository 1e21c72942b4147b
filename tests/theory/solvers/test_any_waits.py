"""Waits without a rational transform, and roots of transcendental equations."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, special, stats

import ruinsym as rs
from ruinsym.theory.solvers import choice as solvers
from ruinsym.theory.solvers.random_walk import WalkSolver
from support.closeness import close

ERLANG = rs.Erlang(3, 3)


@pytest.mark.parametrize(
    ("waits", "want"),  # at 50 digits, from the root of Lundberg's equation
    [
        (rs.Constant(1), 0.12684368831156261),
        (rs.Gamma(2.5, 2.5), 0.20065835483007014),
        (rs.Lomax(3, 2), 0.39434650330366679),
    ],
)
def test_reference_values(waits, want):
    phi = rs.SparreAndersen(rs.Exponential(1), waits, premium=1.25).gerber_shiu(delta=0.05)
    assert phi.is_closed_form
    assert phi(3) == close(want, rel=1e-13)


@pytest.mark.parametrize("premium", [1.3, 0.8])
def test_the_first_step_equation_with_constant_waits(premium):
    model, u = rs.SparreAndersen(ERLANG, rs.Constant(1), premium=premium), 0.7
    phi, timed = model.gerber_shiu(rs.x * rs.y), model.moment(time=1, surplus=1, deficit=1)

    def after_claim(function, ruin):
        z = u + premium
        survived = integrate.quad(lambda s: function(z - s) * 13.5 * s * s * math.exp(-3 * s), 0, z)[0]
        return survived + ruin * integrate.quad(lambda s: z * (s - z) * 13.5 * s * s * math.exp(-3 * s), z, 40)[0]

    assert phi(u) == close(after_claim(phi, 1), rel=1e-9)
    assert timed(u) == close(phi(u) + after_claim(timed, 0), rel=1e-9)


def test_all_roots_are_those_of_lamberts_function():
    order, premium = 12, 1.25
    roots = rs.SparreAndersen(rs.Erlang(order, order), rs.Constant(1), premium=premium).lundberg_roots().R
    unity = np.exp(2j * np.pi * np.arange(order) / order)
    want = order * (1 + special.lambertw(-premium * unity * math.exp(-premium)) / premium)
    found = np.array([complex(root) for root in pickle.loads(pickle.dumps(roots))])
    assert len(found) == order
    assert np.abs(found[:, None] - want).min(axis=0).max() < 1e-12


def test_roots_that_floats_cannot_tell_apart():
    # Ruin is next to impossible after the first claim, so ψ(0) is its tail at the premium.
    psi = rs.SparreAndersen(ERLANG, rs.Constant(1), premium=100).ruin_probability()
    assert psi(0) == close(special.gammaincc(3, 300), rel=1e-11)


@pytest.mark.parametrize(
    ("model", "want"),
    [
        (rs.CramerLundberg(rs.Gamma(2.5, 1), loading=1e-12), 2e-12 / 3.5),  # 2θ·E[X]/E[X²]
        (rs.CramerLundberg(rs.Gamma(0.05, 0.1), loading=1000), 0.1),  # next to the singularity
    ],
)
def test_extreme_adjustment_coefficients(model, want):
    assert float(model.adjustment_coefficient()) == close(want, rel=1e-10)


def test_the_expression_takes_values_for_its_symbols():
    beta, c = sp.symbols("beta c", positive=True)
    psi = rs.SparreAndersen(rs.Erlang(2, beta), rs.Gamma(2.5, 2.5), premium=c).ruin_probability()
    assert complex(psi.expr.subs({beta: 2, c: 2, rs.u: 1})) == close(psi(1, beta=2, c=2), rel=1e-13)


def test_the_lattice_agrees_with_the_closed_form(monkeypatch):
    model, u = rs.SparreAndersen(ERLANG, rs.Gamma(0.5, 0.5), loading=0.3), np.array([0, 0.5, 2])
    want = model.ruin_probability()(u)
    monkeypatch.setattr(solvers, "closed_solver", WalkSolver)
    psi = model.ruin_probability()
    assert not psi.is_closed_form
    assert np.all(np.abs(psi(u) - want) <= psi.error(u))


def test_what_needs_a_rational_law_says_so():
    model = rs.SparreAndersen(rs.Gamma(1.5, 1), rs.Constant(1), loading=0.2)
    for quantity in (model.deficit_density, model.asymptotic, lambda: model.gerber_shiu(delta=0.1)):
        with pytest.raises(rs.NotOfferedError, match="rational transform"):
            quantity()
    root = float(model.adjustment_coefficient())
    assert math.exp(-1.8 * root) == close((1 - root) ** 1.5, rel=1e-14)


def test_a_sweep_over_the_retention_agrees_with_single_roots():
    a, model = sp.Symbol("a", positive=True), rs.CramerLundberg(rs.Erlang(2, 2), premium=1.2)
    roots = model.excess_of_loss(a, loading=0.3).adjustment_coefficient()(a=np.linspace(1, 5, 101))
    for retention, root in ((1, roots[0]), (5, roots[-1])):
        assert root == close(float(model.excess_of_loss(retention, loading=0.3).adjustment_coefficient()), rel=1e-12)


def test_a_law_known_in_floats_alone_has_roots():
    waits = stats.fisk(3)
    model = rs.SparreAndersen(rs.Exponential(1), waits, premium=1)
    root = float(model.adjustment_coefficient())
    assert waits.expect(lambda t: np.exp(-root * t)) == close(1 - root, rel=1e-8)
    assert model.ruin_probability()(0) == close(1 - root, rel=1e-11)


def test_ruin_is_impossible_if_the_premium_covers_every_claim():
    assert rs.SparreAndersen(rs.Uniform(0, 1), rs.Constant(1), premium=1).ruin_probability().expr == 0


@pytest.mark.parametrize(
    "law", [lambda s: rs.Uniform(0, s), lambda s: rs.Weibull(1.5, s), lambda s: rs.Empirical([s, 3 * s])]
)
def test_the_adjustment_coefficient_in_any_unit_of_money(law):
    roots = [
        scale * float(rs.CramerLundberg(law(scale), loading=0.5).adjustment_coefficient()) for scale in (1e-6, 1, 1e9)
    ]
    assert roots == close([roots[1]] * 3, rel=1e-12)


def test_a_surplus_that_is_the_same_after_every_claim_is_never_ruined():
    c = sp.Symbol("c", positive=True)
    psi = rs.SparreAndersen(rs.Constant(1), rs.Constant(1), premium=c).ruin_probability()
    assert psi(0, c=[0.9, 1, 1.1]).tolist() == [1, 0, 0]


@pytest.mark.parametrize("premium", [30, 100])
def test_a_stationary_first_wait_keeps_the_digits_of_crowded_roots(premium):
    """Only the first claim can ruin, to 20 digits: ψ(1) = E[(X − 1)_+]/c."""
    model = rs.SparreAndersen(rs.Erlang(2, 2), rs.Constant(1), premium=premium, first_wait="stationary")
    assert model.ruin_probability()(1) == close(2 * math.exp(-2) / premium, rel=1e-12)


def test_certain_ruin_has_no_more_moments_than_the_waits():
    claims, waits = rs.Exponential(1), rs.Lomax(1.5, 0.5)
    for first, order in ((None, 2), ("stationary", 1)):
        with pytest.raises(rs.DoesNotExistError, match="ruin is certain"):
            rs.SparreAndersen(claims, waits, loading=-0.2, first_wait=first).moment(time=order)
    # By Wald's identity, with a deficit of mean 1.
    assert rs.SparreAndersen(claims, waits, loading=-0.2).moment(time=1)(1) == close(2 / 0.2, rel=1e-12)


def test_coefficients_with_fractional_powers_are_simplified():
    model = rs.SparreAndersen(rs.Exponential(1), rs.Gamma(1.5, 2), premium=2, first_wait=rs.Erlang(2, 5))
    assert "exp(-R*u)" in str(model.moment(time=1))
    # The first three moments are 1, 2 and 5.
    psi = rs.CramerLundberg(rs.Lomax(1.5, 1).capped(3), premium=2).de_vylder_approximation()
    assert psi.expr == 6 * sp.exp(-6 * rs.u / 11) / 11
