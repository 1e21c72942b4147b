"""A law with a cdf alone has no digits far out, and the laws that are made from it must remember that."""

import numpy as np
import pytest
from scipy import stats

import ruinsym as rs
from support.closeness import close


class ExponentialByCdf(stats.rv_continuous):
    def _cdf(self, x):
        return 1 - np.exp(-x)


@pytest.mark.parametrize(
    "make",
    [
        lambda law: rs.CramerLundberg(law, premium=2).quota_share(0.5, 0.2),
        lambda law: rs.CramerLundberg(law, premium=2).excess_of_loss(30, 0.2),
        lambda law: rs.CramerLundberg(rs.Mixture([0.5, 0.5], [law, rs.Exponential(2)]), premium=2),
    ],
)
def test_a_derived_law_meets_the_target_without_a_warning(make):
    found, exact = (make(law).ruin_probability()([0, 5]) for law in (ExponentialByCdf(a=0)(), rs.Exponential(1)))
    assert found == close(exact, rel=1e-8)
