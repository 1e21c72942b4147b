"""The laws of the surplus x before ruin and the deficit y in discrete time, and the moments of these and of its time T.

The laws are discounted by v^T. With the premium c, the claim that ruins is x + y + c.
"""

from __future__ import annotations

from typing import Any

from ruinsym.algebra.exponentials import sequences
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Symbol, select
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.variables import U, X, Y
from ruinsym.errors import DoesNotExistError
from ruinsym.formula.result import ANY, NONNEGATIVE, PROBABILITY, Result
from ruinsym.theory.discrete.branches import branchwise, inside_branches, quotient, tidied
from ruinsym.theory.discrete.coarse import DividedProcess, Quantity, by_levels, by_terms, carried_over
from ruinsym.theory.discrete.fractions import bits_per_level, discrete_result
from ruinsym.theory.discrete.gerber_shiu import expected_penalty
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.notation import plus
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.discrete.solvers.choice import solve
from ruinsym.theory.discrete.solvers.numerical import DiscreteNumericalSolver
from ruinsym.theory.discrete.solvers.solver import Weights
from ruinsym.theory.labels import DEFICIT_DENSITY, JOINT_DENSITY, SURPLUS_DENSITY, covariance_label, moment_label
from ruinsym.theory.quantities.at_ruin import COVARIANCE_GIVEN_RUIN, GIVEN_RUIN, covariance_orders

_COVARIANCE_ORDER = 8  # a covariance gains no more bits with u than a moment of this order


@carried_over(by_levels)
def joint_density(process: DiscreteProcess, discount: Node) -> Result:
    lundberg, claims = DiscreteLundberg(process, discount), process.claims
    kernel = solve(lundberg, lambda solver: solver.surplus_kernel())
    mass = claims.tabulated_mass if opaque_functions_in(kernel) else claims.density
    node = inside_branches(kernel, mass(X + Y + process.premium))
    if process.least_deficit:
        node = select(1 - Y, ZERO, node)
    process.tell(f"The joint mass is $k$ times that of the claim $x + y + {process.premium}$.", equations="as in (25)")
    return _masses(JOINT_DENSITY, (U, X, Y), node, lundberg)


@carried_over(by_levels)
def surplus_density(process: DiscreteProcess, discount: Node) -> Result:
    lundberg, claims = DiscreteLundberg(process, discount), process.claims
    kernel = solve(lundberg, lambda solver: solver.surplus_kernel())
    tail = claims.tabulated_tail if opaque_functions_in(kernel) else claims.survival
    room = process.premium - process.floor
    node = inside_branches(kernel, tail(X + room))
    sentence = f"Summing over $y$ leaves $k$ times the probability of a claim above ${plus('x', room)}$."
    process.tell(sentence, equations="from (25)")
    return _masses(SURPLUS_DENSITY, (U, X), node, lundberg)


@carried_over(by_levels)
def deficit_density(process: DiscreteProcess, discount: Node) -> Result:
    lundberg = DiscreteLundberg(process, discount)
    return _masses(DEFICIT_DENSITY, (U, Y), solve(lundberg, lambda solver: solver.deficit_density()), lundberg)


def _masses(name: Label, variables: tuple[Symbol, ...], node: Node, lundberg: DiscreteLundberg) -> Result:
    bits = bits_per_level(lundberg)
    return discrete_result(name, variables, node, lundberg.process, PROBABILITY, bits, lundberg.ruin_is_certain)


def _powers(surplus: int, deficit: int, factorial: bool = False) -> Node:
    """Return the penalty of a moment, in falling powers if it is `factorial`."""
    return sequences.falling(X, surplus) * sequences.falling(Y, deficit) if factorial else X**surplus * Y**deficit


def _weights(time: int, factorial: bool = False) -> Weights:
    """Return the power of T in a moment, which is a falling one if it is `factorial`."""
    return (0,) * time + (1,) if factorial else tuple(sequences.in_falling_powers(time))


def _require_moment(lundberg: DiscreteLundberg, has_time: bool, conditional: bool) -> None:
    """Refuse a moment that does not exist."""
    if has_time and lundberg.one_is_double:
        raise DoesNotExistError(
            "at zero loading the moments of the time of ruin are infinite; use moment with discount < 1"
        )
    if conditional and not lundberg.process.can_fall:
        raise DoesNotExistError("no claim exceeds the premium, so there is no ruin from u > 0 to condition on")


def _moment(lundberg: DiscreteLundberg, penalty: Node, weights: Weights) -> Node:
    """Return E[(the power of T that has these weights)·v^T·penalty; T < ∞]."""
    if len(weights) == 1:
        return expected_penalty(lundberg, penalty)
    return solve(lundberg, lambda solver: solver.time_moment(penalty, weights))


def _probability_of_ruin(undiscounted: DiscreteLundberg, arguments: str = "the penalty 1") -> Node:
    """Return ψ, to condition on ruin with. The reader is told that it is φ for these `arguments`."""
    process = undiscounted.process
    if undiscounted.ruin_is_certain:
        process.tell(r"Without positive loading ruin is certain, so its probability $\psi$ is 1.")
        return ONE
    process.tell(rf"Conditioning on ruin needs its probability $\psi$, which is the function $\phi$ of {arguments}.")
    return expected_penalty(undiscounted)


