"""Checks of passages, exits, dividends and capital injections."""

from __future__ import annotations

import numpy as np

from ruinsym.algebra.balls import sign
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import ONE, ZERO, Node, Select, Symbol, exp
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.traversal import rewrite, substitute
from ruinsym.algebra.variables import B, U, X, Y
from ruinsym.formula.report import FLOATS
from ruinsym.theory.checking.equations import Equations, Source
from ruinsym.theory.checking.gerber_shiu import checked_phi, gerber_shiu
from ruinsym.theory.checking.quadrature import SlidingIntegrand, V
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities import dividends as barriers
from ruinsym.theory.quantities import passage
from ruinsym.theory.quantities.passage import at

_GRID = 2000


def _sides(node: Node, level: Symbol) -> tuple[Node, Node]:
    """The expressions that hold below and above the level."""

    def side(direction: int) -> Node:
        def choose(part: Node) -> Node:
            if type(part) is not Select or part.args[0] not in (U - level, level - U):
                return part
            return part.args[1 if part.args[0] is direction * (U - level) else 2]

        return rewrite(node, choose)

    return side(-1), side(1)


def recovery_value(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    equations = Equations(bench, process, delta)
    equations.expectation("psi", node, equations.paying(exp(-equations.rho * Y)))


def time_in_deficit(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    """The penalty is the annuity until the surplus has climbed back by y."""
    equations = Equations(bench, process, delta)
    if not process.has_claims:
        annuity = ZERO
    else:
        annuity = (1 - exp(-equations.rho * Y)) / delta if equations.lundberg.is_discounted else Y / process.drift
    equations.expectation("a", node, equations.paying(annuity))


def _passage(equations: Equations, name: str, node: Node, level: Symbol, reward: Node) -> None:
    """`reward` is due on rising through the level. From above it, the surplus must first drop below."""
    below, above = _sides(node, level)
    equations.bench.vanishes(
        f"below the level {name} falls as exp(rho*u)", below, -reward * exp(equations.rho * (U - level))
    )
    source = equations.paying(reward * exp(-equations.rho * Y))
    equations.expectation(f"above the level {name}", at(above, U + level), source)


def first_passage(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    _passage(Equations(bench, process, delta), "tau", node, B, ONE)
    bench.vanishes("tau is 1 at u = b", at(node, B), -ONE)


def upcrossings(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    _passage(Equations(bench, process, delta), "N", node, X, 1 + at(node, X))


def _slope(bench: Residuals, name: str, function: Node) -> Node:
    slope = differentiate(function, U)
    if opaque_functions_in(function):
        high = 2 * U + bench.length
        rise = bench.integral(SlidingIntegrand(slope, V, ONE, U, high))
        bench.vanishes(f"the slope of {name} integrates to {name}", rise, at(function, U), -at(function, high))
    return slope


def scale_function(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    equations = Equations(bench, process, delta)
    equations.solves("W", node, Source())
    if process.diffuses:
        bench.vanishes("W(0) = 0", at(node, ZERO), size=equations.size(node))
        bench.vanishes("W'(0) = 2/sigma**2", at(_slope(bench, "W", node), ZERO), -2 / process.volatility**2)
    else:
        bench.vanishes("W(0) = 1/c", at(node, ZERO), -1 / process.premium)


def _exit(equations: Equations, name: str, node: Node, source: Source, reward: Node) -> None:
    below, above = _sides(node, B)
    equations.solves(f"below b, {name}", below, source)
    equations.starts_at(name, below, source.creeping)
    for where, value in (("as u rises to b", at(below, B)), ("at u = b", at(node, B)), ("above b", above)):
        equations.bench.vanishes(f"{name} is {reward.data} {where}", value, -reward, size=equations.size(below))


def exit_above(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    _exit(Equations(bench, process, delta), "B", node, Source(), ONE)


def exit_below(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    equations = Equations(bench, process, delta)
    _exit(equations, "A", node, equations.paying(exp(-equations.rho * Y)), ZERO)


def dividends(bench: Residuals, process: Process, node: Node, delta: Node) -> None:
    equations, (below, above) = Equations(bench, process, delta), _sides(node, B)
    equations.solves("below b, V", below, Source())
    equations.starts_at("V", below, ZERO)
    bench.vanishes("the slope of V in u is 1 at u = b", at(_slope(bench, "V", below), B), -ONE)
    bench.vanishes("above b, V is u - b + V(b, b)", above, B - U, -at(below, B))


def optimal_barrier(bench: Residuals, process: Process, node: Node, delta: Node, u: Node) -> None:
    value = barriers.dividends(process, delta).node
    dividends(bench, process, value, delta)
    best, start = bench.value(node), bench.value(u)
    bench.require("the barrier is not negative", best >= 0)
    if best > 0 and not opaque_functions_in(value) and not opaque_functions_in(node):
        slope = substitute(differentiate(_sides(value, B)[0], B), {U: B})
        bench.vanishes("the slope of V in b is 0 at the barrier", substitute(slope, {B: node}))
    # V(b, b) is at most 1/ρ, so no barrier much beyond u + 1/ρ can win.
    end = 2 * (best + 1 / bench.value(Equations(bench, process, delta).rho))
    near = best * (1 + np.outer([-1, 1], np.geomspace(1e-7, 0.5, 40)).ravel())
    spread = [np.linspace(0, min(end, 50 * bench.scale), _GRID), np.geomspace(1e-6 * min(end, bench.scale), end, _GRID)]
    grid = np.concatenate([[best], near, *spread])
    values, errors = bench.values(substitute(value, {U: u, B: U}), grid)
    beaten = values - errors > values[0] + errors[0] + 1e-12 * abs(values[0])
    condition = f"no barrier among {len(grid)} up to {end:.4g} gives more dividends from u = {start:g}"
    bench.require(condition, bool(np.isfinite(values[0]) and not beaten.any()), FLOATS)


def capital_injections(bench: Residuals, process: Process, node: Node, delta: Node, count: Node | None) -> None:
    """The first injection costs the deficit, and leaves the ordinary process at 0 with one injection fewer to come."""
    if count is not None:
        deficit = at(checked_phi(bench, process.ordinary, Y, delta, "the first injection"), ZERO)
        ratio = at(checked_phi(bench, process.ordinary, ONE, delta, "the discount until ruin"), ZERO)
        is_certain = not opaque_functions_in(ratio) and sign(1 - ratio, bench.point) == 0
        later = deficit * (count - 1 if is_certain else (1 - ratio ** (count - 1)) / (1 - ratio))
    else:
        ordinary = (
            node if process.first_wait is None else passage.capital_injections(process.ordinary, delta, None).node
        )
        later = at(ordinary, ZERO)
    if process.first_wait is None:
        equations = Equations(bench, process, delta)
        source = Source(equations.paying(Y).omega + later * equations.paying(ONE).omega, later)
        equations.expectation("A, with the later injections in its penalty,", node, source)
    else:
        gerber_shiu(bench, process, node, Y + later, delta, "A, with the later injections in its penalty,")
    if process.diffuses:
        bench.vanishes("A'(0) = -1", at(_slope(bench, "A", node), ZERO), ONE)
