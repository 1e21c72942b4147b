"""Checks of the Gerber-Shiu function and what follows from it.

Each takes the bench, the process, the graph to be checked and the arguments of its quantity. A function that a check
leans on is derived here and checked in its turn.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ruinsym.algebra.balls import sign
from ruinsym.algebra.graph import ONE, ZERO, Node, exp
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, X, Y
from ruinsym.formula.report import compared
from ruinsym.theory.checking.equations import Equations, Source
from ruinsym.theory.checking.quadrature import SlidingIntegrand, V
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.processes.penalty import GivenPenalty
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities import at_ruin as distributions
from ruinsym.theory.quantities import gerber_shiu as ruin
from ruinsym.theory.quantities.passage import at

_MOST_STEPS = 12
TENDS_TO_ONE = "phi over the formula tends to 1 as u grows"
DELAYED = "f(u) = E[exp(-delta*V)*(f0*p + omega)(u + c*V)] for the first wait V and the ordinary f0"


def _expectation(
    equations: Equations, name: str, node: Node, source: Source, derive: Callable[[Process], Node]
) -> None:
    process = equations.process
    if process.first_wait is None:
        equations.expectation(name, node, source)
        return
    ordinary = derive(process.ordinary)
    equations.expectation(f"the ordinary {name}", ordinary, source)
    equations.first_step(f"{name} solves {DELAYED}", node, process.first_wait, [ordinary], source)


def gerber_shiu(
    bench: Residuals, process: Process, node: Node, penalty: GivenPenalty, delta: Node, name: str = "phi"
) -> None:
    equations = Equations(bench, process, delta)
    _expectation(equations, name, node, equations.paying(penalty), lambda p: ruin.gerber_shiu(p, penalty, delta).node)


def checked_phi(bench: Residuals, process: Process, penalty: GivenPenalty, delta: Node, name: str = "phi") -> Node:
    node = ruin.gerber_shiu(process, penalty, delta).node
    gerber_shiu(bench, process, node, penalty, delta, name)
    return node


def ruin_probability(bench: Residuals, process: Process, node: Node) -> None:
    gerber_shiu(bench, process, node, ONE, ZERO, "psi")


def ruin_by_creeping(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    if process.diffuses:
        Equations(bench, process, delta).expectation("psi_d", node, Source(creeping=ONE))
    else:
        bench.vanishes("psi_d is 0 without a diffusion", node)


def ruin_by_claim(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    equations = Equations(bench, process, delta)
    source = Source(equations.paying(ONE).omega)
    _expectation(equations, "psi_s", node, source, lambda p: ruin.ruin_by_claim(p, delta).node)


def _transformed(bench: Residuals, process: Process, penalty: GivenPenalty, delta: Node) -> Node:
    phi = checked_phi(bench, process, penalty, delta)
    bench.move(XI, bench.value(Equations(bench, process, delta).rho) + 0.61 / bench.scale)  # φ grows less than that
    return at(bench.integral(SlidingIntegrand(phi, V, exp(-XI * V), ZERO, None)), ZERO)


def transform(bench: Residuals, process: Process, node: Node, penalty: GivenPenalty, delta: Node) -> None:
    bench.vanishes("the formula is the Laplace transform of phi", node, -_transformed(bench, process, penalty, delta))


def survival_transform(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    phi = _transformed(bench, process, ONE, delta)
    bench.vanishes("delta times the formula is the Laplace transform of 1 - phi", delta * node, phi, -1 / XI)


def _convolved(bench: Residuals, phi: Node, g: Node) -> Node:
    """φ∗g. Both may be numerical, so g goes in as a weight."""
    return bench.integral(SlidingIntegrand(phi, U - V, substitute(g, {Y: V}), ZERO, U))


def ladder_density(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    """One solution of the renewal equation, with an h that is known without g's formula, fixes g."""
    process = process.ordinary
    if process.diffuses:
        phi = ruin.ruin_by_creeping(process, delta).node
        ruin_by_creeping(bench, process, phi, delta)
        h = exp(-(Equations(bench, process, delta).rho + 2 * process.premium / process.volatility**2) * U)
        condition = "psi_d = psi_d*g + exp(-(rho + 2*c/sigma**2)*u)"
    else:
        phi = checked_phi(
            bench, process, exp(-Y / bench.length), delta
        )  # the penalty 1 tells little if ruin is certain
        condition = f"phi = phi*g + h for w = exp(-y/{bench.value(bench.length):g}), where h is w averaged over g"
        h = bench.integral(SlidingIntegrand(substitute(node, {Y: U}), V, exp((U - V) / bench.length), U, None))
    bench.vanishes(condition, -phi, _convolved(bench, phi, node), h)


