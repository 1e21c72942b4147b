"""The generated source gives the formula's values without ruinsym, or raises."""

import ast
import json
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import ruinsym as rs
from support.closeness import close
from support.quantities import QUANTITIES

beta, lam, c, delta, a = sp.symbols("beta lambda c delta a", positive=True)
EXPONENTIAL = rs.CramerLundberg(rs.Exponential(beta), rate=lam, premium=c)
RENEWAL = rs.SparreAndersen(rs.Erlang(3, beta), rs.Erlang(2, lam), premium=c)
VALUES = {"beta": 2.6, "lambda": 0.9, "c": 1.7, "delta": 0.11, "a": 0.3}

RUNNER = """
import json, sys
import numpy as np
for name in ("ruinsym", "sympy", "mpmath", "scipy", "flint"):
    sys.modules[name] = None
found = []
for source, arguments in json.load(sys.stdin):
    space = {}
    exec(source, space)
    (function,) = [value for name, value in space.items() if callable(value) and not name.startswith("_")]
    found.append(np.asarray(function(*arguments)).tolist())
print(json.dumps(found))
"""


def loaded(formula):
    space = {}
    exec(formula.to_python(), space)
    (function,) = [value for name, value in space.items() if callable(value) and not name.startswith("_")]
    return function


def test_values_in_a_process_that_has_numpy_alone():
    formulas = [make(EXPONENTIAL, delta) for make in QUANTITIES.values()]
    formulas += [make(rs.CramerLundberg(rs.Erlang(3, 3), premium=1.2), 0.1) for make in QUANTITIES.values()]
    formulas += [
        RENEWAL.gerber_shiu(rs.y, delta),
        RENEWAL.ruin_probability().diff(c),
        EXPONENTIAL.gerber_shiu(sp.Max(a - rs.x, 0), delta),
        EXPONENTIAL.optimal_barrier(delta),
        EXPONENTIAL.gerber_shiu(delta=delta).radicals(),
        rs.Brownian(1, 2).scale_function(0.1),
        rs.Brownian(1, 2).ruin_time_density().subs(t=2),
        rs.SparreAndersen(rs.Erlang(20, 20), rs.Erlang(10, 10), premium=1.2).ruin_probability(),
        rs.SparreAndersen(rs.Erlang(2, 2), rs.Gamma(1.5, 1.5), premium=1.2).ruin_probability(),
        rs.DiscreteTime(rs.Finite([0.55, 0.2, 0.15, 0.06, 0.04])).gerber_shiu(rs.y, discount=0.9),
        rs.DiscreteTime(rs.NegativeBinomial(2, a)).ruin_probability(),
    ]
    jobs, wanted = [], []
    for formula in formulas:
        points = [[0, 1, 4, 9], [1, 1, 2, 7], [2, 1, 3, 1]][: len(formula.variables)]
        points = [[0.5, 2.0]] if formula.variables == (rs.xi,) else points
        values = {symbol.name: VALUES[symbol.name] for symbol in formula.parameters}
        jobs.append((formula.to_python(), [*points, *values.values()]))
        wanted.append(formula(*points, **values))
    run = subprocess.run(
        [sys.executable, "-I", "-W", "error", "-c", RUNNER], input=json.dumps(jobs), capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    for found, expected in zip(json.loads(run.stdout), wanted, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-9)
        assert np.shape(found) == np.shape(expected)


def test_constants_are_named_and_correctly_rounded():
    model = rs.CramerLundberg(rs.Erlang(2, 2), premium=1.2)
    source = model.ruin_probability().to_python()
    assert f"R_1 = {float(model.adjustment_coefficient().evalf(digits=30))!r}\n" in source
    assert "C_1 * np.exp(-R_1 * u)" in source
    assert "_Bounded" not in source


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 1, 0.5, 1), "holds only if c > lambda_ / beta"),
        ((1, 1, 1, 1), "holds only if"),
        ((1, -1, 2, 1), "holds only if beta > 0"),
        ((-1, 1, 2, 1), "u must be"),
        ((np.inf, 1, 2, 1), "u must be finite"),
        ((1, [1, 2], 2, 1), "beta must be one finite number"),
        ((1, np.nan, 2, 1), "beta must be one finite number"),
        ((1e13, 1, 1 + 1e-13, 1), "cancels"),
    ],
)
def test_it_raises_where_the_formula_does_not_hold(arguments, message):
    with pytest.raises(ValueError, match=message):
        loaded(EXPONENTIAL.ruin_probability())(*arguments)


