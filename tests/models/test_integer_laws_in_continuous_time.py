"""Laws on the integers as the claims and the waits of the models in continuous time."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

import ruinsym as rs
from support.closeness import close

TABLE = rs.Finite({2: 0.25, 3: 0.5, 4: 0.25})
LAWS = [
    TABLE,
    rs.Finite([0.5, 0.3, 0.2]),
    rs.Finite([0.02] * 50),
    rs.Geometric(0.5),
    rs.NegativeBinomial(2.5, 0.4),
    rs.Poisson(2),
    rs.Binomial(40, 0.05),
    rs.Compound(rs.Poisson(1), rs.Finite({1: 0.5, 3: 0.5})),
    rs.Mixture([0.5, 0.5], [rs.Poisson(1), rs.Geometric(0.5)]),
    rs.FromPGF(sp.log(1 - rs.s / 2) / sp.log(sp.Rational(1, 2)), rs.s),
]


def test_a_table_of_claim_sizes():
    root = rs.CramerLundberg(TABLE, rate=10, loading=0.1).adjustment_coefficient()
    assert float(root) == close(0.0590933386, rel=1e-9)


@pytest.mark.parametrize("law", LAWS)
def test_as_claims(law):
    """Below 1 each claim but one of size 0 ruins, so 1 − ψ grows like e^{P(X > 0)·u/c}."""
    premium, positive = 1.25 * float(law.mean), 1 - float(law.transform.subs(rs.s, 0))
    psi = rs.CramerLundberg(law, loading=0.25).ruin_probability()
    assert psi([0, 0.5]) == close([0.8, 1 - 0.2 * math.exp(positive * 0.5 / premium)], rel=1e-6)


@pytest.mark.parametrize("law", LAWS)
def test_as_waits(law):
    """For claims of the rate 1, ψ is (1 − R)·e^{−Ru} whatever the waits."""
    premium, generating = 1.25 / float(law.mean), sp.lambdify(rs.s, law.transform)
    root = brentq(lambda r: generating(math.exp(-premium * r)) - (1 - r), 1e-3, 1, xtol=1e-15)
    psi = rs.SparreAndersen(rs.Exponential(1), law, loading=0.25).ruin_probability()
    assert psi(3) == close((1 - root) * math.exp(-3 * root), rel=1e-10)


def test_as_both_they_agree_with_simulation():
    model = rs.SparreAndersen(rs.Poisson(2), rs.Geometric(0.5), premium=3)
    assert model.ruin_probability()(3) == close(model.simulate(3, seed=1).ruin_probability().value, rel=0.01)


def test_the_unit_of_money_does_not_matter():
    def psi(unit):
        claims = rs.Compound(rs.Poisson(1), rs.Finite({unit: 0.5, 3 * unit: 0.5}))
        return rs.CramerLundberg(claims, loading=0.3).ruin_probability()(unit * np.array([0.5, 4.5]))

    assert psi(10**6) == close(psi(1), rel=1e-6)


def test_they_mix_with_other_laws_and_are_fitted():
    assert rs.Mixture([0.5, 0.5], [rs.Poisson(3), rs.Exponential(1)]).mean == 2
    assert TABLE.capped(3).scaled(0.5).mean == sp.Rational(11, 8)
    assert float(rs.fit_mixture(TABLE, terms=1).mean) == close(3, rel=1e-9)
