"""The finite horizon for smooth laws, against formulas that involve no inversion."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import ruinsym as rs
from ruinsym.algebra.case import Case
from ruinsym.algebra.precision import precision
from ruinsym.theory.horizon.digits import to_ball
from ruinsym.theory.horizon.values import HorizonValues
from support.closeness import close

CLASSICAL = rs.CramerLundberg(rs.Exponential(1), premium=1.1)
RENEWAL = rs.SparreAndersen(rs.Erlang(3, 3), rs.Erlang(2, 2), premium=1.1)


def assert_honest(formula, u, t, expected, slack=0.0, relative=1e-8):
    value, error = formula(u, t), formula.error(u, t)
    assert np.all(np.abs(value - expected) <= error + slack + 4e-16 * np.abs(expected))
    assert np.all(error <= relative * np.abs(expected))


def seal_for_gamma_claims(shape, rate, premium, u, t):
    """(5.24) and (5.31) of Gerber and Shiu 1998 for Poisson rate 1, where a sum of claims is gamma too."""
    n = np.arange(1, 90)

    def safe_from_zero(s):
        x = premium * s
        areas = special.gammainc(n * shape, rate * x) - n * shape / rate / x * special.gammainc(n * shape + 1, rate * x)
        return math.exp(-s) + stats.poisson.pmf(n, s) @ areas

    def returning(s):
        return stats.poisson.pmf(n, s) @ stats.gamma.pdf(u + premium * s, n * shape, scale=1 / rate)

    below_at_end = stats.poisson.pmf(n, t) @ special.gammaincc(n * shape, rate * (u + premium * t))
    if u == 0:
        return 1 - safe_from_zero(t)
    back = integrate.quad(lambda s: returning(s) * safe_from_zero(t - s), 0, t, epsabs=0, epsrel=1e-12)[0]
    return below_at_end + premium * back


@pytest.mark.parametrize(
    ("shape", "premium", "u", "t"),
    [
        (1, 1.1, 0, 10),
        (1, 0.7, 5, 8),
        (3, 1, 2, 4),
        (3, 1.2, 60, 1),
        (2.5, 1.2, 0, 3),
        (2.5, 0.9, 3, 5),
        (1.5, 2, 90, 2),
    ],
)
def test_inversion_agrees_with_prabhu_and_seal(shape, premium, u, t):
    expected = seal_for_gamma_claims(shape, shape, premium, u, t)
    psi = rs.CramerLundberg(rs.Gamma(shape, shape), premium=premium).finite_time_ruin_probability()
    assert_honest(psi, u, t, expected, 1e-12 * expected)


def test_prabhu_for_claims_of_infinite_mean():
    """The sum of n Lévy claims is n² times one."""
    levy = rs.FromDensity(sp.exp(-1 / (2 * rs.x)) / sp.sqrt(2 * sp.pi * rs.x**3), rs.x)
    n = np.arange(60)
    area = integrate.quad(lambda s: stats.poisson.pmf(n, 3) @ special.erfc(n / math.sqrt(2 * s)), 0, 6, epsabs=1e-14)
    psi = rs.CramerLundberg(levy, premium=2).finite_time_ruin_probability()
    assert_honest(psi, 0, 3, 1 - area[0] / 6, 1e-13)
    assert psi(5, np.inf) == 1


def bessel_density(premium, u, t):
    """For exponential claims and λ = β = 1, through the Bessel functions I_0 and I_2."""
    z = 2 * math.sqrt(t * (u + premium * t))
    scaled = special.ive(0, z) - premium * t / (u + premium * t) * special.ive(2, z)
    return scaled * math.exp(z - u - (1 + premium) * t)


@pytest.mark.parametrize("premium", [0.5, 1, 2])
@pytest.mark.parametrize(("u", "t"), [(0, 1e-6), (0, 2), (3, 0.5), (3, 1500), (500, 0.01), (500, 400), (2000, 4000)])
def test_density_keeps_relative_accuracy_in_both_tails(premium, u, t):
    density = rs.CramerLundberg(rs.Exponential(1), premium=premium).ruin_time_density()
    expected = bessel_density(premium, u, t)
    assert density(u, t) == close(expected, rel=1e-8, abs=1e-300)
    assert abs(density(u, t) - expected) <= density.error(u, t) + 2e-11 * expected


def test_values_from_inversion_at_fifty_digits():
    expected = [0.01749001296898172, 0.77302734411262358, 0.0019028699541026769, 0.010974471029708943]
    assert_honest(RENEWAL.finite_time_ruin_probability(), [0, 0, 5, 20], [0.1, 10, 2, 1000], np.array(expected))


def test_table_of_thorin_and_wikstad():
    """Numerical evaluation of ruin probabilities for a finite period (1973), as the R package ruin quotes it."""
    c = sp.Symbol("c")
    psi = rs.CramerLundberg(rs.Exponential(1), premium=c).finite_time_ruin_probability()
    assert psi(100, 1000, c=[0.9, 0.95, 1, 1.05]) == close([0.57207, 0.18715, 0.02749, 0.00186], abs=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        rs.Brownian(-0.3, 2),
        rs.CramerLundberg(rs.Erlang(2, 2), premium=0.8, volatility=1),
        rs.CramerLundberg.pooled([(1, rs.Exponential(1)), (2, rs.Exponential(4))], premium=2),
        rs.SparreAndersen(rs.Erlang(2, 2), rs.Erlang(3, 3), premium=1.3, first_wait="stationary"),
        rs.SparreAndersen(rs.Erlang(2, 2), rs.Erlang(3, 3), premium=1.3, first_wait=rs.Erlang(2, 1)),
        rs.SparreAndersen(rs.Erlang(2, 2), rs.Gamma(2.5, 2.5), premium=1.3),
    ],
    ids=repr,
)
def test_laplace_transform_in_time_is_gerber_shiu(model):
    t, expected = np.exp(np.arange(-20, 3.5, 0.25)), model.gerber_shiu(delta=1)(2)
    for formula in (model.finite_time_ruin_probability(), model.ruin_time_density()):
        assert formula(2, t) @ (t * np.exp(-t)) / 4 == close(expected, rel=1e-8)


@pytest.mark.parametrize("u", [0, 1, 6])
def test_short_horizon_with_laws_of_high_order(u):
    """A second claim is 1e-37 times as likely as the first."""
    density = rs.SparreAndersen(rs.Erlang(12, 12), rs.Erlang(10, 10), premium=1.2).ruin_time_density()
    first_claim = stats.gamma.pdf(1e-4, 10, scale=0.1) * special.gammaincc(12, 12 * (u + 1.2e-4))
    assert_honest(density, u, 1e-4, first_claim, 1e-13 * first_claim)


def test_constant_waits_make_steps():
    psi = rs.SparreAndersen(rs.Exponential(1), rs.Constant(0.1), premium=12).finite_time_ruin_probability()
    # Ruin comes with claim n if the first n − 1 fit below the lines; Abel's polynomials give that volume.
    at = [math.exp(-2 - 1.2 * n) * 3.2 * (2 + 1.2 * n) ** (n - 2) / math.factorial(n - 1) for n in range(1, 41)]
    expected = np.cumsum([0, *at])[[1, 2, 3, 3, 40]]
    assert_honest(psi, 2, [0.1, 0.29, 0.3, 0.35, 4], expected, 1e-15)
    assert psi(2, 0.09) == 0


def test_waits_of_no_time():
    """Each claim is followed at once by another with probability 1/2, so together they are exponential again."""
    waits = rs.Empirical([0, 1])
    psi = rs.SparreAndersen(rs.Exponential(1), waits, premium=3).finite_time_ruin_probability()
    assert psi(2, [0, 0.5]) == close([math.exp(-1) / 2] * 2, rel=1e-10)


def test_jumps_of_waits_on_no_lattice_show_in_the_error():
    psi = rs.SparreAndersen(
        rs.Exponential(1), rs.Empirical([1, math.sqrt(2)]), premium=1
    ).finite_time_ruin_probability()
    t = [1, 1.00001, 1.2, 1.414]
    with pytest.warns(rs.AccuracyWarning):
        values = psi(1, t)
    assert np.all(np.abs(values - math.exp(-2) / 2) <= psi.error(1, t)) and psi.error(1, 1.2) < 1e-8


def test_constant_first_wait():
    first = rs.SparreAndersen(rs.Exponential(1), rs.Exponential(1), premium=1.1, first_wait=rs.Constant(2))
    plain, psi = CLASSICAL.finite_time_ruin_probability(), first.finite_time_ruin_probability()
    x, weights = np.polynomial.legendre.leggauss(24)
    later = 1.6 * weights @ (np.exp(-1.6 * (1 + x)) * plain(1.6 * (1 - x), 3))
    assert psi(1, [1.9, 2, 5]) == close([0, math.exp(-3.2), math.exp(-3.2) + later], rel=1e-9)


@settings(max_examples=10)
@given(st.integers(1, 4), st.integers(1, 3), st.sampled_from([-0.5, 0, 0.01, 2]), st.floats(1e-3, 1e3))
def test_is_a_distribution_function_in_any_units(claims, waits, loading, rate):
    model = rs.SparreAndersen(rs.Erlang(claims, rate), rs.Erlang(waits, 1 / rate), loading=loading)
    u, t = np.array([0, 1, 30])[:, None] / rate, np.array([0, 1, 100, 1e15, np.inf]) * rate
    values = model.finite_time_ruin_probability()(u, t)
    assert np.all(values[:, 0] == 0) and np.all(values <= 1)
    assert np.all(np.diff(values, axis=1) >= -1e-9) and np.all(np.diff(values, axis=0) <= 1e-9)
    assert values[:, -1] == close(model.ruin_probability()(u[:, 0]), rel=1e-12)


def test_edges():
    psi, density = CLASSICAL.finite_time_ruin_probability(), CLASSICAL.ruin_time_density()
    assert psi([1e300, np.inf, 5, 5], [1, 1, 1e-300, 1e-9]) == close([0, 0, 0, 1e-9 * math.exp(-5)], abs=1e-19)
    assert psi(5, 1e300) == close(CLASSICAL.ruin_probability()(5), rel=1e-10)
    assert density(5, [0, 1e-300, 1e300, np.inf]) == close([math.exp(-5), math.exp(-5), 0, 0], rel=1e-9)
    assert np.isnan(psi([np.nan, 1], [1, np.nan])).all() and psi([], []).shape == (0,)
    with pytest.raises(rs.ParameterError, match="t must be"):
        psi(1, -1)
    for model in (rs.Brownian(1, 1), rs.CramerLundberg(rs.Exponential(1), premium=2, volatility=1)):
        assert model.finite_time_ruin_probability()(0, [0, 1]) == close([1, 1], rel=1e-12)


def test_zero_loading_tends_to_brownian_motion():
    psi = rs.CramerLundberg(rs.Exponential(1), premium=1).finite_time_ruin_probability()
    assert (1 - psi(9, 1e12)) * math.sqrt(math.pi * 1e12) == close(10, rel=1e-5)


def test_a_point_out_of_reach_warns():
    psi = rs.CramerLundberg(rs.Exponential(1), premium=0.5).finite_time_ruin_probability()
    with pytest.warns(rs.AccuracyWarning):
        value = psi(1e300, 1e301)
    assert abs(value - 1) <= psi.error(1e300, 1e301)


def test_thirty_digits():
    with mpmath.workdps(40):
        n, shape = range(1, 60), mpmath.mpf(5) / 2

        def lower(a, x):
            return mpmath.gammainc(a, 0, x, regularized=True)

        areas = (lower(k * shape, 6) - k * shape / 6 * lower(k * shape + 1, 6) for k in n)
        prabhu = 1 - mpmath.exp(-2) * (1 + sum(2**k / mpmath.factorial(k) * a for k, a in zip(n, areas, strict=True)))
        z = 2 * mpmath.sqrt(2 * mpmath.mpf("7.2"))
        bessel = (mpmath.besseli(0, z) - mpmath.besseli(2, z) * 22 / 72) * mpmath.exp(-mpmath.mpf("9.2"))
    gamma = rs.CramerLundberg(rs.Gamma(2.5, 2.5), premium=1.2).finite_time_ruin_probability()
    assert abs(gamma.evalf(0, 2, digits=30) / sp.Float(prabhu, 40) - 1) < 1e-29
    assert abs(CLASSICAL.ruin_time_density().evalf(5, 2, digits=30) / sp.Float(bessel, 40) - 1) < 1e-29


def test_digits_by_two_inversions_and_by_roots_agree():
    model = rs.SparreAndersen(rs.Erlang(2, 2), rs.Erlang(2, 2), premium=1.2, first_wait="stationary")
    values = HorizonValues(model._process(Case()), False)
    with precision(256):
        by_roots = to_ball(values, arb(3), arb(5))
        values.methods.reverse()
        twice = to_ball(values, arb(3), arb(5))
    assert by_roots.overlaps(twice) and min(by_roots.rel_accuracy_bits(), twice.rel_accuracy_bits()) > 100


def test_symbols_get_values_later():
    beta, c, delta = sp.symbols("beta c delta", positive=True)
    psi = rs.CramerLundberg(rs.Exponential(beta), rate=delta, premium=c).finite_time_ruin_probability()
    assert not psi.is_closed_form and psi.conditions == () and psi.expr.has(sp.InverseLaplaceTransform)
    assert r"\mathcal{L}^{-1}" in psi.latex() and "delta_1" in str(psi)
    kernel = pickle.loads(pickle.dumps(psi.lambdify(rs.u, rs.t, beta, delta, c)))
    assert kernel(5, 2, 1, 1, 1.1) == CLASSICAL.finite_time_ruin_probability()(5, 2)
    assert psi.diff(rs.t)(5, 2, beta=1, delta=1, c=1.1) == CLASSICAL.ruin_time_density()(5, 2)
    generic = rs.CramerLundberg(rs.Generic("p"), premium=2).finite_time_ruin_probability()
    assert "p_hat" in str(generic)


def test_brownian_is_a_closed_form():
    mu, sigma = sp.symbols("mu sigma", positive=True)
    model = rs.Brownian(mu, sigma)
    psi, density = model.finite_time_ruin_probability(), model.ruin_time_density()
    assert psi.is_closed_form and density.is_closed_form
    point = {rs.u: 2, rs.t: 3, mu: sp.Rational(1, 2), sigma: 2}
    assert abs((psi.expr.diff(rs.t) - density.expr).subs(point).evalf(30)) < 1e-25


def test_threads_share_a_formula():
    psi, times = RENEWAL.finite_time_ruin_probability(), [1, 3, 9, 27] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda t: psi(2, t), times)) == close(psi(2, times), rel=1e-12)


def test_what_is_not_offered():
    with pytest.raises(rs.NotOfferedError, match="rational transform"):
        rs.SparreAndersen(rs.Gamma(1.5, 1), rs.Gamma(1.5, 1), premium=2).finite_time_ruin_probability()
    with pytest.raises(rs.DoesNotExistError, match="no density"):
        rs.SparreAndersen(rs.Exponential(1), rs.Constant(1), premium=2).ruin_time_density()
    with pytest.raises(rs.NotOfferedError, match="digits"):
        rs.CramerLundberg(rs.Uniform(0, 2), premium=2).finite_time_ruin_probability().evalf(1, 3, digits=30)


@pytest.mark.parametrize("waits", [rs.Erlang(2, 2), rs.Gamma(1.5, 1.5)])
def test_a_horizon_that_ends_with_a_fixed_first_wait_sees_the_first_claim_alone(waits):
    model = rs.SparreAndersen(rs.Erlang(2, 2), waits, premium=1.2, first_wait=rs.Constant(2))
    assert model.finite_time_ruin_probability()(0, [2, 2 + 1e-12]) == close([5.8 * np.exp(-4.8)] * 2, rel=1e-11)
