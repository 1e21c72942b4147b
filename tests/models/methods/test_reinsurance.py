"""Net models, and the best retention."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq
from scipy.stats import fisk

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
    ],
)
def test_refusals_say_why(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_quota_share_of_unspecified_claims():
    p = rs.Generic("p")
    psi = rs.CramerLundberg(p, loading=0.2).quota_share(0.7, 0.3).ruin_probability()
    assert psi.subs({p: ERLANG.claims})(20) == close(0.002280242417243251, rel=1e-12)


def test_the_best_limit_scales_with_the_unit_of_money():
    small, large = (rs.CramerLundberg(rs.Lomax(3, 2 * unit), rate=1 / unit, loading=0.2) for unit in (1, 10**9))
    best = small.optimal_retention("excess_of_loss", 0.3)
    assert large.optimal_retention("excess_of_loss", 0.3) == close(1e9 * best, rel=1e-6)


def test_a_heavy_tail_needs_a_surplus_to_compare_shares():
    with pytest.raises(rs.DoesNotExistError, match="give u"):
        rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2).optimal_retention("quota_share", 0.3)
