"""Integration over the second variable of a function on the quadrant whose pieces are cut by straight lines."""

from __future__ import annotations

import itertools
from collections.abc import Callable

from ruinsym.algebra.balls import equal, is_zero, sign
from ruinsym.algebra.case import Case
from ruinsym.algebra.exponentials.pieces import Pieces
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError, affine_parts, integrate
from ruinsym.algebra.graph import ONE, ZERO, Node, Select, Symbol, add, call
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import postorder, rewrite, substitute

_MOST_BRANCHES = 256
Line = tuple[Node, Node]  # y = slope·x + intercept


def integrate_out(
    function: Node, weight: Node, x: Symbol, y: Symbol, case: Case, check_tail: Callable[[Node], None]
) -> Pieces:
    """∫_0^∞ function·weight dy as a function of x. `check_tail` sees each piece that reaches y = ∞, to refuse it."""
    cuts, lines = _boundaries(function, x, y, case)
    lines = [(ZERO, ZERO), *(line for line in lines if line != (ZERO, ZERO))]
    for (slope, intercept), (other_slope, other_intercept) in itertools.combinations(lines, 2):
        if not equal(slope, other_slope):
            cuts.append(simplified((other_intercept - intercept) / (slope - other_slope)))
    starts = [ZERO, *case.sorted(cut for cut in dict.fromkeys(cuts) if case.compare(cut) > 0)]
    parts = []
    for middle in _middles(starts):
        heights = {substitute(slope * x + intercept, {x: middle}): slope * x + intercept for slope, intercept in lines}
        levels = [ZERO, *case.sorted(height for height in heights if case.compare(height) > 0)]
        bounds = [ZERO, *(heights[level] for level in levels[1:])]
        total = []
        for lower, upper, height in zip(bounds, [*bounds[1:], None], _middles(levels), strict=True):
            piece = _branch_at(function, {x: middle, y: height}, case)
            if upper is None:
                check_tail(piece)
            total.append(integrate(piece * weight, y, lower, upper))
        parts.append(ExponentialPolynomial.of(add(*total), x))
    return Pieces(starts, parts)


def _middles(starts: list[Node]) -> list[Node]:
    return [*((a + b) / 2 for a, b in itertools.pairwise(starts)), starts[-1] + 1]


def _branch_at(function: Node, place: dict[Symbol, Node], case: Case) -> Node:
    def choose(node: Node) -> Node:
        if type(node) is not Select:
            return node
        test = substitute(node.args[0], place)
        # Inside a cell the sign follows from the order of its edges, which is already a condition.
        found = case.compare(test) if test is node.args[0] else sign(test, case.typical())
        return node.args[1 if found > 0 else 2]

    return rewrite(function, choose)


def _plain_forms(node: Node) -> list[Node]:
    """All that a node can be once its branches are chosen."""
    inner = next((part for part in postorder(node) if type(part) is Select), None)
    if inner is None:
        return [node]
    forms = [rewrite(node, lambda part, b=branch: b if part is inner else part) for branch in inner.args[1:]]  # type: ignore[misc]
    plain = list(dict.fromkeys(result for form in forms for result in _plain_forms(form)))
    if len(plain) > _MOST_BRANCHES:
        raise NotExponentialError("too many branches")
    return plain


def _boundaries(function: Node, x: Symbol, y: Symbol, case: Case) -> tuple[list[Node], list[Line]]:
    """The values of x at which vertical edges stand, and the other edges."""
    cuts: list[Node] = []
    lines: dict[Line, None] = {}
    tests = [form for part in postorder(function) if type(part) is Select for form in _plain_forms(part.args[0])]
    for test in tests:
        if test.free.isdisjoint((x, y)):
            continue
        across, up, constant = _straightened(test, x, y, case)
        if not is_zero(up):
            case.compare(up)
            lines[simplified(-across / up), simplified(-constant / up)] = None
        elif not is_zero(across):
            case.compare(across)
            cuts.append(simplified(-constant / across))
    return cuts, list(lines)


def _straightened(test: Node, x: Symbol, y: Symbol, case: Case) -> tuple[Node, ...]:
    """A line a·x + b·y + c = 0 on which the test changes sign. Also for K − e^{a−y} and y² − 4."""
    try:
        return affine_parts(test, (x, y))
    except NotExponentialError:
        terms = [
            (a, b, j, k, c)
            for a, j, inner in ExponentialPolynomial.of(test, x)
            for b, k, c in ExponentialPolynomial.of(inner, y)
        ]
    if any(not rate.free.isdisjoint((x, y)) for term in terms for rate in term[:2]) or len(terms) > 2:
        raise NotExponentialError("an edge is not straight")
    signs = [case.compare(term[-1], prefer=(-1) ** n) for n, term in enumerate(terms)]
    if len(set(signs)) < 2:
        return ZERO, ZERO, ONE
    (a, b, j, k, c), (other_a, other_b, other_j, other_k, other_c) = terms
    if (j, k) == (other_j, other_k):
        return a - other_a, b - other_b, call("log", signs[0] * c) - call("log", signs[1] * other_c)
    if (a, b) == (other_a, other_b) and (j == other_j or k == other_k):
        edge = (-other_c / c) ** (ONE / (j + k - other_j - other_k))
        return (ZERO, ONE, -edge) if j == other_j else (ONE, ZERO, -edge)
    raise NotExponentialError("an edge is not straight")
