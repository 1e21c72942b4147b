"""The root node: an exact, named root of an equation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

from flint import acb, arb

from ruinsym.algebra.graph import Label, Node, Symbol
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

    equation = property(lambda self: self.data[0])
    variable = property(lambda self: self.data[1])
    finder = property(lambda self: self.data[2])
    statement = property(lambda self: self.data[3])

    def _free_symbols(self) -> frozenset[Symbol]:
        return self.equation.free - {self.variable}

    def substituted(self, values: dict[Node, Node]) -> RootSet:
        values = {symbol: value for symbol, value in values.items() if symbol is not self.variable}
        equation = substitute(self.equation, values)
        try:
            left, right = (substitute(side, values) for side in self.statement)
        except ZeroDivisionError:
            left, right = equation, equation - equation
        return RootSet(equation, self.variable, self.finder, (left, right))


class Root(Node):
    """`sign` times the root at `position` of a RootSet, shown as `label`.

    `where` finishes the phrase "the roots ... of" for a reader, such as "with negative real part".
    """

    __slots__ = ()

    def __new__(cls, source: RootSet, position: int, sign: int, label: Label, where: str = "") -> Self:
        return cls.intern((source, position, sign, label, where), ())

    source = property(lambda self: self.data[0])
    position = property(lambda self: self.data[1])
    sign = property(lambda self: self.data[2])
    label = property(lambda self: self.data[3])
    where = property(lambda self: self.data[4])

    def _free_symbols(self) -> frozenset[Symbol]:
        return self.source.free

    def substituted(self, values: dict[Node, Node]) -> Root:
        return Root(self.source.substituted(values), *self.data[1:])


def rough_root(node: Node) -> acb | None:
    """A root that is known in floating point alone, if its Finder has a method `estimate(root) -> (value, error)`."""
    if not isinstance(node, Root) or node.free or not hasattr(node.source.finder, "estimate"):
        return None
    value, error = node.source.finder.estimate(node)
    return acb(arb(value.real, error), arb(value.imag, error if value.imag else 0))


def name_roots(roots: Sequence[Node], letter: Label, where: str, sign: int = 1) -> tuple[Node, ...]:
    """`sign` times each root, numbered in the order given. Explicit roots keep their value but take up a number."""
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
    return [part for part in postorder(node) if isinstance(part, Root)]


def family(root: Root) -> tuple[object, ...]:
    """Shared by the roots R_1, R_2, ... of one equation."""
    return root.label.text, root.source.statement
