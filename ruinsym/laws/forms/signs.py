"""Comparisons of graphs that are settled at once where they can be, and else left in the graph as a choice."""

from __future__ import annotations

from ruinsym.algebra.balls import SingularError, sign
from ruinsym.algebra.graph import ONE, ZERO, Node, Symbol, number, select, split_coefficient


def known_sign(node: Node) -> int | None:
    """The sign of a node, or None if it depends on the values of symbols or on unspecified laws."""
    if node.free:
        coefficient, rest = split_coefficient(node)
        return sign(number(coefficient)) if type(rest) is Symbol and rest.sympy.is_positive else None
    try:
        return sign(node)
    except (NotImplementedError, SingularError):
        return None


def if_positive(test: Node, yes: Node, no: Node) -> Node:
    """The graph of `yes if test > 0 else no`."""
    found = known_sign(test)
    if found is None:
        return select(test, yes, no)
    return yes if found > 0 else no


def is_above(first: Node, second: Node) -> Node:
    """The graph that is 1 where first > second, and 0 elsewhere."""
    return if_positive(first - second, ONE, ZERO)


def smaller(first: Node, second: Node) -> Node:
    return if_positive(first - second, second, first)


def larger(first: Node, second: Node) -> Node:
    return if_positive(first - second, first, second)
