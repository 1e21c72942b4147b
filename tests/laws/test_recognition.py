"""Named laws are found behind the formulas of their densities and transforms."""

import pytest
import sympy as sp

import ruinsym as rs
from ruinsym.laws.law import form_of

z, a = sp.Symbol("z"), sp.Symbol("a", positive=True)


@pytest.mark.parametrize(
    "law", [rs.Gamma(a, 2), rs.Lomax(3, 2), rs.Weibull(0.5, 3), rs.LogNormal(1, 2), rs.InverseGaussian(2, 3)]
)
def test_named_densities_are_recognised(law):
    found = rs.FromDensity(law.density, rs.x)
    assert type(form_of(found)) is type(form_of(law))
    assert found.moment(2) == law.moment(2)


@pytest.mark.parametrize(
    "law",
    [
        rs.Gamma(2.5, a),
        rs.Lomax(3, 2),
        rs.Pareto(3, 2),
        rs.InverseGaussian(2, 3),
        rs.Uniform(1, 3),
        rs.Empirical([0, 1, 4]),
    ],
)
def test_a_transform_gives_its_law_back(law):
    assert sp.simplify(rs.FromTransform(law.transform, rs.xi).moment(2) - law.moment(2)) == 0
