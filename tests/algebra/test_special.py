"""Sums and integrals that are only written down."""

import sympy as sp

import ruinsym as rs
from ruinsym.algebra.graph import ONE, number
from ruinsym.algebra.special import Binder
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import U, X


def test_a_value_that_is_put_into_a_sum_is_not_summed_over():
    total = Binder("sum", U * X, X, ONE, number(3))
    assert to_sympy(substitute(total, {U: X})).doit() == 6 * rs.x


def test_sympy_prints_a_constant_sum_of_coefficients_without_evaluating_it():
    model = rs.DiscreteTime(rs.Finite({0: 0.6, 3000: 0.3, 4000: 0.1}), 2000)
    expression = model.gerber_shiu_transform(discount=0.9).expr
    assert not any(total.is_number for total in expression.atoms(sp.Sum))
    assert str(expression).startswith("9*Sum(")


def test_an_inverse_transform_at_a_difference_has_only_symbols_for_its_free_symbols():
    rate, premium = sp.symbols("lambda c", positive=True)
    model = rs.SparreAndersen(rs.Generic("p"), rs.Erlang(2, rate), premium=premium, first_wait=rs.Exponential(2))
    expression = model.covariance("time", "deficit").expr
    assert {symbol.name for symbol in expression.free_symbols} == {"u", "lambda", "c", "p_1", "p_2"}
