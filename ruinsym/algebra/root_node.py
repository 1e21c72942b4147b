"""The root node: an exact, named root of an equation.

A RootSet holds an equation and the Finder that locates its roots once the parameters have values. A Root is one of
them, known by its position in the Finder's order. The Finders themselves are in `roots/` and in the layers above.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, Self

from flint import acb, arb

from ruinsym.algebra.graph import ZERO, Label, Node, Symbol
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.traversal import postorder, substitute


class Finder(Protocol):
    """Locates roots. It is part of their identity, so it must be hashable and picklable."""

    def locate(self, roots: RootSet, bits: int) -> Sequence[acb]:
        """Enclose the roots of an equation that has no parameters, always in the same order, with multiplicity."""


class Unsolvable(NamedTuple):
    """The Finder of an equation that holds an unspecified function."""

    def locate(self, roots: RootSet, bits: int) -> Sequence[acb]:
        raise NotComputableError("the law is unspecified; substitute a law for it to get numbers")


class RootSet(Node):
    """The zeros of `equation` in `variable`. A reader is shown `statement`, a pair of sides with the same roots."""

    __slots__ = ()

    def __new__(cls, equation: Node, variable: Symbol, finder: Finder, statement: tuple[Node, Node]) -> Self:
        return cls.intern((equation, variable, finder, statement), ())

    @property
    def equation(self) -> Node:
        return self.data[0]

    @property
    def variable(self) -> Symbol:
        return self.data[1]

    @property
    def finder(self) -> Any:
        return self.data[2]

    @property
    def statement(self) -> tuple[Node, Node]:
        return self.data[3]

    def _free_symbols(self) -> frozenset[Symbol]:
        return self.equation.free - {self.variable}

    def substituted(self, values: dict[Node, Node]) -> RootSet:
        values = {symbol: value for symbol, value in values.items() if symbol is not self.variable}
        equation = substitute(self.equation, values)
        try:
            left, right = (substitute(side, values) for side in self.statement)
        except ZeroDivisionError:  # the statement may have denominators that the equation has cleared
            left, right = equation, ZERO
        return RootSet(equation, self.variable, self.finder, (left, right))


class Root(Node):
    """The root at `position` of the RootSet `source`, times `sign`, shown as `label`.

    `where` finishes the phrase "the roots ... of" for a reader, such as "with negative real part".
    """

    __slots__ = ()

    def __new__(cls, source: RootSet, position: int, sign: int, label: Label, where: str = "") -> Self:
        return cls.intern((source, position, sign, label, where), ())

    @property
    def source(self) -> RootSet:
        return self.data[0]

    @property
    def position(self) -> int:
        return self.data[1]

    @property
    def sign(self) -> int:
        return self.data[2]

    @property
    def label(self) -> Label:
        return self.data[3]

    @property
    def where(self) -> str:
        return self.data[4]

    def _free_symbols(self) -> frozenset[Symbol]:
        return self.source.free

    def substituted(self, values: dict[Node, Node]) -> Root:
        return Root(self.source.substituted(values), *self.data[1:])


def rough_root(node: Node) -> acb | None:
    """Return a ball around a root that is known in floating point alone, and None for any other node.

    The Finder of such a root has a method `estimate(root) -> (value, error)`.
    """
    if not isinstance(node, Root) or node.free or not hasattr(node.source.finder, "estimate"):
        return None
    value, error = node.source.finder.estimate(node)
    return acb(arb(value.real, error), arb(value.imag, error if value.imag else 0))


def name_roots(roots: Sequence[Node], letter: Label, where: str, sign: int = 1) -> tuple[Node, ...]:
    """Return `sign` times each root, numbered in the order given. Explicit roots take up a number but no name."""
    distinct = list(dict.fromkeys(roots))
    named: dict[Node, Node] = {}
    for count, root in enumerate(distinct, 1):
        if type(root) is Root:
            label = letter._replace(index=str(count) if len(distinct) > 1 else "")
            named[root] = Root(root.source, root.position, sign * root.sign, label, where)
        else:
            named[root] = sign * root
    return tuple(named[root] for root in roots)


def roots_in(node: Node) -> list[Root]:
    """Return the distinct root nodes of a graph, also those inside named constants."""
    return [part for part in postorder(node) if isinstance(part, Root)]


def family(root: Root) -> tuple[object, ...]:
    """Return a key that the roots R_1, R_2, ... of one equation share."""
    return root.label.text, root.source.statement
