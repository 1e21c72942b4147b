"""The choice of a solver."""

from collections.abc import Callable

from ruinsym.algebra.exponential_polynomial import NotExponentialError
from ruinsym.algebra.graph import Node
from ruinsym.errors import NotOfferedError
from ruinsym.theory.closed import ClosedSolver
from ruinsym.theory.formal import Solver
from ruinsym.theory.lundberg import Lundberg


def solve(lundberg: Lundberg, task: Callable[[Solver], Node]) -> Node:
    """Do a task with the best solver that can."""
    claims = lundberg.process.claims
    if lundberg.rational_claims is not None:
        try:
            return task(ClosedSolver(lundberg))
        except NotExponentialError as reason:
            raise NotOfferedError(f"there is no closed form for this penalty: {reason}") from None
    if claims is not None and claims.is_unspecified:
        return task(Solver(lundberg))
    raise NotOfferedError("this quantity needs claims with a rational transform")
