"""What the base of all laws does for them: scaling within a family."""

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from support.closeness import close

FAMILIES = [
    rs.Constant(2),
    rs.Erlang(2, 3),
    rs.Exponential(2),
    rs.ExponentialMixture([0.25, 0.75], [1, 2]),
    rs.Gamma(2.5, 2),
    rs.GeneralizedErlang([1, 2]),
    rs.InverseGaussian(1, 2),
    rs.LogNormal(0.5, 1),
    rs.Lomax(3, 2),
    rs.Mixture([0.5, 0.5], [rs.Exponential(1), rs.Uniform(0, 1)]),
    rs.Pareto(3, 2),
    rs.PhaseType([0.5, 0.25], [[-3, 1], [0, -2]]),
    rs.Uniform(1, 3),
    rs.Weibull(0.5, 2),
]


@pytest.mark.parametrize("factor", [sp.Rational(3, 2), np.sqrt(2)])
@pytest.mark.parametrize("law", FAMILIES, ids=repr)
def test_a_named_law_stays_one_when_scaled(law, factor):
    scaled = law.scaled(factor)
    assert type(scaled) is type(law)
    for k in (1, 2):
        assert float(scaled.moment(k)) == close(float(factor**k * law.moment(k)), rel=1e-13)


def test_a_subclass_with_other_arguments_is_scaled_in_the_general_way():
    class Standard(rs.Exponential):
        def __init__(self):
            super().__init__(1)

    assert Standard().scaled(3).moment(2) == 18


def test_scaling_twice_multiplies_the_factors():
    assert rs.Poisson(2).scaled(2).scaled(3) == rs.Poisson(2).scaled(6)
    assert rs.Poisson(2).scaled(2).scaled(0.5) == rs.Poisson(2)
