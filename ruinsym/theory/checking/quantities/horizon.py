"""Checks of the law of the time T of ruin: P(T ≤ t) and its density, or in discrete time its masses."""

from __future__ import annotations

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import ONE, ZERO, Node
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import T, U, X, Y
from ruinsym.theory import horizon
from ruinsym.theory.checking.equations.choice import equations_of
from ruinsym.theory.checking.equations.discrete import DiscreteEquations, PeriodPayment
from ruinsym.theory.checking.integration.integrator import short_decimal
from ruinsym.theory.checking.quantities.discrete import PAIRS, only_from
from ruinsym.theory.checking.quantities.gerber_shiu import checked_phi
from ruinsym.theory.checking.registry import verifies
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.discrete import horizon as discrete_horizon
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.passage import at

# Pairs of u in typical claims, and δ per typical wait.
_FROM_ZERO, _FROM_ABOVE_ZERO = [(0.0, 0.7)], [(0.8, 0.3), (3.1, 0.04)]
_FOR_ROUGH_LAWS = [(0.8, 2.0)]  # these go by lattices, a t at a time
_PERIODS = (1, 2, 3, 4, 9)


@verifies(horizon.finite_time_ruin_probability)
def check_finite_time(residuals: Residuals, process: Process, node: Node) -> None:
    _by_transform(residuals, process, node, is_density=False)


@verifies(horizon.ruin_time_density)
def check_time_density(residuals: Residuals, process: Process, node: Node) -> None:
    _by_transform(residuals, process, node, is_density=True)


def _by_transform(residuals: Residuals, process: Process, node: Node, is_density: bool) -> None:
    """The first-step equation in (u, t) is that of φ once t is transformed to δ, and costs far less there."""
    wait = residuals.sizes.time
    if not process.has_claims:
        _solves_heat_equation(residuals, process, node)
    if residuals.sizes.is_rough:
        samples = _FOR_ROUGH_LAWS
    else:
        samples = _FROM_ABOVE_ZERO if process.diffuses else _FROM_ZERO + _FROM_ABOVE_ZERO
    name = "the Laplace transform in t" if is_density else "delta times the Laplace transform in t"
    for place, force in samples:
        u, delta = short_decimal(place * residuals.scale), short_decimal(force / wait)
        at_force = f"at delta = {residuals.value(delta):g}"
        phi = checked_phi(residuals, process, ONE, delta, f"phi {at_force}")
        transform = residuals.transform(substitute(node, {U: u, T: U}), delta, wait)
        condition = f"{name} is phi {at_force} and u = {residuals.value(u):g}"
        residuals.vanishes(condition, transform if is_density else delta * transform, -at(phi, u))


def _solves_heat_equation(residuals: Residuals, process: Process, node: Node) -> None:
    residuals.move(T, residuals.sizes.time)
    slope = differentiate(node, U)
    terms = process.volatility**2 / 2 * differentiate(slope, U), process.premium * slope, -differentiate(node, T)
    residuals.vanishes("f solves df/dt = sigma**2/2*f'' + c*f'", *terms, from_zero=False)


@verifies(discrete_horizon.finite_time_ruin_probability)
def check_discrete_finite_time(residuals: Residuals, process: DiscreteProcess, node: Node) -> None:
    equations = equations_of(residuals, process, ONE)
    _by_periods(equations, "psi(u, t)", node, equations.paying(ONE), is_cumulated=True)


@verifies(discrete_horizon.ruin_time_density)
def check_discrete_time_density(residuals: Residuals, process: DiscreteProcess, node: Node) -> None:
    equations = equations_of(residuals, process, ONE)
    _by_periods(equations, "P(T = t)", node, equations.paying(ONE), is_cumulated=False)


@verifies(discrete_horizon.joint_time_density)
def check_joint_time_density(residuals: Residuals, process: DiscreteProcess, node: Node) -> None:
    equations = equations_of(residuals, process, ONE)
    for x, y in PAIRS:
        payment = only_from(x, equations.ruin_with_deficit(y))
        _by_periods(equations, f"f({x}, {y}, t|u)", substitute(node, {X: x, Y: y}), payment, is_cumulated=False)


def _by_periods(equations: DiscreteEquations, name: str, node: Node, omega: PeriodPayment, is_cumulated: bool) -> None:
    """Check the recursion in t. Ruin in the first period counts at t = 1 alone, unless the function is cumulated."""
    levels = sorted({*equations.levels[:4], equations.levels[-1]})
    rows = [[substitute(node, {U: u, T: 0})] for u in levels]
    for t in _PERIODS:
        before = substitute(node, {T: t - 1}) if t > 1 else ZERO
        for u in levels:
            at_once = omega(u) if is_cumulated or t == 1 else ZERO
            rows.append([-substitute(node, {U: u, T: t}), equations.stepped(before, u), at_once])
    condition = f"{name} is 0 at t = 0 and solves the one-step recursion at {len(rows)} points"
    equations.residuals.all_vanish(condition, rows)
