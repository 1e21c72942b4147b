"""The approximations of ψ: where they are exact, what they match, and their limits."""

import numpy as np
import pytest
import sympy as sp
from scipy.stats import beta as beta_law
from scipy.stats import gamma

import ruinsym as rs
from ruinsym.laws.record import replaced
from support.closeness import close

a, beta, lam, c = sp.symbols("a beta lambda c", positive=True)
ERLANG = rs.CramerLundberg(rs.Erlang(3, 3), premium=1.2)
HEAVY = rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2)
RENEWAL = rs.SparreAndersen(rs.Erlang(3, 3), rs.Erlang(2, 4), loading=0.2, first_wait="stationary")
POOLED = rs.CramerLundberg.pooled([(1, rs.Exponential(1)), (2, rs.Erlang(2, 4))], loading=0.2)


@pytest.mark.parametrize("name", ["de_vylder_approximation", "beekman_bowers_approximation"])
def test_approximations_that_are_exact_for_exponential_claims(name):
    model = rs.CramerLundberg(rs.Exponential(beta), rate=lam, premium=c)
    assert sp.simplify(getattr(model, name)().expr - model.ruin_probability().expr) == 0
    assert getattr(model, name)()(3, beta=1, lambda_=1, c=[0.5, 1]).tolist() == [1, 1]


def test_de_vylder_matches_three_cumulants():
    second, third = 4 / 3, 20 / 9
    rate, arrivals = 3 * second / third, 4.5 * second**3 / third**2
    for volatility in (0, 0.5):
        stand_in = rs.CramerLundberg(rs.Exponential(rate), arrivals, 0.2 + arrivals / rate, volatility=volatility)
        found = replaced(ERLANG, volatility=volatility).de_vylder_approximation()
        assert found([0, 7]) == close(stand_in.ruin_probability()([0, 7]))


@pytest.mark.parametrize("model", [ERLANG, POOLED, replaced(ERLANG, volatility=0.5)])
def test_beekman_bowers_matches_two_moments_of_the_largest_loss(model):
    transform, at_zero = model.gerber_shiu_transform(), model.ruin_probability()(0)
    mean, square = transform(0) / at_zero, -2 * transform.diff("xi")(0) / at_zero
    wanted = at_zero * gamma.sf([0, 1, 20], mean**2 / (square - mean**2), scale=square / mean - mean)
    assert model.beekman_bowers_approximation()([0, 1, 20]) == close(wanted, rel=1e-10)


@pytest.mark.parametrize("model", [ERLANG, RENEWAL, POOLED, replaced(ERLANG, volatility=0.5)])
def test_the_diffusion_approximation_is_the_limit_of_small_loadings(model):
    model = replaced(model, premium=None, loading=1e-6)
    assert model.diffusion_approximation()(1e6) == close(model.ruin_probability()(1e6), rel=1e-4)


@pytest.mark.parametrize("model", [HEAVY, rs.SparreAndersen(rs.Lomax(3, 2), rs.Erlang(2, 4), loading=0.2)])
def test_the_subexponential_asymptote_is_approached(model):
    assert model.subexponential_asymptote()(98) == close(5 / 50**2)
    assert model.ruin_probability()(2e4) == close(model.subexponential_asymptote()(2e4), rel=0.01)


def test_a_symbolic_shape_decides_whether_an_approximation_exists():
    for formula, value, good, bad in (
        (rs.CramerLundberg(rs.Lomax(a, 2), loading=0.2).diffusion_approximation(), np.exp(-0.4), 3, 1.5),
        (rs.CramerLundberg(rs.Weibull(a, 4), loading=0.2).subexponential_asymptote(), 10 / np.e, 0.5, 2),
    ):
        assert formula(4, a=good) == close(value)
        with pytest.raises(rs.DoesNotExistError):
            formula(4, a=[good, bad])


def test_approximations_for_unspecified_claims():
    p = rs.Generic("p")
    for name in ("de_vylder_approximation", "beekman_bowers_approximation", "diffusion_approximation"):
        generic = getattr(rs.CramerLundberg(p, premium=1.2), name)()
        assert generic.subs({p: ERLANG.claims})(4) == close(getattr(ERLANG, name)()(4))


def test_de_vylder_with_a_diffusion_needs_moments_in_floats_alone():
    """The second and third moments are 48/35 and 64/21, which makes the rate of the claims 1.35."""
    model = rs.CramerLundberg(beta_law(0.5, 2, scale=4), premium=1.1, volatility=0.5)
    arrivals = 48 / 35 * 1.35**2 / 2
    stand_in = rs.CramerLundberg(rs.Exponential(1.35), arrivals, premium=0.3 + arrivals / 1.35, volatility=0.5)
    u = [0, 1, 50]
    assert model.de_vylder_approximation()(u) == close(stand_in.ruin_probability()(u), rel=1e-10)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (RENEWAL.de_vylder_approximation, rs.NotOfferedError, "Poisson arrivals"),
        (RENEWAL.beekman_bowers_approximation, rs.NotOfferedError, "Poisson arrivals"),
        (HEAVY.de_vylder_approximation, rs.DoesNotExistError, "order 3"),
        (ERLANG.subexponential_asymptote, rs.DoesNotExistError, "light tail"),
    ],
)
def test_refusals_say_why(call, error, words):
    with pytest.raises(error, match=words):
        call()
