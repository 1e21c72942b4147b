import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinsym as rs
from ruinsym import u, x, xi
from support.closeness import close

a, b = sp.symbols("a b", positive=True)
small = st.integers(1, 5)
factors = st.one_of(
    small.map(lambda r: xi + r),
    st.tuples(small, small).map(lambda pair: xi**2 + pair[0] * xi + pair[1]),
    small.map(lambda r: xi**3 + 3 * xi**2 + 4 * xi + r),
)


@settings(max_examples=10)
@given(st.lists(factors, min_size=1, max_size=3), st.integers(1, 2), st.integers(-3, 3))
def test_inverse_laplace_agrees_with_talbot(bottom, power, shift):
    transform = (xi + shift) / (sp.Mul(*bottom) * bottom[0] ** power)
    inverse = rs.inverse_laplace(transform, xi, u)
    with mpmath.workdps(30):
        wanted = mpmath.invertlaplace(sp.lambdify(xi, transform, "mpmath"), 0.75)
    assert not inverse.has(sp.I)
    assert float(inverse.subs(u, sp.Rational(3, 4)).evalf(20)) == close(float(wanted), rel=1e-13)


@pytest.mark.parametrize(
    ("transform", "inverse"),
    [
        (1 / ((xi + a) * (xi + b)), (sp.exp(-a * u) - sp.exp(-b * u)) / (b - a)),
        (1 / (xi + a) ** 3, u**2 * sp.exp(-a * u) / 2),
        (1 / (xi + sp.sqrt(2)) ** 2, u * sp.exp(-sp.sqrt(2) * u)),
        (1 / (xi**2 - 2), sp.sinh(sp.sqrt(2) * u) / sp.sqrt(2)),
        (sp.pi / (xi + 0.1), sp.pi * sp.exp(-u / 10)),
        (xi / (xi + 1), sp.DiracDelta(u) - sp.exp(-u)),
        ((xi + 1) / (xi**2 + 3 * xi + 2), sp.exp(-2 * u)),
    ],
)
def test_inverse_laplace_table(transform, inverse):
    assert sp.simplify((rs.inverse_laplace(transform, xi, u) - inverse).rewrite(sp.exp)) == 0


def test_a_double_pole_that_only_an_irrational_relation_shows():
    inverse = rs.inverse_laplace(1 / (xi**2 + 2 * sp.sqrt(2) * xi + 2), xi, u)
    assert float(inverse.subs(u, 1)) == close(float(sp.exp(-sp.sqrt(2))), rel=1e-14)


@pytest.mark.parametrize("transform", [sp.exp(-xi), sp.sqrt(xi), 1 / (xi + 1) ** 5000, sp.nan, 1 / (xi + u)])
def test_inverse_laplace_refuses(transform):
    with pytest.raises(ValueError, match="expr"):
        rs.inverse_laplace(transform, xi, u)


@given(st.lists(st.integers(-3, 3), min_size=2, max_size=5))
def test_divided_differences_obey_their_recursion(points):
    def difference(nodes):
        return rs.divided_difference(sp.exp(x) / (x + 5), x, nodes)

    first, *middle, last = points
    left = (last - first) * difference(points)
    assert float(left - difference([*middle, last]) + difference([first, *middle])) == close(0, abs=1e-13)


def test_translations_are_divided_differences_of_the_transform():
    """(9.3) of the Sparre Andersen paper, with a repeated rate."""
    translated = rs.translation(x * sp.exp(-a * x), x, 1, 1, b).subs(x, 0)
    assert sp.simplify(translated - rs.divided_difference(1 / (xi + a) ** 2, xi, [1, 1, b])) == 0


def test_translation_of_a_piecewise_function_is_its_integral():
    function = sp.Piecewise((x, x < 2), (sp.exp(-x), True))
    wanted = mpmath.quad(lambda s: mpmath.exp(-3 * s) * float(function.subs(x, 1 + float(s))), [0, 1, 40])
    assert float(rs.translation(function, x, 3).subs(x, 1)) == close(float(wanted), rel=1e-10)


def test_translation_refuses_a_divergent_integral():
    with pytest.raises(rs.DoesNotExistError, match="diverges"):
        rs.translation(sp.exp(2 * x), x, 1)
