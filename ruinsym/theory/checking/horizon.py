"""Checks of finite horizons, and of quantities that are defined by ψ itself."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ruinsym.algebra.balls import sign
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import ONE, ZERO, Node, exp
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import T, U
from ruinsym.formula.report import FLOATS
from ruinsym.formula.result import Result
from ruinsym.theory.checking.gerber_shiu import checked_phi
from ruinsym.theory.checking.quadrature import SlidingIntegrand, V
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.passage import at

_SAMPLES = ((0.0, 0.7), (0.8, 0.3), (3.1, 0.04))  # u in typical claims, and δ per typical wait


def _horizon(bench: Residuals, process: Process, node: Node, is_density: bool) -> None:
    """The first-step equation in (u, t) is that of φ once t is transformed to δ, and costs far less there."""
    if not process.has_claims:
        wait = bench.scale**2 / bench.value(process.volatility**2)
        bench.move(T, wait)
        slope = differentiate(node, U)
        terms = process.volatility**2 / 2 * differentiate(slope, U), process.premium * slope, -differentiate(node, T)
        bench.vanishes("f solves df/dt = sigma**2/2*f'' + c*f'", *terms, from_zero=False)
    else:
        wait = bench.typical_size(process.waits)
    name = "the Laplace transform in t" if is_density else "delta times the Laplace transform in t"
    is_costly = any(law.point_masses or law.kinks for law in process.laws)  # these go by lattices, a t at a time
    for place, force in [(0.8, 2.0)] if is_costly else _SAMPLES[process.diffuses :]:
        u, delta = (float_node(float(f"{value:.2g}")) for value in (place * bench.scale, force / wait))
        at_force = f"at delta = {bench.value(delta):g}"
        phi = checked_phi(bench, process, ONE, delta, f"phi {at_force}")
        integrand = SlidingIntegrand(substitute(node, {U: u, T: U}), V, exp(-delta * V), ZERO, None)
        transform = at(bench.integral(integrand, scale=wait), ZERO) * (ONE if is_density else delta)
        bench.vanishes(f"{name} is phi {at_force} and u = {bench.value(u):g}", transform, -at(phi, u))


def finite_time_ruin_probability(bench: Residuals, process: Process, node: Node) -> None:
    _horizon(bench, process, node, False)


def ruin_time_density(bench: Residuals, process: Process, node: Node) -> None:
    _horizon(bench, process, node, True)


def lattice_bound(bench: Residuals, process: Process, node: Node, cells: int, is_upper: bool) -> None:
    psi, places = checked_phi(bench, process, ONE, ZERO, "psi"), bench.scale * np.array([0, 0.4, 1.3, 4.1, 17])
    (bounds, _), (values, errors) = bench.values(node, places), bench.values(psi, places)
    margins = (bounds - values) * (1 if is_upper else -1) + errors
    condition = f"the bound lies {'above' if is_upper else 'below'} psi at {len(places)} points"
    bench.require(condition, bool(np.all(margins >= -1e-15)), FLOATS)


def capital(check: Callable[..., None]) -> Callable[..., None]:
    """`check` is that of any quantity."""

    def of_capital(bench: Residuals, process: Any, node: Node, ruin: Callable[..., Result], probability: Any) -> None:
        psi, alpha = ruin(process), from_sympy(probability)
        check(ruin, bench, process, psi.node, {})
        is_zero = bench.is_zero(node)
        if is_zero or psi.whole_variables:
            holds = [sign(at(psi.node, node - k) - alpha, bench.point) <= 0 for k in range(2 - is_zero)]
            bench.require(
                "the capital is the least u at which psi is within the probability", holds in ([True], [True, False])
            )
        else:
            bench.vanishes("psi at the capital is the probability", at(psi.node, node), -alpha)

    return of_capital
