"""Arithmetic on closed forms that come in cases, such as a value at u = 0 and a sum of powers of u above it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

from ruinsym.algebra.balls import fingerprint, is_zero, modulus
from ruinsym.algebra.exponentials import sequences
from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.algebra.graph import ZERO, Node, Select, select
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.variables import U

_TIE_BREAK = 1e-9  # among bases of one modulus, the positive one leads


def inside_branches(node: Node, factor: Node) -> Node:
    """Return the product, with the cases of the node outermost."""
    if type(node) is Select and type(factor) is not Select:
        test, above, otherwise = node.args
        return select(test, inside_branches(above, factor), inside_branches(otherwise, factor))
    return node * factor


def branchwise(combine: Callable[..., Node], *nodes: Node) -> Node:
    """Return functions of u combined on each of their ranges, so that `combine` meets no cases."""
    test = next((node.args[0] for node in nodes if type(node) is Select), None)
    if test is None:
        return combine(*nodes)
    above, otherwise = zip(*(_branches(node, test) for node in nodes), strict=True)
    return select(test, branchwise(combine, *above), branchwise(combine, *otherwise))


def _branches(node: Node, test: Node) -> tuple[Node, Node]:
    """Return the node where the test is positive, and where it is not."""
    if type(node) is Select and node.args[0] is test:
        return node.args[1], node.args[2]
    return node, node


def tidied(node: Node) -> Node:
    """Return a constant or a sum of powers of u without the terms that cancel, and any other node as it is."""
    if U not in node.free:
        return ZERO if not opaque_functions_in(node) and is_zero(node) else simplified(node)
    with contextlib.suppress(NotExponentialError):
        return sequences.general_term(sequences.from_expression(node, U).pruned(), U)
    return node


def quotient(top: Node, bottom: Node) -> Node:
    """Return the quotient of two sums of powers of u. The slowest power is cancelled, so that neither underflows."""
    if U not in bottom.free:
        return tidied(top / bottom)
    above, below = (sequences.from_expression(node, U) for node in (top, bottom))
    slowest = max(below.parts, key=_rank)
    top, bottom = (sequences.general_term(sequences.times(side, 0, 1 / slowest), U) for side in (above, below))
    return tidied(top / bottom) if len(below.parts) == 1 else top / bottom


def _rank(base: Node) -> float:
    """Return the modulus of a base, by which the slowest power is found. With symbols the first one is taken."""
    if base.free:
        return 0
    value = fingerprint(base)
    return modulus(value) + _TIE_BREAK * value.real
