"""Named laws behind the formula f of a density or a transform.

The file of a law registers a function that guesses its parameters from the logarithmic derivative f′/f, taking for
granted that f belongs to the family. A guess counts only if its parameters are positive and it gives f back.
All of them are tried in turn, so one that is slow returns None where it can rule its family out at a glance.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from ruinsym.algebra.balls import generic_point, is_zero, sign
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import Node, Number, Select, Symbol, number
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.sympy_bridge.conversion import from_sympy, to_sympy
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.algebra.variables import XI, X
from ruinsym.laws.forms.form import Form

_LARGEST_FORMULA = 80  # nodes


class Guess:
    """The form `family(*parameters)`, which is not built until the parameters are known to be positive."""

    def __init__(self, family: Callable[..., Form], *parameters: Node) -> None:
        self.family, self.parameters = family, parameters


Guesser = Callable[[Node], Guess | None]
Matcher = Callable[[Node], Form | None]
_DENSITY_GUESSERS: list[Guesser] = []
_TRANSFORM_GUESSERS: list[Guesser] = []
_TRANSFORM_MATCHERS: list[Matcher] = []


def guesses_from_density(guesser: Guesser) -> Guesser:
    """Register a function of the logarithmic derivative of a density, which is a graph in X."""
    _DENSITY_GUESSERS.append(guesser)
    return guesser


def guesses_from_transform(guesser: Guesser) -> Guesser:
    """Register a function of the logarithmic derivative of a transform, which is a graph in XI."""
    _TRANSFORM_GUESSERS.append(guesser)
    return guesser


def matches_transform(matcher: Matcher) -> Matcher:
    """Register a function of the transform itself. It returns a form only after confirming it."""
    _TRANSFORM_MATCHERS.append(matcher)
    return matcher


def named_by_density(node: Node) -> Form | None:
    """The form of the named law that has this density in X, if there is one."""
    return _confirmed(node, X, _DENSITY_GUESSERS)


def named_by_transform(node: Node) -> Form | None:
    """The form of the named law that has this transform in XI, if there is one."""
    for matcher in _TRANSFORM_MATCHERS:
        if (form := matcher(node)) is not None:
            return form
    return _confirmed(node, XI, _TRANSFORM_GUESSERS)


def _confirmed(node: Node, variable: Symbol, guessers: list[Guesser]) -> Form | None:
    """The first guess that gives the formula back. A formula that is long or has branches is not tried."""
    parts = list(postorder(node))
    if len(parts) > _LARGEST_FORMULA or any(type(part) is Select for part in parts):
        return None
    try:
        log_slope = simplified(differentiate(node, variable) / node)
    except (ZeroDivisionError, NotComputableError):
        return None
    for guesser in guessers:
        try:
            if (guess := guesser(log_slope)) is None:
                continue
            parameters = [simplified(value) for value in guess.parameters]
            if any(sign(value, generic_point(value)) <= 0 for value in parameters):
                continue
            form = guess.family(*parameters)
            formula = form.density(X) if variable is X else form.transform(XI)
            if is_zero(node / formula - 1):
                return form
        except (ZeroDivisionError, NotComputableError):
            continue
    return None


def plain_radicals(node: Node) -> Node:
    """The node with its radicals simplified by SymPy, unless that would round a power with a long exponent."""
    expression = to_sympy(node)
    return node if expression.has(sp.Float) else from_sympy(expression)


def value_at(node: Node, variable: Symbol, point: Node) -> Node:
    """The simplified value of a graph at a point."""
    value = simplified(substitute(simplified(node), {variable: point}))
    return value if type(value) is Number else plain_radicals(value)


def line_through(node: Node, variable: Symbol) -> tuple[Node, Node]:
    """The intercept and the slope of the line through the values of a graph at 1 and 2."""
    one, two = (value_at(node, variable, number(k)) for k in (1, 2))
    return simplified(2 * one - two), simplified(two - one)
