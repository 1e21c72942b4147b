"""The graphs and the phrases in which the equations of discrete time are written down for a reader."""

import sympy as sp

from ruinsym.algebra.graph import ONE, Node, Symbol, call, number
from ruinsym.algebra.special import Binder
from ruinsym.algebra.variables import S
from ruinsym.theory.labels import letter

K = Symbol(sp.Symbol("k", nonnegative=True), True)  # the index of a sum
SURVIVORS = letter("q")  # the law of the surplus on the paths that are not yet ruined


def summed(body: Node, variable: Symbol, start: int = 0, end: Node | None = None) -> Node:
    """Return the sum from `start` to `end`, or to ∞, unevaluated."""
    return Binder("sum", body, variable, number(start), call("oo") if end is None else end)


def coefficient(function: Node, power: Node, variable: Symbol = S) -> Node:
    """Return the coefficient of a power of the variable in a function, unevaluated."""
    return Binder("coefficient", function, variable, power)


def discounted(discount: Node) -> str:
    """Return the word to put before a noun that the factor discounts, if it does."""
    return "" if discount is ONE else "discounted "


def plus(expression: str, offset: int) -> str:
    """Return an expression in a sentence with a whole number added to it, unless that is 0."""
    return f"{expression} + {offset}" if offset else expression
