"""A derivation in discrete time tells the route that was taken, and its steps are true."""

import re

import pytest
import sympy as sp
from sympy.core.function import AppliedUndef

import ruinsym as rs
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.theory.trace import UNEXPLAINED
from support.brute_force import first_step_solution
from support.closeness import close
from support.quantities import DISCRETE_QUANTITIES

MASSES = [0.4, 0.2, 0.1, 0.2, 0.1]
GEOMETRIC = rs.DiscreteTime(rs.Geometric(0.25))
POISSON = rs.DiscreteTime(rs.Poisson(0.5))
DIVISIBLE = rs.DiscreteTime(rs.Finite({0: 0.7, 2000: 0.3}), premium=1000)


def words(formula):
    return " ".join(str(formula.derivation()).split())


def sentences(formula):
    return [step.sentence for step in formula.derivation()._steps]


def shown(formula):
    """What the steps show under each name, in SymPy."""
    results = [result for step in formula.derivation()._steps if step.sides is None for result in step.results]
    return {result.name.text + result.name.index: to_sympy(result.node) for result in results}


def penalty(x, y):
    return x * y + 1


@pytest.mark.parametrize("ruin_at_zero", [True, False])
def test_the_equations_that_are_shown_hold(ruin_at_zero):
    model, w = rs.DiscreteTime(rs.Finite(MASSES), 2, ruin_at_zero), penalty(rs.x, rs.y)
    phi, renewal = model.gerber_shiu(w, 0.9), model.renewal_equation(w, 0.9)
    values, steps = first_step_solution(MASSES, 2, ruin_at_zero, penalty, 0.9, levels=60), shown(phi)

    def omega(u):
        return sum(
            mass * penalty(u, claim - u - 2) for claim, mass in enumerate(MASSES) if claim > u + 2 - ruin_at_zero
        )

    functions = {"phi": values.item, "p": [*MASSES, 0].__getitem__, "omega": omega, "g": renewal.g, "h": renewal.h}

    def value(node, u):
        side = to_sympy(node).subs(rs.u, u).doit()
        return float(
            side.xreplace({call: functions[call.name](int(call.args[0])) for call in side.atoms(AppliedUndef)})
        )

    recursion, renewal_equation, _ = (step.sides for step in phi.derivation()._steps if step.sides)
    for u in range(3):
        for left, right in (recursion, renewal_equation):
            assert value(left, u) == close(value(right, u))
        assert float(steps["omega"].subs(rs.u, u)) == close(omega(u))
        assert float(steps["h"].subs(rs.u, u)) == close(renewal.h(u))
    g_hat = sum(renewal.g(y) / 2**y for y in range(3))
    assert float(steps["1 - g_hat"].subs(rs.s, 0.5)) == close(1 - g_hat)


def test_the_moments_that_are_shown_are_right_and_the_lower_come_first():
    masses = [0.6, 0.2, 0.2]
    steps = shown(rs.DiscreteTime(rs.Finite(masses)).covariance("time", "time"))
    assert [name for name in steps if name.startswith(("phi", "m"))] == ["phi", "m1", "m_falling2", "m2"]
    first, second = (first_step_solution(masses, 1, True, lambda x, y: 1, time=n, levels=80)[2] for n in (1, 2))
    values = [float(steps[name].subs(rs.u, 2)) for name in ("m1", "m_falling2", "m2")]
    assert values == close([first, second - first, second])


def test_nothing_is_shown_that_the_result_did_not_need():
    assert list(shown(GEOMETRIC.gerber_shiu(rs.y))) == ["w", "p_hat", "R", "phi"]
    assert list(shown(GEOMETRIC.renewal_equation().g)) == ["p_hat", "rho", "g"]


@pytest.mark.parametrize(
    "model",
    [POISSON, DIVISIBLE, rs.DiscreteTime(rs.Geometric(0.6)), rs.DiscreteTime(rs.Finite([0.5, 0.5]))],
    ids=["numerical", "divided", "certain ruin", "no fall"],
)
def test_every_quantity_explains_its_result_and_speaks_of_no_discount_that_is_not_there(model):
    told = []
    for name, make in DISCRETE_QUANTITIES.items():
        if model is DIVISIBLE and name in ("adjustment_coefficient", "lundberg_bound"):
            continue  # these are not divided, and take long
        try:
            told.append(sentences(make(model, 1)))
        except (rs.NotOfferedError, rs.DoesNotExistError):
            continue
    assert len(told) > 12
    for steps in told:
        assert UNEXPLAINED not in steps
        assert not re.search(r"discount|\bv\b", " ".join(steps))
        assert sum("makes $s^{-U(t)}$ a martingale" in step for step in steps) <= 1


@pytest.mark.parametrize(
    ("make", "said", "unsaid"),
    [
        (lambda: GEOMETRIC.gerber_shiu(rs.x, 0.9), ["Here g(y) is the discounted", "partial fractions"], ["extending"]),
        (lambda: GEOMETRIC.gerber_shiu(sp.sqrt(rs.y)), ["by recursion in u"], ["partial fractions", "root R"]),
        (rs.DiscreteTime(rs.Finite(MASSES), 2).ruin_probability, ["extending (3)"], ["Here g(y)"]),
        (lambda: POISSON.renewal_equation().g, ["from a table"], ["by recursion in u"]),
        (lambda: DIVISIBLE.moment(deficit=1), ["w(x, y) = 1000*y", "w(x, y) = 1 ", "rounded up"], ["remainder 0"]),
        (lambda: DIVISIBLE.gerber_shiu(sp.sqrt(rs.y)), ["remainder 0"], ["in turn"]),
    ],
)
def test_only_the_route_that_was_taken_is_told(make, said, unsaid):
    text = words(make())
    assert [phrase for phrase in said if phrase not in text] == []
    assert [phrase for phrase in unsaid if phrase in text] == []


@pytest.mark.parametrize("ruin_at_zero", [True, False])
@pytest.mark.parametrize("claims", [rs.Geometric(0.5), rs.Finite({0: 0.8, 3: 0.2})])
def test_the_steps_to_the_law_of_the_time_give_its_generating_function(claims, ruin_at_zero):
    model = rs.DiscreteTime(claims, 2, ruin_at_zero)
    steps, sigma = model.ruin_time_density().derivation()._steps, 1 / model.adjustment_coefficient(0.9)()
    left, right = map(to_sympy, steps[1].sides)
    assert float(right.subs({left: sigma}).subs(dict.fromkeys(right.free_symbols - {left}, 0.9))) == close(sigma)
    factor, offset = re.search(r"is \$(z)?.*?sigma\^\{?u(?: \+ (\d))?", steps[2].sentence).groups()
    assert (0.9 if factor else 1) * sigma ** (3 + int(offset or 0)) == close(model.gerber_shiu(1, 0.9)(3))
