"""The laws of the surplus before ruin and the deficit, and the moments of these and of the time of ruin."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

from ruinsym.algebra.balls import fingerprint, is_zero
from ruinsym.algebra.exponentials import sequences
from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Select, Symbol, select
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.variables import U, X, Y
from ruinsym.errors import DoesNotExistError
from ruinsym.formula.result import ANY, NONNEGATIVE, PROBABILITY, Result
from ruinsym.theory.discrete.fractions import result
from ruinsym.theory.discrete.gerber_shiu import expected_penalty, growth, inside_branches, is_certain, solve
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.numerical import NumericalSolver
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.labels import covariance_label, moment_label
from ruinsym.theory.quantities.at_ruin import covariance_orders


def joint_density(process: DiscreteProcess, discount: Node) -> Result:
    lundberg, claims = DiscreteLundberg(process, discount), process.claims
    kernel = solve(lundberg, lambda solver: solver.surplus_kernel())
    mass = (claims.tabulated_mass if opaque_functions_in(kernel) else claims.density)(X + Y + process.premium)
    node = inside_branches(kernel, mass)
    node = node if process.floor else select(1 - Y, ZERO, node)
    return _masses(Label("f", "f"), (U, X, Y), node, lundberg)


def surplus_density(process: DiscreteProcess, discount: Node) -> Result:
    lundberg, claims = DiscreteLundberg(process, discount), process.claims
    kernel = solve(lundberg, lambda solver: solver.surplus_kernel())
    tail = (claims.tabulated_tail if opaque_functions_in(kernel) else claims.survival)(
        X + process.premium - process.floor
    )
    return _masses(Label("f", "f", "X"), (U, X), inside_branches(kernel, tail), lundberg)


def deficit_density(process: DiscreteProcess, discount: Node) -> Result:
    lundberg = DiscreteLundberg(process, discount)
    node = solve(lundberg, lambda solver: solver.deficit_density())
    return _masses(Label("f", "f", "Y"), (U, Y), node, lundberg)


def _masses(name: Label, variables: tuple[Symbol, ...], node: Node, lundberg: DiscreteLundberg) -> Result:
    return result(name, variables, node, lundberg.process, PROBABILITY, growth(lundberg), is_certain(lundberg))


def _branchwise(combine: Callable[..., Node], *nodes: Node) -> Node:
    """Functions of u, combined on each of their ranges."""
    test = next((node.args[0] for node in nodes if type(node) is Select), None)
    if test is None:
        return combine(*nodes)
    sides = ([n.args[side] if type(n) is Select and n.args[0] is test else n for n in nodes] for side in (1, 2))
    return select(test, *(_branchwise(combine, *side) for side in sides))


def _tidied(node: Node) -> Node:
    """Without the terms that cancel, if the node is a sum of powers."""
    if U not in node.free:
        return ZERO if not opaque_functions_in(node) and is_zero(node) else simplified(node)
    with contextlib.suppress(NotExponentialError):
        return sequences.general_term(sequences.from_expression(node, U).pruned(), U)
    return node


def _quotient(top: Node, bottom: Node) -> Node:
    """The slowest power is cancelled, so that neither side underflows."""
    if U not in bottom.free:
        return _tidied(top / bottom)
    above, below = (sequences.from_expression(node, U) for node in (top, bottom))
    lead = max(below.parts, key=lambda base: 0 if base.free else abs(z := fingerprint(base)) + 1e-9 * z.real)
    top, bottom = (sequences.general_term(sequences.times(side, 0, 1 / lead), U) for side in (above, below))
    return _tidied(top / bottom) if len(below.parts) == 1 else top / bottom


def powers(surplus: int, deficit: int, factorial: bool = False) -> Node:
    """The penalty of a moment."""
    return sequences.falling(X, surplus) * sequences.falling(Y, deficit) if factorial else X**surplus * Y**deficit


def _moment(
    lundberg: DiscreteLundberg,
    plain: DiscreteLundberg | None,
    time: int = 0,
    surplus: int = 0,
    deficit: int = 0,
    factorial: bool = False,
    penalty: Node | None = None,
) -> Node:
    """It is divided by the ψ of `plain`, if that is given."""
    process = lundberg.process
    w = powers(surplus, deficit, factorial) if penalty is None else penalty
    weights = [0] * time + [1] if factorial else sequences.in_falling_powers(time)
    if time and all(lundberg.ones):
        raise DoesNotExistError(
            "at zero loading the moments of the time of ruin are infinite; use moment with discount < 1"
        )
    if plain is not None and not process.can_fall:
        raise DoesNotExistError("no claim exceeds the premium, so there is no ruin from u > 0 to condition on")
    node = solve(lundberg, lambda solver: solver.time_moment(w, weights)) if time else expected_penalty(lundberg, w)
    if plain is None or is_certain(plain):
        return node
    psi = expected_penalty(plain)
    if not opaque_functions_in(node) and not opaque_functions_in(psi):
        return _branchwise(_quotient, node, psi)
    solver = NumericalSolver(lundberg)
    return solver.given_ruin(w, weights, node / psi, solver if plain is lundberg else NumericalSolver(plain))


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
    """A `penalty` takes the place of the powers of the surplus and the deficit."""
    lundberg = DiscreteLundberg(process, discount)
    plain = (lundberg if discount is ONE else DiscreteLundberg(process, ONE)) if conditional else None
    node = _moment(lundberg, plain, time, surplus, deficit, factorial, penalty)
    label = moment_label(time, surplus, deficit, conditional)
    if factorial:
        label = label._replace(text=label.text + "_falling", latex=rf"\underline{{{label.latex}}}")
    rational = plain is None or is_certain(plain) or growth(plain)
    bits = growth(lundberg, order=2 * time + surplus + deficit + conditional) if rational else 0
    return result(label, (U,), node, process, NONNEGATIVE, bits, is_certain(lundberg) or plain is lundberg)


def covariance(process: DiscreteProcess, first: str, second: str) -> Result:
    lundberg = DiscreteLundberg(process, ONE)
    moments = [_moment(lundberg, lundberg, **orders) for orders in covariance_orders(first, second)]
    node = _branchwise(lambda one, other, both: _tidied(both - one * other), *moments)
    bounds = NONNEGATIVE if first == second else ANY
    return result(
        covariance_label(first, second), (U,), node, process, bounds, growth(lundberg, order=8), persists=True
    )
