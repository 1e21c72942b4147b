"""The Gerber-Shiu function in discrete time, and what follows from it at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.algebra.exponentials.sequences import raised
from ruinsym.algebra.graph import ONE, ZERO, Add, Label, Mul, Node, Number, Pow, Select, as_integer, select
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.algebra.variables import S, U, X, Y
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.formula.result import ANY, NONNEGATIVE, PROBABILITY, Result
from ruinsym.theory.discrete.closed import ClosedSolver
from ruinsym.theory.discrete.fractions import result
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.numerical import NumericalSolver
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.discrete.symbolic import SymbolicSolver
from ruinsym.theory.labels import PHI, PSI, R

Solver = ClosedSolver | NumericalSolver


def solve(lundberg: DiscreteLundberg, task: Callable[[Solver], Node]) -> Node:
    """In closed form if the law and the penalty allow it, and else by recursion."""
    if lundberg.has_closed_form:
        try:
            return _noted(ClosedSolver(lundberg), task)
        except NotExponentialError:
            pass
    return _noted(NumericalSolver(lundberg), task)


def _noted(solver: Solver, task: Callable[[Solver], Node]) -> Node:
    node = task(solver)
    solver.process.case.notes.append((solver, task, node))
    return node


def growth(lundberg: DiscreteLundberg, penalty: Node = ONE, order: int = 0) -> int:
    """A generous bound on the bits that a value gains with each unit of u, if the values are rational; else 0.

    They are if the input is, and every ρ_j too: the recursion of Theorem 1 then runs in fractions.
    """
    claims = lundberg.process.claims
    if not lundberg.has_closed_form or not claims.is_exact or any(type(z) is not Number for z in lundberg.roots[0]):
        return 0
    assert claims.generating is not None
    parts = list(postorder([penalty, lundberg.discount, *lundberg.roots[0]]))
    if not all(type(part) in (Add, Mul, Number, Select) or part in (X, Y) or _is_power(part) for part in parts):
        return 0
    numbers = [*coefficients(claims.generating.top, S), *coefficients(claims.generating.bottom, S), *parts]
    values = [part.data for part in numbers if type(part) is Number]
    size = math.lcm(*(int(value.q) for value in values)) * (1 + sum(abs(int(value.ceil())) for value in values))
    return 3 * (order + 1) * size.bit_length()


def _is_power(node: Node) -> bool:
    """With a whole exponent."""
    return type(node) is Pow and (as_integer(node.args[1]) is not None or node.args[1] in (X, Y, -X, -Y))


def inside_branches(node: Node, factor: Node) -> Node:
    """The product, with the cases of the node outermost."""
    if type(node) is Select and type(factor) is not Select:
        return select(node.args[0], *(inside_branches(branch, factor) for branch in node.args[1:]))
    return node * factor


def one_penalty(penalty: Node | tuple[Node, ...]) -> Node:
    if isinstance(penalty, tuple):
        raise ParameterError("penalty must be one function in discrete time; a list belongs to CramerLundberg.pooled")
    return penalty


def is_certain(lundberg: DiscreteLundberg) -> bool:
    """Whether φ is 1 for the penalty 1."""
    return lundberg.process.can_fall and lundberg.ones[1]


def expected_penalty(lundberg: DiscreteLundberg, penalty: Node = ONE) -> Node:
    """φ, in U."""
    if penalty is ONE and is_certain(lundberg):
        return ONE
    return solve(lundberg, lambda solver: solver.gerber_shiu(penalty))


def gerber_shiu(process: DiscreteProcess, penalty: Node, discount: Node) -> Result:
    lundberg, w = DiscreteLundberg(process, discount), one_penalty(penalty)
    node = expected_penalty(lundberg, w)
    return result(PHI, (U,), node, process, PROBABILITY if w is ONE else ANY, growth(lundberg, w), is_certain(lundberg))


def ruin_probability(process: DiscreteProcess) -> Result:
    lundberg = DiscreteLundberg(process, ONE)
    node = expected_penalty(lundberg)
    return result(PSI, (U,), node, process, PROBABILITY, node is not ONE and growth(lundberg))


def transform(process: DiscreteProcess, penalty: Node, discount: Node) -> Result:
    lundberg, w = DiscreteLundberg(process, discount), one_penalty(penalty)
    written = SymbolicSolver(lundberg)
    if w is ONE and is_certain(lundberg):
        node = 1 / (1 - S)
    elif not process.can_fall:
        node = substitute(expected_penalty(lundberg, w), {U: ZERO})
    elif written.has_explicit_transform(w) and process.claims.generating is not None and lundberg.ones[0]:
        node = simplified(written.transform(w))  # a rational function, free of roots
    else:
        node = solve(lundberg, lambda solver: solver.transform(w))
    return result(Label("phi_hat", r"\hat{\phi}"), (S,), node, process)


def ladder_density(process: DiscreteProcess, discount: Node) -> Result:
    lundberg = DiscreteLundberg(process, discount)
    node = solve(lundberg, lambda solver: solver.ladder_density())
    return result(Label("g", "g"), (Y,), node, process, NONNEGATIVE, growth(lundberg))


def first_drop(process: DiscreteProcess, penalty: Node, discount: Node) -> Result:
    lundberg, w = DiscreteLundberg(process, discount), one_penalty(penalty)
    node = solve(lundberg, lambda solver: solver.first_drop(w))
    return result(Label("h", "h"), (U,), node, process, ANY, growth(lundberg, w))


def _ladder_mass(lundberg: DiscreteLundberg) -> Node:
    """1/(1 + β)."""
    if not lundberg.process.can_fall or is_certain(lundberg):
        reason = "ruin is certain; use discount < 1" if lundberg.process.can_fall else "no claim exceeds the premium"
        raise DoesNotExistError(f"there is no compound geometric form, because {reason}")
    if lundberg.process.premium == 1:
        return 1 - lundberg.escape()
    return solve(lundberg, lambda solver: solver.ladder_mass())


def geometric_odds(process: DiscreteProcess, discount: Node) -> Result:
    node = simplified(1 / _ladder_mass(DiscreteLundberg(process, discount)) - 1)
    return result(Label("beta", r"\beta"), (), node, process, NONNEGATIVE)


def ladder_law(process: DiscreteProcess, discount: Node) -> Result:
    lundberg = DiscreteLundberg(process, discount)
    mass = _ladder_mass(lundberg)
    node = inside_branches(solve(lundberg, lambda solver: solver.ladder_density()), 1 / mass)
    return result(Label("l", "l"), (Y,), node, process, PROBABILITY, growth(lundberg))


def compound_geometric_law(process: DiscreteProcess, discount: Node) -> Result:
    lundberg = DiscreteLundberg(process, discount)
    mass = _ladder_mass(lundberg)
    node = inside_branches(solve(lundberg, lambda solver: solver.renewal_density()), 1 - mass)
    return result(Label("k", "k"), (U,), node, process, PROBABILITY, growth(lundberg))


def decaying(lundberg: DiscreteLundberg) -> Label | None:
    """The name of the function that falls like R^{−u}. None does if ruin is certain."""
    if is_certain(lundberg):
        return None
    return PSI if lundberg.discount is ONE else PHI


def adjustment_coefficient(process: DiscreteProcess, discount: Node) -> Result:
    lundberg = DiscreteLundberg(process, discount)
    return replace(result(R, (), lundberg.adjustment, process), decaying=decaying(lundberg))


def asymptotic(process: DiscreteProcess, penalty: Node, discount: Node) -> Result:
    lundberg, w = DiscreteLundberg(process, discount), one_penalty(penalty)
    certain = lundberg.adjustment is ONE and w is ONE
    node = ONE if certain else solve(lundberg, lambda solver: solver.asymptotic(w))
    return result(Label("phi_asymptotic", r"\phi_{\infty}"), (U,), node, process, persists=is_certain(lundberg))


def lundberg_bound(process: DiscreteProcess) -> Result:
    node = raised(DiscreteLundberg(process, ONE).adjustment, process.floor - 1 - U)
    return result(Label("psi_bound", r"\overline{\psi}"), (U,), node, process)
