"""The checking of the arguments of laws and models, which turns them into graphs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import sympy as sp

from ruinsym.algebra.balls import accurate
from ruinsym.algebra.case import Condition
from ruinsym.algebra.graph import ONE, ZERO, Node, Number, add, as_node
from ruinsym.algebra.numbers import brief, exact
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import from_sympy, to_sympy
from ruinsym.errors import ParameterError

_ROUNDING = sp.Rational(1, 10**15)  # what each float weight may add to the miss of their sum


class Inputs:
    """The checker of the arguments of one law, model or call. Each method raises, or returns the argument as a graph.

    What cannot be decided for symbols is kept in `conditions`, for when they get values. `needs_validation` says that
    values may be invalid although all conditions hold, so that the law must be rebuilt with them to tell.
    """

    def __init__(self) -> None:
        self.conditions: list[Condition] = []
        self.needs_validation = False

    def real(self, value: object, name: str) -> Node:
        node = from_sympy(exact(value, name))
        if not node.free and type(node) is not Number and not _is_real(node):
            raise ParameterError(f"{name} must be a finite real number, got {brief(value)}")
        return node

    def above(self, value: object, name: str, bound: int = 0, strictly: bool = True) -> Node:
        node = self.real(value, name)
        if bound:
            wanted = f"greater than {bound}" if strictly else f"at least {bound}"
        else:
            wanted = "positive" if strictly else "zero or positive"
        message = f"{name} must be {wanted}, got {brief(value)}"
        self.require(node, ">" if strictly else ">=", as_node(bound), message)
        return node

    def positive(self, value: object, name: str) -> Node:
        return self.above(value, name)

    def nonnegative(self, value: object, name: str) -> Node:
        return self.above(value, name, strictly=False)

    def probability(self, value: object, name: str, below_one: bool = False) -> Node:
        """A number from 0 to 1. At either end a law has another support, and is derived anew."""
        node = self.nonnegative(value, name)
        relation, wanted = (">", "less than 1") if below_one else (">=", "at most 1")
        self.require(ONE, relation, node, f"{name} must be {wanted}, got {brief(value)}")
        self.derive_anew_at_zero(node, 1 - node)
        return node

    def derive_anew_at_zero(self, *nodes: Node) -> None:
        """Note that formulas in symbols take these nodes for positive. Other values get their own derivation."""
        self.conditions += [Condition(node, ">", ZERO, implied=True) for node in nodes if node.free]

    def require(self, left: Node, relation: str, right: Node, message: str) -> None:
        """Demand left > right, left >= right or left == right. Raises with the message if that cannot hold."""
        condition = Condition(left, relation, right, implied=relation != "==")
        if not condition.gap.free:
            possible = condition.holds()
        else:
            gap = to_sympy(condition.gap)
            possible = {">": gap.is_positive, ">=": gap.is_nonnegative, "==": gap.is_zero}[relation] is not False
            self.conditions.append(condition)
        if not possible:
            raise ParameterError(message)

    def reals(self, values: Iterable[object], name: str) -> list[Node]:
        return [self.real(value, name) for value in values]

    def weights(self, values: Iterable[object], name: str) -> list[Node]:
        """Weights that sum to 1, of any sign. Those that miss by rounding alone are rescaled."""
        weights = self.reals(values, name)
        total = add(*weights)
        if type(total) is Number and total is not ONE:
            size = sum(abs(to_sympy(weight)) for weight in weights if type(weight) is Number)
            if abs(to_sympy(total) - 1) <= _ROUNDING * max(size, 1) * 4:
                return [weight / total for weight in weights]
        message = f"{name} must sum to 1, got a sum of {brief(to_sympy(total))}; divide them by their sum"
        self.require(simplified(total), "==", ONE, message)
        self.derive_anew_at_zero(*weights)  # a weight of 0 removes a pole, and a negative one needs the density checked
        return weights

    def include(self, record: Checked) -> None:
        """Take over the conditions of a law or a model that is part of what is being checked."""
        self.conditions += record._inputs.conditions
        self.needs_validation |= record._inputs.needs_validation


class Checked(Protocol):
    """A law or a model: it keeps the `Inputs` that checked its arguments."""

    _inputs: Inputs


def _is_real(node: Node) -> bool:
    try:
        return bool(accurate(node).imag.contains(0))
    except ZeroDivisionError:
        return False


def listed(values: Any, name: str, most: int) -> list[Any]:
    """The argument as a list, which must have from 1 to `most` items."""
    if isinstance(values, str | bytes | Mapping | set | frozenset) or not hasattr(values, "__len__"):
        raise TypeError(f"{name} must be a list, got {brief(values)}")
    if isinstance(values, range) and values[most:]:  # len() fails for the longest
        raise ParameterError(f"{name} is {values}, past the limit of {most} entries")
    if len(values) > most:
        raise ParameterError(f"{name} has {len(values)} entries, past the limit of {most}")
    if not len(values):
        raise ParameterError(f"{name} must not be empty")
    return list(values)
