"""Polynomial views of graphs: degrees, coefficients, and exact cancelling and factoring with flint."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from flint import fmpq_mpoly_ctx, fmpq_poly

from ruinsym.algebra.calculus import taylor
from ruinsym.algebra.graph import ZERO, Add, Mul, Node, Number, Pow, Symbol, add, as_integer, is_arithmetic, mul, number
from ruinsym.algebra.traversal import postorder

MOST_TERMS = 3000
_PAIRS_PER_TERM = 50  # a product is not tried if it takes more multiplications than this for each term allowed


class NotRationalError(ValueError):
    """An expression is not a rational function (or not a polynomial) of the variable."""


def evaluate_polynomial(root: Node, variable: Symbol, generator: Any, constant: Callable[[Node], Any]) -> Any:
    """Return the polynomial as an element of another ring: `generator` is the variable, `constant` maps the rest."""
    done: dict[Node, Any] = {variable: generator}
    for node in postorder(root, lambda node: variable in node.free):
        if node is variable:
            continue
        if variable not in node.free:
            done[node] = constant(node)
        elif type(node) is Add:
            done[node] = sum((done[arg] for arg in node.args[1:]), done[node.args[0]])
        elif type(node) is Mul:
            done[node] = math.prod((done[arg] for arg in node.args[1:]), start=done[node.args[0]])
        elif type(node) is Pow and (whole := as_integer(node.args[1])) is not None and whole > 0:
            done[node] = done[node.args[0]] ** whole
        else:
            raise NotRationalError(f"not a polynomial in {variable.name}")
    return done[root]


def exact_polynomial(node: Node, variable: Symbol) -> fmpq_poly | None:
    """Return the node as flint's polynomial over the rationals, or None if it is not one."""

    def rational(constant: Node) -> fmpq_poly:
        if type(constant) is not Number:
            raise NotRationalError
        return fmpq_poly([constant.data])

    try:
        return evaluate_polynomial(node, variable, fmpq_poly([0, 1]), rational)
    except NotRationalError:
        return None


class _Degree(int):
    """The degree of a polynomial, with the arithmetic that degrees have when their polynomials are combined."""

    def __add__(self, other: int) -> "_Degree":
        return _Degree(max(self, other))

    def __mul__(self, other: int) -> "_Degree":
        return _Degree(int(self) + int(other))

    def __pow__(self, exponent: int) -> "_Degree":  # type: ignore[override]
        return _Degree(int(self) * exponent)


def degree(node: Node, variable: Symbol) -> int:
    """Return the degree as written; leading terms that cancel are not noticed."""
    return int(evaluate_polynomial(node, variable, _Degree(1), lambda _: _Degree(0)))


def coefficients(node: Node, variable: Symbol) -> list[Node]:
    """Return the coefficients of a polynomial, lowest power first."""
    exact = exact_polynomial(node, variable)
    if exact is not None:
        return [number(c) for c in exact.coeffs()] or [ZERO]
    return taylor(node, variable, ZERO, degree(node, variable) + 1)


def from_coefficients(values: Sequence[Any], variable: Node) -> Node:
    """Return the polynomial with these coefficients, lowest power first."""
    return add(*(mul(value, variable**k) for k, value in enumerate(values)))


def divide(dividend: Sequence[Node], divisor: Sequence[Node]) -> tuple[list[Node], list[Node]]:
    """Return the quotient and the remainder of two polynomials. All four are coefficients, lowest power first."""
    rest = list(dividend)
    whole: list[Node] = []
    while len(rest) >= len(divisor):
        whole.append(rest.pop() / divisor[-1])
        for k, c in enumerate(divisor[:-1], len(rest) - len(divisor) + 1):
            rest[k] = rest[k] - whole[-1] * c
    return whole[::-1], rest


def quotient(top: Node, bottom: Node, variable: Symbol) -> Node:
    """Return the polynomial part of top/bottom."""
    whole, _ = divide(coefficients(top, variable), coefficients(bottom, variable))
    return from_coefficients(whole, variable)


class TooLargeError(Exception):
    """Multiplying out would take too long."""


class Expansion:
    """A node multiplied out as `top`/`bottom`, two polynomials of flint in lowest terms.

    Their variables are the `atoms`: the symbols, and all other parts that are not arithmetic. Relations among atoms,
    such as (√2)² = 2, are not known here. Raises TooLargeError past `most_terms`.
    """

    def __init__(self, root: Node, most_terms: int = MOST_TERMS) -> None:
        nodes = list(postorder(root, is_arithmetic))
        self.atoms = [node for node in nodes if not is_arithmetic(node) and type(node) is not Number]
        self.most_terms = most_terms
        ring = fmpq_mpoly_ctx.get(("g", max(1, len(self.atoms))))
        one = ring.constant(1)
        done = {atom: (generator, one) for atom, generator in zip(self.atoms, ring.gens(), strict=False)}
        for node in nodes:
            if type(node) is Number:
                done[node] = (ring.constant(node.data), one)
            elif node not in done:
                done[node] = self._combine(node, [done[arg] for arg in node.args])
        self.top, self.bottom = done[root]

    def _times(self, first: Any, second: Any) -> Any:
        if len(first) * len(second) > _PAIRS_PER_TERM * self.most_terms:
            raise TooLargeError
        product = first * second
        if len(product) > self.most_terms:
            raise TooLargeError
        return product

    def _combine(self, node: Node, parts: list[tuple[Any, Any]]) -> tuple[Any, Any]:
        """Return the top and bottom of a sum, product or whole power from those of its children."""
        top, bottom = parts[0]
        if type(node) is Pow:
            whole = as_integer(node.args[1]) or 0
            if abs(whole) > self.most_terms:
                raise TooLargeError
            if whole < 0 and top.is_zero():
                raise ZeroDivisionError("division by zero in a formula")
            parts = [(top, bottom) if whole > 0 else (bottom, top)] * abs(whole)
            top, bottom = parts[0]
        for other_top, other_bottom in parts[1:]:
            if type(node) is Add:
                shared = bottom.gcd(other_bottom)
                other_bottom = other_bottom / shared
                top = self._times(top, other_bottom) + self._times(other_top, bottom / shared)
            else:
                top = self._times(top, other_top)
            bottom = self._times(bottom, other_bottom)
        shared = top.gcd(bottom)
        return top / shared, bottom / shared

    def node(self, polynomial: Any) -> Node:
        """Return a polynomial in the atoms as a graph."""
        monomials = (
            mul(coefficient, *(atom ** int(k) for atom, k in zip(self.atoms, powers, strict=False) if k))
            for powers, coefficient in polynomial.terms()
        )
        return add(*monomials)

    def factors(self, polynomial: Any) -> tuple[Node, list[tuple[Node, int]]]:
        """Return the rational content, and the irreducible factors with their multiplicities."""
        content, factors = polynomial.factor()
        return number(content), [(self.node(factor), int(k)) for factor, k in factors]

    def require_rational_in(self, variable: Symbol) -> None:
        if any(variable in atom.free and atom is not variable for atom in self.atoms):
            raise NotRationalError(f"not a rational function of {variable.name}")
