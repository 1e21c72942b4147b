"""Moments given ruin, where the probability of ruin underflows or is 0."""

import numpy as np
import pytest
from scipy.optimize import brentq

import ruinsym as rs
from support.closeness import close

GAMMA = rs.CramerLundberg(rs.Gamma(0.5, 0.5), loading=0.2)
R = brentq(lambda r: (1 - 2 * r) ** -0.5 - 1 - 1.2 * r, 0.01, 0.4, xtol=1e-16)


def test_the_mean_deficit_settles_at_its_limit():
    """The limiting density of the deficit is proportional to ∫ e^{Rx} P(X > x + y) dx."""
    limit = 1 / R - 3 / (2 * 0.2)
    assert GAMMA.moment(deficit=1, conditional=True)([500, 1e4, 1e200, np.inf]) == close(limit, rel=1e-9)


def test_the_mean_time_grows_as_under_the_tilted_law():
    near, far, endless = GAMMA.moment(time=1, conditional=True)([1e3, 2e4, np.inf])
    assert (far - near) / 19e3 == close(1 / ((1 - 2 * R) ** -1.5 - 1.2), rel=1e-8)
    assert endless == np.inf


def test_a_discount_leaves_the_ratio_of_the_asymptotes():
    rate = float(GAMMA.adjustment_coefficient(1e-5))
    ratio = GAMMA.asymptotic(rs.y, 1e-5)(0) / GAMMA.asymptotic()(0) * np.exp((R - rate) * 1e4)
    assert GAMMA.moment(deficit=1, delta=1e-5, conditional=True)([1e4, np.inf]) == close([ratio, 0], rel=1e-8)


def test_a_covariance_settles():
    near, far = rs.CramerLundberg(rs.Uniform(0, 2), loading=1).covariance("surplus", "deficit")([50, 500])
    assert far == close(near, rel=1e-9)


def test_a_closed_form_with_numerical_constants_stays_linear():
    model = rs.SparreAndersen(rs.Erlang(2, 2), rs.Constant(1), premium=1.5, first_wait="stationary")
    first, second, far = model.moment(time=1, conditional=True)([50, 100, 1000])
    assert far == close(second + 18 * (second - first), rel=1e-10)


def test_an_impossible_ruin_cannot_be_given():
    with pytest.raises(rs.DoesNotExistError, match="no ruin to condition on"):
        rs.SparreAndersen(rs.Uniform(0, 1), rs.Constant(1), premium=2).moment(conditional=True)
