"""One name has one meaning: a printed formula, read back with its definitions, gives the formula's values."""

import re

import pytest
import sympy as sp

import ruinsym as rs
from ruinsym import u
from support.closeness import close
from support.reading_back import read_back

CL, SA = rs.CramerLundberg, rs.SparreAndersen
c, delta, R, R2, C, rho = sp.symbols("c delta R R2 C_1 rho", positive=True)
VALUES = {"u": 2, "c": 1.5, "delta": 0.1, "R": 1.5, "R2": 0.1, "C_1": 1.5, "rho": 0.1}
MODELS = {
    "one root": lambda premium: SA(rs.Exponential(1), rs.Erlang(2, 2), premium=premium),
    "real roots": lambda premium: CL(rs.Erlang(2, 2), premium=premium),
    "complex roots": lambda premium: CL(rs.Erlang(3, 3), premium=premium),
    "diffusion": lambda premium: CL(rs.Exponential(1), premium=premium, volatility=1),
}
QUANTITIES = {
    "two equations": lambda model, discount: model.moment(delta=discount, conditional=True),
    "penalty": lambda model, discount: model.gerber_shiu(rs.y, discount),
    "time": lambda model, discount: model.moment(time=1, conditional=True),
}


def check_reading(formula):
    values = {symbol.name: VALUES[symbol.name] for symbol in (*formula.variables, *formula.parameters)}
    wanted = formula(**values)
    value, used_decimals = read_back(str(formula), values)
    assert value == close(wanted, rel=1e-4 if used_decimals else 1e-9)


@pytest.mark.parametrize(("premium", "discount"), [(1.5, 0.1), (c, delta), (R, R2), (C, rho)])
@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize("model", MODELS)
def test_the_text_gives_the_values(model, quantity, premium, discount):
    check_reading(QUANTITIES[quantity](MODELS[model](premium), discount))


def test_the_text_of_a_discrete_formula_gives_its_values():
    model = rs.DiscreteTime(rs.Finite([0.55, 0.2, 0.15, 0.06, 0.04]))
    check_reading(model.ruin_probability())
    check_reading(model.moment(discount=0.9, conditional=True))


def test_every_output_keeps_the_roots_of_two_equations_apart():
    formula = QUANTITIES["two equations"](MODELS["one root"](c), delta)
    assert "exp(-(R - R2)*u)" in str(formula)
    assert "exp(-(R - R2)*u)" in str(formula.derivation())
    assert "R - R^{(2)}" in formula.latex()
    assert sorted({str(root) for root in formula.expr.atoms(sp.Function) if not root.has(u)}) == ["R", "R2"]
    source, module = formula.to_python(), {}
    assert re.findall(r"^    (R\w*) = ", source, re.MULTILINE) in (["R", "R2"], ["R2", "R"])
    exec(source, module)
    assert module["M_0_0_0"](2, 1.5, 0.1) == close(formula(2, c=1.5, delta=0.1), rel=1e-11)


def test_a_root_in_sympy_makes_way_for_a_symbol_of_its_name():
    assert "R~" in str(MODELS["one root"](R).ruin_probability().expr)


@pytest.mark.parametrize(("show", "second"), [(str, "R2"), (sp.latex, "R^{(2)}"), (sp.pretty, "R₂")])
def test_roots_of_two_formulas_stay_apart_in_one_expression(show, second):
    model = SA(rs.Exponential(1), rs.Erlang(2, 2), premium=2)
    phi, psi = model.gerber_shiu(delta=0.1).expr, model.ruin_probability().expr
    assert show(phi / psi).count(second) == 2
    assert second not in show(psi + model.ruin_probability().expr ** 2)
