"""The laws of the surplus before ruin and the deficit, and the moments of these and of the time of ruin."""

from __future__ import annotations

import contextlib
from typing import Any

from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import ONE, ZERO, Label, Node
from ruinsym.algebra.variables import U, X, Y
from ruinsym.errors import DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.formula.result import ANY, NONNEGATIVE, Result
from ruinsym.laws.forms.form import Form
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.conditional import continued, divided
from ruinsym.theory.quantities.gerber_shiu import expected_penalty
from ruinsym.theory.solvers.choice import solve

LETTERS = {"time": "T", "surplus": "X", "deficit": "Y"}


def _claims(process: Process, claim_type: int | None) -> tuple[Node, Form]:
    """The share and the law of the claims that count."""
    if process.claims is None:
        raise NotOfferedError("a Brownian surplus is 0 at ruin, so it has no such density; models with claims do")
    if claim_type is None:
        return ONE, process.claims
    if claim_type >= len(process.claim_types):
        raise ParameterError(f"claim_type counts from 0 and must be below {len(process.claim_types)}, got {claim_type}")
    return process.claim_types[claim_type]


def joint_density(process: Process, delta: Node, claim_type: int | None) -> Result:
    share, law = _claims(process, claim_type)
    kernel = solve(Lundberg(process, delta), lambda solver: solver.surplus_kernel())
    return Result(Label("f", "f"), (U, X, Y), share * law.density_above_zero(X + Y) * kernel, process.case, NONNEGATIVE)


def surplus_density(process: Process, delta: Node, claim_type: int | None) -> Result:
    share, law = _claims(process, claim_type)
    kernel = solve(Lundberg(process, delta), lambda solver: solver.surplus_kernel())
    return Result(Label("f", "f", "X"), (U, X), share * law.survival(X) * kernel, process.case, NONNEGATIVE)


def deficit_density(process: Process, delta: Node, claim_type: int | None) -> Result:
    share, law = _claims(process, claim_type)
    node = solve(Lundberg(process, delta), lambda solver: solver.deficit_density(share, law))
    return Result(Label("f", "f", "Y"), (U, Y), node, process.case, NONNEGATIVE)


def _moment(lundberg: Lundberg, time: int = 0, surplus: int = 0, deficit: int = 0) -> Node:
    process, w = lundberg.process, X**surplus * Y**deficit
    if not time:
        return expected_penalty(lundberg, w)
    if all(lundberg.zeros) and (process.claims is not None or w is ONE):
        raise DoesNotExistError(
            "at zero loading the moments of the time of ruin are infinite; use moment with delta > 0"
        )
    return solve(lundberg, lambda solver: solver.time_moment(Penalty.of(process, w), time))


def moment_label(time: int, surplus: int, deficit: int, conditional: bool) -> Label:
    return Label("M" if conditional else "m", "M" if conditional else "m", f"{time},{surplus},{deficit}")


def covariance_label(first: str, second: str) -> Label:
    return Label("Cov", r"\operatorname{Cov}", f"{LETTERS[first]},{LETTERS[second]}")


def covariance_orders(first: str, second: str) -> list[dict[str, Any]]:
    """The orders of the moment of the product, and of each factor."""
    return [{first: 2} if first == second else {first: 1, second: 1}, {first: 1}, {second: 1}]


def moment(process: Process, time: int, surplus: int, deficit: int, delta: Node, conditional: bool) -> Result:
    lundberg, label = Lundberg(process, delta), moment_label(time, surplus, deficit, conditional)
    node = _moment(lundberg, time, surplus, deficit)
    if conditional:
        plain = lundberg if delta is ZERO else Lundberg(process, ZERO)
        psi = node if delta is ZERO and not (time or surplus or deficit) else expected_penalty(plain)
        node = continued(label, divided(node, psi, plain), time, lundberg, plain)
    return Result(label, (U,), node, process.case, NONNEGATIVE)


def covariance(process: Process, first: str, second: str) -> Result:
    lundberg = Lundberg(process, ZERO)
    psi = expected_penalty(lundberg)
    both, one, other = (divided(_moment(lundberg, **o), psi, lundberg) for o in covariance_orders(first, second))
    node = both - one * other
    with contextlib.suppress(NotExponentialError):
        node = ExponentialPolynomial.of(node, U).pruned().at(U)
    label = covariance_label(first, second)
    node = continued(label, node, int(first == second == "time"), lundberg, lundberg)
    return Result(label, (U,), node, process.case, NONNEGATIVE if first == second else ANY)