def first_drop(bench: Residuals, process: Process, node: Node, penalty: GivenPenalty, delta: Node) -> None:
    g = ruin.ladder_density(process, delta).node
    ladder_density(bench, process, g, delta)
    phi = checked_phi(bench, process, penalty, delta)
    bench.vanishes("phi = phi*g + h", -phi, _convolved(bench, phi, g), node)


def adjustment_coefficient(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    Equations(bench, process, delta).is_root("R", node, -1)


def lundberg_bound(bench: Residuals, process: Process, node: Node) -> None:
    equations, root = Equations(bench, process, ZERO), ruin.adjustment_coefficient(process, ZERO).node
    equations.is_root("R", root, -1)
    if process.first_wait is None:
        bench.vanishes("the bound is exp(-R*u)", node, -exp(-root * U))
    else:
        first, later = (equations.after_wait(wait, exp(-root * U)) for wait in (process.first_wait, process.waits))
        condition = "the bound is exp(-R*u)*E[exp(-R*c*V_1)]/E[exp(-R*c*V)]"
        bench.vanishes(condition, node * at(later, ZERO), -first)


def asymptotic(bench: Residuals, process: Process, node: Node, penalty: GivenPenalty, delta: Node) -> None:
    phi = checked_phi(bench, process, penalty, delta)
    whole, leading = bench.pieces(phi - node), bench.pieces(node)
    if whole is not None and leading is not None:
        rest, ranks = [term for term in whole.tail if not bench.is_zero(term[2])], list(leading.tail)
        gaps = ((sign(rate - a, bench.point), k - j) for rate, k, _ in rest for a, j, _ in ranks)
        bench.require(TENDS_TO_ONE, all(gap < (0, 0) for gap in gaps) and (bool(ranks) or not rest))
    else:
        ratio_settles(bench, phi, node, bench.scale)


def ratio_settles(bench: Residuals, phi: Node, node: Node, step: float) -> None:
    """The other terms die out at a rate that is not known, so how far the ratio still moves stands for its error."""
    first, second = np.abs(bench.values(node, [step, 2 * step])[0])
    decay = abs(np.log(first / second)) if first and second else 0.0
    far = min(30 + 12 / decay, 200 / decay) if decay > 1e-6 else 60.0
    places = step * np.ceil(far * np.array([0.5, 0.71, 1]))
    (exact, noise), (values, _) = (bench.values(part, places) for part in (phi, node))
    with np.errstate(all="ignore"):
        ratios = exact / values
        error = 8 * np.ptp(ratios) + np.abs(noise / values).max()
    bench.checks.append(compared(TENDS_TO_ONE, np.array([[ratios[-1]], [-1.0]]), np.array([[error], [0.0]])))


def _density(
    bench: Residuals, process: Process, node: Node, delta: Node, claim_type: int | None, quantity: Callable, name: str
) -> None:
    share, law = process.claims_of_type(claim_type)
    if quantity is not distributions.surplus_density and any(position is not ZERO for position, _ in law.point_masses):
        bench.require("the claims have atoms, and so has this density; check a gerber_shiu function instead", None)
        return
    source = {
        distributions.joint_density: Source(spike=share * law.density_above_zero(X + Y)),
        distributions.surplus_density: Source(spike=share * law.survival(X)),
        distributions.deficit_density: Source(share * law.density_above_zero(U + Y)),
    }[quantity]
    _expectation(Equations(bench, process, delta), name, node, source, lambda p: quantity(p, delta, claim_type).node)


def joint_density(bench: Residuals, process: Process, node: Node, delta: Node, claim_type: int | None) -> None:
    _density(bench, process, node, delta, claim_type, distributions.joint_density, "f(x, y|u)")


def surplus_density(bench: Residuals, process: Process, node: Node, delta: Node, claim_type: int | None) -> None:
    _density(bench, process, node, delta, claim_type, distributions.surplus_density, "f(x|u)")


def deficit_density(bench: Residuals, process: Process, node: Node, delta: Node, claim_type: int | None) -> None:
    _density(bench, process, node, delta, claim_type, distributions.deficit_density, "f(y|u)")


def _moment(bench: Residuals, process: Process, node: Node | None, delta: Node, **orders: int) -> Node:
    """Check a moment, or derive and check it, along with those of lower order in the time."""
    time, surplus, deficit = (orders.get(name, 0) for name in ("time", "surplus", "deficit"))

    def derived(process: Process, order: int) -> Node:
        return distributions.moment(process, order, surplus, deficit, delta, False).node

    equations, node = Equations(bench, process, delta), node or derived(process, time)
    source, delayed = equations.paying(X**surplus * Y**deficit), process.first_wait is not None
    moments = [derived(process.ordinary, k) if delayed or k < time else node for k in range(time + 1)]
    for k, moment_ in enumerate(moments):
        equations.expectation("the ordinary " * delayed + f"m_{k}_{surplus}_{deficit}", moment_, source, moments[:k])
    if process.first_wait is not None:
        equations.first_step(
            f"m_{time}_{surplus}_{deficit} solves {DELAYED}", node, process.first_wait, moments, source
        )
    return node


def moment(bench: Residuals, process: Process, node: Node, delta: Node, conditional: bool, **orders: int) -> None:
    plain = _moment(bench, process, None if conditional else node, delta, **orders)
    if conditional:
        psi = checked_phi(bench, process, ONE, ZERO, "psi")
        bench.vanishes("the formula times psi is the moment", node * psi, -plain)


def covariance(bench: Residuals, process: Process, node: Node, first: str, second: str) -> None:
    psi = checked_phi(bench, process, ONE, ZERO, "psi")
    orders = distributions.covariance_orders(first, second)
    one, other, both = (_moment(bench, process, None, ZERO, **own) for own in orders)
    bench.vanishes(
        "the formula is the covariance of these moments, given ruin", node, -both / psi, one * other / psi**2
    )


def _at_claim(equations: Equations, source: Source, count: int) -> Node | None:
    """Ruin at the claim of this number, by as many steps back from that claim."""
    process = equations.process
    found, spike = source.omega, source.spike
    for left in range(count, 0, -1):
        if count > _MOST_STEPS or (opaque_functions_in(found) and left < count - 1):
            equations.bench.require(f"ruin at claim {count} is too many integrals deep to be checked", None)
            return None
        found = found if left == count else equations.after_claim(found)
        wait = process.waits if left > 1 else process.first_wait or process.waits
        found, spike = equations.after_wait(wait, found, spike), ZERO
    return found


def ruin_at_claim(bench: Residuals, process: Process, node: Node, n: int, penalty: GivenPenalty, delta: Node) -> None:
    equations = Equations(bench, process, delta)
    if (found := _at_claim(equations, equations.paying(penalty), n)) is not None:
        bench.vanishes(f"the formula is omega carried back through {n} waits and the claims between", node, -found)


def joint_density_at_claim(bench: Residuals, process: Process, node: Node, n: int, delta: Node) -> None:
    source = Source(spike=process.claims.density_above_zero(X + Y))
    if (found := _at_claim(Equations(bench, process, delta), source, n)) is not None:
        condition = f"the formula is p(x + y) carried back through {n} waits and the claims between"
        bench.vanishes(condition, node, -at(found, ZERO))
