"""Penalties outside the closed-form class."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from ruinsym import x, y
from support.closeness import close

MODEL = rs.CramerLundberg(rs.Exponential(1), premium=1.25)
ATOMS = rs.CramerLundberg(rs.Empirical([1, 2, 2, 5]), premium=4)


def test_a_reference_value():
    phi = rs.CramerLundberg(rs.Exponential(1), premium=1.2).gerber_shiu(sp.log(1 + x * y), delta=0.05)
    assert phi([0, 3]) == close([0.3382743278697209, 0.27768017216857569], rel=1e-11)  # quadrature at 50 digits


@pytest.mark.parametrize(
    ("penalty", "mean"),
    [
        (1 / sp.sqrt(y), math.sqrt(math.pi)),
        (sp.besselj(0, y), 1 / math.sqrt(2)),
        (lambda x, y: (y > 1) & (y < 1.02), math.exp(-1) - math.exp(-1.02)),
    ],
)
def test_the_deficit_after_exponential_claims_is_exponential(penalty, mean):
    phi, u = MODEL.gerber_shiu(penalty), np.array([0, 10])
    assert np.all(np.abs(phi(u) - mean * 0.8 * np.exp(-0.2 * u)) <= phi.error(u))
    assert phi.error(u).max() < 1e-10


@pytest.mark.parametrize(
    ("function", "expression"),
    [
        (lambda x, y: max(x, y), sp.Max(x, y)),
        (lambda x, y: np.max([x, y]), sp.Max(x, y)),
        (lambda x, y: math.exp(-y), sp.exp(-y)),
        (lambda x, y: (x * y).clip(0), x * y),
        (lambda x, y: 2, 2),
        (sp.Lambda((y, x), y), x),
        (np.hypot, sp.sqrt(x**2 + y**2)),
    ],
)
def test_python_functions_vectorized_or_not(function, expression):
    assert ATOMS.gerber_shiu(function)(0) == close(ATOMS.gerber_shiu(expression)(0), rel=1e-9)


def test_steps():
    # From u = 0 the deficit has the density P(X > y)/c.
    assert ATOMS.gerber_shiu(sp.floor(y))(0) == close((0.75 + (2 + 3 + 4) / 4) / 4, rel=1e-10)


def test_parameters_in_a_function_that_graphs_lack_and_pickling():
    a = sp.Symbol("a", positive=True)
    assert ATOMS.gerber_shiu(sp.atan(a * y))(0, a=1) == close(ATOMS.gerber_shiu(lambda x, y: np.arctan(y))(0))
    phi = ATOMS.gerber_shiu(np.hypot)
    assert pickle.loads(pickle.dumps(phi))(0) == phi(0)


def test_an_undefined_function_is_written_down():
    assert "w(x, y)" in str(MODEL.gerber_shiu(sp.Function("w")(x, y)))


@pytest.mark.parametrize(
    ("claims", "penalty"),
    [
        (rs.Exponential(1), lambda x, y: np.exp(y)),
        (rs.Exponential(1), lambda x, y: math.exp(x)),
        (rs.Exponential(1), sp.exp(y**2 / 100)),
        (rs.Exponential(1), 1 / abs(y - 1)),
        (rs.Constant(1), 1 / x**2),
        (rs.Uniform(0, 1), 1 / y),
        (rs.Weibull(0.5, 1), lambda x, y: np.exp(y / 1e4)),
        (rs.LogNormal(0, 1), sp.exp(y / 1000)),
        (rs.Lomax(3, 1), lambda x, y: x * x),
    ],
)
def test_a_divergent_expectation_is_refused(claims, penalty):
    with pytest.raises(rs.DoesNotExistError, match="infinite"):
        rs.CramerLundberg(claims, loading=0.1).gerber_shiu(penalty)


@pytest.mark.parametrize(
    ("penalty", "error", "message"),
    [
        (sp.log(y - 1), rs.ParameterError, "no real value"),
        (lambda x, y: 1j * y, rs.ParameterError, "real"),
        (lambda x, y: "1", TypeError, "real number"),
        (lambda y: y, TypeError, "two arguments"),
    ],
)
def test_bad_penalties(penalty, error, message):
    with pytest.raises(error, match=message):
        MODEL.gerber_shiu(penalty)
