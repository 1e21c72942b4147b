"""Checks of passages, exits, dividends and capital injections. b is a barrier, and W the scale function.

With Poisson arrivals a rise by z is worth e^{−ρz}, so that is the penalty for a deficit z that is to be made up.
"""

from __future__ import annotations

import numpy as np

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import ONE, ZERO, Node, Select, Symbol, exp
from ruinsym.algebra.special import OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import rewrite, substitute
from ruinsym.algebra.variables import B, U, X, Y
from ruinsym.formula.report import FLOATS
from ruinsym.theory.checking.equations.choice import equations_of
from ruinsym.theory.checking.equations.continuous import OrdinaryEquations, Payment
from ruinsym.theory.checking.integration.sliding import SlidingIntegrand, V
from ruinsym.theory.checking.registry import verifies
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.processes.levy import LevyProcess
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities import dividends, passage
from ruinsym.theory.quantities.passage import at

_GRID = 2000


def _sides(node: Node, level: Symbol) -> tuple[Node, Node]:
    """Return the expressions that hold below and above the level."""

    def where_positive(gap: Node) -> Node:
        def branch(part: Node) -> Node:
            if type(part) is not Select or part.args[0] not in (gap, -gap):
                return part
            test, if_positive, otherwise = part.args
            return if_positive if test is gap else otherwise

        return rewrite(node, branch)

    return where_positive(level - U), where_positive(U - level)


def _checked_slope(residuals: Residuals, name: str, function: Node) -> Node:
    """Return the derivative in u. A numerical one is held to the function."""
    slope = differentiate(function, U)
    if opaque_functions_in(function):
        high = 2 * U + residuals.length
        rise = residuals.integral(SlidingIntegrand(slope, V, ONE, U, high))
        residuals.vanishes(f"the slope of {name} integrates to {name}", rise, at(function, U), -at(function, high))
    return slope


@verifies(passage.recovery_value)
def check_recovery_value(residuals: Residuals, process: LevyProcess, node: Node, delta: Node) -> None:
    equations = equations_of(residuals, process, delta)
    equations.determines("psi", node, equations.paying(exp(-equations.rho * Y)))


@verifies(passage.time_in_deficit)
def check_time_in_deficit(residuals: Residuals, process: LevyProcess, node: Node, delta: Node) -> None:
    """The penalty is the annuity until the surplus has climbed back by y."""
    equations = equations_of(residuals, process, delta)
    if not process.has_claims:
        annuity = ZERO
    elif equations.lundberg.is_discounted:
        annuity = (1 - exp(-equations.rho * Y)) / delta
    else:
        annuity = Y / process.drift
    equations.determines("a", node, equations.paying(annuity))


def _pays_on_rising(equations: OrdinaryEquations, name: str, node: Node, level: Symbol, reward: Node) -> None:
    """Check the value of a reward for rising through the level. From above it, the surplus must first drop below."""
    below, above = _sides(node, level)
    by_rising = reward * exp(equations.rho * (U - level))
    equations.residuals.vanishes(f"below the level {name} falls as exp(rho*u)", below, -by_rising)
    payment = equations.paying(reward * exp(-equations.rho * Y))
    equations.determines(f"above the level {name}", at(above, U + level), payment)


@verifies(passage.first_passage)
def check_first_passage(residuals: Residuals, process: LevyProcess, node: Node, delta: Node) -> None:
    _pays_on_rising(equations_of(residuals, process, delta), "tau", node, B, ONE)
    residuals.vanishes("tau is 1 at u = b", at(node, B), -ONE)


@verifies(passage.upcrossings)
def check_upcrossings(residuals: Residuals, process: LevyProcess, node: Node, delta: Node) -> None:
    _pays_on_rising(equations_of(residuals, process, delta), "N", node, X, 1 + at(node, X))


@verifies(passage.scale_function)
def check_scale_function(residuals: Residuals, process: LevyProcess, node: Node, delta: Node) -> None:
    equations = equations_of(residuals, process, delta)
    equations.solves("W", node, Payment())
    if process.diffuses:
        residuals.vanishes("W(0) = 0", at(node, ZERO), size=equations.size(node))
        slope = _checked_slope(residuals, "W", node)
        residuals.vanishes("W'(0) = 2/sigma**2", at(slope, ZERO), -2 / process.volatility**2)
    else:
        residuals.vanishes("W(0) = 1/c", at(node, ZERO), -1 / process.premium)


def _pays_on_exit(equations: OrdinaryEquations, name: str, node: Node, at_ruin: Payment, at_barrier: Node) -> None:
    """Check the value of what is paid at ruin or at the barrier, whichever comes first."""
    below, above = _sides(node, B)
    equations.solves(f"below b, {name}", below, at_ruin)
    equations.starts_at(name, below, at_ruin.creeping)
    size = equations.size(below)
    for where, value in (("as u rises to b", at(below, B)), ("at u = b", at(node, B)), ("above b", above)):
        equations.residuals.vanishes(f"{name} is {at_barrier.data} {where}", value, -at_barrier, size=size)


