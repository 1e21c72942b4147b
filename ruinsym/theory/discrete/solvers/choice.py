"""The choice of a solver in discrete time, by what the law of the claims and the penalty allow."""

import contextlib
from collections.abc import Callable

from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.algebra.graph import Node
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.solvers.closed import DiscreteClosedSolver
from ruinsym.theory.discrete.solvers.numerical import DiscreteNumericalSolver
from ruinsym.theory.discrete.solvers.solver import DiscreteSolver


def solve(lundberg: DiscreteLundberg, task: Callable[[DiscreteSolver], Node]) -> Node:
    """Return what the best solver that can do a task gives: a closed form, and else numbers by recursion."""
    if lundberg.has_closed_form:
        with contextlib.suppress(NotExponentialError), lundberg.process.trace.attempt():
            return task(DiscreteClosedSolver(lundberg))
    return task(DiscreteNumericalSolver(lundberg))
