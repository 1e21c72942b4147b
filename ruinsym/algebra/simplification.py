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
    exp,
    factors_of,
    is_call,
    mul,
    terms_of,
    whole_exponent,
)
from ruinsym.algebra.polynomials import Expansion, TooLargeError
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.traversal import tree_size

_MOST_LEAVES, _MOST_TERMS = 20_000, 400  # beyond these nothing is tried
_MOST_DISTRIBUTED = 3  # terms over a denominator of one term that are also tried as a sum of fractions
_LONG_SUM, _FEWEST_SHARING = 5, 3  # a factor is taken out of a sum of so many terms, if so many of them hold it


def simplified(node: Node, typical: Point | None = None) -> Node:
    """Return the shortest of a node's factored, multiplied-out and given forms. Too large a node comes back as it is.

    Sums inside a product are turned so as to be positive at `typical`: β − R, not R − β.
    """
    if not node.args or tree_size(node) > _MOST_LEAVES:
        return node
    try:
        expansion = Expansion(node, _MOST_TERMS)
    except TooLargeError:
        return node
    forms = [_factored(expansion), node]
    if len(expansion.bottom) == 1 and len(expansion.top) <= _MOST_DISTRIBUTED:
        forms.append(distributed(expansion.node(expansion.top) / expansion.node(expansion.bottom)))
    best = min(forms, key=tree_size)
    return best if typical is None else _oriented(best, typical)


def _factored(expansion: Expansion) -> Node:
    top_content, above = expansion.factors(expansion.top)
    bottom_content, below = expansion.factors(expansion.bottom)
    powers = [*above, *((factor, -k) for factor, k in below)]
    return mul(top_content / bottom_content, *(_grouped(factor) ** k for factor, k in powers))


def _grouped(polynomial: Node) -> Node:
    """Take the commonest factor out of the terms that have it, where that shortens a long sum."""
    terms = terms_of(polynomial)
    if len(terms) < _LONG_SUM:
        return polynomial
    holders: dict[Node, list[Node]] = {}
    for term in terms:
        for factor in factors_of(term):
            if type(factor) is not Number:
                # Dividing by the base would never use up a negative or fractional power.
                atom = base_and_exponent(factor)[0] if whole_exponent(factor) > 0 else factor
                holders.setdefault(atom, []).append(term)
    # Ties between symbols go by name, so that the form does not depend on the order of the terms.
    atom = max(holders, key=lambda atom: (len(holders[atom]), repr(atom) if not atom.args else ""))
    if len(holders[atom]) < _FEWEST_SHARING:
        return polynomial
    inside = simplified(add(*(term / atom for term in holders[atom])))
    return atom * inside + _grouped(add(*(term for term in terms if term not in holders[atom])))


def _oriented(node: Node, typical: Point) -> Node:
    """Return a product with each of its sums turned so as to be positive at `typical`."""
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


def exp_with_powers(exponent: Node) -> Node:
    """Return e^exponent, with each e^{k·log a} in it as a^k."""
    factors = []
    for term in terms_of(exponent):
        logarithm = next((factor for factor in factors_of(term) if is_call(factor, "log")), None)
        factors.append(exp(term) if logarithm is None else logarithm.args[0] ** (term / logarithm))
    return mul(*factors)
