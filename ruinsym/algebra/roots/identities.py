"""Proof by exact algebra that an expression in parameters and roots of polynomials is 0."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from ruinsym.algebra.graph import Add, Mul, Node, Pow, add, as_integer, is_call, mul, split_coefficient, terms_of
from ruinsym.algebra.polynomials import Expansion, TooLargeError, coefficients, degree, from_coefficients
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.roots.isolation import PolynomialFinder
from ruinsym.algebra.traversal import postorder, rewrite
from ruinsym.algebra.variables import dummy

_MOST_TERMS, _HIGHEST_DEGREE = 120, 4


def cancels(node: Node) -> bool:
    """True is a proof. False only says that none was found at small cost.

    Distinct roots r_1, r_2, ... of f make the divided differences f[r_1], f[r_1, r_2], ... vanish, and these are all
    the relations that hold in general. The numerator is reduced by each in turn.
    """
    unknowns: dict[Any, dict[int, Node]] = defaultdict(dict)
    for part in postorder(node):
        if isinstance(part, Root) and type(part.source.finder) is PolynomialFinder:
            unknowns[part.source].setdefault(part.position, dummy("r"))
    if any(degree(s.equation, s.variable) - len(s.finder.removed) > _HIGHEST_DEGREE for s in unknowns):
        return False

    opaque: dict[Any, Node] = defaultdict(dummy)

    def unknown(part: Node) -> Node:
        """Whatever is not arithmetic becomes a new symbol, and e^{a + b} the product of two."""
        if isinstance(part, Root) and part.source in unknowns:
            return part.sign * unknowns[part.source][part.position]
        if is_call(part, "exp"):
            terms = map(split_coefficient, terms_of(part.args[0]))
            return mul(*(opaque["exp", c.q, rest] ** int(c.p) for c, rest in terms))
        return opaque[part] if part.args and not _is_arithmetic(part) else part

    try:
        expansion = Expansion(rewrite(node, unknown, _is_arithmetic), _MOST_TERMS)
        for source, roots in unknowns.items():
            relations = _relations(source.finder.deflated(coefficients(source.equation, source.variable)), roots)
            for root, relation in relations[::-1]:
                if not expansion.top.is_zero():
                    expansion = _reduced(expansion.node(expansion.top), root, relation)
        return bool(expansion.top.is_zero())
    except (TooLargeError, ZeroDivisionError):
        return False


def _is_arithmetic(node: Node) -> bool:
    return type(node) in (Add, Mul) or (type(node) is Pow and as_integer(node.args[1]) is not None)


def _relations(polynomial: list[Node], roots: dict[int, Node]) -> list[tuple[Node, list[Node]]]:
    """For each root, the coefficients of what is left of the polynomial once the earlier roots are divided out."""
    found = []
    for root in roots.values():
        found.append((root, polynomial))
        polynomial = [from_coefficients(polynomial[k:], root) for k in range(1, len(polynomial))]
    return found


def _reduced(polynomial: Node, root: Any, relation: list[Node]) -> Expansion:
    rest = coefficients(polynomial, root) if root in polynomial.free else [polynomial]
    while len(rest) >= len(relation):
        lead = rest.pop() / relation[-1]
        for k, c in enumerate(relation[:-1], len(rest) - len(relation) + 1):
            rest[k] = add(rest[k], -lead * c)
    return Expansion(from_coefficients(rest, root), _MOST_TERMS)
