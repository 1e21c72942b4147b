"""The Gerber-Shiu function φ(u) = E[v^T·w(x, y); T < ∞] in discrete time, and what follows from it at once.

It solves the renewal equation φ = φ∗g + h. The sum of g is written 1/(1 + β), so that l = (1 + β)·g is a law, and k is
the law of a geometric sum of draws from l. Equation numbers are those of Li and Garrido (2002).
"""

from __future__ import annotations

from dataclasses import replace

from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.algebra.exponentials.sequences import raised
from ruinsym.algebra.graph import ONE, ZERO, Label, Node
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import S, U, Y
from ruinsym.errors import DoesNotExistError
from ruinsym.formula.result import ANY, NONNEGATIVE, PROBABILITY, Result
from ruinsym.theory.discrete.branches import inside_branches
from ruinsym.theory.discrete.coarse import (
    DividedProcess,
    Quantity,
    by_depths,
    by_levels,
    by_penalty,
    by_terms,
    carried_over,
    require_small,
)
from ruinsym.theory.discrete.fractions import bits_per_level, discrete_result
from ruinsym.theory.discrete.lundberg import OUTSIDE, DiscreteLundberg
from ruinsym.theory.discrete.penalty import one_penalty
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.discrete.solvers.choice import solve
from ruinsym.theory.discrete.solvers.solver import LADDER_MASS, pose, tell_renewal_equation
from ruinsym.theory.discrete.solvers.symbolic import DiscreteSymbolicSolver
from ruinsym.theory.labels import PHI, PHI_ASYMPTOTIC, PHI_HAT, PSI, PSI_BOUND, G, H, R, letter
from ruinsym.theory.processes.penalty import GivenPenalty
from ruinsym.theory.quantities.gerber_shiu import RUIN_IS_CERTAIN
from ruinsym.theory.trace import Shown


def expected_penalty(lundberg: DiscreteLundberg, penalty: Node = ONE) -> Node:
    """Return φ as a graph in U."""
    if penalty is ONE and lundberg.ruin_is_certain:
        lundberg.process.tell(RUIN_IS_CERTAIN, Shown(PSI, (U,), ONE))
        return ONE
    return solve(lundberg, lambda solver: solver.particular(penalty))


@carried_over(by_penalty(DiscreteSymbolicSolver.particular))
def gerber_shiu(process: DiscreteProcess, penalty: GivenPenalty, discount: Node) -> Result:
    lundberg, w = DiscreteLundberg(process, discount), one_penalty(penalty)
    node = expected_penalty(lundberg, w)
    bounds = PROBABILITY if w is ONE else ANY
    return discrete_result(PHI, (U,), node, process, bounds, bits_per_level(lundberg, w), lundberg.ruin_is_certain)


@carried_over(by_levels)
def ruin_probability(process: DiscreteProcess) -> Result:
    lundberg = DiscreteLundberg(process, ONE)
    node = expected_penalty(lundberg)
    return discrete_result(PSI, (U,), node, process, PROBABILITY, 0 if node is ONE else bits_per_level(lundberg))


def transform(process: DiscreteProcess, penalty: GivenPenalty, discount: Node) -> Result:
    """Return the generating function of φ in u."""
    lundberg, w = DiscreteLundberg(process, discount), one_penalty(penalty)
    symbolic = DiscreteSymbolicSolver(lundberg)
    if w is ONE and lundberg.ruin_is_certain:
        node = expected_penalty(lundberg) / (1 - S)
        process.tell("Its generating function is a geometric series.")
    elif not process.can_fall:
        node = substitute(expected_penalty(lundberg, w), {U: ZERO})
        process.tell(r"No claim exceeds the premium, so the generating function has the term $\phi(0)$ alone.")
    elif symbolic.has_explicit_transform(w) and process.claims.generating is not None and lundberg.one_is_inside:
        node = simplified(symbolic.transform(w))
        pose(lundberg, w)
        lundberg.tell_escape_root()
        sentence = r"With $\rho = 1$ the generating function of $\phi$ is rational, and needs no other root."
        process.tell(sentence, equations="as in (29)")
    else:
        node = solve(lundberg, lambda solver: solver.transform(w))
    return discrete_result(PHI_HAT, (S,), node, process)


@carried_over(by_depths)
def ladder_density(process: DiscreteProcess, discount: Node) -> Result:
    """Return g, the discounted masses of the depth at which the surplus first returns to its start or below."""
    lundberg = DiscreteLundberg(process, discount)
    node = solve(lundberg, lambda solver: solver.ladder_density())
    return discrete_result(G, (Y,), node, process, NONNEGATIVE, bits_per_level(lundberg))


@carried_over(by_penalty(DiscreteSymbolicSolver.first_drop))
def first_drop(process: DiscreteProcess, penalty: GivenPenalty, discount: Node) -> Result:
    """Return h, the part of φ that comes from ruin at the first return to the initial surplus or below."""
    lundberg, w = DiscreteLundberg(process, discount), one_penalty(penalty)
    node = solve(lundberg, lambda solver: solver.first_drop(w))
    return discrete_result(H, (U,), node, process, ANY, bits_per_level(lundberg, w))


