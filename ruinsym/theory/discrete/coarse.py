"""Quantities of a model whose claims and premium are all multiples of one unit, from the model counted in that unit.

Such a surplus keeps its remainder by the unit. It is ruined together with the surplus that starts at a neighbouring
multiple: the one above if 0 is ruin, and else the one below. The `lift` to that multiple shifts x and y at ruin.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import HALF, ONE, ZERO, Label, Node, add, call, exp, number, select
from ruinsym.algebra.special import Apply, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import U, X, Y, dummy
from ruinsym.errors import NotOfferedError
from ruinsym.formula.result import ANY, Result
from ruinsym.laws.integer_forms.tables import LONGEST_TABLE
from ruinsym.numerics.estimates import Estimate
from ruinsym.numerics.lattices.number_types import FLOATS, Arithmetic, Tabulated
from ruinsym.theory.discrete import at_ruin as distributions
from ruinsym.theory.discrete import gerber_shiu as ruin
from ruinsym.theory.discrete import horizon
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.discrete.symbolic import SymbolicSolver

Quantity = Callable[..., Result]
_LIFT = dummy("e")
_METHOD = "For each remainder of u, the model is solved in multiples of the common divisor of claims and premium."
_OF_PENALTY = (ruin.gerber_shiu, ruin.first_drop, ruin.asymptotic)
_OF_DESCENTS = (ruin.ladder_density, ruin.ladder_law, ruin.compound_geometric_law, ruin.geometric_odds)
_OF_RUIN = (
    ruin.ruin_probability,
    distributions.joint_density,
    distributions.surplus_density,
    distributions.deficit_density,
    horizon.finite_time_ruin_probability,
    horizon.ruin_time_density,
    horizon.joint_time_density,
)
_QUANTITIES = (*_OF_PENALTY, *_OF_DESCENTS, *_OF_RUIN, distributions.moment, distributions.covariance)


def is_coarse(quantity: Quantity, process: DiscreteProcess) -> bool:
    """Whether the quantity is to be derived in the larger unit. A model with a closed form as it stands keeps that."""
    return process.unit > 1 and quantity in _QUANTITIES and not DiscreteLundberg(process, ONE).has_closed_form


def require_small(process: DiscreteProcess, task: str) -> None:
    """Raise for a task that has no form in the larger unit, if the amounts as they stand are past the limits."""
    if process.unit > 1 and max(process.premium, process.claims.span) > LONGEST_TABLE // 2:
        raise NotOfferedError(f"{task} needs smaller amounts; divide the claims and the premium by {process.unit}")


class Coarse:
    """A process in the user's amounts, and the same `reduced` to multiples of its `unit`."""

    def __init__(self, process: DiscreteProcess) -> None:
        self.process, self.unit = process, process.unit
        self.reduced = replace(process, claims=process.claims.divided(self.unit), premium=process.premium // self.unit)

    def reduced_arguments(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """The arguments for the reduced process, at a surplus that is a multiple of the unit."""
        if "penalty" not in arguments:
            return arguments
        return arguments | {"penalty": self._shifted(arguments["penalty"], ZERO)}

    def derive(self, quantity: Quantity, **arguments: Any) -> Result:
        if quantity in _OF_PENALTY:
            return self._of_penalty(quantity, **arguments)
        if quantity is distributions.moment:
            w = distributions.powers(arguments["surplus"], arguments["deficit"], arguments["factorial"])
            return self._by_terms(w, lambda part: quantity(self.reduced, **arguments, penalty=part))
        found = quantity(self.reduced, **arguments)
        if quantity in _OF_DESCENTS:
            node = substitute(found.node, {z: self._units(z, False) for z in found.variables})
            return self._result(found, self._on_multiples(node, *found.variables))
        node = self._at_levels(found.node)
        if quantity is distributions.covariance:  # the lift is a constant, which leaves it alone
            node *= self.unit ** sum(name != "time" for name in arguments.values())
        gaps = [gap for variable, gap in ((X, X - U), (Y, Y + U)) if variable in found.variables]
        return self._result(found, self._on_multiples(node, *gaps))

    def _units(self, amount: Node, upwards: bool) -> Node:
        """A whole amount in units, rounded. The half keeps a rounding error from carrying it across a step."""
        return call("floor", (amount + (self.unit - HALF if upwards else HALF)) / self.unit)

    def _at_levels(self, node: Node) -> Node:
        upwards = bool(self.process.floor)
        return substitute(
            node, {U: self._units(U, upwards), X: self._units(X, upwards), Y: self._units(Y, not upwards)}
        )

    def _on_multiples(self, node: Node, *amounts: Node) -> Node:
        """The node where all the amounts are multiples of the unit, and 0 elsewhere."""
        for amount in amounts:
            node = select(amount - self.unit * self._units(amount, False), ZERO, node)
        return node

    def _shifted(self, penalty: Node | tuple[Node, ...], lift: Node) -> Node:
        return substitute(ruin.one_penalty(penalty), {X: self.unit * X - lift, Y: self.unit * Y + lift})

    def _result(self, reduced: Result, node: Node) -> Result:
        exact, period = reduced.exact, reduced.period
        return replace(
            reduced,
            node=node,
            exact=exact and (lambda value, wholes: exact(value, [whole // self.unit + 1 for whole in wholes])),
            period=period and (lambda: self.unit * period()),
        )

    def _of_penalty(self, quantity: Quantity, penalty: Node, discount: Node) -> Result:
        try:
            return self._by_terms(penalty, lambda part: quantity(self.reduced, part, discount))
        except NotExponentialError:
            if quantity is ruin.asymptotic:
                require_small(self.process, "the asymptote for this penalty")
                return quantity(self.process, penalty, discount)
            return self._by_remainders(quantity, penalty, discount)

    def _by_terms(self, penalty: Node, solve: Callable[[Node], Result]) -> Result:
        """For a penalty that is a sum of powers and exponentials in the lift, each of which is solved once."""
        shifted = self._shifted(penalty, _LIFT)
        terms = list(ExponentialPolynomial.of(shifted, _LIFT)) or [(ZERO, 0, ZERO)]
        if any(rate.free & {X, Y} for rate, _, _ in terms):
            raise NotExponentialError("the lift does not come apart from x and y")
        parts = [solve(part) for _, _, part in terms]
        lift = self._lift(is_named=any(opaque_functions_in(part.node) for part in parts))
        factors = (lift**k * exp(rate * lift) for rate, k, _ in terms)
        solutions = (self._at_levels(_numbered(part.node, place)) for place, part in enumerate(parts, 1))
        node = add(*(factor * solution for factor, solution in zip(factors, solutions, strict=True)))
        found = self._result(parts[0], node)
        if _LIFT not in shifted.free:
            return found
        if any(part.node is not ZERO and U not in part.node.free for part in parts):
            found = replace(found, period=lambda: self.unit)  # a constant times the lift has no limit
        return replace(found, range=ANY)  # the range of one term bounds no sum

    def _lift(self, is_named: bool) -> Node:
        """The lift as a function of u. Behind a name it has a value at u = ∞, which a numerical factor needs."""

        def compute(arithmetic: Arithmetic, u: np.ndarray) -> Estimate:
            return arithmetic.array(self._lifts(u).tolist()), arithmetic.zeros(len(u))

        lift = self.unit * self._at_levels(U) - U
        return Apply(Tabulated(Label("lift", r"\ell"), (U,), lift, compute, ""), U) if is_named else lift

    def _lifts(self, u: np.ndarray) -> np.ndarray:
        """The lift of each surplus, and 0 for an infinite one."""
        whole = np.where(np.isfinite(u), u, 0)
        return (-whole % self.unit if self.process.floor else -(whole % self.unit)).astype(int)

    def _by_remainders(self, quantity: Quantity, penalty: Node, discount: Node) -> Result:
        """For any penalty: it is solved anew for each remainder of u that is asked for."""

        def solved(lift: int) -> Result:
            return quantity(self.reduced, self._shifted(penalty, number(lift)), discount)

        def compute(arithmetic: Arithmetic, u: np.ndarray) -> Estimate:
            lifts = self._lifts(u)
            levels = (u + lifts) / self.unit
            levels = levels if arithmetic is FLOATS else levels.astype(int)
            values, errors = arithmetic.zeros(len(u)), arithmetic.zeros(len(u))
            for lift in np.unique(lifts):
                places = np.flatnonzero(lifts == lift)
                values[places], errors[places] = arithmetic.evaluate(solved(int(lift)).node, {U: levels[places]})
            return values, errors

        first, written = solved(0), SymbolicSolver(DiscreteLundberg(self.process, discount))
        shown = written.gerber_shiu(penalty) if quantity is ruin.gerber_shiu else written.first_drop(penalty)
        return replace(self._result(first, Apply(Tabulated(first.name, (U,), shown, compute, _METHOD), U)), range=ANY)


def _numbered(node: Node, place: int) -> Node:
    """A solution by recursion gets an index, lest it be shown under the name of the sum that it is a term of."""
    if type(node) is not Apply or not isinstance(old := node.data, Tabulated) or old.definition is None:
        return node
    renamed = Tabulated(old.label._replace(index=str(place)), old.formals, old.definition, old.compute, old.method)
    return Apply(renamed, *node.args)
