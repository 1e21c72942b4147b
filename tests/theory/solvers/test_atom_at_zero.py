"""A rational law with an atom at 0 keeps its closed forms."""

import pytest
import sympy as sp

import ruinsym as rs
from support.closeness import close
from support.quantities import QUANTITIES

q, z = sp.symbols("q z", positive=True)
GENERATOR = [[-3, 1], [0, -1]]
WITH_ATOM, POSITIVE = rs.PhaseType([0.5, 0.25], GENERATOR), rs.PhaseType([2 / 3, 1 / 3], GENERATOR)
POINT = {"u": 1.3, "x": 0.9, "y": 0.4, "b": 2.5, "xi": 0.7}


def value(formula):
    return formula(**{str(variable): POINT[str(variable)] for variable in formula.variables})


@pytest.mark.parametrize("name", [name for name in QUANTITIES if "at claim" not in name])
def test_claims_of_size_zero_only_lower_the_poisson_rate(name):
    formula = QUANTITIES[name](rs.CramerLundberg(WITH_ATOM, rate=2, premium=2), 0.1)
    thinned = QUANTITIES[name](rs.CramerLundberg(POSITIVE, rate=1.5, premium=2), 0.1)
    assert formula.is_closed_form
    assert value(formula) == close(value(thinned), rel=1e-11)


def test_claims_of_size_zero_are_counted():
    """From u = 0 the first claim ruins with the probability P(X > cV), and the checks follow the later ones."""
    model = rs.CramerLundberg(rs.PhaseType([0.5], [[-1]]), premium=3)
    assert model.ruin_at_claim(1)(0) == close(0.5 / 4, rel=1e-12)
    assert model.ruin_at_claim(2).verify()
    assert model.joint_density().verify()


@pytest.mark.parametrize(
    "law",
    [
        rs.PhaseType([q], [[-1]]),
        rs.Mixture([1 - q, q], [rs.Constant(0), rs.Exponential(1)]),
        rs.Mixture([1 - q, q], [rs.Finite([1]), rs.Exponential(2)]).scaled(2),
        rs.FromTransform(1 - q + q / (1 + z), z),
    ],
)
def test_every_way_to_write_the_law(law):
    psi = rs.CramerLundberg(law, premium=2).ruin_probability()
    assert sp.simplify(psi.expr - q / 2 * sp.exp(-(1 - q / 2) * rs.u)) == 0
    assert psi(0, q=[0.5, 1]) == close([0.25, 0.5], rel=1e-12)


def test_waits_of_zero_join_claims():
    """Exponential claims that are joined a geometric number of times are exponential, with the mean 1/q."""
    psi = rs.SparreAndersen(rs.Exponential(1), rs.PhaseType([q], [[-1]]), premium=3).ruin_probability()
    joined = rs.CramerLundberg(rs.Exponential(0.8), premium=3).ruin_probability()
    first_batch = 0.2 * sp.exp(-0.8 * rs.u) * (1 + sp.Rational(5, 12) * (sp.exp(rs.u / 3) - 1) * sp.Rational(12, 5))
    assert psi(2, q=0.8) == close(0.8 * joined(2) + float(first_batch.subs(rs.u, 2)), rel=1e-12)


@pytest.mark.parametrize("waits", [rs.Erlang(2, 2), WITH_ATOM, rs.Constant(1)])
def test_renewal_models_agree_with_their_equation_and_with_simulation(waits):
    model = rs.SparreAndersen(WITH_ATOM, waits, loading=0.5)
    phi = model.gerber_shiu(rs.y, delta=0.1)
    assert phi.is_closed_form
    assert phi.verify()
    assert model.ruin_probability()(1) == close(
        model.simulate(1, paths=40_000, seed=1).ruin_probability().value, rel=0.02
    )


@pytest.mark.parametrize("waits", [rs.Exponential(2), rs.Erlang(2, 4)])
def test_the_time_of_ruin(waits):
    model = rs.SparreAndersen(WITH_ATOM, waits, premium=1.5)
    simulated = model.simulate(1, 3, seed=1).ruin_probability().value
    assert model.finite_time_ruin_probability()(1, 3) == close(simulated, rel=0.015)
    assert model.ruin_time_density().error(1, 3) < 1e-10


def test_the_law_itself():
    assert (WITH_ATOM.survival.subs(rs.x, 0), WITH_ATOM.mean) == (sp.Rational(3, 4), 3 * POSITIVE.mean / 4)
    assert (WITH_ATOM.sample(20_000, seed=1) == 0).mean() == close(0.25, rel=0.05)
    assert WITH_ATOM.residual(0).mean == POSITIVE.mean
    assert rs.PhaseType([0.1] * 10, -sp.eye(10)).transform == 1 / (rs.xi + 1)


@pytest.mark.parametrize(("initial", "message"), [([0.7, 0.7], "sum to 1 or less"), ([0, 0], "positive probability")])
def test_refusals(initial, message):
    with pytest.raises(rs.ParameterError, match=message):
        rs.PhaseType(initial, GENERATOR)
