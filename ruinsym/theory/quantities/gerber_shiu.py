"""The Gerber-Shiu function φ(u) = E[e^{−δT}·w(x, y); T < ∞], and what follows from it at once."""

from __future__ import annotations

from ruinsym.algebra.graph import ONE, ZERO, Label, Node, exp
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, Y
from ruinsym.formula.result import ANY, NONNEGATIVE, PROBABILITY, Result
from ruinsym.theory.labels import PHI, PHI_ASYMPTOTIC, PHI_HAT, PSI, PSI_BOUND, G, H, R, hat, indexed
from ruinsym.theory.papers import RENEWAL, Citation
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.penalty import GivenPenalty, Penalty
from ruinsym.theory.processes.process import Process
from ruinsym.theory.processes.sources import Source
from ruinsym.theory.solvers.choice import solve

RUIN_IS_CERTAIN = r"Without positive loading ruin is certain, whatever the laws, so $\psi = 1$ and no root is needed."


def solution(lundberg: Lundberg, source: Source) -> Node:
    """Return the solution of the Gerber-Shiu equation for a source, from the best solver."""
    return solve(lundberg, lambda solver: solver.particular(source))


def expected_penalty(lundberg: Lundberg, penalty: GivenPenalty = ONE) -> Node:
    """Return φ as a graph in U."""
    if penalty is ONE and lundberg.zero_on_left:
        lundberg.process.tell(RUIN_IS_CERTAIN)
        return ONE
    return solution(lundberg, Penalty.of(lundberg.process, penalty))


def gerber_shiu(process: Process, penalty: GivenPenalty, delta: Node) -> Result:
    node = expected_penalty(Lundberg(process, delta), penalty)
    return Result(PHI, (U,), node, process.case, PROBABILITY if penalty is ONE else ANY)


def ruin_probability(process: Process) -> Result:
    return Result(PSI, (U,), expected_penalty(Lundberg(process, ZERO)), process.case, PROBABILITY)


def ruin_by_creeping(process: Process, delta: Node) -> Result:
    """Return φ for the penalty that is 1 if the diffusion reaches 0, and 0 if a claim ruins."""
    node: Node = ZERO
    if process.diffuses:
        node = solution(Lundberg(process, delta), Penalty(terms=(), creeping=ONE))
    else:
        process.tell("Without a diffusion the surplus cannot creep to 0.")
    return Result(indexed(PSI, "d"), (U,), node, process.case, PROBABILITY)


def ruin_by_claim(process: Process, delta: Node) -> Result:
    """Return φ for the penalty that is 1 if a claim ruins, and 0 if the diffusion reaches 0."""
    penalty = Penalty.of(process)
    if process.diffuses:
        penalty = Penalty(penalty.terms, creeping=ZERO)
    return Result(indexed(PSI, "s"), (U,), solution(Lundberg(process, delta), penalty), process.case, PROBABILITY)


def transform(process: Process, penalty: GivenPenalty, delta: Node) -> Result:
    """Return the Laplace transform of φ in u."""
    node = solve(Lundberg(process, delta), lambda solver: solver.transform(Penalty.of(process, penalty)))
    return Result(PHI_HAT, (XI,), node, process.case)


def survival_transform(process: Process, delta: Node) -> Result:
    """Return the transform of P(T > t) in both u and t."""
    node = (1 / XI - transform(process, ONE, delta).node) / delta
    process.tell(r"The double transform of survival is $(1/\xi - \hat{\phi})/\delta$.", classical="(5.28)")
    return Result(hat(Label("sigma", r"\sigma")), (XI,), node, process.case)


def ladder_density(process: Process, delta: Node) -> Result:
    """Return g, the discounted density of the first drop below the level just after a claim."""
    node = solve(Lundberg(process.ordinary, delta), lambda solver: solver.ladder_density())
    return Result(G, (Y,), node, process.case, NONNEGATIVE)


def first_drop(process: Process, penalty: GivenPenalty, delta: Node) -> Result:
    """Return h, the part of φ that comes from ruin at the first drop below the initial surplus."""
    node = solve(Lundberg(process, delta), lambda solver: solver.first_drop(Penalty.of(process, penalty)))
    return Result(H, (U,), node, process.case)


def adjustment_coefficient(process: Process, delta: Node) -> Result:
    root = Lundberg(process, delta).adjustment
    process.tell("The adjustment coefficient is minus the root on the left that is nearest to 0.")
    return Result(R, (), root, process.case)


def asymptotic(process: Process, penalty: GivenPenalty, delta: Node) -> Result:
    """Return the leading term of φ as u grows."""
    node = solve(Lundberg(process, delta), lambda solver: solver.asymptotic(Penalty.of(process, penalty)))
    return Result(PHI_ASYMPTOTIC, (U,), node, process.case)


def lundberg_bound(process: Process) -> Result:
    """Return e^{−Ru}. With a first wait, one step is taken first, which brings a factor."""
    lundberg = Lundberg(process, ZERO)
    root = lundberg.adjustment
    factor = ONE if root is ZERO else substitute(process.delay(lundberg.equation.z), {XI: -root})
    sentence = r"Stopping the martingale of the root $-R$ at ruin bounds $\psi$ by $e^{-R\,u}$"
    if factor is not ONE:
        sentence += ", times a factor for the first wait"
    process.trace.tell(f"{sentence}.", cite=Citation(RENEWAL, "from (3.4)"))
    return Result(PSI_BOUND, (U,), factor * exp(-root * U), process.case)
