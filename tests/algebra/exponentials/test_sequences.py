"""The inversion of rational generating functions."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinsym as rs
from support.closeness import close

SMALL = st.lists(st.integers(-3, 3), min_size=1, max_size=4)


@settings(max_examples=8)
@given(top=SMALL, bottom=SMALL, power=st.integers(1, 2))
def test_the_inverse_has_the_taylor_coefficients(top, bottom, power):
    above, below = sp.Poly(top, rs.s), sp.Poly([*bottom[:3], 2], rs.s) ** power
    inverse = rs.inverse_pgf(above.as_expr() / below.as_expr(), rs.s, rs.u)
    series = (above * sp.invert(below, sp.Poly(rs.s**7, rs.s, domain="QQ"))).as_expr()
    for n in (0, 1, 3, 6):
        assert complex(inverse.subs(rs.u, n)) == close(complex(series.coeff(rs.s, n)), rel=1e-10, abs=1e-10)


def test_symbols_and_real_forms():
    a, b, z, n = sp.symbols("a b z n")
    inverse = rs.inverse_pgf(1 / ((1 - a * z) * (1 - b * z)), z, n)
    assert sp.simplify(inverse - (a ** (n + 1) - b ** (n + 1)) / (a - b)) == 0
    assert rs.inverse_pgf(1 / (1 + z**2), z, n) == sp.cos(sp.pi * n / 2)


@pytest.mark.parametrize(
    ("expr", "message"), [(sp.exp(rs.s), "rational"), (1 / rs.s, "finite at s = 0"), (rs.u * rs.s, "already holds u")]
)
def test_refusals(expr, message):
    with pytest.raises(rs.ParameterError, match=message):
        rs.inverse_pgf(expr)
