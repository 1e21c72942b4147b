"""The named laws that are not rational, against scipy.stats and mpmath."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ruinsym as rs
from ruinsym.algebra.balls import accurate, to_float, to_mpmath
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import IMAGINARY, ONE, ZERO, number
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI
from ruinsym.laws.law import form_of
from support.closeness import close
from support.law_checks import Reference, check_law, check_value_semantics, transform_values

a, c = sp.symbols("a c", positive=True)
FAMILIES = {
    "gamma": lambda k, m: (rs.Gamma(k, 1 / m), stats.gamma(k, scale=m)),
    "inverse Gaussian": lambda k, m: (rs.InverseGaussian(m, k * m), stats.invgauss(1 / k, scale=k * m)),
    "lognormal": lambda k, m: (rs.LogNormal(math.log(m), k / 2), stats.lognorm(k / 2, scale=m)),
    "Weibull": lambda k, m: (rs.Weibull(k, m), stats.weibull_min(k, scale=m)),
    "Lomax": lambda k, m: (rs.Lomax(k + 2, m), stats.lomax(k + 2, scale=m)),
    "Pareto": lambda k, m: (rs.Pareto(k + 2, m), stats.pareto(k + 2, scale=m)),
    "uniform": lambda k, m: (rs.Uniform(m / 4, m * (k + 0.25)), stats.uniform(m / 4, k * m)),
}


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=3)
@given(st.integers(35, 400), st.sampled_from([0.5, 1.0, 1e-6, 2e9]))
def test_family(family, hundredths, scale):
    law, known = FAMILIES[family](hundredths / 100, scale)
    check_law(law, Reference(known.pdf, scale, [end for end in known.support() if 0 < end < math.inf]))
    check_value_semantics(law)


@pytest.mark.parametrize(
    ("law", "start"),
    [
        (rs.LogNormal(-0.5, 1), 0),
        (rs.Weibull(0.5, 2), 0),
        (rs.Weibull(3, 2), 0),
        (rs.Lomax(3, 2), 0),
        (rs.Pareto(1.5, 1), 1),
    ],
)
def test_transform_and_its_derivative_to_30_digits(law, start):
    density = sp.lambdify(rs.x, law.density, "mpmath")
    node = differentiate(form_of(law).transform(XI), XI)
    found = accurate(node, 110, {XI: 2 + IMAGINARY / 2})
    with mpmath.workdps(35):
        want = mpmath.quad(lambda x: -x * density(x) * mpmath.exp(-(2 + 0.5j) * x), [start, 2, 4, 8, 16, 45])
        found = mpmath.mpc(*(mpmath.mpf(to_mpmath(part)) for part in (found.real, found.imag)))
        assert abs(found / want - 1) < 1e-30


@pytest.mark.parametrize(
    "law",
    [rs.LogNormal(0, 0.1), rs.LogNormal(3, 3), rs.Weibull(0.2, 1), rs.Lomax(0.5, 1), rs.Pareto(3, 2), rs.Uniform(1, 2)],
)
def test_the_error_of_the_transform_is_honest(law):
    form = form_of(law)
    values, errors = transform_values(form, [1e-6, 0.25 + 30j, 0.001j, 8 - 2j])
    points = [number(1, 10**6), number(1, 4) + 30 * IMAGINARY, IMAGINARY / 1000, 8 - 2 * IMAGINARY]
    want = np.array([complex(accurate(form.transform(point))) for point in points])
    assert np.all(np.abs(values - want) <= errors + 2e-16 * np.abs(want))
    assert np.all(errors < 1e-12)


@pytest.mark.parametrize(
    ("law", "want"),
    [
        (rs.Gamma(2.5, 3), 3),
        (rs.InverseGaussian(2, 4), 0.5),
        (rs.Weibull(1, 4), 0.25),
        (rs.Weibull(1.001, 1), None),
        (rs.Uniform(0, 1), None),
        *((law, 0) for law in (rs.LogNormal(0, 0.01), rs.Weibull(0.999, 1), rs.Lomax(500, 1), rs.Pareto(2, 1))),
    ],
)
def test_abscissa(law, want):
    found = form_of(law).abscissa
    assert (found and to_float(found)) == want


def test_a_cut_off_tail_does_not_pass_for_a_light_one():
    assert transform_values(form_of(rs.LogNormal(0, 0.01)), [-1e-3])[0] == math.inf


def test_rational_members_have_closed_forms():
    assert form_of(rs.Gamma(3.0, 2)).rational.order == 3
    assert rs.Weibull(1, a).transform == rs.Exponential(1 / a).transform
    assert form_of(rs.Gamma(201, 1)).rational is None


@pytest.mark.parametrize("law", [rs.Lomax(2, 1), rs.Pareto(2, 1), rs.Lomax(1.5, a)])
def test_infinite_moments(law):
    assert law.mean.is_positive
    with pytest.raises(rs.DoesNotExistError, match=r"order 2 is infinite.*heavy tail"):
        law.moment(2)


def test_a_symbolic_shape_says_where_the_mean_is_infinite():
    assert [rs.Lomax(a, 2).mean.subs(a, shape) for shape in (3, sp.S.Half)] == [1, sp.oo]
    assert rs.Lomax(1 + a, c).mean == c / a


@pytest.mark.parametrize(
    "family", [rs.Gamma, rs.InverseGaussian, rs.LogNormal, rs.Weibull, rs.Lomax, rs.Pareto, rs.Uniform]
)
def test_symbols_agree_with_numbers(family):
    values = {a: sp.Rational(7, 2), c: sp.Integer(5)}
    general, special = family(a, c), family(*values.values())
    for name in ("density", "survival", "mean"):
        for x in (4, 6):
            found, want = (getattr(law, name).subs(values).subs(rs.x, x) for law in (general, special))
            assert float(found) == close(float(want), rel=1e-13)
    slope, density = (part.subs(values).subs(rs.x, 4.5) for part in (general.survival.diff(rs.x), general.density))
    assert float(-slope) == close(float(density), rel=1e-12)
    node = form_of(general).transform(XI)
    assert substitute(differentiate(node, XI), {XI: ONE}).free == node.free - {XI}
    assert form_of(general).transform(ZERO) is ONE
    check_value_semantics(general)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rs.Gamma(0, 1), "shape must be positive"),
        (lambda: rs.Gamma(1, math.nan), "rate must be a finite"),
        (lambda: rs.InverseGaussian(-1, 1), "mean must be positive"),
        (lambda: rs.LogNormal(math.inf, 1), "mu must be a finite"),
        (lambda: rs.LogNormal(0, 0), "sigma must be positive"),
        (lambda: rs.Weibull(1, -2), "scale must be positive"),
        (lambda: rs.Lomax(-a, 1), "shape must be positive"),
        (lambda: rs.Pareto(2, 0), "minimum must be positive"),
        (lambda: rs.Uniform(-1, 1), "low must be zero or positive"),
        (lambda: rs.Uniform(2, 2), "high must exceed low"),
        (lambda: rs.Constant(-1), "value must be zero or positive"),
        (lambda: rs.Gamma(a, 1).sample(1), "give a a value"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(rs.ParameterError, match=message):
        make()


@pytest.mark.parametrize("law", [rs.LogNormal(0, 30), rs.Weibull(0.01, 1)])
def test_a_law_beyond_the_range_of_floats_is_refused(law):
    with pytest.raises(rs.NotOfferedError, match="limit"):
        _ = form_of(law).measure
