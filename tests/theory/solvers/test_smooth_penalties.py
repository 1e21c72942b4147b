"""Values and stated errors of penalties that go by quadrature.

With Poisson arrivals at rate 1 and no discounting, c·φ(0) is the double integral of w(x, y) p(x + y). That is the
integral of W(z) p(z), where W(z) is the integral of w(x, z − x) over x < z, which is known for each penalty here.
"""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import ruinsym as rs
from ruinsym import x, y
from ruinsym.numerics.overshoot import oscillation
from support.closeness import close

LOGNORMAL = rs.LogNormal(0, 1), stats.lognorm(1)
LOMAX = rs.Lomax(3.5, 2), stats.lomax(3.5, scale=2)
WEIBULL = rs.Weibull(2, 1), stats.weibull_min(2)
EXPONENTIAL = rs.Exponential(1), stats.expon()
MILLIONS = rs.LogNormal(14, 1), stats.lognorm(1, scale=math.exp(14))
BILLIONS = rs.Gamma(2.5, 1e-9), stats.gamma(2.5, scale=1e9)
MILLIONTHS = rs.Gamma(2.5, 1e6), stats.gamma(2.5, scale=1e-6)


def over_half_line(function):
    """The trapezoidal rule in log z, which is exact to rounding for these analytic integrands."""
    z = np.exp(np.arange(-75, 90, 1 / 32))
    with np.errstate(all="ignore"):
        return math.fsum(function(z) * z) / 32


def assert_right_and_honest(claims, penalty, integral, rel=1e-10):
    phi = rs.CramerLundberg(claims, premium=10**10).gerber_shiu(penalty)
    value, error = phi(0) * 1e10, phi.error(0) * 1e10
    assert abs(value - integral) <= error <= rel * abs(integral)


def log_cosh(z):
    return np.logaddexp(z, -z) - math.log(2)


def bump_until(z):
    return z + math.sqrt(math.pi) / 2 * (special.erfc(5 - z) - special.erfc(5))


@pytest.mark.parametrize(
    ("claims", "penalty", "along_claim"),
    [
        (LOGNORMAL, sp.exp(-x), lambda z: -np.expm1(-z)),
        (LOMAX, 1 / (1 + x + y), lambda z: z / (1 + z)),
        (WEIBULL, lambda x, y: math.exp(-x - 2 * y), lambda z: -np.exp(-z) * np.expm1(-z)),
        (EXPONENTIAL, sp.exp(-x * y), lambda z: 2 * special.dawsn(z / 2)),
        (MILLIONS, sp.exp(-x / 10**6), lambda z: -1e6 * np.expm1(-z / 1e6)),
        (MILLIONTHS, lambda x, y: np.exp(-1e6 * y), lambda z: -1e-6 * np.expm1(-1e6 * z)),
        # The penalty changes on a scale far below that of the claims.
        (BILLIONS, sp.exp(-x), lambda z: -np.expm1(-z)),
        (BILLIONS, lambda x, y: 1 - np.exp(-y), lambda z: z + np.expm1(-z)),
        (BILLIONS, 1 + sp.exp(-((x - 5) ** 2)), bump_until),
        (BILLIONS, 1 + sp.exp(-((y - 5) ** 2)), bump_until),
        # Parts of the penalty overflow.
        (LOGNORMAL, sp.tanh(2 * x - y), lambda z: (log_cosh(2 * z) - log_cosh(z)) / 3),
        (LOGNORMAL, 2**x / (1 + 2**x), lambda z: np.logaddexp2(0, z) - 1),
        (LOGNORMAL, sp.log(1 + sp.exp(y)) - sp.log(1 + sp.exp(-y)), lambda z: z**2 / 2),
        (EXPONENTIAL, lambda x, y: 2 / (1 + math.exp(2 * y)), lambda z: math.log(2) - np.log1p(np.exp(-2 * z))),
    ],
)
def test_smooth_penalties_in_any_unit(claims, penalty, along_claim):
    law, twin = claims
    assert_right_and_honest(law, penalty, over_half_line(lambda z: along_claim(z) * twin.pdf(z)))


