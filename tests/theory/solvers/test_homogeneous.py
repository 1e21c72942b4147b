"""The solutions without a source, from which barriers and layers are made."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad

import ruinsym as rs
from ruinsym.algebra.case import Case
from ruinsym.algebra.graph import number
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.solvers.choice import solve
from support.closeness import close


def basis(model, delta):
    lundberg = Lundberg(model._process(Case()), delta)
    return [sp.N(to_sympy(function)) for function in solve(lundberg, lambda solver: solver.homogeneous())]


@pytest.mark.parametrize("delta", [number(0), number(1, 10)])
@pytest.mark.parametrize("premium", [0.5, 1, 1.5])
def test_the_basis_solves_the_equation_of_erlang_waits(premium, delta):
    functions = basis(rs.SparreAndersen(rs.Exponential(1), rs.Erlang(2, 2), premium=premium), delta)
    for function in functions:
        left = function
        for _ in range(2):  # each stage of a wait brings the factor (2 + δ − cD)/2
            left = ((2 + to_sympy(delta)) * left - premium * left.diff(rs.u)) / 2
        values = sp.lambdify(rs.u, function)
        convolution, _ = quad(lambda x, values=values: np.real(values(1.5 - x)) * np.exp(-x), 0, 1.5)
        assert float(left.subs(rs.u, 1.5)) == close(convolution, rel=1e-9)
    wronskian = sp.wronskian(functions, rs.u).subs(rs.u, 0)
    assert (len(functions), abs(float(wronskian))) == (2, close(premium**-4.0, rel=1e-9))


def test_without_a_closed_form_only_poisson_arrivals_have_one():
    with pytest.raises(rs.NotOfferedError, match="exponential waits"):
        basis(rs.SparreAndersen(rs.Gamma(1.5, 1.5), rs.Erlang(2, 2), premium=2), number(0))
