"""Checks of the Gerber-Shiu function φ in continuous time, and of what follows from it at once.

A function that a check leans on is derived here, and checked in its turn. g and h are those of φ = φ∗g + h.
"""

from __future__ import annotations

import numpy as np

from ruinsym.algebra.balls import sign
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial
from ruinsym.algebra.graph import ONE, ZERO, Node, exp
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, Y
from ruinsym.formula.report import compared
from ruinsym.theory.checking.equations.choice import equations_of
from ruinsym.theory.checking.equations.continuous import Payment
from ruinsym.theory.checking.integration.sliding import SlidingIntegrand, V
from ruinsym.theory.checking.registry import verifies
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.processes.lundberg import LEFT
from ruinsym.theory.processes.penalty import GivenPenalty
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities import gerber_shiu

TENDS_TO_ONE = "phi over the formula tends to 1 as u grows"


@verifies(gerber_shiu.gerber_shiu)
def check_phi(
    residuals: Residuals, process: Process, node: Node, penalty: GivenPenalty, delta: Node, name: str = "phi"
) -> None:
    equations = equations_of(residuals, process, delta)
    payment = equations.paying(penalty)
    equations.expectation(name, node, payment, lambda other: gerber_shiu.gerber_shiu(other, penalty, delta).node)


def checked_phi(residuals: Residuals, process: Process, penalty: GivenPenalty, delta: Node, name: str = "phi") -> Node:
    """Return φ, having checked it."""
    node = gerber_shiu.gerber_shiu(process, penalty, delta).node
    check_phi(residuals, process, node, penalty, delta, name)
    return node


def checked_psi(residuals: Residuals, process: Process) -> Node:
    return checked_phi(residuals, process, ONE, ZERO, "psi")


@verifies(gerber_shiu.ruin_probability)
def check_psi(residuals: Residuals, process: Process, node: Node) -> None:
    check_phi(residuals, process, node, ONE, ZERO, "psi")


@verifies(gerber_shiu.ruin_by_creeping)
def check_ruin_by_creeping(residuals: Residuals, process: Process, node: Node, delta: Node) -> None:
    if not process.diffuses:
        residuals.vanishes("psi_d is 0 without a diffusion", node)
        return
    equations, payment = equations_of(residuals, process, delta), Payment(creeping=ONE)
    equations.expectation("psi_d", node, payment, lambda other: gerber_shiu.ruin_by_creeping(other, delta).node)


@verifies(gerber_shiu.ruin_by_claim)
def check_ruin_by_claim(residuals: Residuals, process: Process, node: Node, delta: Node) -> None:
    equations = equations_of(residuals, process, delta)
    payment = Payment(equations.paying(ONE).omega)
    equations.expectation("psi_s", node, payment, lambda other: gerber_shiu.ruin_by_claim(other, delta).node)


def _checked_transform(residuals: Residuals, process: Process, penalty: GivenPenalty, delta: Node) -> Node:
    """Return the transform of a checked φ, having moved ξ to the right of ρ, where it surely exists."""
    phi = checked_phi(residuals, process, penalty, delta)
    residuals.move(XI, residuals.value(equations_of(residuals, process, delta).rho) + 0.61 / residuals.scale)
    return residuals.transform(phi, XI)


@verifies(gerber_shiu.transform)
def check_transform(residuals: Residuals, process: Process, node: Node, penalty: GivenPenalty, delta: Node) -> None:
    transform = _checked_transform(residuals, process, penalty, delta)
    residuals.vanishes("the formula is the Laplace transform of phi", node, -transform)


@verifies(gerber_shiu.survival_transform)
def check_survival_transform(residuals: Residuals, process: Process, node: Node, delta: Node) -> None:
    transform = _checked_transform(residuals, process, ONE, delta)
    residuals.vanishes("delta times the formula is the Laplace transform of 1 - phi", delta * node, transform, -1 / XI)


def _convolved(residuals: Residuals, phi: Node, g: Node) -> Node:
    """Return φ∗g. Both may be numerical, so g goes in as a weight."""
    return residuals.integral(SlidingIntegrand(phi, U - V, substitute(g, {Y: V}), ZERO, U))


