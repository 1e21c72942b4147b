"""Bounded simplification of coefficients, for reading."""

from ruinsym.algebra.balls import Point, sign
from ruinsym.algebra.graph import (
    ONE,
    Add,
    Node,
    Number,
    add,
    as_integer,
    base_and_exponent,
    distributed,
    factors_of,
    mul,
    terms_of,
)
from ruinsym.algebra.polynomials import Expansion, TooLargeError
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.traversal import tree_size

_MOST_LEAVES = 20_000


def simplified(node: Node, typical: Point | None = None) -> Node:
    """The shortest of a node's factored, multiplied-out and given forms. Too large a node comes back as it is.

    Sums inside a product are turned so as to be positive at `typical`: β − R, not R − β.
    """
    if not node.args or tree_size(node) > _MOST_LEAVES:
        return node
    try:
        expansion = Expansion(node, most_terms=400)
    except TooLargeError:
        return node
    (top, above), (bottom, below) = expansion.factors(expansion.top), expansion.factors(expansion.bottom)
    factored = mul(top / bottom, *(_grouped(f) ** k for f, k in above), *(_grouped(f) ** -k for f, k in below))
    forms = [factored, node]
    if len(expansion.bottom) == 1 and len(expansion.top) <= 3:
        forms.append(distributed(expansion.node(expansion.top) / expansion.node(expansion.bottom)))
    best = min(forms, key=tree_size)
    return best if typical is None else _oriented(best, typical)


def _grouped(polynomial: Node) -> Node:
    """Take the commonest factor out of the terms that have it, where that shortens a long sum."""
    terms = terms_of(polynomial)
    if len(terms) < 5:
        return polynomial
    holders: dict[Node, list[Node]] = {}
    for term in terms:
        for factor in factors_of(term):
            if type(factor) is not Number:
                base, exponent = base_and_exponent(factor)
                # Dividing by the base would never use up a negative or fractional power.
                holders.setdefault(base if (as_integer(exponent) or 0) > 0 else factor, []).append(term)
    atom = max(holders, key=lambda atom: (len(holders[atom]), repr(atom) if not atom.args else ""))
    if len(holders[atom]) < 3:
        return polynomial
    inside = simplified(add(*(term / atom for term in holders[atom])))
    return atom * inside + _grouped(add(*(term for term in terms if term not in holders[atom])))


def _oriented(node: Node, typical: Point) -> Node:
    if type(node) is Add:
        return node
    factors = []
    for factor in factors_of(node):
        base, exponent = base_and_exponent(factor)
        whole = as_integer(exponent)
        if type(base) is Add and whole is not None and _is_negative(base, typical):
            factors += [(-ONE) ** (whole % 2), (-base) ** whole]
        else:
            factors.append(factor)
    return mul(*factors)


def _is_negative(node: Node, typical: Point) -> bool:
    try:
        return sign(node, typical) < 0
    except (NotComputableError, ZeroDivisionError):
        return False