def _conditional_moment(
    lundberg: DiscreteLundberg, undiscounted: DiscreteLundberg, penalty: Node, weights: Weights
) -> Node:
    """Return a moment over ψ. That is the lowest moment and comes first, unless it solves another equation."""
    if undiscounted is lundberg:
        psi = _probability_of_ruin(lundberg)
        node = _moment(lundberg, penalty, weights)
    else:
        node = _moment(lundberg, penalty, weights)
        psi = _probability_of_ruin(undiscounted, "the penalty 1 and the discount factor 1")
    return _given_ruin(lundberg, undiscounted, penalty, weights, node, psi)


def _given_ruin(
    lundberg: DiscreteLundberg, undiscounted: DiscreteLundberg, penalty: Node, weights: Weights, node: Node, psi: Node
) -> Node:
    """Return `node`, the moment for this penalty and these weights, divided by ψ."""
    if undiscounted.ruin_is_certain:
        return node
    if not opaque_functions_in(node) and not opaque_functions_in(psi):
        return branchwise(quotient, node, psi)
    solver = DiscreteNumericalSolver(lundberg)
    psi_solver = solver if undiscounted is lundberg else DiscreteNumericalSolver(undiscounted)
    return solver.given_ruin(penalty, weights, node / psi, psi_solver)


def _moment_rule(divided: DividedProcess, quantity: Quantity, **arguments: Any) -> Result:
    """Carry a moment over as that of its penalty, which is a polynomial."""
    penalty = _powers(arguments["surplus"], arguments["deficit"], arguments["factorial"])
    return by_terms(divided, quantity, penalty, **arguments)


@carried_over(_moment_rule)
def moment(
    process: DiscreteProcess,
    time: int,
    surplus: int,
    deficit: int,
    discount: Node,
    conditional: bool,
    factorial: bool,
    penalty: Node | None = None,
) -> Result:
    """Return E[T^time·x^surplus·y^deficit·v^T; T < ∞], or that over ψ. A `penalty` replaces the powers of x and y."""
    lundberg, weights = DiscreteLundberg(process, discount), _weights(time, factorial)
    w = _powers(surplus, deficit, factorial) if penalty is None else penalty
    _require_moment(lundberg, time > 0, conditional)
    order = 2 * time + surplus + deficit
    if conditional:
        undiscounted = lundberg if discount is ONE else DiscreteLundberg(process, ONE)
        node = _conditional_moment(lundberg, undiscounted, w, weights)
        process.tell(GIVEN_RUIN)
        psi_is_rational = undiscounted.ruin_is_certain or bits_per_level(undiscounted) > 0
        bits = bits_per_level(lundberg, order=order + 1) if psi_is_rational else 0
    else:
        node = _moment(lundberg, w, weights)
        bits = bits_per_level(lundberg, order=order)
    label = moment_label(time, surplus, deficit, conditional)
    if factorial:
        label = label._replace(text=label.text + "_falling", latex=rf"\underline{{{label.latex}}}")
    persists = lundberg.ruin_is_certain or (conditional and discount is ONE)
    return discrete_result(label, (U,), node, process, NONNEGATIVE, bits, persists)


def _covariance_rule(divided: DividedProcess, quantity: Quantity, first: str, second: str) -> Result:
    """Carry a covariance over with a factor of the unit for each amount. The lift is a constant, and drops out."""
    reduced = divided.solved(quantity, first=first, second=second)
    amounts = [name for name in (first, second) if name != "time"]
    divided.tell_lift(
        ". That shifts $x$ and $y$ by a constant, so each only brings the unit as a factor" if amounts else ""
    )
    return divided.restored(reduced, divided.at_levels(reduced.node) * divided.unit ** len(amounts))


@carried_over(_covariance_rule)
def covariance(process: DiscreteProcess, first: str, second: str) -> Result:
    """Return the covariance, given ruin, of two of "time", "surplus" and "deficit"."""
    lundberg = DiscreteLundberg(process, ONE)
    _require_moment(lundberg, "time" in (first, second), conditional=True)
    psi = _probability_of_ruin(lundberg)

    def given_ruin(time: int = 0, surplus: int = 0, deficit: int = 0) -> Node:
        w, weights = _powers(surplus, deficit), _weights(time)
        return _given_ruin(lundberg, lundberg, w, weights, _moment(lundberg, w, weights), psi)

    moments = [given_ruin(**orders) for orders in covariance_orders(first, second)]
    node = branchwise(lambda one, other, both: tidied(both - one * other), *moments)
    process.tell(COVARIANCE_GIVEN_RUIN)
    bounds = NONNEGATIVE if first == second else ANY
    bits = bits_per_level(lundberg, order=_COVARIANCE_ORDER)
    return discrete_result(covariance_label(first, second), (U,), node, process, bounds, bits, persists=True)
