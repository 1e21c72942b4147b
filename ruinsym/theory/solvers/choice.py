"""The choice of a solver."""

from collections.abc import Callable

from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.algebra.graph import Node
from ruinsym.errors import NotOfferedError
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.solvers.closed import ClosedSolver
from ruinsym.theory.solvers.numerical import NumericalSolver, UnspecifiedError
from ruinsym.theory.solvers.random_walk import WalkSolver
from ruinsym.theory.solvers.symbolic import SymbolicSolver


def solve(lundberg: Lundberg, task: Callable[[SymbolicSolver], Node]) -> Node:
    """Do a task with the best solver that can."""

    def by(solver: SymbolicSolver) -> Node:
        node = task(solver)
        lundberg.process.case.notes.append((solver, task, node))
        return node

    if lundberg.rational_claims is not None:
        try:
            return by(ClosedSolver(lundberg))
        except NotExponentialError as reason:
            if lundberg.rational_waits is None:
                raise NotOfferedError(
                    f"this penalty has no closed form ({reason}), and so needs waits with a rational transform"
                ) from None
    if any(law.is_unspecified for law in lundberg.process.laws):
        return by(SymbolicSolver(lundberg))
    if lundberg.rational_waits is None:
        return by(WalkSolver(lundberg))
    try:
        return by(NumericalSolver(lundberg))
    except UnspecifiedError:
        return by(SymbolicSolver(lundberg))
