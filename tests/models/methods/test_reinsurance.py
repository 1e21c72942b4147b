import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq
from scipy.stats import beta as beta_law
from scipy.stats import fisk, gamma

import ruinsym as rs
from ruinsym.laws.record import replaced
from support.closeness import close

a, beta, lam, c = sp.symbols("a beta lambda c", positive=True)
EXPONENTIAL = rs.CramerLundberg(rs.Exponential(1), rate=2, loading=0.2)
ERLANG = rs.CramerLundberg(rs.Erlang(3, 3), premium=1.2)
HEAVY = rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2)
LUMPS = rs.CramerLundberg(rs.Empirical([1, 1, 2, 20]), loading=0.2)
RENEWAL = rs.SparreAndersen(rs.Erlang(3, 3), rs.Erlang(2, 4), loading=0.2, first_wait="stationary")
POOLED = rs.CramerLundberg.pooled([(1, rs.Exponential(1)), (2, rs.Erlang(2, 4))], loading=0.2)


def test_the_adjustment_coefficient_against_the_retention():
    """The vignette "Risk and ruin theory features of actuar" (3.3-7), section 6."""
    kernel = EXPONENTIAL.quota_share(a, loading=0.3).adjustment_coefficient().lambdify(a)
    assert kernel([0.75, 0.8, 0.9, 1]) == close([0.1905, 0.1862, 0.1765, 0.1667], abs=5e-5)
    assert kernel(0.2) == 0  # the net loading is negative


def test_a_quota_share_keeps_the_rest_of_the_model():
    assert replaced(ERLANG, volatility=0.5).quota_share(0.5, 0.3) == rs.CramerLundberg(
        rs.Erlang(3, 6), premium=0.55, volatility=0.5
    )
    assert RENEWAL.quota_share(0.5, 0.3) == rs.SparreAndersen(rs.Erlang(3, 6), RENEWAL.waits, 1.1, None, "stationary")
    assert POOLED.quota_share(0.5, 0.3) == rs.CramerLundberg.pooled([(1, rs.Exponential(2)), (2, rs.Erlang(2, 8))], 1.1)
    assert ERLANG.quota_share(1, 0.3) == ERLANG == ERLANG.excess_of_loss(np.inf, 0.3)


def test_a_quota_share_on_original_terms_changes_the_unit_of_money():
    net = HEAVY.quota_share(0.25, loading=0.2)
    assert net.ruin_probability()([1, 5]) == close(HEAVY.ruin_probability()([4, 20]), rel=1e-8)


def test_excess_of_loss_solves_lundbergs_equation_for_the_capped_claim():
    def root(limit):
        premium = 1.2 - 1.3 * np.exp(-limit)
        return brentq(lambda r: np.expm1((r - 1) * limit) / (r - 1) - premium, 1e-3, 0.99, xtol=1e-15)

    net = pickle.loads(pickle.dumps(EXPONENTIAL.excess_of_loss(a, 0.3)))
    assert net.adjustment_coefficient()(a=[1, 2]) == close([root(1), root(2)], rel=1e-10)


def test_a_symbolic_limit_on_a_sample():
    claims = np.arange(1.0, 100)
    root = rs.CramerLundberg(rs.Empirical(claims), loading=0.2).excess_of_loss(a, 0.3).adjustment_coefficient()(a=40)
    premium = 1.2 * claims.mean() - 1.3 * np.maximum(claims - 40, 0).mean()
    assert np.expm1(root * np.minimum(claims, 40)).mean() / root == close(premium, rel=1e-12)


def test_claims_whose_means_are_integrals():
    """For the survival function 1/(1 + x²) the mean is π/2, of which arctan M lies below M."""
    model = rs.CramerLundberg(fisk(2), loading=0.2)
    wanted = 1.2 * np.pi / 2 - 1.3 * (np.pi / 2 - np.arctan(3))
    assert float(model.excess_of_loss(3, 0.3).premium) == close(wanted, rel=1e-12)
    assert float(model.excess_of_loss(a, 0.3).premium.subs(a, 3)) == close(wanted, rel=1e-12)
    assert float(model.quota_share(0.5, 0.3).premium) == close(0.55 * np.pi / 2, rel=1e-12)


def test_excess_of_loss_keeps_the_rest_of_the_model():
    net = POOLED.excess_of_loss(1, 0.3)
    assert [float(law.mean) for _, law in net.types] == close([1 - np.exp(-1), 0.5 - 1.5 * np.exp(-4)])
    assert float(net.premium) == close(2.4 - 1.3 * (np.exp(-1) + 3 * np.exp(-4)))
    net = RENEWAL.excess_of_loss(1, 0.3)
    assert (net.waits, net.first_wait) == (RENEWAL.waits, "stationary")
    assert float(net.premium) == close(2.4 - 1.3 * 2 * 4.5 * np.exp(-3))
    assert replaced(ERLANG, volatility=0.5).excess_of_loss(1, 0.3).volatility == sp.S.Half


