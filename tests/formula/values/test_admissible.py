"""Values for a symbol that make a model invalid: errors name them, and plots leave them out."""

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from support.closeness import close

a, c, k = sp.symbols("a c k")
GROSS = rs.CramerLundberg(rs.Exponential(1), loading=0.2)
NET = GROSS.quota_share(a, loading=0.3)  # its premium 1.3a − 0.1 is positive above a = 1/13
PSI = NET.ruin_probability()
ROUTES = {
    "call": lambda psi, value: psi(1, a=value),
    "array": lambda psi, value: psi(1, a=[0.9, float(value), 1]),
    "long array": lambda psi, value: psi(1, a=np.append(np.linspace(0.5, 1, 50), float(value))),
    "error": lambda psi, value: psi.error(1, a=value),
    "subs": lambda psi, value: psi.subs(a=value),
    "evalf": lambda psi, value: psi.evalf(1, a=value),
    "kernel": lambda psi, value: psi.lambdify()(1, value),
    "derivative": lambda psi, value: psi.diff(a)(1, a=value),
    "derivative, subs": lambda psi, value: psi.diff(a).subs(a=value),
    "plot": lambda psi, value: psi.plot(a=value),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("value", [0, 0.05, -2])
def test_every_route_names_the_symbol_and_its_value(route, value):
    with pytest.raises(rs.ParameterError, match=f"^a = {value} is not admissible") as caught:
        ROUTES[route](PSI, value)
    assert "zoo" not in str(caught.value)


@pytest.mark.parametrize(
    ("formula", "values", "words"),
    [
        (PSI, {"a": 0}, "Exponential has rate = 1/a, which must be finite"),
        (
            rs.CramerLundberg(rs.FromDensity(sp.exp(-rs.x / k) / k, rs.x), premium=2).ruin_probability(),
            {"k": 0},
            r"FromDensity has expr = exp\(-x/k\)/k, which must be finite",
        ),
        (GROSS.gerber_shiu(delta=k - 1), {"k": 0}, "k = 0 is not admissible: delta"),
        (GROSS.gerber_shiu(delta=1 / k), {"k": 0}, "k = 0 is not admissible: delta must be finite"),
        (GROSS.gerber_shiu(rs.y / k), {"k": 0}, "k = 0 is not admissible: penalty must be finite"),
        (GROSS.joint_density().subs(x=k - 1, y=1), {"k": 0}, "k = 0 is not admissible"),
        (GROSS.excess_of_loss(k, 0.3).ruin_probability(), {"k": 0}, "k = 0 is not admissible"),
        (rs.DiscreteTime(rs.Finite([1 - k, 0, k])).ruin_probability(), {"k": 2}, "k = 2 is not admissible"),
        (rs.CramerLundberg(rs.Exponential(k), premium=c).ruin_probability(), {"k": 1, "c": -1}, "^c = -1 is not"),
        (rs.Brownian(1, c - k).ruin_probability(), {"k": 2, "c": 1}, "c = 1, k = 2 are not admissible together"),
    ],
)
def test_the_error_names_just_the_values_to_blame(formula, values, words):
    with pytest.raises(rs.ParameterError, match=words):
        formula(1, **values)


def test_a_quantity_that_does_not_exist_names_the_value():
    with pytest.raises(rs.DoesNotExistError, match=r"^at c = 1: "):
        rs.CramerLundberg(rs.Exponential(1), premium=c).moment(time=1)(0, c=[2, 1])


def test_a_curve_has_gaps_just_where_the_model_is_invalid():
    shares, values = PSI.plot(u=2, a=(-0.1, 1)).lines[0].get_data()
    assert np.array_equal(np.isnan(values), shares <= 1 / 13)
    kept = shares[shares > 1 / 13]
    ratio = np.minimum(kept / (1.3 * kept - 0.1), 1)
    assert values[shares > 1 / 13] == close(ratio * np.exp(-2 * (1 - ratio) / kept), rel=1e-11)


def test_a_family_of_curves_leaves_out_its_invalid_members():
    ax = PSI.plot(a=[0, sp.Rational(1, 30), 0.5, 1])
    assert [line.get_label() for line in ax.lines] == ["$a$ = 0.5", "$a$ = 1"]


def test_contours_and_quantities_that_do_not_exist_have_gaps_too():
    assert PSI.plot(a=(0, 1)).collections
    premiums, times = (
        rs.CramerLundberg(rs.Exponential(1), premium=c).moment(time=1).plot(0, c=[1, 2, 3]).lines[0].get_data()
    )
    assert np.isnan(times[0])
    assert times[1:] == close(1 / (premiums[1:] * (premiums[1:] - 1)), rel=1e-12)


def test_a_curve_over_the_retention_of_an_excess_of_loss():
    limits, roots = GROSS.excess_of_loss(k, 0.3).adjustment_coefficient().plot(k=[0, 0.05, 0.5, 3]).lines[0].get_data()
    assert np.isnan(roots[:2]).all()
    limit, root = limits[2:], roots[2:]
    generating = (1 - root * np.exp((root - 1) * limit)) / (1 - root)  # E[e^{R min(X, limit)}]
    assert (generating - 1) / root == close(1.2 - 1.3 * np.exp(-limit), rel=1e-11)
