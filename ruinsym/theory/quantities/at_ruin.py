"""The laws of the surplus x before ruin and the deficit y, and the moments of these and of the time T of ruin."""

from __future__ import annotations

import contextlib

from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import ONE, ZERO, Node
from ruinsym.algebra.variables import U, X, Y
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.formula.result import ANY, NONNEGATIVE, Result
from ruinsym.theory.labels import DEFICIT_DENSITY, JOINT_DENSITY, SURPLUS_DENSITY, covariance_label, moment_label
from ruinsym.theory.processes.claims import ClaimType
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.process import Process
from ruinsym.theory.processes.sources import UnitDeficit, UnitSurplus
from ruinsym.theory.quantities.conditional import continued, divided
from ruinsym.theory.quantities.gerber_shiu import expected_penalty, solution
from ruinsym.theory.solvers.choice import solve

GIVEN_RUIN = r"Dividing the moment by $\psi$ conditions it on ruin."
COVARIANCE_GIVEN_RUIN = r"The moments are divided by $\psi$ and combined to the covariance given ruin."


def _claims(process: Process, claim_type: int | None) -> ClaimType:
    """Return the share and the law of the claims that count."""
    if not process.has_claims:
        raise NotOfferedError("a Brownian surplus is 0 at ruin, so it has no such density; models with claims do")
    return process.claims_of_type(claim_type)


def joint_density(process: Process, delta: Node, claim_type: int | None) -> Result:
    share, law = _claims(process, claim_type)
    node = share * law.density_above_zero(X + Y) * solution(Lundberg(process, delta), UnitSurplus())
    process.tell("The joint density is $k$ times the claim density at $x + y$.", classical="(2.40)")
    return Result(JOINT_DENSITY, (U, X, Y), node, process.case, NONNEGATIVE)


def surplus_density(process: Process, delta: Node, claim_type: int | None) -> Result:
    share, law = _claims(process, claim_type)
    node = share * law.survival(X) * solution(Lundberg(process, delta), UnitSurplus())
    process.tell("Integrating over $y$ leaves $k$ times the probability of a claim above $x$.", classical="(2.38)")
    return Result(SURPLUS_DENSITY, (U, X), node, process.case, NONNEGATIVE)


def deficit_density(process: Process, delta: Node, claim_type: int | None) -> Result:
    source = UnitDeficit(*_claims(process, claim_type))
    return Result(DEFICIT_DENSITY, (U, Y), solution(Lundberg(process, delta), source), process.case, NONNEGATIVE)


def _moment(lundberg: Lundberg, time: int = 0, surplus: int = 0, deficit: int = 0) -> Node:
    """Return E[T^time·x^surplus·y^deficit·e^{−δT}; T < ∞]."""
    process, w = lundberg.process, X**surplus * Y**deficit
    if not time:
        return expected_penalty(lundberg, w)
    is_always_zero = not process.has_claims and w is not ONE  # as x = y = 0 at ruin
    if lundberg.zero_is_double and not is_always_zero:
        raise DoesNotExistError(
            "at zero loading the moments of the time of ruin are infinite; use moment with delta > 0"
        )
    return solve(lundberg, lambda solver: solver.time_moment(Penalty.of(process, w), time))


def moment(process: Process, time: int, surplus: int, deficit: int, delta: Node, conditional: bool) -> Result:
    lundberg, label = Lundberg(process, delta), moment_label(time, surplus, deficit, conditional)
    node = _moment(lundberg, time, surplus, deficit)
    if conditional:
        undiscounted = lundberg if delta is ZERO else Lundberg(process, ZERO)
        is_psi = delta is ZERO and time == surplus == deficit == 0
        psi = node if is_psi else expected_penalty(undiscounted)
        node = continued(label, divided(node, psi, undiscounted), time, lundberg, undiscounted)
        process.tell(GIVEN_RUIN)
    return Result(label, (U,), node, process.case, NONNEGATIVE)


def covariance_orders(first: str, second: str) -> list[dict[str, int]]:
    """Return the orders of the moment of each factor, and of that of their product."""
    return [{first: 1}, {second: 1}, {first: 2} if first == second else {first: 1, second: 1}]


def covariance(process: Process, first: str, second: str) -> Result:
    """Return the covariance, given ruin, of two of "time", "surplus" and "deficit"."""
    lundberg = Lundberg(process, ZERO)
    psi = expected_penalty(lundberg)
    one, other, both = (
        divided(_moment(lundberg, **orders), psi, lundberg) for orders in covariance_orders(first, second)
    )
    node = both - one * other
    with contextlib.suppress(NotExponentialError):
        node = ExponentialPolynomial.of(node, U).pruned().at(U)
    label = covariance_label(first, second)
    degree = 1 if first == second == "time" else 0  # the variance of the time grows linearly with u
    node = continued(label, node, degree, lundberg, lundberg)
    process.tell(COVARIANCE_GIVEN_RUIN)
    return Result(label, (U,), node, process.case, NONNEGATIVE if first == second else ANY)
