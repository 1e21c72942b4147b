"""A derivation names the method that gave the value."""

import math
import re

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from ruinsym.algebra.case import Case
from ruinsym.theory.horizon.values import HorizonValues
from support.closeness import close

CLASSICAL = rs.CramerLundberg(rs.Exponential(1), premium=1.1)
UNIFORM = rs.CramerLundberg(rs.Uniform(0, 2), premium=1.25)
CONSTANT = rs.CramerLundberg(rs.Constant(1), premium=1.25)
ERLANG = rs.SparreAndersen(rs.Erlang(4, 4), rs.Erlang(3, 3), premium=1.2)
DELAYED = rs.SparreAndersen(rs.Exponential(1), rs.Exponential(1), premium=1.1, first_wait=rs.Constant(2))


def words(formula):
    return " ".join(str(formula.derivation()).split())


def named_origin(formula):
    (origin,) = re.findall(r"The value at this point comes from (.*?)\.", words(formula))
    return origin


def quantity(model, is_density):
    return model.ruin_time_density() if is_density else model.finite_time_ruin_probability()


@pytest.mark.parametrize(
    ("model", "is_density", "u", "t", "name"),
    [
        (UNIFORM, False, 1, 0.8, "the extrapolation from three lattices"),
        (UNIFORM, False, 8, 9, "the double inversion"),
        (UNIFORM, True, 1, 3.3, "the double inversion"),
        (CONSTANT, False, 1, 2, "the finite sums of Prabhu and Seal"),
        (CONSTANT, False, 20.5, 1e5, "the double inversion"),
        (ERLANG, False, 1, 2, "the sum over the roots"),
        (ERLANG, False, 1, 1e-5, "the integral around crowded roots"),
        (DELAYED, False, 1, 3, "the average over the first wait"),
        (rs.SparreAndersen(rs.Constant(1), rs.Erlang(2, 2), premium=2), False, 1, 2, "the stepping along the lattice"),
    ],
)
def test_the_method_that_is_named_gives_the_very_value(model, is_density, u, t, name):
    formula = quantity(model, is_density)
    assert named_origin(formula.subs(u=u, t=t)) == name
    methods, value = HorizonValues(model._process(Case()), is_density).methods, formula(u, t)
    tried = methods[: [method.name for method in methods].index(name) + 1]
    with np.errstate(all="ignore"):
        *earlier, own = (method(np.array([u], float), np.array([t], float))[0][0] for method in tried)
    assert own == value and value not in earlier


def test_each_point_of_an_array_has_its_own_origin():
    found = HorizonValues(ERLANG._process(Case()), False)(np.ones(4), np.array([2, 0, 1e-5, np.inf]))
    phrases = ["sum over the roots", "no ruin", "crowded", "ultimate"]
    assert all(phrase in origin for phrase, origin in zip(phrases, found.origins, strict=True))


@pytest.mark.parametrize(
    ("model", "is_density", "u", "t", "phrase", "expected"),
    [
        (DELAYED, False, 1, 1.9, "no ruin", 0),
        (CLASSICAL, True, 5, 0, "first claim", math.exp(-5)),
        (CLASSICAL, True, 5, 1e300, "limit 0", 0),
        (CLASSICAL, False, 5, 1e300, "bracket", math.exp(-5 / 11) / 1.1),
        (rs.CramerLundberg(rs.Exponential(1), premium=2, volatility=1), False, 0, 1, "at once", 1),
    ],
)
def test_no_method_is_named_for_a_value_that_none_gave(model, is_density, u, t, phrase, expected):
    formula = quantity(model, is_density)
    assert phrase in named_origin(formula.subs(u=u, t=t))
    assert formula(u, t) == close(expected, rel=1e-9)


def test_the_methods_are_listed_in_their_order():
    text = words(CONSTANT.finite_time_ruin_probability())
    listed = re.findall(r"(?:first method is|goes on to) (.*?)\.", text)
    assert listed == [
        "the finite sums of Prabhu and Seal",
        "the double inversion",
        "the extrapolation from three lattices",
    ]
    assert "below 1e-7 of its value" in text and "this point" not in text


def test_the_method_is_named_once_the_parameters_have_values():
    psi = rs.CramerLundberg(rs.Uniform(0, 2), premium=sp.Symbol("c")).finite_time_ruin_probability().subs(u=1, t=0.8)
    assert "this point" not in words(psi)
    assert named_origin(psi.subs(c=1.25)) == "the extrapolation from three lattices"