@pytest.mark.parametrize("loading", [0.2000001, 0.3, 0.4])
def test_the_best_share_for_exponential_claims(loading):
    wanted = (1 - 0.2 / loading) * (1 + (1 + loading) ** -0.5)
    assert EXPONENTIAL.optimal_retention("quota_share", loading) == close(wanted, rel=1e-6)


@pytest.mark.parametrize("model", [EXPONENTIAL, LUMPS, replaced(EXPONENTIAL, loading=0.4, volatility=1)])
def test_the_best_limit_meets_its_first_order_condition(model):
    """With Poisson arrivals e^{RM} = 1 + θ at the best limit M."""
    best = model.optimal_retention("excess_of_loss", 0.3)
    assert best * float(model.excess_of_loss(best, 0.3).adjustment_coefficient()) == close(np.log(1.3), 1e-6)


def test_the_share_that_minimizes_the_probability_of_ruin():
    best = RENEWAL.optimal_retention("quota_share", 0.3, u=10)
    shares = [best, best - 1e-5, best + 1e-5, 0.4, 0.8, 1]
    assert np.argmin(RENEWAL.quota_share(a, 0.3).ruin_probability()(10, a=shares)) == 0


def test_no_cover_can_be_best():
    assert EXPONENTIAL.optimal_retention("quota_share", 3) == 1
    assert EXPONENTIAL.optimal_retention("excess_of_loss", 0.3, u=0) == np.inf
    assert rs.CramerLundberg(rs.Constant(1), loading=0.2).optimal_retention("excess_of_loss", 3) == np.inf


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: ERLANG.quota_share(0.05, 0.3), rs.ParameterError, "takes 1.235 of the premium 1.2"),
        (lambda: ERLANG.excess_of_loss(0.05, 0.3), rs.ParameterError, "net premium is not positive"),
        (lambda: ERLANG.quota_share(75, 0.3), rs.ParameterError, "at most 1, got 75"),
        (lambda: ERLANG.quota_share(0, 0.3), rs.ParameterError, "retention must be positive"),
        (lambda: ERLANG.excess_of_loss(-1, 0.3), rs.ParameterError, "retention must be positive"),
        (lambda: ERLANG.quota_share(1, -2), rs.ParameterError, "loading"),
        (lambda: rs.CramerLundberg(rs.Lomax(1, 1), 1, 9).excess_of_loss(5, 0.3), rs.DoesNotExistError, "needs means"),
        (lambda: ERLANG.optimal_retention("stop_loss", 0.3), rs.ParameterError, "treaty"),
        (lambda: ERLANG.optimal_retention("quota_share", 0.2), rs.DoesNotExistError, "ceding everything"),
        (lambda: ERLANG.optimal_retention("quota_share", a), rs.ParameterError, "give a a value"),
        (lambda: ERLANG.optimal_retention("quota_share", 0.3, [1, 2]), rs.ParameterError, "one number"),
        (lambda: EXPONENTIAL.optimal_retention("quota_share", 0.3, 1e5), rs.ParameterError, "too large"),
        (lambda: HEAVY.optimal_retention("quota_share", 0.3), rs.DoesNotExistError, "heavy"),
        (lambda: replaced(ERLANG, premium=1).optimal_retention("quota_share", 0.3), rs.DoesNotExistError, "positive"),
        (RENEWAL.de_vylder_approximation, rs.NotOfferedError, "Poisson arrivals"),
        (RENEWAL.beekman_bowers_approximation, rs.NotOfferedError, "Poisson arrivals"),
        (HEAVY.de_vylder_approximation, rs.DoesNotExistError, "order 3"),
        (ERLANG.subexponential_asymptote, rs.DoesNotExistError, "light tail"),
    ],
)
def test_refusals_say_why(call, error, words):
    with pytest.raises(error, match=words):
        call()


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


def test_a_quota_share_of_unspecified_claims():
    p = rs.Generic("p")
    psi = rs.CramerLundberg(p, loading=0.2).quota_share(0.7, 0.3).ruin_probability()
    assert psi.subs({p: ERLANG.claims})(20) == close(0.002280242417243251, rel=1e-12)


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


def test_the_best_limit_scales_with_the_unit_of_money():
    small, large = (rs.CramerLundberg(rs.Lomax(3, 2 * unit), rate=1 / unit, loading=0.2) for unit in (1, 10**9))
    best = small.optimal_retention("excess_of_loss", 0.3)
    assert large.optimal_retention("excess_of_loss", 0.3) == close(1e9 * best, rel=1e-6)


def test_a_heavy_tail_needs_a_surplus_to_compare_shares():
    with pytest.raises(rs.DoesNotExistError, match="give u"):
        rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2).optimal_retention("quota_share", 0.3)
