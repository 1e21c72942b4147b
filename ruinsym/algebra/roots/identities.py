"""Proof by exact algebra that an expression in parameters and roots of polynomials is 0."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from ruinsym.algebra.graph import (
    Node,
    Symbol,
    is_arithmetic,
    is_call,
    mul,
    split_coefficient,
    terms_of,
)
from ruinsym.algebra.polynomials import Expansion, TooLargeError, coefficients, divide, from_coefficients
from ruinsym.algebra.root_node import Root, RootSet, roots_in
from ruinsym.algebra.roots.isolation import deflated_coefficients, is_polynomial, root_count
from ruinsym.algebra.traversal import rewrite
from ruinsym.algebra.variables import dummy

_MOST_TERMS, _HIGHEST_DEGREE = 120, 4
Unknowns = dict[RootSet, dict[int, Symbol]]
"""The symbol that stands for each root, by its equation and its position."""


def cancels(node: Node) -> bool:
    """Whether the node is shown to be 0. True is a proof; False only says that none was found at small cost.

    Distinct roots r_1, r_2, ... of f make the divided differences f[r_1], f[r_1, r_2], ... vanish, and these are all
    the relations that hold in general. The numerator is reduced by each in turn.
    """
    unknowns: Unknowns = defaultdict(dict)
    for root in roots_in(node):
        if is_polynomial(root.source):
            unknowns[root.source].setdefault(root.position, dummy("r"))
    if any(root_count(source) > _HIGHEST_DEGREE for source in unknowns):
        return False
    try:
        expansion = Expansion(_as_rational_function(node, unknowns), _MOST_TERMS)
        for source, symbols in unknowns.items():
            for symbol, relation in reversed(_relations(deflated_coefficients(source), symbols.values())):
                if not expansion.top.is_zero():
                    expansion = _reduced(expansion.node(expansion.top), symbol, relation)
        return bool(expansion.top.is_zero())
    except (TooLargeError, ZeroDivisionError):
        return False


def _as_rational_function(node: Node, unknowns: Unknowns) -> Node:
    """Return the node with a symbol for each root and for all else that is not arithmetic; e^{a + b} takes two."""
    opaque: dict[object, Node] = defaultdict(dummy)

    def replaced(part: Node) -> Node:
        if isinstance(part, Root) and part.source in unknowns:
            return part.sign * unknowns[part.source][part.position]
        if is_call(part, "exp"):
            terms = map(split_coefficient, terms_of(part.args[0]))
            return mul(*(opaque["exp", c.q, rest] ** int(c.p) for c, rest in terms))
        return opaque[part] if part.args and not is_arithmetic(part) else part

    return rewrite(node, replaced, is_arithmetic)


def _relations(polynomial: list[Node], roots: Iterable[Symbol]) -> list[tuple[Symbol, list[Node]]]:
    """Pair each root with the coefficients of what is left of the polynomial once the earlier ones are divided out."""
    found = []
    for root in roots:
        found.append((root, polynomial))
        polynomial = [from_coefficients(polynomial[k:], root) for k in range(1, len(polynomial))]
    return found


def _reduced(polynomial: Node, root: Symbol, relation: list[Node]) -> Expansion:
    """Return the remainder of a polynomial in `root` on division by one that vanishes there."""
    values = coefficients(polynomial, root) if root in polynomial.free else [polynomial]
    _, rest = divide(values, relation)
    return Expansion(from_coefficients(rest, root), _MOST_TERMS)
