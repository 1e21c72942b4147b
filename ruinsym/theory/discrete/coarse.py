"""Quantities of a model whose claims and premium are all multiples of one unit, from the model counted in that unit.

Such a surplus keeps its remainder by the unit. It is ruined together with the surplus that starts at a neighbouring
multiple: the one above if 0 is ruin, and else the one below. The `lift` to that multiple shifts x and y at ruin.

A quantity states its rule with `carried_over`. One that states none is derived in the amounts as they stand.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import HALF, ONE, ZERO, Label, Node, add, call, exp, number, select
from ruinsym.algebra.special import Apply, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import U, X, Y, dummy
from ruinsym.errors import NotOfferedError
from ruinsym.formula.result import ANY, Result
from ruinsym.laws.integer_forms.tables import LONGEST_TABLE
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.lattices.number_types import FLOATS, Arithmetic, Tabulated
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.penalty import one_penalty
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.discrete.solvers.symbolic import DiscreteSymbolicSolver
from ruinsym.theory.labels import indexed
from ruinsym.theory.processes.penalty import GivenPenalty

Quantity = Callable[..., Result]
Rule = Callable[..., Result]
"""It takes a `DividedProcess`, a quantity and its arguments by name, and returns the result in the user's amounts."""
_Declared = TypeVar("_Declared", bound=Quantity)

_RULES: dict[Quantity, Rule] = {}
_LIFT = dummy("e")
_BY_REMAINDERS = (
    "For each remainder of u, the model is solved in multiples of the common divisor of claims and premium."
)


def carried_over(rule: Rule) -> Callable[[_Declared], _Declared]:
    """Return a decorator that states by which rule a quantity follows from the divided process."""

    def declare(quantity: _Declared) -> _Declared:
        _RULES[quantity] = rule
        return quantity

    return declare


def is_coarse(quantity: Quantity, process: DiscreteProcess) -> bool:
    """Return whether to derive a quantity in the larger unit. A model with a closed form as it stands keeps that."""
    return process.unit > 1 and quantity in _RULES and not DiscreteLundberg(process, ONE).has_closed_form


def in_best_unit(quantity: Quantity, process: DiscreteProcess, **arguments: Any) -> Result:
    """Return a quantity in the user's amounts, by way of the larger unit where that serves."""
    if is_coarse(quantity, process):
        return _RULES[quantity](DividedProcess(process), quantity, **arguments)
    return quantity(process, **arguments)


def require_small(process: DiscreteProcess, task: str) -> None:
    """Raise for a task that has no form in the larger unit, if the amounts as they stand are past the limits."""
    if process.unit > 1 and max(process.premium, process.claims.span) > LONGEST_TABLE // 2:
        raise NotOfferedError(f"{task} needs smaller amounts; divide the claims and the premium by {process.unit}")