@pytest.mark.parametrize(
    ("claims", "penalty", "integral"),
    [
        (rs.LogNormal(0, 3), lambda x, y: y**2, math.exp(40.5) / 3),
        (rs.Lomax(3.01, 1), lambda x, y: x * y, 1 / (2.01 * 1.01 * 0.01)),
        (rs.Exponential(1), lambda x, y: np.exp(0.9 * x), 10),
    ],
)
def test_an_expectation_that_comes_from_far_in_the_tail(claims, penalty, integral):
    assert_right_and_honest(claims, penalty, integral)


@settings(max_examples=3, derandomize=True, deadline=None)
@given(st.floats(0, 3), st.floats(0, 3), st.sampled_from([0.5, 1.5, 7]), st.integers(-6, 6))
def test_the_error_covers_any_two_powers(first, second, shape, unit):
    order = first + second + 1
    integral = special.beta(first + 1, second + 1) * special.poch(shape, order) * 10.0 ** (unit * order)
    claims = rs.Gamma(shape, sp.Integer(10) ** -unit)
    assert_right_and_honest(claims, lambda x, y: x**first * y**second, integral, rel=1e-9)


@pytest.mark.filterwarnings("ignore::ruinsym.AccuracyWarning")
@pytest.mark.parametrize(
    ("size", "penalty", "along_claim", "rel"),
    [
        (800, sp.sqrt(y), lambda z: z**1.5 / 1.5, 1e-5),  # singular below each observation
        (20_000, sp.log(1 + y), lambda z: (1 + z) * np.log1p(z) - z, 1e-3),  # too many to keep apart
    ],
)
def test_any_penalty_on_many_observations(size, penalty, along_claim, rel):
    sample = np.random.default_rng(3).lognormal(size=size)
    assert_right_and_honest(rs.Empirical(sample), penalty, along_claim(sample).mean(), rel)


def test_a_steep_pole_that_converges_is_not_called_divergent():
    phi = rs.CramerLundberg(rs.Constant(1), premium=2).gerber_shiu(lambda x, y: x**-0.9)
    with pytest.warns(rs.AccuracyWarning):
        assert abs(phi(0) - 5) <= min(phi.error(0), 0.05)


def test_an_oscillation_that_quickens():
    # The integral over y of cos(xy) exp(−y) is 1/(1 + x²).
    integral = over_half_line(lambda z: np.exp(-z) / (1 + z**2))
    assert_right_and_honest(rs.Exponential(1), sp.cos(x * y), integral)


def test_the_error_covers_what_is_cut_off_an_oscillation(monkeypatch):
    monkeypatch.setattr(oscillation, "_MOST_TURNS", 12)
    # The square has the mean 1/2, so what is cut off does not cancel.
    phi = rs.CramerLundberg(rs.Lomax(2, 1), premium=2).gerber_shiu(sp.cos(x) ** 2)
    wave = integrate.quad(lambda z: (1 + z) ** -2, 0, np.inf, weight="cos", wvar=2)[0]
    with pytest.warns(rs.AccuracyWarning):
        value = phi(0)
    assert phi.error(0) / 10 < abs(value - (1 + wave) / 4) < phi.error(0)


def test_a_python_function_that_overflows_inside_is_not_called_divergent():
    model = rs.CramerLundberg(LOGNORMAL[0], loading=0.2)
    with pytest.raises(rs.ParameterError, match=r"overflows.*SymPy.*expit"):
        model.gerber_shiu(lambda x, y: 1 / (1 + math.exp(y)))
    assert model.gerber_shiu(1 / (1 + sp.exp(y)))(0) == close(
        model.gerber_shiu(lambda x, y: special.expit(-y))(0), rel=1e-11
    )


def test_a_domain_error_is_known_by_its_origin_and_not_by_its_text():
    def own(x, y):
        raise ValueError("math domain error")

    model = rs.CramerLundberg(EXPONENTIAL[0], loading=0.2)
    with pytest.raises(rs.ParameterError, match="no real value"):
        model.gerber_shiu(lambda x, y: math.log(y - 1))
    with pytest.raises(ValueError, match=r"^math domain error$"):
        model.gerber_shiu(own)
