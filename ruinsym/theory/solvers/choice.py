"""The choice of a solver, by the kind of the process and by what its laws and the penalty allow.

The numerical solvers are imported late, to keep the import of the package quick.
"""

from collections.abc import Callable
from typing import TypeVar

from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.errors import NotOfferedError
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.renewal import Delayed, Stationary
from ruinsym.theory.solvers.closed import ClosedSolver
from ruinsym.theory.solvers.delayed_closed import DelayedClosedSolver
from ruinsym.theory.solvers.delayed_symbolic import DelayedSymbolicSolver, StationarySymbolicSolver
from ruinsym.theory.solvers.solver import Solver, UnspecifiedError
from ruinsym.theory.solvers.symbolic import SymbolicSolver

Answer = TypeVar("Answer")


def solve(lundberg: Lundberg, task: Callable[[Solver], Answer]) -> Answer:
    """Return what the best solver that can do a task gives: a closed form, else numbers, else a written formula."""
    process, equation = lundberg.process, lundberg.equation
    if equation.rational_claims is not None:
        try:
            with process.trace.attempt():
                return task(closed_solver(lundberg))
        except NotExponentialError as reason:
            if equation.rational_waits is None:
                raise NotOfferedError(
                    f"this penalty has no closed form ({reason}), and so needs waits with a rational transform"
                ) from None
    if process.has_generic_law:
        return task(_symbolic_solver(lundberg))
    if equation.rational_waits is None:
        return task(_walk_solver(lundberg))
    try:
        with process.trace.attempt():
            return task(_numerical_solver(lundberg))
    except UnspecifiedError:
        return task(_symbolic_solver(lundberg))


def closed_solver(lundberg: Lundberg) -> ClosedSolver:
    """Return the solver for claims with a rational transform."""
    return DelayedClosedSolver(lundberg) if isinstance(lundberg.process, Delayed) else ClosedSolver(lundberg)


def _symbolic_solver(lundberg: Lundberg) -> SymbolicSolver:
    if isinstance(lundberg.process, Stationary):
        return StationarySymbolicSolver(lundberg)
    return DelayedSymbolicSolver(lundberg) if isinstance(lundberg.process, Delayed) else SymbolicSolver(lundberg)


def _walk_solver(lundberg: Lundberg) -> Solver:
    from ruinsym.theory.solvers.random_walk import RefusingSolver, WalkSolver

    return RefusingSolver(lundberg) if isinstance(lundberg.process, Delayed) else WalkSolver(lundberg)


def _numerical_solver(lundberg: Lundberg) -> Solver:
    from ruinsym.theory.solvers.delayed_numerical import DelayedNumericalSolver
    from ruinsym.theory.solvers.numerical import NumericalSolver

    kind = DelayedNumericalSolver if isinstance(lundberg.process, Delayed) else NumericalSolver
    return kind(_symbolic_solver(lundberg))
