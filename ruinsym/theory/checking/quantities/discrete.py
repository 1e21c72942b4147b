"""Checks of φ in discrete time, of what follows from it at once, and of the masses of the surplus and the deficit."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ruinsym.algebra.graph import ONE, ZERO, Node, add
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import S, U, X, Y
from ruinsym.theory.checking.equations.choice import equations_of
from ruinsym.theory.checking.equations.discrete import FAR, OUTSIDE, DiscreteEquations, PeriodPayment, at
from ruinsym.theory.checking.integration.measured import measured
from ruinsym.theory.checking.quantities.gerber_shiu import TENDS_TO_ONE, ratio_settles
from ruinsym.theory.checking.registry import verifies
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.discrete import at_ruin, gerber_shiu
from ruinsym.theory.discrete.process import DiscreteProcess

PAIRS = ((0, 0), (0, 1), (1, 2), (3, 1))  # of the surplus x and the deficit y
_SURPLUSES, _DEFICITS = (0, 1, 3), (0, 1, 2, 5)
_RENEWAL_LEVELS = range(8)
_TERMS = 60  # of a generating function


@verifies(gerber_shiu.gerber_shiu)
def check_phi(
    residuals: Residuals, process: DiscreteProcess, node: Node, penalty: Node, discount: Node, name: str = "phi"
) -> None:
    equations = equations_of(residuals, process, discount)
    equations.expectation(name, node, equations.paying(penalty))


def checked_phi(
    residuals: Residuals, process: DiscreteProcess, penalty: Node, discount: Node, name: str = "phi"
) -> Node:
    """Return φ, having checked it."""
    node = gerber_shiu.gerber_shiu(process, penalty, discount).node
    check_phi(residuals, process, node, penalty, discount, name)
    return node


def checked_discrete_psi(residuals: Residuals, process: DiscreteProcess) -> Node:
    return checked_phi(residuals, process, ONE, ONE, "psi")


@verifies(gerber_shiu.ruin_probability)
def check_psi(residuals: Residuals, process: DiscreteProcess, node: Node) -> None:
    check_phi(residuals, process, node, ONE, ONE, "psi")


@verifies(gerber_shiu.transform)
def check_transform(residuals: Residuals, process: DiscreteProcess, node: Node, penalty: Node, discount: Node) -> None:
    phi = checked_phi(residuals, process, penalty, discount)
    rho = residuals.value(equations_of(residuals, process, discount).lundberg.rho)
    residuals.move(S, 0.4 * (rho or 0.1))  # φ grows more slowly than ρ^{−u}
    terms, errors = residuals.values(phi * S**U, np.arange(_TERMS))
    total = measured(terms.sum(), errors.sum() + np.abs(terms[-10:]).sum())
    residuals.vanishes("the formula is the generating function of phi", node, -total)


def only_from(x: int, payment: PeriodPayment) -> PeriodPayment:
    """Return the part of a payment that is due on ruin from the surplus x."""
    return lambda u: payment(u) if u == x else ZERO


@verifies(at_ruin.joint_density)
def check_joint_density(residuals: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    equations = equations_of(residuals, process, discount)
    for x, y in PAIRS:
        payment = only_from(x, equations.ruin_with_deficit(y))
        equations.expectation(f"f({x}, {y}|u)", substitute(node, {X: x, Y: y}), payment)


@verifies(at_ruin.surplus_density)
def check_surplus_density(residuals: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    equations = equations_of(residuals, process, discount)
    for x in _SURPLUSES:
        equations.expectation(f"f({x}|u)", substitute(node, {X: x}), only_from(x, equations.paying(ONE)))


def _checked_at_deficit(equations: DiscreteEquations, density: Node, y: int) -> Node:
    function = substitute(density, {Y: y})
    equations.expectation(f"f({y}|u)", function, equations.ruin_with_deficit(y))
    return function


@verifies(at_ruin.deficit_density)
def check_deficit_density(residuals: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    equations = equations_of(residuals, process, discount)
    for y in _DEFICITS:
        _checked_at_deficit(equations, node, y)


@verifies(gerber_shiu.ladder_density)
def check_ladder_density(residuals: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    """The first return to the initial level or below is ruin from 0, if 0 counts as ruin."""
    process = replace(process, floor=1)
    equations, deficit = equations_of(residuals, process, discount), at_ruin.deficit_density(process, discount).node
    rows = [[substitute(node, {Y: y}), -at(_checked_at_deficit(equations, deficit, y), 0)] for y in _DEFICITS]
    residuals.all_vanish("g(y) is f(y|0), where 0 counts as ruin", rows)


def _checked_g(residuals: Residuals, process: DiscreteProcess, discount: Node) -> Node:
    g = gerber_shiu.ladder_density(process, discount).node
    check_ladder_density(residuals, process, g, discount)
    return g


def _convolved(function: Node, g: Node, u: int, deepest: int) -> Node:
    """Return the sum of function(u − y)·g(y) over the drops y up to the `deepest`."""
    return add(*(at(function, u - y) * substitute(g, {Y: y}) for y in range(deepest + 1)))


@verifies(gerber_shiu.first_drop)
def check_first_drop(residuals: Residuals, process: DiscreteProcess, node: Node, penalty: Node, discount: Node) -> None:
    g, phi = _checked_g(residuals, process, discount), checked_phi(residuals, process, penalty, discount)
    rows = [[-at(phi, u), _convolved(phi, g, u, u - process.floor), at(node, u)] for u in _RENEWAL_LEVELS]
    residuals.all_vanish("phi = phi*g + h", rows)


def _checked_ladder_mass(residuals: Residuals, process: DiscreteProcess, discount: Node) -> Node:
    """Return the sum of g, which is φ(0) if 0 counts as ruin."""
    return at(checked_phi(residuals, replace(process, floor=1), ONE, discount), 0)


@verifies(gerber_shiu.geometric_odds)
def check_geometric_odds(residuals: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    residuals.vanishes("1/(1 + beta) is phi(0)", 1 / (1 + node), -_checked_ladder_mass(residuals, process, discount))


@verifies(gerber_shiu.ladder_law)
def check_ladder_law(residuals: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    check_ladder_density(residuals, process, node * _checked_ladder_mass(residuals, process, discount), discount)


@verifies(gerber_shiu.compound_geometric_law)
def check_compound_geometric_law(residuals: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    g, escape = _checked_g(residuals, process, discount), 1 - _checked_ladder_mass(residuals, process, discount)
    rows = [[-at(node, u), _convolved(node, g, u, u), ZERO if u else escape] for u in _RENEWAL_LEVELS]
    residuals.all_vanish("k = k*g, plus 1 - phi(0) at 0", rows)


@verifies(gerber_shiu.adjustment_coefficient)
def check_adjustment_coefficient(residuals: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    equations_of(residuals, process, discount).is_root("R", node, OUTSIDE)


@verifies(gerber_shiu.asymptotic)
def check_asymptotic(residuals: Residuals, process: DiscreteProcess, node: Node, penalty: Node, discount: Node) -> None:
    phi = checked_phi(residuals, process, penalty, discount)
    if opaque_functions_in(phi) or opaque_functions_in(node):
        ratio_settles(residuals, phi, node, 12.0 * math.ceil(residuals.scale / 12))  # a multiple of short periods
        return
    equations = equations_of(residuals, process, discount)
    gap, size = (sum(map(abs, equations.far_values(part, FAR))) for part in (phi - node, node))
    residuals.require(TENDS_TO_ONE, not gap > 1e-14 * size)
