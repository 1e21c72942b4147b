"""Functions without a closed form, and the integrals and inverse transforms that describe them."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import sympy as sp
from flint import acb

from ruinsym.algebra.graph import Label, Node, Symbol
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.errors import NotOfferedError

ONLY_WRITTEN_DOWN = "this formula has no values yet; substitute a law for each Generic one, and numbers for symbols"


class NotComputableError(NotOfferedError):
    """A value was asked of something that is only written down, or at more digits than its method has."""


class OpaqueFunction:
    """A named function of the symbols `formals`, for use in `Apply`.

    This class only displays: as `label(...)`, with `definition` below. A subclass adds numerical values. Symbols of
    the definition that are not formals are hidden parameters; a Formula derives itself anew to put numbers in them.
    Instances are compared by identity unless a subclass says otherwise.
    """

    target = (1e-8, 1e-11)
    """The relative and absolute error above which a call warns."""
    most_digits: int | None = None
    """Set where `ball` passes a float off as exact, which serves for signs and for floats."""
    method = ""
    """One sentence on how the values are computed, for derivations."""

    def __init__(self, label: Label, formals: tuple[Symbol, ...], definition: Node | None = None) -> None:
        self.label, self.formals, self._definition = label, formals, definition

    @property
    def definition(self) -> Node | None:
        """What a reader is shown as the meaning of the function, in its formals."""
        return self._definition

    @property
    def parameters(self) -> frozenset[Symbol]:
        """The hidden parameters. Override this too where `definition` is built lazily."""
        return frozenset() if self._definition is None else self._definition.free - set(self.formals)

    def method_at(self, *arguments: float) -> str:
        """One sentence on the method that gives the value at these arguments, or "" if `method` says it all."""
        return ""

    def floats(self, *arguments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return values and absolute errors at flat arrays of equal length. They may hold inf, but never NaN."""
        raise NotComputableError(f"{self.label.text} is unspecified; substitute a law for it to get numbers")

    def ball(self, *arguments: acb) -> acb:
        """Return the value at flint's current precision, with its error as the radius."""
        raise NotComputableError(f"{self.label.text} is not available beyond the accuracy of a plain call")

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        """Return the partial derivative in the argument at `position`, taken at `arguments`."""
        raise NotComputableError(f"the derivative of {self.label.text} in {self.formals[position].name} is not offered")


class Unspecified(OpaqueFunction):
    """A function known by its name alone, such as the density of a Generic law."""

    def __eq__(self, other: object) -> bool:
        return type(other) is Unspecified and (self.label, self.formals) == (other.label, other.formals)

    def __hash__(self) -> int:
        return hash(self.label)

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        return Apply(Unspecified(self.label.primed(), self.formals), *arguments)


class Apply(Node):
    """The value of an OpaqueFunction, which is in `data`, at the arguments `args`."""

    __slots__ = ()

    def __new__(cls, function: OpaqueFunction, *arguments: Node) -> Self:
        return cls.intern(function, arguments)

    @property
    def function(self) -> OpaqueFunction:
        return self.data

    def _free_symbols(self) -> frozenset[Symbol]:
        return super()._free_symbols() | self.data.parameters

    def substituted(self, values: dict[Node, Node]) -> Node | None:
        """Where a hidden parameter gets a value, the function keeps its definition but loses its numerical method."""
        function = self.data
        hidden = {symbol: value for symbol, value in values.items() if symbol in function.parameters}
        if not hidden:
            return None
        shown = OpaqueFunction(function.label, function.formals, substitute(function.definition, hidden))
        return Apply(shown, *(substitute(arg, values) for arg in self.args))


class Binder(Node):
    """For display only: an operation on `args[0]` over a bound variable. `data` is (kind, variable).

    The kinds and their further arguments are integral, sum and product (lower, upper), and inverse_laplace,
    coefficient, derivative and limit (where it is taken), and argmax (lower). `call("oo")` is an infinite bound.
    """

    __slots__ = ()

    def __new__(cls, kind: str, body: Node, variable: Symbol, *rest: Node) -> Self:
        return cls.intern((kind, variable), (body, *rest))

    @property
    def kind(self) -> str:
        return self.data[0]

    @property
    def variable(self) -> Symbol:
        return self.data[1]

    def _free_symbols(self) -> frozenset[Symbol]:
        return (self.args[0].free - {self.variable}).union(*(arg.free for arg in self.args[1:]))

    def substituted(self, values: dict[Node, Node]) -> Node:
        """Where a new value holds the bound variable, that is renamed, so that the two stay apart."""
        body, variable = self.args[0], self.variable
        inner = {symbol: value for symbol, value in values.items() if symbol is not variable and symbol in body.free}
        incoming = frozenset().union(*(value.free for value in inner.values()))
        if variable in incoming:
            variable = inner[self.variable] = _renamed(variable, body.free | incoming)
        rest = (substitute(arg, values) for arg in self.args[1:])
        return Binder(self.kind, substitute(body, inner), variable, *rest)


def _renamed(variable: Symbol, taken: frozenset[Symbol]) -> Symbol:
    """Return a symbol like this one, with the first index that none of the taken ones has."""
    names = {symbol.name for symbol in taken}
    index = 1
    while f"{variable.name}_{index}" in names:
        index += 1
    return Symbol(sp.Symbol(f"{variable.name}_{index}", **variable.sympy.assumptions0), variable.is_variable)


def opaque_functions_in(node: Node) -> list[Any]:
    return [part.data for part in postorder(node) if type(part) is Apply]
