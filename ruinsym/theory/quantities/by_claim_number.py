"""Ruin by the number of the claim that causes it: De Vylder and Goovaerts's discussion of Gerber and Shiu (1998)."""

from __future__ import annotations

from typing import NamedTuple

from ruinsym.algebra.calculus import series_power, series_product, taylor
from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.algebra.graph import ONE, ZERO, Node, add, exp, number
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.variables import XI, U, X, Y
from ruinsym.errors import NotOfferedError
from ruinsym.formula.result import ANY, NONNEGATIVE, PROBABILITY, Result
from ruinsym.theory.labels import JOINT_DENSITY, PHI, RHO, indexed
from ruinsym.theory.papers import DE_VYLDER, Citation
from ruinsym.theory.processes.levy import LevyProcess, as_classical
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.penalty import GivenPenalty, Penalty
from ruinsym.theory.processes.process import Process
from ruinsym.theory.solvers.choice import closed_solver

_NEEDS_A_CLOSED_FORM = (
    "ruin_at_claim needs claims and waits with a rational transform, no volatility and a closed-form penalty; "
    "CramerLundberg without volatility offers joint_density_at_claim for any claims"
)


class _Expansion(NamedTuple):
    """Lundberg's equation as ξ = centre + step·p̂(ξ), with the first Taylor coefficients of p̂ at the centre."""

    centre: Node
    step: Node
    series: list[Node]


def _expansion(process: LevyProcess, delta: Node, count: int) -> _Expansion:
    centre = (process.rate + delta) / process.premium
    series = [simplified(term) for term in taylor(process.claims.transform(XI), XI, centre, count)]
    process.tell_claim_transform()
    written = r"\lambda/c" if delta is ZERO else r"(\lambda + \delta)/c"
    process.tell(rf"Lundberg's equation is written as $\xi = a - (\lambda/c)\,\hat{{p}}(\xi)$, with $a = {written}$.")
    return _Expansion(centre, -process.rate / process.premium, series)


def lagrange_series(process: Process, terms: int, delta: Node) -> Result:
    """Return the first terms of Lagrange's series for ρ."""
    centre, step, series = _expansion(as_classical(process, "lagrange_series"), delta, terms)

    def term(n: int) -> Node:
        return step * series[0] if n == 1 else step**n * series_power(series, number(n), n)[n - 1] / n

    node = centre + add(*map(term, range(1, terms + 1)))
    process.trace.tell(
        r"Lagrange's series about $a$ is cut off to approximate $\rho$.", cite=Citation(DE_VYLDER, "(14)")
    )
    return Result(indexed(RHO, f"[{terms}]"), (), node, process.case)


def joint_density_at_claim(process: Process, n: int, delta: Node) -> Result:
    """Return the joint density for ruin at the n-th claim from u = 0: (5) and (13) of De Vylder and Goovaerts."""
    earlier = n - 1
    centre, step, series = _expansion(as_classical(process, "joint_density_at_claim"), delta, earlier)
    kernel = -step * exp(-centre * X)
    if earlier:
        power = series_power(series, number(earlier), earlier)
        product = series_product(power, taylor(exp(-XI * X), XI, ZERO, earlier), earlier)
        kernel = kernel * -X * step**earlier * product[earlier - 1] / earlier
    sentence = r"The claims before ruin enter through a derivative of a power of $\hat{p}$ at $a$."
    process.trace.tell(sentence, cite=Citation(DE_VYLDER, "(13)"))
    node = kernel * process.claims.density_above_zero(X + Y)
    return Result(indexed(JOINT_DENSITY, str(n)), (X, Y), node, process.case, NONNEGATIVE)


def ruin_at_claim(process: Process, n: int, penalty: GivenPenalty, delta: Node) -> Result:
    """Return the part of φ that comes from ruin at the n-th claim."""
    lundberg = Lundberg(process, delta)
    is_rational = lundberg.equation.rational_claims is not None and lundberg.equation.rational_waits is not None
    if not process.has_claims or process.diffuses or not is_rational:
        raise NotOfferedError(_NEEDS_A_CLOSED_FORM)
    try:
        node = closed_solver(lundberg).at_claim(Penalty.of(process, penalty), n)
    except NotExponentialError:
        raise NotOfferedError(_NEEDS_A_CLOSED_FORM) from None
    return Result(indexed(PHI, str(n)), (U,), node, process.case, PROBABILITY if penalty is ONE else ANY)
