"""Integration over y of a function on the quadrant x, y ≥ 0 whose pieces are cut by straight lines.

The *edges* are the lines on which a test of the function changes sign. Vertical edges, and the crossings of the
others, cut the quadrant into *strips*. In a strip the edges keep their order, and between two of them lies a *cell*,
in which the function has no branches.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ruinsym.algebra.balls import equal, is_zero, sign
from ruinsym.algebra.case import Case
from ruinsym.algebra.exponentials.pieces import Pieces
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError, affine_parts, integrate
from ruinsym.algebra.graph import ONE, ZERO, Node, Select, Symbol, add, call
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import postorder, rewrite, substitute

_MOST_BRANCHES = 256


class _Edge(NamedTuple):
    """The line y = slope·x + intercept."""

    slope: Node
    intercept: Node


class _PlaneTerm(NamedTuple):
    """The term coefficient·x^j·y^k·e^{ax + by}, with the `rates` (a, b) and the `powers` (j, k)."""

    rates: tuple[Node, Node]
    powers: tuple[int, int]
    coefficient: Node


_X_AXIS = _Edge(ZERO, ZERO)


def integrate_out(
    function: Node, weight: Node, x: Symbol, y: Symbol, case: Case, check_tail: Callable[[Node], None]
) -> Pieces:
    """Return ∫_0^∞ function·weight dy as a function of x. The weight has no branches.

    `case` decides the order of edges that have symbols. `check_tail` sees the function in each cell that reaches
    y = ∞, and must raise if the integral diverges. Raises NotExponentialError if there is no closed form.
    """
    cuts, edges = _boundaries(function, x, y, case)
    starts = _ascending_from_zero([*cuts, *_crossings(edges)], case)
    parts = []
    for middle in _middles(starts):
        total = []
        for lower, upper, height in _cells(edges, x, middle, case):
            branch = _branch_at(function, {x: middle, y: height}, case)
            if upper is None:
                check_tail(branch)
            total.append(integrate(branch * weight, y, lower, upper))
        parts.append(ExponentialPolynomial.of(add(*total), x))
    return Pieces(starts, parts)


def _crossings(edges: list[_Edge]) -> list[Node]:
    """Return the values of x at which two edges meet."""
    pairs = [(a, b) for a, b in itertools.combinations(edges, 2) if not equal(a.slope, b.slope)]
    return [simplified((b.intercept - a.intercept) / (a.slope - b.slope)) for a, b in pairs]


def _ascending_from_zero(values: Iterable[Node], case: Case) -> list[Node]:
    """Return 0 and then the distinct positive values in ascending order."""
    return [ZERO, *case.sorted(value for value in dict.fromkeys(values) if case.compare(value) > 0)]


def _cells(edges: list[_Edge], x: Symbol, middle: Node, case: Case) -> list[tuple[Node, Node | None, Node]]:
    """Return the cells of the strip around x = `middle`, from the bottom up.

    Each is its lower and upper bound as functions of x, with None for ∞, and a value of y inside it at the middle.
    """
    lines = [edge.slope * x + edge.intercept for edge in edges]
    by_height = {substitute(line, {x: middle}): line for line in lines}
    heights = _ascending_from_zero(by_height, case)
    bounds = [by_height[height] for height in heights[1:]]
    return list(zip([ZERO, *bounds], [*bounds, None], _middles(heights), strict=True))


def _middles(starts: list[Node]) -> list[Node]:
    """Return a point inside each of the intervals that begin at `starts`."""
    return [*((a + b) / 2 for a, b in itertools.pairwise(starts)), starts[-1] + 1]


def _branch_at(function: Node, place: dict[Symbol, Node], case: Case) -> Node:
    """Return the function with the branches that it takes at a place inside a cell."""

    def choose(node: Node) -> Node:
        if type(node) is not Select:
            return node
        test = substitute(node.args[0], place)
        # Inside a cell the sign follows from the order of its edges, which is already a condition.
        found = case.compare(test) if test is node.args[0] else sign(test, case.typical())
        return node.args[1] if found > 0 else node.args[2]

    return rewrite(function, choose)


def _plain_forms(node: Node) -> list[Node]:
    """Return all that a node can be once its branches are chosen."""
    inner = next((part for part in postorder(node) if type(part) is Select), None)
    if inner is None:
        return [node]
    forms = [_replaced(node, inner, branch) for branch in inner.args[1:]]
    plain = list(dict.fromkeys(result for form in forms for result in _plain_forms(form)))
    if len(plain) > _MOST_BRANCHES:
        raise NotExponentialError("too many branches")
    return plain


def _replaced(node: Node, old: Node, new: Node) -> Node:
    return rewrite(node, lambda part: new if part is old else part)


def _boundaries(function: Node, x: Symbol, y: Symbol, case: Case) -> tuple[list[Node], list[_Edge]]:
    """Return the values of x at which vertical edges stand, and the other edges, of which the x-axis is the first."""
    cuts: list[Node] = []
    edges = [_X_AXIS]
    tests = [form for part in postorder(function) if type(part) is Select for form in _plain_forms(part.args[0])]
    for test in tests:
        if test.free.isdisjoint((x, y)):
            continue
        across, up, constant = _straightened(test, x, y, case)
        if not is_zero(up):
            case.compare(up)  # which side of the edge is which becomes a condition
            edges.append(_Edge(simplified(-across / up), simplified(-constant / up)))
        elif not is_zero(across):
            case.compare(across)
            cuts.append(simplified(-constant / across))
    return cuts, list(dict.fromkeys(edges))


def _straightened(test: Node, x: Symbol, y: Symbol, case: Case) -> tuple[Node, ...]:
    """Return (a, b, c) of the line a·x + b·y + c = 0 on which a test changes sign; a = b = 0 if it never does.

    The test is affine, or a difference of two terms, such as K − e^{a − y} or y² − 4.
    """
    try:
        return affine_parts(test, (x, y))
    except NotExponentialError:
        terms = _plane_terms(test, x, y)
    if len(terms) > 2 or any(not rate.free.isdisjoint((x, y)) for term in terms for rate in term.rates):
        raise NotExponentialError("an edge is not straight")
    signs = [case.compare(term.coefficient, prefer=wanted) for term, wanted in zip(terms, (1, -1), strict=False)]
    if not {1, -1} <= set(signs):
        return ZERO, ZERO, ONE
    first, second = terms
    x_power, y_power = (one - other for one, other in zip(first.powers, second.powers, strict=True))
    if x_power == y_power == 0:
        across, up = (one - other for one, other in zip(first.rates, second.rates, strict=True))
        return across, up, call("log", signs[0] * first.coefficient) - call("log", signs[1] * second.coefficient)
    if first.rates == second.rates and 0 in (x_power, y_power):
        place = (-second.coefficient / first.coefficient) ** (ONE / (x_power + y_power))
        return (ZERO, ONE, -place) if x_power == 0 else (ONE, ZERO, -place)
    raise NotExponentialError("an edge is not straight")


def _plane_terms(node: Node, x: Symbol, y: Symbol) -> list[_PlaneTerm]:
    return [
        _PlaneTerm((a, b), (j, k), coefficient)
        for a, j, inner in ExponentialPolynomial.of(node, x)
        for b, k, coefficient in ExponentialPolynomial.of(inner, y)
    ]
