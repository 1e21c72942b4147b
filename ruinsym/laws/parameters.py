"""The base of laws and models: immutable values that are rebuilt, and so checked again, from their arguments."""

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
    """Checks parameters. What cannot be decided for symbols is kept in `conditions`, for when they get values."""

    def __init__(self) -> None:
        self.conditions: list[Condition] = []
        self.needs_validation = False

    def real(self, value: Any, name: str) -> Node:
        node = from_sympy(exact(value, name))
        if not node.free and type(node) is not Number and not _is_real(node):
            raise ParameterError(f"{name} must be a finite real number, got {brief(value)}")
        return node

    def above(self, value: Any, name: str, bound: int = 0, strictly: bool = True) -> Node:
        node = self.real(value, name)
        if bound:
            wanted = f"greater than {bound}" if strictly else f"at least {bound}"
        else:
            wanted = "positive" if strictly else "zero or positive"
        message = f"{name} must be {wanted}, got {brief(value)}"
        self.require(node, ">" if strictly else ">=", as_node(bound), message)
        return node

    def positive(self, value: Any, name: str) -> Node:
        return self.above(value, name)

    def nonnegative(self, value: Any, name: str) -> Node:
        return self.above(value, name, strictly=False)

    def require(self, left: Node, relation: str, right: Node, message: str) -> None:
        condition = Condition(left, relation, right, implied=relation != "==")
        if not condition.gap.free:
            possible = condition.holds()
        else:
            gap = to_sympy(condition.gap)
            possible = {">": gap.is_positive, ">=": gap.is_nonnegative, "==": gap.is_zero}[relation] is not False
            self.conditions.append(condition)
        if not possible:
            raise ParameterError(message)

    def reals(self, values: Iterable[Any], name: str) -> list[Node]:
        return [self.real(value, name) for value in values]

    def weights(self, values: Iterable[Any], name: str) -> list[Node]:
        """Weights that sum to 1, of any sign. Those that miss by rounding alone are rescaled."""
        weights = self.reals(values, name)
        total = add(*weights)
        if type(total) is Number and total is not ONE:
            size = sum(abs(to_sympy(weight)) for weight in weights if type(weight) is Number)
            if abs(to_sympy(total) - 1) <= _ROUNDING * max(size, 1) * 4:
                return [weight / total for weight in weights]
        message = f"{name} must sum to 1, got a sum of {brief(to_sympy(total))}; divide them by their sum"
        self.require(simplified(total), "==", ONE, message)
        # A weight of 0 removes a pole, and a negative one needs the density checked: both take their own derivation.
        self.conditions += [Condition(weight, ">", ZERO, implied=True) for weight in weights if weight.free]
        return weights

    def include(self, record: Checked) -> None:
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
    """A non-empty list of at most `most` items."""
    if isinstance(values, str | bytes | Mapping | set | frozenset) or not hasattr(values, "__len__"):
        raise TypeError(f"{name} must be a list, got {brief(values)}")
    if isinstance(values, range) and values[most:]:  # len() fails for the longest
        raise ParameterError(f"{name} is {values}, past the limit of {most} entries")
    if len(values) > most:
        raise ParameterError(f"{name} has {len(values)} entries, past the limit of {most}")
    if not len(values):
        raise ParameterError(f"{name} must not be empty")
    return list(values)
