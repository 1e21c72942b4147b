"""Values of formulas: broadcasting, domains, degenerate parameters and error bounds."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import ctx
from hypothesis import given
from hypothesis import strategies as st

import ruinsym as rs
from support.closeness import close

A, beta, other, lam, c, delta = sp.symbols("A beta other lambda c delta")
exponential = rs.CramerLundberg(rs.Exponential(beta), rate=lam, premium=c)
mixture = rs.CramerLundberg(rs.ExponentialMixture([A, 1 - A], [beta, other]), premium=c)


def erlang(m, n, premium):
    return rs.SparreAndersen(rs.Erlang(m, m), rs.Erlang(n, n), premium=premium)


def exponential_phi(u, beta, lam, c, delta):
    slope = c * beta - lam - delta
    root = (slope + np.sqrt(slope**2 + 4 * c * beta * delta)) / (2 * c)
    return (1 - root / beta) * np.exp(-root * u)


psi = erlang(3, 2, 1.2).ruin_probability()


@pytest.mark.parametrize(
    "ten", [10, 10.0, np.float32(10), np.int8(10), Fraction(10), Decimal(10), sp.Integer(10), np.array(10)]
)
def test_any_scalar_gives_a_float(ten):
    assert type(psi(ten)) is float
    assert psi(ten) == close(0.0138794, rel=1e-5)


def test_arrays_broadcast_and_special_values_pass():
    assert psi(np.zeros((2, 3))).shape == (2, 3)
    assert psi([]).shape == (0,)
    np.testing.assert_array_equal(psi([np.nan, np.inf, 1e9]), [np.nan, 0, 0])
    assert np.isnan(psi(np.ma.array([1, 2], mask=[0, 1]))).tolist() == [False, True]


@pytest.mark.parametrize(
    ("u", "error"),
    [(-1, ValueError), ([1, np.nan, -1e-9], ValueError), ("1", TypeError), (1j, TypeError), (None, TypeError)],
)
def test_bad_surplus_is_refused_by_name(u, error):
    with pytest.raises(error, match=r"^u must"):
        psi(u)


def test_parameters_are_named_checked_and_required():
    phi = exponential.gerber_shiu(delta=delta)
    assert phi.parameters == (beta, c, delta, lam)
    with pytest.raises(TypeError, match="lambda"):
        phi(1, beta=1, c=2, delta=0)
    with pytest.raises(ValueError, match="gamma"):
        phi(1, beta=1, c=2, delta=0, lambda_=1, gamma=1)
    with pytest.raises(ValueError, match="premium must be positive"):
        phi(1, beta=1, c=[2, 3, -1], delta=0.1, lambda_=1)
    with pytest.raises(ValueError, match="delta must be"):
        phi(1, beta=1, c=2, delta=-0.1, lambda_=1)


def test_a_sweep_crosses_every_sign_of_loading_and_delta_zero():
    kernel = exponential.gerber_shiu(delta=delta).lambdify(rs.u, beta, lam, c, delta)
    u, premiums, deltas = np.ix_([0, 1, 30], np.linspace(0.5, 2, 13), [0, 1e-3, 0.1])
    np.testing.assert_allclose(
        kernel(u, 1, 1, premiums, deltas), exponential_phi(u, 1, 1, premiums, deltas), rtol=1e-11
    )


@pytest.mark.parametrize(("weight", "rates"), [(0.5, (2, 2)), (0, (1, 2)), (1, (2, 1)), (0.5, (2, 2 + 1e-15))])
def test_a_mixture_that_degenerates_is_exponential(weight, rates):
    values = {"A": weight, "beta": rates[0], "other": rates[1], "c": 1}
    assert mixture.ruin_probability()(3, **values) == close(np.exp(-3) / 2, rel=1e-12)
    assert mixture.adjustment_coefficient()(**values) == close(1, rel=1e-12)
    plain = rs.CramerLundberg(rs.Exponential(2), premium=1).gerber_shiu(rs.x)
    assert mixture.gerber_shiu(rs.x)([3], **values) == close(plain(3), rel=1e-12)


def test_weights_are_checked_when_they_get_values():
    with pytest.raises(ValueError, match="negative"):
        mixture.ruin_probability()(1, A=[0.5, 3], beta=1, other=2, c=5)


def test_merging_roots_get_their_own_form():
    model = rs.CramerLundberg(rs.GeneralizedErlang([1, 2, 3]), rate=192, premium=625)
    values = model.gerber_shiu(delta=delta)(1, delta=[1183 - 1e-9, 1183, 1183 + 1e-9])
    np.testing.assert_allclose(values, 0.0854060, rtol=1e-6)
    assert abs(values[0] + values[2] - 2 * values[1]) < 1e-14


@given(st.integers(1, 8), st.integers(1, 4), st.sampled_from([1.000001, 1.2, 7, 300]), st.floats(0, 60))
def test_the_error_bounds_the_true_error(m, n, premium, u):
    phi = erlang(m, n, premium).gerber_shiu(rs.x * rs.y, 0.01)
    truth = phi.evalf(u, digits=30)
    for value in (phi(u), phi([u])[0]):
        assert abs(value - truth) <= 1e-12 * abs(truth) + 1e-300
    assert abs(sp.Rational(phi([u])[0]) - truth) <= phi.error(u)


def test_a_sweep_agrees_with_separate_models():
    premiums = np.array([1.01, 1.5, 40])
    swept = erlang(6, 3, c).ruin_probability()(np.array([[0], [7]]), c=premiums)
    separate = [erlang(6, 3, premium).ruin_probability()([0, 7]) for premium in premiums]
    np.testing.assert_allclose(swept.T, separate, rtol=1e-12)


def test_cancelling_terms_are_rescued_on_a_grid():
    density = erlang(6, 4, 1.2).surplus_density(0.1)
    u, x = np.ix_(np.linspace(0, 2, 9), np.linspace(0, 0.05, 9))
    values = density(u, x)
    assert not values[:, 0].any()
    for i, j in ((0, 1), (3, 1), (8, 8)):
        assert values[i, j] == close(float(density.evalf(u[i, 0], x[0, j], digits=20)), rel=1e-12)


def test_quotients_survive_underflow_and_overflow():
    model = rs.CramerLundberg(rs.Erlang(2, 2), premium=1.2)
    means = model.moment(time=1, conditional=True)([1e4, 2e4, 3e4])
    assert means[2] - means[1] == close(means[1] - means[0], rel=1e-11)
    rho = float(model.lundberg_roots(0.05).rho[0])
    assert model.exit_above(0.05)(1e5, 1e5 + 1) == close(np.exp(-rho), rel=1e-12)


def test_evalf_gives_the_digits_and_leaves_global_precision_alone():
    before = mpmath.mp.prec, ctx.prec, np.geterr()
    found = exponential.ruin_probability().evalf(1000, digits=60, beta=1, lambda_=1, c=sp.sqrt(2))
    wanted = sp.exp(-(1 - 1 / sp.sqrt(2)) * 1000) / sp.sqrt(2)
    assert abs(found / wanted.evalf(80) - 1) < 1e-59
    assert (mpmath.mp.prec, ctx.prec, np.geterr()) == before


def test_order_150_is_derived_and_more_than_200_refused():
    # Nearly constant claims and waits: the first term of Spitzer's series is a lower bound.
    assert 0.14 < erlang(100, 50, 1.2).ruin_probability()(0) < 0.2
    with pytest.raises(ValueError, match="limit of 200"):
        erlang(150, 51, 1.2)