@verifies(gerber_shiu.ladder_density)
def check_ladder_density(residuals: Residuals, process: Process, node: Node, delta: Node) -> None:
    """One solution of the renewal equation, with an h that is known without g's formula, fixes g."""
    process, length = process.ordinary, residuals.length
    if process.diffuses:
        phi = gerber_shiu.ruin_by_creeping(process, delta).node
        check_ruin_by_creeping(residuals, process, phi, delta)
        h = exp(-(equations_of(residuals, process, delta).rho + 2 * process.premium / process.volatility**2) * U)
        condition = "psi_d = psi_d*g + exp(-(rho + 2*c/sigma**2)*u)"
    else:
        phi = checked_phi(residuals, process, exp(-Y / length), delta)  # the penalty 1 tells little if ruin is certain
        h = residuals.integral(SlidingIntegrand(substitute(node, {Y: U}), V, exp((U - V) / length), U, None))
        condition = f"phi = phi*g + h for w = exp(-y/{residuals.value(length):g}), where h is w averaged over g"
    residuals.vanishes(condition, -phi, _convolved(residuals, phi, node), h)


@verifies(gerber_shiu.first_drop)
def check_first_drop(residuals: Residuals, process: Process, node: Node, penalty: GivenPenalty, delta: Node) -> None:
    g = gerber_shiu.ladder_density(process, delta).node
    check_ladder_density(residuals, process, g, delta)
    phi = checked_phi(residuals, process, penalty, delta)
    residuals.vanishes("phi = phi*g + h", -phi, _convolved(residuals, phi, g), node)


@verifies(gerber_shiu.adjustment_coefficient)
def check_adjustment_coefficient(residuals: Residuals, process: Process, node: Node, delta: Node) -> None:
    equations_of(residuals, process, delta).is_root("R", node, LEFT)


@verifies(gerber_shiu.asymptotic)
def check_asymptotic(residuals: Residuals, process: Process, node: Node, penalty: GivenPenalty, delta: Node) -> None:
    phi = checked_phi(residuals, process, penalty, delta)
    remainder, leading = residuals.pieces(phi - node), residuals.pieces(node)
    if remainder is None or leading is None:
        ratio_settles(residuals, phi, node, residuals.scale)
    else:
        residuals.require(TENDS_TO_ONE, _dies_out_first(residuals, remainder.tail, leading.tail))


def _dies_out_first(residuals: Residuals, remainder: ExponentialPolynomial, leading: ExponentialPolynomial) -> bool:
    """Whether each term of the remainder has a lower rate than the leading terms, or the same and a lower power."""
    ranks = [(rate, power) for rate, power, _ in leading]
    for rate, power, coefficient in remainder:
        if residuals.is_zero(coefficient):
            continue
        excesses = [(sign(rate - top_rate, residuals.point), power - top_power) for top_rate, top_power in ranks]
        if not excesses or max(excesses) >= (0, 0):
            return False
    return True


def ratio_settles(residuals: Residuals, phi: Node, asymptote: Node, step: float) -> None:
    """Check the ratio of φ to its asymptote at far multiples of a step.

    The other terms die out at a rate that is not known, so how far the ratio still moves stands for its error.
    """
    first, second = np.abs(residuals.values(asymptote, [step, 2 * step])[0])
    decay = abs(np.log(first / second)) if first and second else 0.0
    steps = min(30 + 12 / decay, 200 / decay) if decay > 1e-6 else 60.0  # well out, but short of underflow
    places = step * np.ceil(steps * np.array([0.5, 0.71, 1]))
    (exact, noise), (values, _) = residuals.values(phi, places), residuals.values(asymptote, places)
    with np.errstate(all="ignore"):
        ratios = exact / values
        error = 8 * np.ptp(ratios) + np.abs(noise / values).max()
    residuals.checks.append(compared(TENDS_TO_ONE, np.array([[ratios[-1]], [-1.0]]), np.array([[error], [0.0]])))
