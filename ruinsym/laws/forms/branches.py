"""A formula in X that is given piece by piece. Its kinks are the points at which it changes its branch."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError, affine_parts
from ruinsym.algebra.graph import ZERO, Node, Select, is_call
from ruinsym.algebra.traversal import postorder, rewrite, substitute
from ruinsym.algebra.variables import X
from ruinsym.errors import NotOfferedError
from ruinsym.laws.forms.signs import known_sign

_NOT_AT_POINTS = "expr may have pieces only at stated points, as in z < 2; use Piecewise"


class Branch(NamedTuple):
    """The formula that holds from `start` to `stop`, which is None for infinity."""

    start: Node
    stop: Node | None
    formula: Node


def find_kinks(node: Node) -> list[Node]:
    """The positive kinks of a graph in X. They are ascending, unless there are symbols."""
    kinks: dict[Node, None] = {}
    for part in postorder(node):
        if X in part.free and (type(part) is Select or is_call(part, "floor")):
            try:
                slope, constant = affine_parts(part.args[0] if type(part) is Select else part, (X,))
            except NotExponentialError:
                raise NotOfferedError(_NOT_AT_POINTS) from None
            kinks[-constant / slope] = None
    positive = [kink for kink in kinks if known_sign(kink) in (1, None)]
    return positive if any(kink.free for kink in positive) else sorted(positive, key=to_float)


def are_ordered(kinks: Sequence[Node]) -> bool:
    """Whether the kinks are known to be positive and ascending."""
    return all(known_sign(high - low) == 1 for low, high in pairwise([ZERO, *kinks]))


def formula_at(node: Node, point: Node | None) -> Node:
    """The formula of the branch that holds at a point, or far out for None. Tests that depend on symbols stay."""

    def decided(part: Node) -> Node:
        if type(part) is not Select or X not in part.args[0].free:
            return part
        test, yes, no = part.args
        # Far out, a test is decided by its slope.
        found = known_sign(affine_parts(test, (X,))[0] if point is None else substitute(test, {X: point}))
        if found is None:
            return part
        return yes if found > 0 else no

    node = rewrite(node, decided)
    try:
        return node if ExponentialPolynomial.of(node, X).pruned() else ZERO
    except NotExponentialError:
        return node


def branches_of(node: Node, kinks: Sequence[Node]) -> list[Branch]:
    """The branches between ordered kinks, less those that are 0."""
    cuts = [ZERO, *kinks]
    branches = [Branch(low, high, formula_at(node, (low + high) / 2)) for low, high in pairwise(cuts)]
    branches.append(Branch(cuts[-1], None, formula_at(node, None)))
    return [branch for branch in branches if branch.formula is not ZERO]
