"""Ruin by the number of the claim that causes it: De Vylder and Goovaerts's discussion of the 1998 paper."""

from __future__ import annotations

from ruinsym.algebra.calculus import series_power, series_product, taylor
from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, add, exp
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.variables import XI, U, X, Y
from ruinsym.errors import NotOfferedError
from ruinsym.formula.result import ANY, NONNEGATIVE, PROBABILITY, Result
from ruinsym.theory.processes.lundberg import RHO, Lundberg
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.gerber_shiu import PHI, Given
from ruinsym.theory.solvers.closed import ClosedSolver


def _expansion(process: Process, delta: Node, quantity: str, count: int) -> tuple[Node, Node, list[Node]]:
    """Lundberg's equation as ξ = a + t·p̂(ξ): a, t and the Taylor coefficients of p̂ at a."""
    if process.rate is None or process.claims is None or process.diffuses:
        raise NotOfferedError(f"{quantity} is offered by CramerLundberg without volatility")
    centre = (process.rate + delta) / process.premium
    series = taylor(process.claims.transform(XI), XI, centre, count)
    return centre, -process.rate / process.premium, list(map(simplified, series))


def lagrange_series(process: Process, terms: int, delta: Node) -> Result:
    centre, step, series = _expansion(process, delta, "lagrange_series", terms)
    parts = (
        step**n * series_power(series, ONE * n, n)[n - 1] / n if n > 1 else step * series[0]
        for n in range(1, terms + 1)
    )
    return Result(RHO._replace(index=f"[{terms}]"), (), centre + add(*parts), process.case)


def joint_density_at_claim(process: Process, n: int, delta: Node) -> Result:
    """Their (5) and (13), with n − 1 claims before the one that ruins."""
    before = n - 1
    centre, step, series = _expansion(process, delta, "joint_density_at_claim", before)
    assert process.claims is not None
    kernel = -step * exp(-centre * X)
    if before:
        product = series_product(
            series_power(series, ONE * before, before), taylor(exp(-XI * X), XI, ZERO, before), before
        )
        kernel = kernel * -X * step**before * product[before - 1] / before
    return Result(
        Label("f", "f", str(n)), (X, Y), kernel * process.claims.density_above_zero(X + Y), process.case, NONNEGATIVE
    )


def ruin_at_claim(process: Process, n: int, penalty: Given, delta: Node) -> Result:
    lundberg = Lundberg(process, delta)
    refusal = NotOfferedError(
        "ruin_at_claim needs claims and waits with a rational transform, no volatility and a closed-form penalty; "
        "CramerLundberg without volatility offers joint_density_at_claim for any claims"
    )
    if process.claims is None or process.diffuses or None in (lundberg.rational_claims, lundberg.rational_waits):
        raise refusal
    try:
        node = ClosedSolver(lundberg).at_claim(Penalty.of(process, penalty), n)
    except NotExponentialError:
        raise refusal from None
    return Result(PHI._replace(index=str(n)), (U,), node, process.case, PROBABILITY if penalty is ONE else ANY)