@verifies(passage.exit_above)
def check_exit_above(residuals: Residuals, process: LevyProcess, node: Node, delta: Node) -> None:
    _pays_on_exit(equations_of(residuals, process, delta), "B", node, Payment(), ONE)


@verifies(passage.exit_below)
def check_exit_below(residuals: Residuals, process: LevyProcess, node: Node, delta: Node) -> None:
    equations = equations_of(residuals, process, delta)
    _pays_on_exit(equations, "A", node, equations.paying(exp(-equations.rho * Y)), ZERO)


@verifies(dividends.dividends)
def check_dividends(residuals: Residuals, process: LevyProcess, node: Node, delta: Node) -> None:
    equations, (below, above) = equations_of(residuals, process, delta), _sides(node, B)
    equations.solves("below b, V", below, Payment())
    equations.starts_at("V", below, ZERO)
    residuals.vanishes("the slope of V in u is 1 at u = b", at(_checked_slope(residuals, "V", below), B), -ONE)
    residuals.vanishes("above b, V is u - b + V(b, b)", above, B - U, -at(below, B))


@verifies(dividends.optimal_barrier)
def check_optimal_barrier(residuals: Residuals, process: LevyProcess, node: Node, delta: Node, u: Node) -> None:
    paid = dividends.dividends(process, delta)
    value = paid.node
    check_dividends(residuals, process, value, delta)
    residuals.stand_ins.append(OpaqueFunction(paid.name, paid.variables, value))
    best = residuals.value(node)
    residuals.require("the barrier is not negative", best >= 0)
    if best > 0 and not opaque_functions_in(value) and not opaque_functions_in(node):
        below, _ = _sides(value, B)
        slope = at(differentiate(below, B), B)
        residuals.vanishes("the slope of V in b is 0 at the barrier", substitute(slope, {B: node}))
    # V(b, b) is at most 1/ρ, so no barrier much beyond u + 1/ρ can win.
    end = 2 * (best + 1 / residuals.value(equations_of(residuals, process, delta).rho))
    barriers = np.append(best, _rivals(best, end, residuals.scale))
    values, errors = residuals.values(substitute(value, {U: u, B: U}), barriers)
    beats_it = values - errors > values[0] + errors[0] + 1e-12 * abs(values[0])
    condition = f"no barrier among {len(barriers)} up to {end:.4g} gives more dividends from u = {residuals.value(u):g}"
    residuals.require(condition, bool(np.isfinite(values[0]) and not beats_it.any()), FLOATS)


def _rivals(best: float, end: float, scale: float) -> np.ndarray:
    """Return barriers close to the best, evenly over the first 50 typical claims, and on every order of magnitude."""
    steps = np.geomspace(1e-7, 0.5, 40)
    evenly = np.linspace(0, min(end, 50 * scale), _GRID)
    by_magnitude = np.geomspace(1e-6 * min(end, scale), end, _GRID)
    return np.concatenate([best * (1 - steps), best * (1 + steps), evenly, by_magnitude])


@verifies(passage.capital_injections)
def check_capital_injections(
    residuals: Residuals, process: Process, node: Node, delta: Node, count: Node | None
) -> None:
    """The first injection costs the deficit y, and leaves the ordinary process at 0 with one injection fewer to come.

    So A_n is φ for the penalty y + A_{n−1}(0). Of this recursion the last step is checked, and the first.
    """

    def injections(process: Process, count: Node | None) -> Node:
        return passage.capital_injections(process, delta, count).node

    def is_one_step_on(name: str, process: Process, node: Node, count: Node | None, later: Node) -> None:
        equations = equations_of(residuals, process, delta)
        payment = Payment(equations.paying(Y).omega + later * equations.paying(ONE).omega, creeping=later)
        equations.expectation(name, node, payment, lambda other: injections(other, count))

    ordinary = process.ordinary
    if count is None:
        later = at(node if process is ordinary else injections(ordinary, None), ZERO)
        is_one_step_on("A, with y + A(0) for a penalty,", process, node, None, later)
    elif count is ONE:
        is_one_step_on("A_1, with y for a penalty,", process, node, ONE, ZERO)
    else:
        is_one_step_on("A_1, with y for a penalty,", ordinary, injections(ordinary, ONE), ONE, ZERO)
        later = at(injections(ordinary, count - 1), ZERO)
        is_one_step_on("A_n, with y + A_(n-1)(0) for a penalty,", process, node, count, later)
    if process.diffuses:
        residuals.vanishes("A'(0) = -1", at(_checked_slope(residuals, "A", node), ZERO), ONE)