def _ladder_mass(lundberg: DiscreteLundberg) -> Node:
    """Return the sum of g, which the compound geometric form needs to lie strictly between 0 and 1."""
    process = lundberg.process
    if not process.can_fall or lundberg.ruin_is_certain:
        reason = "ruin is certain; use discount < 1" if process.can_fall else "no claim exceeds the premium"
        raise DoesNotExistError(f"there is no compound geometric form, because {reason}")
    if process.premium > 1:
        return solve(lundberg, lambda solver: solver.ladder_mass())
    mass = 1 - lundberg.escape()
    tell_renewal_equation(lundberg)
    lundberg.tell_escape_root()
    value, equation = ("the mean claim", "(11)") if lundberg.one_is_inside else (r"$(v - \rho)/(1 - \rho)$", "(10)")
    process.tell(f"For the premium 1 the sum of $g$ is {value}.", Shown(LADDER_MASS, (), mass), equations=equation)
    return mass


@carried_over(by_depths)
def geometric_odds(process: DiscreteProcess, discount: Node) -> Result:
    """Return β."""
    node = simplified(1 / _ladder_mass(DiscreteLundberg(process, discount)) - 1)
    process.tell(r"The odds $\beta$ are those for which this sum is $1/(1 + \beta)$.", equations="(21)")
    return discrete_result(Label("beta", r"\beta"), (), node, process, NONNEGATIVE)


@carried_over(by_depths)
def ladder_law(process: DiscreteProcess, discount: Node) -> Result:
    """Return the law l, which is g divided by its sum."""
    lundberg = DiscreteLundberg(process, discount)
    mass = _ladder_mass(lundberg)
    node = inside_branches(solve(lundberg, lambda solver: solver.ladder_density()), 1 / mass)
    process.tell("Dividing $g$ by its sum gives the law $l$.", equations="(21)")
    return discrete_result(letter("l"), (Y,), node, process, PROBABILITY, bits_per_level(lundberg))


@carried_over(by_depths)
def compound_geometric_law(process: DiscreteProcess, discount: Node) -> Result:
    """Return the law k, which is the renewal sequence divided by its sum."""
    lundberg = DiscreteLundberg(process, discount)
    mass = _ladder_mass(lundberg)
    node = inside_branches(solve(lundberg, lambda solver: solver.renewal_density()), 1 - mass)
    process.tell(r"Times $1 - \hat{g}(1)$ it is the compound geometric law $k$.", equations="Theorem 2")
    return discrete_result(letter("k"), (U,), node, process, PROBABILITY, bits_per_level(lundberg))


def decaying(lundberg: DiscreteLundberg) -> Label | None:
    """Return the name of the function that falls like R^{−u}. None does if ruin is certain."""
    if lundberg.ruin_is_certain:
        return None
    return PSI if lundberg.discount is ONE else PHI


def adjustment_coefficient(process: DiscreteProcess, discount: Node) -> Result:
    lundberg = DiscreteLundberg(process, discount)
    root = lundberg.adjustment
    lundberg.tell_equation()
    if root is ONE:
        process.tell("Without a positive loading it has no root above 1, and the adjustment coefficient is the root 1.")
    else:
        process.tell("The adjustment coefficient is its real root nearest above 1.")
    return replace(discrete_result(R, (), root, process), decaying=decaying(lundberg))


def _asymptotic_rule(divided: DividedProcess, quantity: Quantity, penalty: GivenPenalty, discount: Node) -> Result:
    """Carry the asymptote over term by term. For any other penalty it is derived in the amounts as they stand."""
    try:
        return by_terms(divided, quantity, penalty, discount=discount)
    except NotExponentialError:
        require_small(divided.process, "the asymptote for this penalty")
        return quantity(divided.process, penalty, discount)


@carried_over(_asymptotic_rule)
def asymptotic(process: DiscreteProcess, penalty: GivenPenalty, discount: Node) -> Result:
    """Return the leading term of φ as u grows."""
    lundberg, w = DiscreteLundberg(process, discount), one_penalty(penalty)
    if lundberg.adjustment is ONE and w is ONE:
        process.tell(RUIN_IS_CERTAIN)
        node: Node = ONE
    else:
        node = solve(lundberg, lambda solver: solver.asymptotic(w))
    return discrete_result(PHI_ASYMPTOTIC, (U,), node, process, persists=lundberg.ruin_is_certain)


def lundberg_bound(process: DiscreteProcess) -> Result:
    """Return R to the power of minus the least distance from u to ruin."""
    lundberg = DiscreteLundberg(process, ONE)
    root = lundberg.adjustment
    lundberg.tell_roots(OUTSIDE, (root,))
    process.tell(r"Stopping the martingale of the root $R$ at ruin bounds $\psi$.")
    return discrete_result(PSI_BOUND, (U,), raised(root, -U - process.least_deficit), process)
