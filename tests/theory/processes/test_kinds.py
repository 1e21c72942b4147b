"""A model gets the kind of process that its laws make it, and the process states the right equation."""

import pytest
import sympy as sp

import ruinsym as rs
from ruinsym.algebra.case import Case
from ruinsym.algebra.graph import number
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.theory.processes.levy import LevyProcess
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.renewal import Delayed, RenewalProcess, Stationary

CLAIMS, WAITS = rs.Erlang(2, 2), rs.Erlang(3, 3)


def process_of(model):
    return model._process(Case())


@pytest.mark.parametrize(
    ("model", "kind", "kind_after_a_claim"),
    [
        (rs.Brownian(1, 2), LevyProcess, LevyProcess),
        (rs.CramerLundberg(CLAIMS, premium=2, volatility=1), LevyProcess, LevyProcess),
        (rs.SparreAndersen(CLAIMS, rs.Gamma(1, 1), premium=2), LevyProcess, LevyProcess),
        (rs.SparreAndersen(CLAIMS, WAITS, premium=2), RenewalProcess, RenewalProcess),
        (rs.SparreAndersen(CLAIMS, rs.Exponential(1), premium=2, first_wait=WAITS), Delayed, LevyProcess),
        (rs.SparreAndersen(CLAIMS, WAITS, premium=2, first_wait="stationary"), Stationary, RenewalProcess),
    ],
)
def test_the_kind_follows_from_the_laws(model, kind, kind_after_a_claim):
    process = process_of(model)
    assert (type(process), type(process.ordinary)) == (kind, kind_after_a_claim)


def test_exponential_waits_give_the_classical_formulas():
    renewal, classical = rs.SparreAndersen(CLAIMS, rs.Exponential(1), premium=2), rs.CramerLundberg(CLAIMS, premium=2)
    assert str(renewal.dividends(0.1)) == str(classical.dividends(0.1))


def test_the_equation_of_a_levy_process_is_its_laplace_exponent():
    process = process_of(rs.CramerLundberg(CLAIMS, rate=3, premium=5, volatility=2))
    exponent = 5 * rs.xi + 2 * rs.xi**2 - 3 * (1 - (2 / (2 + rs.xi)) ** 2)
    assert sp.cancel(to_sympy(process.characteristic(number(7)).function) - (7 - exponent)) == 0


@pytest.mark.parametrize("premium", [0.5, 1, 2])
@pytest.mark.parametrize("delta", [0, 1])
def test_each_side_has_as_many_roots_as_its_law_has_poles(premium, delta):
    lundberg = Lundberg(process_of(rs.SparreAndersen(CLAIMS, WAITS, premium=premium)), number(delta))
    assert (len(lundberg.rho), len(lundberg.R)) == (3, 2)
    assert all(complex(to_sympy(root)).real >= 0 for root in (*lundberg.rho, *lundberg.R))
