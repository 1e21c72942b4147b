"""Inversion where floats split a multiple pole, where poles are close, and where they have no short form."""

import math
import pickle
import re

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinsym as rs
from support.closeness import close

s, t = sp.symbols("s t")
a = sp.Symbol("a", positive=True)
rates = st.sampled_from([0.1, 0.3, 1 / 3, 0.4**0.5, math.pi, 1.234567])


@settings(max_examples=12)
@given(rates, st.integers(2, 5), st.sampled_from(["numpy", "math", "mpmath"]))
def test_a_multiple_pole_survives_multiplying_out_in_floats(rate, order, module):
    inverse = rs.inverse_laplace(1 / sp.expand((s + rate) ** order), s, t)
    wanted = math.exp(-rate) / math.factorial(order - 1)
    assert float(sp.lambdify(t, inverse, module)(1)) == close(wanted, rel=1e-12)
    assert float(inverse.subs(t, 1)) == close(wanted, rel=1e-12)


@settings(max_examples=8)
@given(rates, st.integers(2, 4))
def test_so_does_a_multiple_pole_of_a_generating_function(rate, order):
    inverse = rs.inverse_pgf(1 / sp.expand((1 - rate * s) ** order), s, t)
    assert sp.lambdify(t, inverse)(6) == close(math.comb(order + 5, 6) * rate**6, rel=1e-12)


def test_a_pole_of_high_order_that_rounding_spreads_widely():
    inverse = rs.inverse_laplace(1 / sp.expand((s + 1.1) ** 20), s, t)
    assert sp.lambdify(t, inverse)(1) == close(math.exp(-1.1) / math.factorial(19), rel=1e-12)


def test_short_decimals_give_the_plain_multiple_pole():
    assert rs.inverse_laplace(1 / sp.expand((s + 0.1) ** 3), s, t) == t**2 * sp.exp(-t / 10) / 2


def test_a_split_pole_that_holds_a_symbol_keeps_its_accuracy():
    inverse = rs.inverse_laplace(1 / sp.expand((s + 0.4**0.5 * a) ** 3), s, t)
    assert sp.lambdify((t, a), inverse)(1, 2) == close(math.exp(-2 * 0.4**0.5) / 2, rel=1e-12)


def test_close_poles_keep_their_accuracy_under_calculus():
    inverse = rs.inverse_laplace(1 / ((s + 1) * (s + 1 + sp.Rational(1, 10**12))), s, t)
    assert sp.lambdify(t, inverse)(2) == close(2 * math.exp(-2), rel=1e-11)
    assert sp.lambdify(t, inverse.diff(t))(2) == close(-math.exp(-2), rel=1e-11)
    assert float(sp.integrate(inverse, (t, 0, sp.oo))) == close(1, rel=1e-11)
    assert sp.limit(inverse, t, sp.oo) == 0
    assert pickle.loads(pickle.dumps(inverse)) == inverse


def test_poles_that_are_different_symbols_stay_a_plain_sum():
    poles = sp.symbols("a:d", positive=True)
    assert rs.inverse_laplace(1 / sp.Mul(*((s + pole) ** 2 for pole in poles)), s, t).is_Add


@pytest.mark.parametrize("invert", [rs.inverse_laplace, rs.inverse_pgf])
def test_the_variable_must_be_named_unless_it_is_the_default(invert):
    with pytest.raises(rs.ParameterError, match="holds t but not"):
        invert(1 / (t + 1))
    assert invert(1 / (t + 1), t).free_symbols == {rs.u}


def test_the_printed_inverse_needs_no_glossary():
    transform = 1 / (s**3 + 2 * s + 1)
    inverse = rs.inverse_laplace(transform, s, t)
    wanted = float(mpmath.invertlaplace(sp.lambdify(s, transform, "mpmath"), 1))
    for text in (str(inverse), str(inverse.evalf())):
        assert float(sp.sympify(text).subs(t, 1)) == close(wanted, rel=1e-12)
    assert set(re.findall(r"[A-Za-z_]+", str(rs.inverse_pgf(transform, s, t)))) == {"t", "sin", "cos"}


def test_poles_with_symbols_print_with_their_equation():
    text = str(rs.inverse_laplace(1 / (s**3 + a * s + 1), s, t))
    assert set(re.findall(r"[A-Za-z_]+", text)) == {"exp", "RootOf", "a", "s", "t"}


@pytest.mark.parametrize(("count", "gap", "time"), [(15, "1/10", 1), (8, "1/10", 0.1), (12, "100", 0.001)])
def test_many_evenly_spaced_poles_keep_their_accuracy(count, gap, time):
    gap = sp.Rational(gap)
    inverse = rs.inverse_laplace(1 / sp.Mul(*(s + j * gap for j in range(1, count + 1))), s, t)
    wanted = math.exp(-gap * time) * (-math.expm1(-gap * time) / gap) ** (count - 1) / math.factorial(count - 1)
    assert sp.lambdify(t, inverse)(time) == close(float(wanted), rel=1e-12)


@pytest.mark.parametrize("rate", [math.pi, 0.4**0.5])
def test_a_split_pole_at_a_long_float_prints_in_decimals_that_keep_its_value(rate):
    inverse = rs.inverse_laplace(1 / sp.expand((s + rate) ** 3), s, t)
    for text in (str(inverse), str(inverse.diff(t))):
        assert not re.search(r"(?<![\d.])\d{11,}(?![\d.])", text)
    assert float(sp.sympify(str(inverse)).subs(t, 1).evalf(50)) == close(math.exp(-rate) / 2, rel=1e-12)


def test_an_amplitude_that_is_zero_is_left_out():
    assert not re.search(r"(?<![\d.])0\*", str(rs.inverse_laplace(1 / ((s + 1) ** 8 - sp.Rational(1, 2)), s, t)))