class DividedProcess:
    """A `process` in the user's amounts, and the same `reduced` to multiples of its `unit`."""

    def __init__(self, process: DiscreteProcess) -> None:
        self.process, self.unit = process, process.unit
        self.reduced = replace(process, claims=process.claims.divided(self.unit), premium=process.premium // self.unit)

    def reduced_arguments(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """Return the arguments for the reduced process, at a surplus that is a multiple of the unit."""
        if "penalty" not in arguments:
            return arguments
        return arguments | {"penalty": self.shifted(arguments["penalty"], ZERO)}

    def solved(self, quantity: Quantity, **arguments: Any) -> Result:
        """Return a quantity of the reduced process."""
        self.tell_unit()
        reduced = quantity(self.reduced, **arguments)
        self.process.trace.conclude(reduced)
        return reduced

    def restored(self, reduced: Result, node: Node) -> Result:
        """Return a result of the reduced process with this node, which is in the user's amounts."""
        exact, period = reduced.exact, reduced.period
        result = replace(reduced, node=node)
        if exact is not None:
            result = replace(result, exact=lambda value, wholes: exact(value, [n // self.unit + 1 for n in wholes]))
        if period is not None:
            result = replace(result, period=lambda: self.unit * period())
        return result

    def in_units(self, amount: Node, upwards: bool = False) -> Node:
        """Return a whole amount in units, rounded. The half keeps a rounding error from carrying it across a step."""
        return call("floor", (amount + (self.unit - HALF if upwards else HALF)) / self.unit)

    def at_levels(self, node: Node) -> Node:
        """Return a function of the reduced u, x and y, at the multiples that the lift takes the user's amounts to."""
        upwards = self.process.floor > 0
        levels = {U: self.in_units(U, upwards), X: self.in_units(X, upwards), Y: self.in_units(Y, not upwards)}
        return substitute(node, levels)

    def on_multiples(self, node: Node, *amounts: Node) -> Node:
        """Return the node where all the amounts are multiples of the unit, and 0 elsewhere."""
        for amount in amounts:
            node = select(amount - self.unit * self.in_units(amount), ZERO, node)
        return node

    def shifted(self, penalty: GivenPenalty, lift: Node) -> Node:
        """Return the penalty for the reduced process, from a surplus with this lift."""
        return substitute(one_penalty(penalty), {X: self.unit * X - lift, Y: self.unit * Y + lift})

    def lift(self, is_named: bool) -> Node:
        """Return the lift as a graph in U. Behind a name it has a value at u = ∞, which a numerical factor needs."""

        def compute(arithmetic: Arithmetic, u: np.ndarray) -> ValuesAndErrors:
            return arithmetic.array(self.lifts(u).tolist()), arithmetic.zeros(len(u))

        lift = self.unit * self.at_levels(U) - U
        return Apply(Tabulated(Label("lift", r"\ell"), (U,), lift, compute, ""), U) if is_named else lift

    def lifts(self, u: np.ndarray) -> np.ndarray:
        """Return the lift of each surplus, and 0 for an infinite one."""
        whole = np.where(np.isfinite(u), u, 0)
        return (-whole % self.unit if self.process.floor else -(whole % self.unit)).astype(int)

    def tell_unit(self) -> None:
        self.process.tell(
            f"All claims and the premium are multiples of {self.unit}, which is the unit of money until the last step."
        )

    def tell_lift(self, consequence: str) -> None:
        """Tell that the surplus is ruined together with the lifted one, and what follows from that."""
        self.process.tell(
            f"In the original amounts the surplus keeps its remainder by {self.unit}, so it is ruined together with "
            f"one whose start is rounded {'up' if self.process.floor else 'down'} to a multiple{consequence}."
        )


def by_levels(divided: DividedProcess, quantity: Quantity, **arguments: Any) -> Result:
    """The rule for a probability of ruin in u, and perhaps in its time t, the surplus x before it and the deficit y."""
    reduced = divided.solved(quantity, **arguments)
    moves = [move for variable, move in ((X, X - U), (Y, Y + U)) if variable in reduced.variables]
    divided.tell_lift(", and every level that it reaches has that remainder" if moves else "")
    return divided.restored(reduced, divided.on_multiples(divided.at_levels(reduced.node), *moves))


def by_depths(divided: DividedProcess, quantity: Quantity, **arguments: Any) -> Result:
    """The rule for a constant, or for masses of a distance between two levels of the surplus."""
    reduced = divided.solved(quantity, **arguments)
    node = substitute(reduced.node, {depth: divided.in_units(depth) for depth in reduced.variables})
    if reduced.variables:
        divided.process.tell(f"In the original amounts these masses lie on the multiples of {divided.unit}.")
    else:
        divided.process.tell("This number does not depend on the unit.")
    return divided.restored(reduced, divided.on_multiples(node, *reduced.variables))


def by_penalty(definition: Callable[[DiscreteSymbolicSolver, Node], Node]) -> Rule:
    """Return the rule for a function of u that is linear in the penalty, and has this definition for any penalty."""

    def rule(divided: DividedProcess, quantity: Quantity, penalty: GivenPenalty, discount: Node) -> Result:
        try:
            return by_terms(divided, quantity, penalty, discount=discount)
        except NotExponentialError:
            symbolic = DiscreteSymbolicSolver(DiscreteLundberg(divided.process, discount))
            return _by_remainders(divided, quantity, penalty, discount, lambda w: definition(symbolic, w))

    return rule


def by_terms(divided: DividedProcess, quantity: Quantity, penalty: GivenPenalty, **arguments: Any) -> Result:
    """The rule for a penalty that is a sum of powers and exponentials in the lift, each of which is solved for once.

    Raises NotExponentialError for any other penalty.
    """
    shifted = divided.shifted(penalty, _LIFT)
    if _LIFT not in shifted.free:
        reduced = divided.solved(quantity, penalty=shifted, **arguments)
        divided.tell_lift("")
        return divided.restored(reduced, divided.at_levels(_numbered(reduced.node, 1)))
    terms = list(ExponentialPolynomial.of(shifted, _LIFT)) or [(ZERO, 0, ZERO)]
    if any(rate.free & {X, Y} for rate, _, _ in terms):
        raise NotExponentialError("the lift does not come apart from x and y")
    parts = _solved_parts(divided, quantity, [part for _, _, part in terms], arguments)
    lift = divided.lift(is_named=any(opaque_functions_in(part.node) for part in parts))
    products = []
    for place, ((rate, power, _), part) in enumerate(zip(terms, parts, strict=True), 1):
        products.append(lift**power * exp(rate * lift) * divided.at_levels(_numbered(part.node, place)))
    divided.tell_lift(". Each solution is taken there, times its function of the shift")
    result = replace(divided.restored(parts[0], add(*products)), range=ANY)  # the range of one term bounds no sum
    if any(part.node is not ZERO and U not in part.node.free for part in parts):
        result = replace(result, period=lambda: divided.unit)  # a constant times the lift has no limit
    return result


def _solved_parts(
    divided: DividedProcess, quantity: Quantity, penalties: list[Node], arguments: dict[str, Any]
) -> list[Result]:
    divided.tell_unit()
    divided.process.tell(
        "Rounding the start to a multiple shifts $x$ and $y$ at ruin. The penalty is written as a sum of functions of "
        "that shift, each times a penalty that is free of it, and these are solved for in turn."
    )
    parts = []
    for place, penalty in enumerate(penalties, 1):
        part = quantity(divided.reduced, penalty=penalty, **arguments)
        divided.process.trace.conclude(replace(part, name=indexed(part.name, str(place))))
        parts.append(part)
    return parts


def _by_remainders(
    divided: DividedProcess, quantity: Quantity, penalty: GivenPenalty, discount: Node, define: Callable[[Node], Node]
) -> Result:
    """Return the result for any penalty, which is solved anew for each remainder of u that is asked for."""

    def compute(arithmetic: Arithmetic, u: np.ndarray) -> ValuesAndErrors:
        lifts = divided.lifts(u)
        levels = (u + lifts) / divided.unit
        if arithmetic is not FLOATS:
            levels = levels.astype(int)
        values, errors = arithmetic.zeros(len(u)), arithmetic.zeros(len(u))
        for lift in np.unique(lifts):
            places = np.flatnonzero(lifts == lift)
            reduced = quantity(divided.reduced, penalty=divided.shifted(penalty, number(int(lift))), discount=discount)
            values[places], errors[places] = arithmetic.evaluate(reduced.node, {U: levels[places]})
        return values, errors

    unshifted = divided.solved(quantity, penalty=divided.shifted(penalty, ZERO), discount=discount)
    node = Apply(Tabulated(unshifted.name, (U,), define(one_penalty(penalty)), compute, _BY_REMAINDERS), U)
    divided.tell_lift(". The steps above are for the remainder 0, and the others shift $x$ and $y$ in the penalty")
    return replace(divided.restored(unshifted, node), range=ANY)


def _numbered(node: Node, place: int) -> Node:
    """Return a solution by recursion with an index, lest it be shown under the name of the result that holds it."""
    if type(node) is not Apply:
        return node
    old = node.function
    if not isinstance(old, Tabulated) or old.definition is None:
        return node
    renamed = Tabulated(indexed(old.label, str(place)), old.formals, old.definition, old.compute, old.method)
    return Apply(renamed, *node.args)
