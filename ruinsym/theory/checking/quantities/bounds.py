"""Checks of the bounds on ψ, and of the capital, which is defined by ψ too.

Lundberg's bound B is continued below 0, where it is at least 1. If it solves the equation of φ with those values for a
penalty, it is a supersolution of the equation of ψ, and so lies above ψ everywhere. Being 1 at the edge of ruin, it is
the least bound of its shape for which that argument holds.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ruinsym.algebra.balls import sign
from ruinsym.algebra.graph import ONE, ZERO, Node
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import U, Y
from ruinsym.formula.report import FLOATS
from ruinsym.formula.result import Result
from ruinsym.theory.checking.equations.choice import equations_of
from ruinsym.theory.checking.equations.discrete import OUTSIDE
from ruinsym.theory.checking.quantities.discrete import checked_discrete_psi
from ruinsym.theory.checking.quantities.gerber_shiu import checked_psi
from ruinsym.theory.checking.registry import CHECKS, verifies
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.decisions.capital import capital_formula
from ruinsym.theory.discrete import gerber_shiu as discrete_gerber_shiu
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.processes.lundberg import LEFT
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities import bounds, gerber_shiu
from ruinsym.theory.quantities.passage import at

_PLACES = np.array([0, 0.4, 1.3, 4.1, 17])  # in typical claims
_PAYING_ITSELF = "the bound, with its own values below 0 for a penalty,"
_LIES_ABOVE = "the bound lies above psi"


def _lies_beside(residuals: Residuals, bound: Node, psi: Node, places: np.ndarray, is_upper: bool = True) -> None:
    (bounds, bound_errors), (values, errors) = residuals.values(bound, places), residuals.values(psi, places)
    margins = (bounds - values if is_upper else values - bounds) + errors + bound_errors
    condition = f"the bound lies {'above' if is_upper else 'below'} psi at {len(places)} points"
    residuals.require(condition, bool(np.all(margins >= -1e-15)), FLOATS)


@verifies(gerber_shiu.lundberg_bound)
def check_lundberg_bound(residuals: Residuals, process: Process, node: Node) -> None:
    equations = equations_of(residuals, process, ZERO)
    equations.is_root("R", gerber_shiu.adjustment_coefficient(process, ZERO).node, LEFT)
    after_a_claim = node if process is process.ordinary else gerber_shiu.lundberg_bound(process.ordinary).node
    residuals.vanishes("just after a claim the bound is 1 at u = 0", at(after_a_claim, ZERO), -ONE)
    equations.expectation(_PAYING_ITSELF, node, equations.paying(at(after_a_claim, -Y)), lambda _: after_a_claim)
    with residuals.optional(_LIES_ABOVE):
        _lies_beside(residuals, node, checked_psi(residuals, process), residuals.scale * _PLACES)


@verifies(discrete_gerber_shiu.lundberg_bound)
def check_discrete_lundberg_bound(residuals: Residuals, process: DiscreteProcess, node: Node) -> None:
    equations, edge = equations_of(residuals, process, ONE), process.floor - 1
    equations.is_root("R", discrete_gerber_shiu.adjustment_coefficient(process, ONE).node, OUTSIDE)
    residuals.vanishes(f"the bound is 1 at u = {edge}, the highest level of ruin", substitute(node, {U: edge}), -ONE)
    with residuals.optional("the bound solves the recursion"):  # R^y may outlast the table of the masses
        equations.expectation(_PAYING_ITSELF, node, equations.paying(at(node, -Y)))
    with residuals.optional(_LIES_ABOVE):
        _lies_beside(residuals, node, checked_discrete_psi(residuals, process), np.ceil(residuals.scale * _PLACES))


@verifies(bounds.lattice_bound)
def check_lattice_bound(residuals: Residuals, process: Process, node: Node, cells: int, is_upper: bool) -> None:
    _lies_beside(residuals, node, checked_psi(residuals, process), residuals.scale * _PLACES, is_upper)


@verifies(capital_formula)
def check_capital(
    residuals: Residuals,
    process: Process | DiscreteProcess,
    node: Node,
    ruin: Callable[..., Result],
    probability: object,
) -> None:
    psi, target = ruin(process), from_sympy(probability)
    CHECKS[ruin](residuals, process, psi.node)

    def is_enough(capital: Node) -> bool:
        return sign(at(psi.node, capital) - target, residuals.point) <= 0

    condition = "the capital is the least u at which psi is within the probability"
    if residuals.is_zero(node):
        residuals.require(condition, is_enough(node))
    elif psi.whole_variables:
        residuals.require(condition, is_enough(node) and not is_enough(node - 1))
    else:
        residuals.vanishes("psi at the capital is the probability", at(psi.node, node), -target)
