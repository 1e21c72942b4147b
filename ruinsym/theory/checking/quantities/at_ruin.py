"""Checks of the densities of the surplus x before ruin and the deficit y, and of ruin at a given claim."""

from __future__ import annotations

import numpy as np

from ruinsym.algebra.graph import ZERO, Node
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.variables import U, X, Y
from ruinsym.laws.forms.form import Form
from ruinsym.theory.checking.equations.choice import equations_of
from ruinsym.theory.checking.equations.continuous import Equations, Payment
from ruinsym.theory.checking.registry import verifies
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.processes.penalty import GivenPenalty
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities import at_ruin, by_claim_number
from ruinsym.theory.quantities.passage import at

_ONLY_WHERE_ZERO = "since the claims have atoms, the equation was tried only where this density is 0"
_GRID = 32
_MOST_CLAIMS = 12
_MOST_NUMERICAL_CLAIMS = 2  # each is two more integrals inside one another


def _has_density(residuals: Residuals, law: Form) -> bool:
    """Whether the deficit has a density. If it has none, the report says so."""
    if all(position is ZERO for position, _ in law.point_masses):
        return True
    residuals.require("the claims have atoms, and so has this density; check a gerber_shiu function instead", None)
    return False


def _move_into_support(residuals: Residuals, law: Form) -> None:
    """Make x + y a possible claim if it is none, since there any multiple of a density would pass."""
    if law.end is None or residuals.value(law.density_above_zero(X + Y)) > 0:
        return
    claims = residuals.value(law.end) * (np.arange(_GRID) + 0.5) / _GRID
    possible = claims[residuals.values(law.density_above_zero(U), claims)[0] > 0]
    if len(possible):
        claim = float(possible[len(possible) // 2])
        residuals.move(X, 0.6 * claim)
        residuals.move(Y, 0.4 * claim)
    else:
        residuals.remark(_ONLY_WHERE_ZERO)


@verifies(at_ruin.joint_density)
def check_joint_density(
    residuals: Residuals, process: Process, node: Node, delta: Node, claim_type: int | None
) -> None:
    share, law = process.claims_of_type(claim_type)
    if _has_density(residuals, law):
        _move_into_support(residuals, law)
        payment = Payment(spike=share * law.density_above_zero(X + Y))
        equations_of(residuals, process, delta).expectation(
            "f(x, y|u)", node, payment, lambda other: at_ruin.joint_density(other, delta, claim_type).node
        )


@verifies(at_ruin.surplus_density)
def check_surplus_density(
    residuals: Residuals, process: Process, node: Node, delta: Node, claim_type: int | None
) -> None:
    share, law = process.claims_of_type(claim_type)
    if law.end is not None and residuals.value(law.end - X) <= 0:
        if law.point_masses:  # below the largest claim, the kinks that atoms cause take minutes to follow
            residuals.remark(_ONLY_WHERE_ZERO)
        else:
            residuals.move(X, 0.6 * residuals.value(law.end))
    payment = Payment(spike=share * law.survival(X))
    equations_of(residuals, process, delta).expectation(
        "f(x|u)", node, payment, lambda other: at_ruin.surplus_density(other, delta, claim_type).node
    )


@verifies(at_ruin.deficit_density)
def check_deficit_density(
    residuals: Residuals, process: Process, node: Node, delta: Node, claim_type: int | None
) -> None:
    share, law = process.claims_of_type(claim_type)
    if _has_density(residuals, law):
        _move_into_support(residuals, law)
        payment = Payment(share * law.density_above_zero(U + Y))
        equations_of(residuals, process, delta).expectation(
            "f(y|u)", node, payment, lambda other: at_ruin.deficit_density(other, delta, claim_type).node
        )


def _carried_back(equations: Equations, payment: Payment, count: int) -> Node | None:
    """Return the value of a payment at the claim of this number, or None if that takes too many integrals."""
    process = equations.process
    value, spike = payment.omega, payment.spike
    for steps_done, claim in enumerate(range(count, 0, -1)):
        if count > _MOST_CLAIMS or (opaque_functions_in(value) and steps_done >= _MOST_NUMERICAL_CLAIMS):
            equations.residuals.require(f"ruin at claim {count} is too many integrals deep to be checked", None)
            return None
        if steps_done:
            value = equations.after_claim(value)
        wait = process.waits if claim > 1 else process.opening_wait
        value, spike = equations.after_wait(wait, value, spike), ZERO
    return value


@verifies(by_claim_number.ruin_at_claim)
def check_ruin_at_claim(
    residuals: Residuals, process: Process, node: Node, n: int, penalty: GivenPenalty, delta: Node
) -> None:
    equations = equations_of(residuals, process, delta)
    value = _carried_back(equations, equations.paying(penalty), n)
    if value is not None:
        residuals.vanishes(f"the formula is omega carried back through {n} waits and the claims between", node, -value)


@verifies(by_claim_number.joint_density_at_claim)
def check_joint_density_at_claim(residuals: Residuals, process: Process, node: Node, n: int, delta: Node) -> None:
    _move_into_support(residuals, process.claims)
    payment = Payment(spike=process.claims.density_above_zero(X + Y))
    value = _carried_back(equations_of(residuals, process, delta), payment, n)
    if value is not None:
        condition = f"the formula is p(x + y) carried back through {n} waits and the claims between"
        residuals.vanishes(condition, node, -at(value, ZERO))
