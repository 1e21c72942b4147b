"""Claims and a premium with a common divisor."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from ruinsym.algebra.case import Case
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import U
from ruinsym.theory.discrete import coarse, gerber_shiu
from support.closeness import close
from support.quantities import DISCRETE_QUANTITIES

MILLION = 10**6
QUANTITIES = {name: DISCRETE_QUANTITIES[name] for name in DISCRETE_QUANTITIES if "transform" not in name} | {
    "function": lambda model, v: model.gerber_shiu(lambda x, y: np.sqrt(x + 2 * y), v),
    "edge": lambda model, v: model.gerber_shiu(sp.Piecewise((1, rs.y > 3), (0, True)), v),
    "power": lambda model, v: model.gerber_shiu(0.9**rs.y * rs.x, v),
    "spread": lambda model, _: model.covariance("deficit", "surplus"),
}


@pytest.mark.parametrize("ruin_at_zero", [True, False])
@pytest.mark.parametrize("name", QUANTITIES)
def test_the_larger_unit_changes_no_value(name, ruin_at_zero, monkeypatch):
    def values():
        claims = rs.Compound(rs.Poisson(0.9), rs.Finite({3: 0.5, 6: 0.5}))
        formula = QUANTITIES[name](rs.DiscreteTime(claims, 6, ruin_at_zero), 0.9)
        grid = np.ix_(*(range(4 if str(variable) == "t" else 8) for variable in formula.variables))
        return formula(*grid)

    divided = values()
    monkeypatch.setattr(coarse, "is_coarse", lambda quantity, process: False)
    assert divided == close(values(), rel=1e-9)


@pytest.mark.parametrize("unit", [49, MILLION, 7 * 10**12])
def test_the_gamblers_ruin_in_any_unit(unit):
    model = rs.DiscreteTime(rs.Finite({0: 0.7, 2 * unit: 0.3}), premium=unit)
    psi, odds = model.ruin_probability(), 3 / 7
    assert psi([0, 1, unit, unit + 1, 5 * unit]) == close([0.6, odds, odds, odds**2, odds**5], rel=1e-12)
    assert psi.subs(u=2 * unit).expr == sp.Rational(9, 49)
    assert psi.verify()
    assert f"multiples of {unit}" in " ".join(str(psi.derivation()).split())
    assert model.required_capital(0.2) == unit + 1


def test_a_deficit_that_is_the_remainder_has_no_limit():
    deficit = rs.DiscreteTime(rs.Finite({0: 0.3, 2 * MILLION: 0.7}), premium=MILLION).moment(deficit=1)
    assert deficit([1, MILLION, 3 * MILLION - 5]).tolist() == [MILLION - 1, 0, 5]
    with pytest.raises(rs.DoesNotExistError, match="remainder of u"):
        deficit.subs(u=sp.oo)


def test_large_amounts_are_simulated():
    model = rs.DiscreteTime(rs.Compound(rs.Poisson(0.5), rs.Finite({MILLION: 0.5, 2 * MILLION: 0.5})), MILLION)
    assert model.ruin_probability()(MILLION + 1) in model.simulate(MILLION + 1, paths=5000, seed=1).ruin_probability()


def test_a_new_quantity_carries_over_by_the_rule_that_it_states():
    premiums = []

    def survival(process):
        premiums.append(process.premium)
        psi = gerber_shiu.ruin_probability(process)
        return replace(psi, node=1 - psi.node)

    process = rs.DiscreteTime(rs.Finite({0: 0.7, 2000: 0.3}), premium=1000)._process(Case())
    assert not coarse.is_coarse(survival, process)
    result = coarse.in_best_unit(coarse.carried_over(coarse.by_levels)(survival), process)
    assert premiums == [1]
    assert to_sympy(substitute(result.node, {U: 1500})) == 1 - sp.Rational(3, 7) ** 2


def test_refusals():
    model = rs.DiscreteTime(rs.Finite({0: 0.7, 2 * MILLION: 0.3}), premium=MILLION)
    for task in (model.gerber_shiu_transform, model.lundberg_roots, lambda: model.required_premium(0.01, MILLION)):
        with pytest.raises(rs.NotOfferedError, match="smaller amounts"):
            task()
    with pytest.raises(rs.ParameterError, match="past the limit"):
        rs.DiscreteTime(model.claims, premium=MILLION + 1)
