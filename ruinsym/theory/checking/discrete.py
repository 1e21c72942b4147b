"""Checks of the quantities in discrete time. They are called as those of `at_ruin` are."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ruinsym.algebra.graph import ONE, ZERO, Node, add, mul, number
from ruinsym.algebra.special import Apply, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import S, T, U, X, Y
from ruinsym.theory.checking.discrete_equations import FAR, Lattice, Measured, Source, at
from ruinsym.theory.checking.gerber_shiu import TENDS_TO_ONE, ratio_settles
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.discrete import at_ruin as distributions
from ruinsym.theory.discrete import gerber_shiu as ruin
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.quantities.at_ruin import covariance_orders

_PAIRS = ((0, 0), (0, 1), (1, 2), (3, 1))  # of x and y
_TIMES = (1, 2, 3, 4, 9)
_TERMS = 60


def gerber_shiu(
    bench: Residuals, process: DiscreteProcess, node: Node, penalty: Node, discount: Node, name: str = "phi"
) -> None:
    lattice = Lattice(bench, process, discount)
    lattice.expectation(name, node, lattice.paying(penalty))


def ruin_probability(bench: Residuals, process: DiscreteProcess, node: Node) -> None:
    gerber_shiu(bench, process, node, ONE, ONE, "psi")


def _checked_phi(bench: Residuals, process: DiscreteProcess, penalty: Node, discount: Node, name: str = "phi") -> Node:
    node = ruin.gerber_shiu(process, penalty, discount).node
    gerber_shiu(bench, process, node, penalty, discount, name)
    return node


def transform(bench: Residuals, process: DiscreteProcess, node: Node, penalty: Node, discount: Node) -> None:
    phi, rho = _checked_phi(bench, process, penalty, discount), Lattice(bench, process, discount).lundberg.rho
    bench.move(S, 0.4 * (bench.value(rho) or 0.1))
    values, errors = bench.values(phi * S**U, np.arange(_TERMS))
    total = Apply(Measured(values.sum(), errors.sum() + np.abs(values[-10:]).sum()))
    bench.vanishes("the formula is the generating function of phi", node, -total)


def _spike(lattice: Lattice, x: int, y: int | None) -> Source:
    """Ruin from x, with the deficit y or with any."""
    process = lattice.process
    if y is None:
        return lambda u: lattice.paying(ONE)(u) if u == x else ZERO
    return lambda u: lattice.mass(x + y + process.premium) if u == x and y >= process.least_deficit else ZERO


def joint_density(bench: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    lattice = Lattice(bench, process, discount)
    for x, y in _PAIRS:
        lattice.expectation(f"f({x}, {y}|u)", substitute(node, {X: x, Y: y}), _spike(lattice, x, y))


def surplus_density(bench: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    lattice = Lattice(bench, process, discount)
    for x in (0, 1, 3):
        lattice.expectation(f"f({x}|u)", substitute(node, {X: x}), _spike(lattice, x, None))


def _deficit(lattice: Lattice, node: Node, y: int) -> Node:
    function = substitute(node, {Y: y})
    lattice.expectation(f"f({y}|u)", function, lambda u: _spike(lattice, u, y)(u))
    return function


def deficit_density(bench: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    for y in (0, 1, 2, 5):
        _deficit(Lattice(bench, process, discount), node, y)


def ladder_density(bench: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    """The first return to the initial level or below is ruin from 0, if 0 counts as ruin."""
    process = replace(process, floor=1)
    lattice, deficit = Lattice(bench, process, discount), distributions.deficit_density(process, discount).node
    rows = [[substitute(node, {Y: y}), -at(_deficit(lattice, deficit, y), 0)] for y in (0, 1, 2, 5)]
    bench.all_vanish("g(y) is f(y|0), where 0 counts as ruin", rows)


def _checked_g(bench: Residuals, process: DiscreteProcess, discount: Node) -> Node:
    g = ruin.ladder_density(process, discount).node
    ladder_density(bench, process, g, discount)
    return g


def _convolved(function: Node, g: Node, u: int, last: int) -> Node:
    return add(*(at(function, u - z) * substitute(g, {Y: z}) for z in range(last + 1)))


def first_drop(bench: Residuals, process: DiscreteProcess, node: Node, penalty: Node, discount: Node) -> None:
    g, phi = _checked_g(bench, process, discount), _checked_phi(bench, process, penalty, discount)
    rows = [[-at(phi, u), _convolved(phi, g, u, u - process.floor), at(node, u)] for u in range(8)]
    bench.all_vanish("phi = phi*g + h", rows)


def _ladder_mass(bench: Residuals, process: DiscreteProcess, discount: Node) -> Node:
    return at(_checked_phi(bench, replace(process, floor=1), ONE, discount), 0)


def geometric_odds(bench: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    bench.vanishes("1/(1 + beta) is phi(0)", 1 / (1 + node), -_ladder_mass(bench, process, discount))


def ladder_law(bench: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    ladder_density(bench, process, node * _ladder_mass(bench, process, discount), discount)


def compound_geometric_law(bench: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    g, escape = _checked_g(bench, process, discount), 1 - _ladder_mass(bench, process, discount)
    rows = [[-at(node, u), _convolved(node, g, u, u), ZERO if u else escape] for u in range(8)]
    bench.all_vanish("k = k*g, plus 1 - phi(0) at 0", rows)


def adjustment_coefficient(bench: Residuals, process: DiscreteProcess, node: Node, discount: Node) -> None:
    Lattice(bench, process, discount).is_root("R", node, 1)


def lundberg_bound(bench: Residuals, process: DiscreteProcess, node: Node) -> None:
    root = ruin.adjustment_coefficient(process, ONE).node
    adjustment_coefficient(bench, process, root, ONE)
    rows = [[at(node, u), -(root ** (process.floor - 1 - u))] for u in range(4)]
    bench.all_vanish(f"the bound is R**({'-u' if process.floor else '-u - 1'})", rows)


def asymptotic(bench: Residuals, process: DiscreteProcess, node: Node, penalty: Node, discount: Node) -> None:
    phi, lattice = _checked_phi(bench, process, penalty, discount), Lattice(bench, process, discount)
    if opaque_functions_in(phi) or opaque_functions_in(node):
        ratio_settles(bench, phi, node, 12.0 * math.ceil(bench.scale / 12))
        return
    gaps, sizes = (sum(map(abs, lattice.far_values(part, FAR))) for part in (phi - node, node))
    bench.require(TENDS_TO_ONE, not gaps > 1e-14 * sizes)


def _moment(
    bench: Residuals, process: DiscreteProcess, node: Node | None, discount: Node, factorial: bool, **orders: int
) -> Node:
    """After a period without ruin the time is 1 + T. Its powers, rising or falling, expand in those of T."""
    time, surplus, deficit = (orders.get(name, 0) for name in ("time", "surplus", "deficit"))
    lattice = Lattice(bench, process, discount)
    w = mul(*(z - j * factorial for z, power in ((X, surplus), (Y, deficit)) for j in range(power)))
    moments: list[Node] = []
    for k in range(time + 1):
        given = node if k == time else None
        moments.append(given or distributions.moment(process, k, surplus, deficit, discount, False, factorial).node)
        weights = [math.comb(k, j) * (not factorial or j >= k - 1) for j in range(k + 1)]
        later = add(*(weight * moment for weight, moment in zip(weights, moments, strict=True)))
        source = lattice.paying(ZERO if factorial and k > 1 else w)
        lattice.expectation(f"m_{k}_{surplus}_{deficit}", moments[k], source, later)
    return moments[-1]


def _given_ruin(
    bench: Residuals, process: DiscreteProcess, condition: str, terms: Callable[[Node], list[Node]]
) -> None:
    psi = _checked_phi(bench, process, ONE, ONE, "psi")
    bench.all_vanish(condition, [[at(term, u) for term in terms(psi)] for u in (0, 1, 2, 3, 7)])


def moment(bench: Residuals, process: DiscreteProcess, node: Node, conditional: bool, **rest: Any) -> None:
    plain = _moment(bench, process, None if conditional else node, **rest)
    if conditional:
        _given_ruin(bench, process, "the formula times psi is the moment", lambda psi: [node * psi, -plain])


def covariance(bench: Residuals, process: DiscreteProcess, node: Node, first: str, second: str) -> None:
    one, other, both = (_moment(bench, process, None, ONE, False, **own) for own in covariance_orders(first, second))
    condition = "the formula is the covariance of these moments, given ruin"
    _given_ruin(bench, process, condition, lambda psi: [node, -both / psi, one * other / psi**2])


def _by_periods(lattice: Lattice, name: str, node: Node, source: Source, is_cumulated: bool) -> None:
    levels = sorted({*lattice.levels[:4], lattice.levels[-1]})
    rows = [[substitute(node, {U: u, T: 0})] for u in levels]
    for t in _TIMES:
        now, before = (substitute(node, {T: number(time)}) if time else ZERO for time in (t, t - 1))
        rows += [
            [-at(now, u), lattice.stepped(before, u), source(u) if is_cumulated or t == 1 else ZERO] for u in levels
        ]
    lattice.bench.all_vanish(f"{name} is 0 at t = 0 and solves the one-step recursion at {len(rows)} points", rows)


def finite_time_ruin_probability(bench: Residuals, process: DiscreteProcess, node: Node) -> None:
    lattice = Lattice(bench, process, ONE)
    _by_periods(lattice, "psi(u, t)", node, lattice.paying(ONE), True)


def ruin_time_density(bench: Residuals, process: DiscreteProcess, node: Node) -> None:
    lattice = Lattice(bench, process, ONE)
    _by_periods(lattice, "P(T = t)", node, lattice.paying(ONE), False)


def joint_time_density(bench: Residuals, process: DiscreteProcess, node: Node) -> None:
    lattice = Lattice(bench, process, ONE)
    for x, y in _PAIRS:
        _by_periods(lattice, f"f({x}, {y}, t|u)", substitute(node, {X: x, Y: y}), _spike(lattice, x, y), False)
