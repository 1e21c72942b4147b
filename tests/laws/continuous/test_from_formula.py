"""FromDensity and FromTransform beyond the rational case."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import special, stats

import ruinsym as rs
from ruinsym.algebra.balls import accurate, ball, to_float
from ruinsym.algebra.graph import IMAGINARY, PI, number
from ruinsym.laws.law import form_of
from support.closeness import close
from support.law_checks import Reference, check_law, check_value_semantics

z, a = sp.Symbol("z"), sp.Symbol("a", positive=True)
HALF, TAIL = sp.S.Half, (0, True)


@pytest.mark.parametrize(
    ("expr", "reference", "abscissa"),
    [
        (sp.Piecewise((z, z < 1), (2 - z, z < 2), TAIL), Reference(stats.triang(0.5, 0, 2).pdf, cuts=[1, 2]), None),
        (sp.Piecewise((4 / z**5, z > 1), TAIL), Reference(stats.pareto(4).pdf, cuts=[1]), 0),
        (sp.sqrt(2 / sp.pi) * sp.exp(-(z**2) / 2), Reference(stats.halfnorm.pdf), None),
        (2 * sp.exp(z) / (1 + sp.exp(z)) ** 2, Reference(stats.halflogistic.pdf), 1),
        (4 * z**3 / (1 + z**4) ** 2, Reference(stats.fisk(4).pdf), 0),
        (sp.DiracDelta(z - 1) / 4 + 0.75 * sp.exp(-z), Reference(lambda x: 0.75 * np.exp(-x), atoms=[(1, 0.25)]), 1),
    ],
)
def test_from_density(expr, reference, abscissa):
    law = rs.FromDensity(expr, z)
    check_law(law, reference)
    check_value_semantics(law)
    found = form_of(law).abscissa
    assert (found and to_float(found)) == abscissa


@pytest.mark.parametrize(
    ("expr", "reference", "moments", "abscissa"),
    [
        ((1 - sp.exp(-z)) ** 2 / z**2, Reference(stats.triang(0.5, 0, 2).pdf, cuts=[1, 2]), 2, None),
        (sp.exp(-z) / (1 + z) ** 2.5, Reference(stats.gamma(2.5, 1).pdf, cuts=[1]), 2, 1),
        (HALF + HALF / (1 + z), Reference(lambda x: np.exp(-x) / 2, atoms=[(0, 0.5)]), 2, 1),
        (sp.log(1 + z) / z, Reference(special.exp1), 2, 1),
        (sp.exp(-sp.sqrt(2 * z)), Reference(stats.levy.pdf), 0, 0),
    ],
)
def test_from_transform(expr, reference, moments, abscissa):
    law = rs.FromTransform(expr, z)
    check_law(law, reference, moments, tolerance=1e-9)
    found = form_of(law).abscissa
    assert (found and to_float(found)) == abscissa


def test_a_compound_poisson_transform_has_an_atom_at_zero():
    measure = form_of(rs.FromTransform(sp.exp(1 / (1 + z) - 1), z)).measure
    x = np.array([0.1, 1, 10])
    values, errors = measure.density(x)
    assert measure.masses == close([math.exp(-1)], rel=1e-15)
    assert np.all(np.abs(values - np.exp(-1 - x) * special.i1(2 * np.sqrt(x)) / np.sqrt(x)) <= errors)
    assert np.all(errors < 1e-9)


def test_a_symbolic_range():
    assert rs.FromDensity(sp.Piecewise((2 * z / a**2, z < a), TAIL), z).mean == 2 * a / 3


def test_moments_by_quadrature_have_many_digits():
    mean = form_of(rs.FromDensity(4 * z**3 / (1 + z**4) ** 2, z)).moment(1)
    assert abs(ball(mean - PI / number(8) ** number(1, 2), 256)) < 1e-60


def test_quadrature_owns_up_to_waves_that_it_cannot_follow():
    point = number(1, 1000) + IMAGINARY
    found = ball(form_of(rs.Lomax(0.5, 1).capped(10**6).residual(1)).transform(point), 64)
    assert found.overlaps(accurate(form_of(rs.Lomax(0.5, 2)).transform(point)))


def test_tails():
    gompertz = rs.FromDensity(sp.exp(z + 1 - sp.exp(z)), z)
    assert form_of(gompertz).abscissa is None
    for law in (rs.FromDensity(2 / sp.pi / (1 + z**2), z), rs.FromTransform(1 / (1 + z**0.75), z)):
        with pytest.raises(rs.DoesNotExistError, match=r"mean is infinite.*heavy tail"):
            _ = law.mean


@pytest.mark.parametrize(
    ("make", "expr", "message"),
    [
        (rs.FromDensity, 2 / (1 + z) ** 2, "integrate to 1, got 2"),
        (rs.FromDensity, sp.exp(-(z**2)), "integrate to 1, got 0.886"),
        (rs.FromDensity, sp.Piecewise((2, z < 1), TAIL), "integrate to 1, got 2"),
        (rs.FromDensity, 1 / (1 + z), "infinite"),
        (rs.FromDensity, z**-2, "infinite"),
        (rs.FromDensity, sp.Piecewise((4 * z - 1, z < 1), TAIL), "nowhere negative"),
        (rs.FromDensity, sp.log(z - 1), "real and finite"),
        (rs.FromDensity, sp.DiracDelta(z + 1), "no atom below 0"),
        (rs.FromDensity, sp.Piecewise((HALF, sp.And(z > -1, z < 1)), TAIL), "integrate to 1, got 0.5"),
        (rs.FromTransform, 2 / sp.sqrt(1 + z), "be 1 at 0, got 2"),
        (rs.FromTransform, sp.exp(z), "mass below 0"),
        (rs.FromTransform, sp.exp(z**2 / 2 - z), "no transform of a law"),
        (rs.FromTransform, sp.exp(-(z**2)), "no transform of a law"),
        (rs.FromTransform, 1 + z, "stay below 1"),
    ],
)
def test_refusals(make, expr, message):
    with pytest.raises(rs.ParameterError, match=message):
        make(expr, z)


def test_atoms_that_inversion_would_miss_are_refused():
    with pytest.raises(rs.NotOfferedError, match="FromDensity or Mixture"):
        rs.FromTransform(sp.exp(sp.exp(-z) - 1), z)


def test_a_density_with_fitted_parameters():
    shape, scale = 2.123456789012, 1.23456789123
    law = rs.FromDensity(rs.Weibull(shape, scale).density, rs.x)
    assert to_float(form_of(law).moment(1)) == close(scale * math.gamma(1 + 1 / shape), rel=1e-13)
