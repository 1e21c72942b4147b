"""The Gerber-Shiu function, and what follows from it at once."""

from __future__ import annotations

from ruinsym.algebra.graph import ONE, ZERO, Label, Node, exp
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, Y
from ruinsym.formula.result import ANY, NONNEGATIVE, PROBABILITY, Result
from ruinsym.theory.processes.lundberg import Lundberg, R
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.process import Process
from ruinsym.theory.solvers.choice import solve
from ruinsym.theory.solvers.symbolic import SymbolicSolver

PHI, PSI = Label("phi", r"\phi"), Label("psi", r"\psi")
Given = Node | tuple[Node, ...]


def expected_penalty(lundberg: Lundberg, penalty: Given = ONE) -> Node:
    """φ, in U."""
    process = lundberg.process
    if penalty is ONE and not lundberg.is_discounted and process.loading_sign <= 0:
        return ONE  # for any law, with no root to find
    return solve(lundberg, lambda solver: solver.gerber_shiu(Penalty.of(process, penalty)))


def gerber_shiu(process: Process, penalty: Given, delta: Node) -> Result:
    node = expected_penalty(Lundberg(process, delta), penalty)
    return Result(PHI, (U,), node, process.case, PROBABILITY if penalty is ONE else ANY)


def ruin_probability(process: Process) -> Result:
    return Result(PSI, (U,), expected_penalty(Lundberg(process, ZERO)), process.case, PROBABILITY)


def ruin_by_creeping(process: Process, delta: Node) -> Result:
    penalty = Penalty((), ONE)
    node = solve(Lundberg(process, delta), lambda solver: solver.gerber_shiu(penalty)) if process.diffuses else ZERO
    return Result(PSI._replace(index="d"), (U,), node, process.case, PROBABILITY)


def ruin_by_claim(process: Process, delta: Node) -> Result:
    penalty = Penalty.of(process)
    penalty = Penalty(penalty.terms) if process.diffuses else penalty
    node = solve(Lundberg(process, delta), lambda solver: solver.gerber_shiu(penalty))
    return Result(PSI._replace(index="s"), (U,), node, process.case, PROBABILITY)


def transform(process: Process, penalty: Given, delta: Node) -> Result:
    node = solve(Lundberg(process, delta), lambda solver: solver.transform(Penalty.of(process, penalty)))
    return Result(Label("phi_hat", r"\hat{\phi}"), (XI,), node, process.case)


def survival_transform(process: Process, delta: Node) -> Result:
    """(5.28) and (5.29) of 1998."""
    node = (1 / XI - transform(process, ONE, delta).node) / delta
    return Result(Label("sigma_hat", r"\hat{\sigma}"), (XI,), node, process.case)


def ladder_density(process: Process, delta: Node) -> Result:
    node = solve(Lundberg(process.ordinary, delta), lambda solver: solver.ladder_density())
    return Result(Label("g", "g"), (Y,), node, process.case, NONNEGATIVE)


def first_drop(process: Process, penalty: Given, delta: Node) -> Result:
    node = solve(Lundberg(process, delta), lambda solver: solver.first_drop(Penalty.of(process, penalty)))
    return Result(Label("h", "h"), (U,), node, process.case)


def adjustment_coefficient(process: Process, delta: Node) -> Result:
    return Result(R, (), Lundberg(process, delta).adjustment, process.case)


def asymptotic(process: Process, penalty: Given, delta: Node) -> Result:
    node = solve(Lundberg(process, delta), lambda solver: solver.asymptotic(Penalty.of(process, penalty)))
    return Result(Label("phi_asymptotic", r"\phi_{\infty}"), (U,), node, process.case)


def lundberg_bound(process: Process) -> Result:
    lundberg = Lundberg(process, ZERO)
    root = lundberg.adjustment
    # One step with the first wait, then the bound of the ordinary process.
    factor = substitute(SymbolicSolver(lundberg).delay(lundberg.z), {XI: -root}) if root is not ZERO else ONE
    return Result(Label("psi_bound", r"\overline{\psi}"), (U,), factor * exp(-root * U), process.case)
