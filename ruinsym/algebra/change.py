"""An infinitesimal change of one parameter, and what it does to graphs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import ZERO, Node, Symbol, number
from ruinsym.algebra.special import NotComputableError, opaque_functions_in
from ruinsym.algebra.traversal import substitute

_STEP_BITS = 90


@dataclass(frozen=True)
class Change:
    """`symbol` moves away from `value`. `process` is the model at that value, since a law cannot be substituted in."""

    symbol: Symbol
    value: Node
    process: Any

    def at(self, node: Node) -> Node:
        return substitute(node, {self.symbol: self.value})

    def slope(self, node: Node) -> Node:
        """The derivative, or else a quotient over a step far below rounding, which takes ball arithmetic to evaluate.

        That serves the functions whose derivative has no name here, such as Γ.
        """
        try:
            return self.at(differentiate(node, self.symbol))
        except NotComputableError:
            if opaque_functions_in(node):
                raise
        step = (number(1) if self.value is ZERO else self.value) / 2**_STEP_BITS
        return (substitute(node, {self.symbol: self.value + step}) - self.at(node)) / step