def test_it_raises_where_roots_meet():
    """−13/5 is a double root at δ = 1183."""
    model = rs.CramerLundberg(rs.GeneralizedErlang([1, 2, 3]), rate=192, premium=625)
    formula = model.gerber_shiu(delta=delta)
    assert loaded(formula)(1, 1000) == close(formula(1, delta=1000), rel=1e-9)
    with pytest.raises(ValueError, match=r"roots meet|degenerates"):
        loaded(formula)(1, 1183)


def test_nan_passes_through_and_an_exact_zero_is_no_cancellation():
    np.testing.assert_array_equal(loaded(rs.Brownian(1, 2).scale_function(0.1))([0, np.nan]), [0, np.nan])


def test_a_zero_in_one_branch_is_not_taken_for_a_zero_in_all():
    formula = rs.DiscreteTime(rs.Finite([1 - a, 0, a])).joint_density(0.5)
    assert loaded(formula)(0, 1, 0, 0.75) == close(formula(0, 1, 0, a=0.75), rel=1e-9)
    assert formula(0, 1, 0, a=0.75) > 0.01


MIXTURE = rs.CramerLundberg(rs.ExponentialMixture([0.5, 0.5], [beta, a]), loading=c).gerber_shiu(rs.x, delta)
SIZES = st.floats(-6, 6).map(lambda power: 10.0**power)


@pytest.fixture(scope="module")
def mixture():
    return loaded(MIXTURE)


@given(SIZES, st.integers(0, 17), SIZES, SIZES, st.floats(0, 50))
def test_a_value_is_right_or_refused(mixture, rate, digits, loading, force, place):
    values = {"a": rate, "beta": rate * (1 + 10.0**-digits), "c": loading, "delta": force}
    try:
        found = mixture(place / rate, **values)
    except ValueError:
        return
    assert found == close(MIXTURE(place / rate, **values), rel=1e-9, abs=1e-280)


@pytest.mark.parametrize(
    "name",
    ["np", "exp", "R", "_roots", "z", "class", "2 c", "β", "float", "coding: utf-16", '"""\nraise SystemExit #\\'],
)
def test_names_stay_text(name):
    formula = rs.CramerLundberg(rs.Exponential(1), premium=sp.Symbol(name, positive=True)).gerber_shiu(delta=0.1)
    source = formula.to_python()
    assert source.isascii()
    assert not any(
        isinstance(node, ast.Name) and node.id == "SystemExit" for node in ast.walk(ast.parse(source.encode()))
    )
    assert loaded(formula)(1, 2) == close(formula.lambdify()(1, 2), rel=1e-9)


def test_names_that_become_alike_stay_apart():
    first, second = sp.Symbol("a b"), sp.Symbol("a-b")
    formula = rs.CramerLundberg(rs.Exponential(first), premium=second).ruin_probability()
    assert loaded(formula)(1, 2, 3) == close(formula.lambdify()(1, 2, 3), rel=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2).ruin_probability, "closed form"),
        (rs.CramerLundberg(rs.Generic("p"), premium=2).adjustment_coefficient, "full precision"),
        (rs.Brownian(1, 2).finite_time_ruin_probability, "erfc"),
        (lambda: rs.CramerLundberg(rs.Exponential(1), premium=2).gerber_shiu(10**400), "float64"),
        (rs.CramerLundberg(rs.GeneralizedErlang([1, 1 + 1e-15]), premium=3).deficit_density, "cancel"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(rs.NotOfferedError, match=message):
        make().to_python()
