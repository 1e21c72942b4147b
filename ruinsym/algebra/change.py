"""An infinitesimal change of one parameter, and what it does to graphs and to functions without a closed form."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import ONE, ZERO, Node, Symbol
from ruinsym.algebra.special import NotComputableError, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import substitute

_STEP_BITS = 90  # a difference quotient takes a relative step of 2^-90


@runtime_checkable
class Linearizable(Protocol):
    """An OpaqueFunction that may know its derivative in its one hidden parameter."""

    def linearized(self, change: Change) -> tuple[OpaqueFunction, OpaqueFunction] | None:
        """Return the function and that derivative at the value that `change` gives the parameter, or None."""


@dataclass(frozen=True)
class Change:
    """`symbol` moves away from `value`. `process` is the model at that value, since a law cannot be substituted in."""

    symbol: Symbol
    value: Node
    process: Any

    def at(self, node: Node) -> Node:
        """Return the node with the value in the place of the symbol."""
        return substitute(node, {self.symbol: self.value})

    def slope(self, node: Node) -> Node:
        """Return the derivative of the node in the symbol, at the value.

        For functions whose derivative has no name here, such as Γ, it is a quotient over a step far below rounding,
        which takes ball arithmetic to evaluate.
        """
        try:
            return self.at(differentiate(node, self.symbol))
        except NotComputableError:
            if opaque_functions_in(node):
                raise
        step = (ONE if self.value is ZERO else self.value) / 2**_STEP_BITS
        return (substitute(node, {self.symbol: self.value + step}) - self.at(node)) / step

    def linearized(self, function: OpaqueFunction) -> tuple[OpaqueFunction, OpaqueFunction]:
        """Return a function whose one hidden parameter is the symbol, and its derivative in it, both at the value."""
        pair = function.linearized(self) if isinstance(function, Linearizable) else None
        if pair is None:
            raise NotComputableError(f"{function.label.text} has no equation for its derivative in {self.symbol.name}")
        return pair
