"""The number that a float stands for."""

import decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import ruinsym as rs
from ruinsym.algebra.float_reading import is_from_long_float, meaning
from ruinsym.algebra.numbers import exact


@given(st.integers(-3000, 3000), st.integers(1, 3000), st.integers(-40, 40))
def test_the_nearest_float_to_a_simple_fraction_means_it_in_any_unit(top, bottom, decade):
    fraction = Fraction(top, bottom) * Fraction(10) ** decade
    if fraction.denominator == 1 or abs(fraction) < 1e9:  # beyond that a float has no room for a fraction's digits
        assert meaning(float(fraction)) == fraction


@given(st.integers(1, 10**10 - 1), st.integers(-30, 30))
def test_a_typed_decimal_means_itself(digits, exponent):
    text = f"{digits}e{exponent}"
    assert meaning(float(text)) == Fraction(text)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_the_meaning_of_a_float_rounds_back_to_it(value):
    assert float(meaning(value)) == value


@pytest.mark.parametrize("third", [1 / 3, np.float64(1 / 3), np.float32(1 / 3), sp.Float(1 / 3), mpmath.mpf(1 / 3)])
def test_every_kind_of_float_is_read_alike_whatever_the_global_settings(third):
    with np.printoptions(legacy="1.13"), mpmath.workdps(5), decimal.localcontext(prec=3):
        assert exact(third, "third") == sp.Rational(1, 3)
        assert exact(np.float64(0.4**0.5), "root") == sp.Rational("0.6324555320336759")


def test_long_floats_are_told_from_exact_numbers():
    fitted = Fraction("0.6324555320336759")
    assert all(map(is_from_long_float, [fitted, 1 / fitted, fitted * 3 / 7, meaning(0.1 + 0.2)]))
    exact_numbers = [
        Fraction(1, 3),
        Fraction("1.234567"),
        Fraction(1, 2**20),
        1 + Fraction(1, 10**20),
        Fraction(10**30),
    ]
    assert not any(map(is_from_long_float, exact_numbers))


def test_a_computed_rate_gives_the_short_formula():
    assert rs.CramerLundberg(rs.Exponential(1 / 3), premium=4).ruin_probability().expr == 3 * sp.exp(-rs.u / 12) / 4


def test_a_computed_rate_keeps_a_loading_of_zero():
    model = rs.CramerLundberg(rs.Exponential(1 / 300), premium=300)
    assert model.loading == 0
    with pytest.raises(rs.DoesNotExistError):
        model.required_capital(0.01)
