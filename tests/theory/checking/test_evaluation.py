"""Displayed operations, read against values that are known in closed form."""

import math

import pytest

import ruinsym as rs
from ruinsym.algebra.graph import HALF, ONE, ZERO, call, exp, number, select
from ruinsym.algebra.special import Apply, Binder, NotComputableError, OpaqueFunction
from ruinsym.algebra.variables import XI, B, S, T, U, X, Y
from ruinsym.theory.checking.evaluation.operation import Effort
from ruinsym.theory.checking.evaluation.reading import DefinitionReader
from ruinsym.theory.checking.integration.integrator import Integrator
from ruinsym.theory.checking.sizes import Sizes
from ruinsym.theory.labels import letter

OO, TWO = call("oo"), number(2)
PROCESS, _ = rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability()._state.recipe.prepared()


def read(shown):
    return DefinitionReader(Integrator({}, Sizes(PROCESS, ZERO, {})), [], Effort(level=0)).value(shown)


def integral(body, variable=X, low=ZERO, high=OO):
    return Binder("integral", body, variable, low, high)


def derivative(body, place):
    return Binder("derivative", body, B, place)


TAIL = OpaqueFunction(letter("w"), (Y,), integral(exp(-X), X, Y))
KNOWN = {
    "singular end": (integral(exp(-X) / X**HALF), math.sqrt(math.pi)),
    "power tail": (integral((1 + X) ** (-3 * HALF)), 2),
    "nested": (integral(integral(select(X + Y - 1, exp(-X - Y), 0), Y)), 2 / math.e),
    "curved edge": (integral(select(X**2 - 2, exp(-X), 0)), math.exp(-math.sqrt(2))),
    "an argument with the name of a bound variable": (integral(Apply(TAIL, 2 * X)), 0.5),
    "atoms": (integral(exp(-X) * (call("dirac", 2 * X - 2) + call("dirac", X) + exp(-X))), 1.5 + 0.5 / math.e),
    "atom outside": (integral(call("dirac", X - 3) + 1, X, ZERO, TWO), 2),
    "series": (Binder("sum", X * number(9, 10) ** X, X, ZERO, OO), 90),
    "triangle": (Binder("sum", Binder("sum", Y, Y, ONE, X), X, ZERO, number(4)), 20),
    "product": (Binder("product", 5 - X, X, ZERO, TWO), 60),
    "coefficient": (Binder("coefficient", exp(S), S, number(3)), 1 / 6),
    "inverse": (Binder("inverse_laplace", 1 / (XI**2 + 1), XI, TWO), math.sin(2)),
    "delay": (
        integral(exp(-T) * Binder("inverse_laplace", exp(-XI) + 1 / (XI + 1), XI, T + HALF), T),
        1.5 / math.e**0.5,
    ),
    "second derivative": (derivative(derivative(exp(-3 * B), B), ZERO), 9),
    "limit": (Binder("limit", (2 * U + 1) / (U + 1), U, OO), 2),
    "argmax": (Binder("argmax", B * exp(-B / 3), B, ZERO), 3),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_values(name):
    shown, exact = KNOWN[name]
    value, error = read(shown)
    assert abs(value - exact) <= error + 1e-6 * exact
    assert error < 1e-3 * exact


@pytest.mark.parametrize(
    ("shown", "exact"),
    [
        (integral((1 + X) ** -number(101, 100)), 100),
        (Binder("sum", 1 / X**2, X, ONE, OO), math.pi**2 / 6),
        (derivative(B + B ** number(103, 100), ZERO), 1),
        (Binder("coefficient", 1 / (1 - 4 * S), S, TWO), 16),
    ],
    ids=["slow integral", "slow sum", "rough derivative", "pole near 0"],
)
def test_what_is_out_of_reach_has_an_error_that_says_so(shown, exact):
    value, error = read(shown)
    assert error > 1e-4 * abs(value)
    assert abs(value - exact) <= 4 * error or error > abs(value)


def test_a_function_without_a_definition_is_refused():
    with pytest.raises(NotComputableError, match="k has no definition"):
        read(integral(Apply(OpaqueFunction(letter("k"), (X,)), X)))
