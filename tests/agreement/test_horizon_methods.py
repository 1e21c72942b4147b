"""The methods for a finite horizon against one another, and the laws with atoms or kinks."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import ruinsym as rs
from ruinsym.algebra.case import Case
from ruinsym.theory.horizon.phases import PhaseLattice
from ruinsym.theory.horizon.values import HorizonValues
from support.closeness import close


def methods_of(model, is_density=False):
    return HorizonValues(model._process(Case()), is_density).methods


def results(methods, u, t):
    with np.errstate(all="ignore"):
        return [method(np.array(u, float), np.array(t, float)) for method in methods]


def assert_errors_cover(found):
    (values, errors), *others = found
    assert others
    for other, other_errors in others:
        assert np.all(np.abs(values - other) <= errors + other_errors)


def random_rational_law(generator):
    a, b, c = np.exp(generator.uniform(-2, 2, 3)).round(2)
    laws = [
        lambda: rs.Exponential(a),
        lambda: rs.Erlang(int(generator.integers(2, 6)), a),
        lambda: rs.ExponentialMixture([0.2, 0.7, 0.1], [a / 8, b, 8 * c]),
        lambda: rs.GeneralizedErlang([a, b, c]),
    ]
    return laws[generator.integers(len(laws))]()


@pytest.mark.parametrize("seed", range(24))
def test_roots_and_double_inversion_agree_within_their_errors(seed):
    generator = np.random.default_rng(seed)
    claims, waits = random_rational_law(generator), random_rational_law(generator)
    loading = generator.choice([-0.6, -0.1, 0, 0.01, 0.2, 3])
    if seed % 3:
        model = rs.SparreAndersen(claims, waits, loading=loading, first_wait=(None, "stationary")[seed % 3 - 1])
    else:
        model = rs.CramerLundberg(claims, rate=3, loading=loading, volatility=generator.choice([0, 0.1, 2]))
    u = float(claims.mean) * np.exp(generator.uniform(-4, 5)) * np.array([1, 1.1, 1.2])
    t = float(model.waits.mean) * np.exp(generator.uniform(-3, 7)) * np.array([1.2, 1, 1.1])
    found = results(methods_of(model, seed % 2 == 1), u, t)
    assert_errors_cover(found)
    for values, errors in (found[0], found[-1]):
        assert np.all(errors <= 1e-8 * np.abs(values) + 1e-11)


@pytest.mark.parametrize("is_density", [False, True])
def test_quadrature_over_a_first_wait_with_a_pole(is_density):
    model = rs.SparreAndersen(rs.Erlang(2, 2), rs.Erlang(2, 2), premium=1.2, first_wait=rs.Gamma(0.5, 1))
    found = results(methods_of(model, is_density), [0, 4], [1, 6])
    assert_errors_cover(found)
    assert found[-1][1].max() < 1e-8


def test_a_first_wait_like_the_others_changes_nothing():
    claims, waits = rs.Gamma(2.5, 2.5), rs.Erlang(2, 2)
    plain, delayed = (rs.SparreAndersen(claims, waits, premium=1.2, first_wait=first) for first in (None, waits))
    for quantity in ("finite_time_ruin_probability", "ruin_time_density"):
        assert getattr(delayed, quantity)()(3, 1) == close(getattr(plain, quantity)()(3, 1), rel=1e-8)


def test_constant_claims_by_hand():
    """From u = 1.5 with c = 1, ruin by t = 1 takes two claims by 0.5, or three by 1."""
    model = rs.CramerLundberg(rs.Constant(1), premium=1)
    safe = sp.exp(-1) * (1 + sp.Rational(1, 2) + sp.Rational(1, 8) + sp.Rational(1, 2) * sp.Rational(3, 2))
    psi, density = model.finite_time_ruin_probability(), model.ruin_time_density()
    assert psi(1.5, 1) == close(float(1 - safe), rel=1e-13)
    assert abs(psi.evalf(1.5, 1, digits=30) - (1 - safe).evalf(40)) < 1e-29
    # At a jump the density is that on the right.
    assert density(0.3, [0.69, 0.7]) == close([math.exp(-0.69), 0], abs=1e-14)
    assert density.evalf(1.5, 1, digits=20) == close(3 / 8 / math.e, rel=1e-15)


def test_lattice_keeps_relative_accuracy():
    """The premium earned is less than a claim, so ruin is a matter of counting."""
    psi = rs.CramerLundberg(rs.Constant(1), rate=4, premium=0.25).finite_time_ruin_probability()
    assert psi(100, 3) == close(stats.poisson.sf(100, 12), rel=1e-10)


@pytest.mark.parametrize("is_density", [False, True])
@pytest.mark.parametrize(
    ("sample", "loading", "t"),
    [([1], 0.2, 3), ([sp.Rational(4, 7), 1], 0, 13.2), ([0, 0.3, 1.7, 1.7, 4.1], -0.9, 6), ([1.25, 3.1, 0.07], 2, 0.4)],
)
def test_all_methods_for_a_lattice_agree_within_their_errors(sample, loading, t, is_density):
    model = rs.CramerLundberg(rs.Empirical(sample), loading=loading)
    values = HorizonValues(model._process(Case()), is_density)
    found = results([PhaseLattice(values.process, is_density), *values.methods], [0.0537, 2.5], [t, t * 1.01])
    assert_errors_cover(found)
    assert max(found[0][1].max(), found[1][1].max()) < 1e-10


def test_rounding_covers_the_jumps_of_a_density():
    sample = np.random.default_rng(13).integers(1, 401, 30) / 100
    exact, _, rounded = methods_of(rs.CramerLundberg(rs.Empirical(sample), rate=3, loading=0.1), True)
    assert_errors_cover(results([exact, rounded], [0.23, 0.245], [2.9, 3.955]))


def test_lattice_claims_with_renewal_arrivals():
    waits = rs.ExponentialMixture([2, -1], [1.5, 3])
    model = rs.SparreAndersen(rs.Empirical([1, 2]), waits, premium=2, first_wait=rs.Erlang(2, 5))
    psi = model.finite_time_ruin_probability()
    assert psi(0.5, 0.2) == close(stats.gamma.cdf(0.2, 2, scale=0.2), rel=1e-12)
    assert psi(3, 150) == close(psi(3, 149.5), rel=1e-3)
    assert psi(3, 5) in model.simulate(3, horizon=5, paths=100_000, seed=1).ruin_probability(level=0.999)


def test_a_ripple_too_fine_to_see_shows_in_the_error():
    exact, smooth, _ = methods_of(rs.CramerLundberg(rs.Constant(1), loading=0), True)
    assert_errors_cover(results([exact, smooth], [2, 2], [400.1, 400.6]))


@pytest.mark.parametrize("t", [0.5, 1, 1.001, 2.5])
def test_uniform_claims_on_and_near_their_kinks(t):
    """Prabhu's formula with the law of Irwin and Hall; ct meets the end of the support at t = 1."""

    def area(n):
        return sum((-1) ** k * math.comb(n, k) * (t - k) ** (n + 1) for k in range(int(t) + 1)) / math.factorial(n + 1)

    expected = 1 - sum(stats.poisson.pmf(n, t) * area(n) for n in range(40)) / t
    psi = rs.CramerLundberg(rs.Uniform(0, 2), premium=2).finite_time_ruin_probability()
    assert abs(psi(0, t) - expected) <= psi.error(0, t) <= 1e-7 * expected


def test_a_sample_on_no_lattice():
    sample = np.random.default_rng(0).lognormal(size=200)
    psi = rs.CramerLundberg(rs.Empirical(sample), premium=2).finite_time_ruin_probability()
    low, high = (
        rs.CramerLundberg(rs.Empirical(rounding(sample * 1000) / 1000), premium=2).finite_time_ruin_probability()(3, 2)
        for rounding in (np.floor, np.ceil)
    )
    assert low < psi(3, 2) < high and psi(3, 2) == close((low + high) / 2, abs=2e-5)


def test_a_large_sample_is_thinned_out_within_the_error():
    model = rs.CramerLundberg(rs.Empirical(np.random.default_rng(1).lognormal(size=5000)), premium=2)
    found = results(methods_of(model), [3], [2])
    assert_errors_cover(found)
    assert found[0][1].max() < 1e-4 and found[1][1].max() < 1e-6
