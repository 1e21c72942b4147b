"""Sums of c·z^k·e^{az}, the functions whose Laplace transforms are rational.

In a term, a is the *rate*, k the *power* and c the *coefficient*. The variable z is given only where one goes from or
to a graph.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

from ruinsym.algebra.balls import equal, is_zero
from ruinsym.algebra.graph import (
    IMAGINARY,
    ONE,
    ZERO,
    Add,
    Mul,
    Named,
    Node,
    Pow,
    Symbol,
    add,
    as_integer,
    call,
    exp,
    is_call,
    mul,
)
from ruinsym.algebra.traversal import postorder
from ruinsym.errors import ParameterError

HIGHEST_POWER = 400
Term = tuple[Node, int, Node]  # rate, power, coefficient


class NotExponentialError(ValueError):
    """An expression is not an exponential polynomial in the variable."""


class TooHighPowerError(ParameterError):
    """An expression holds a power of the variable above HIGHEST_POWER."""


class ExponentialPolynomial:
    """A sum of terms. `parts` maps each distinct rate to the coefficients of its polynomial, lowest power first."""

    __slots__ = ("parts",)

    def __init__(self, terms: Iterable[Term] = ()) -> None:
        gathered: dict[Node, list[list[Node]]] = {}
        same_as: dict[Node, Node] = {}
        for rate, power, coefficient in terms:
            if coefficient is ZERO:
                continue
            if rate not in same_as:
                same_as[rate] = next((known for known in gathered if equal(known, rate)), rate)
            summands = gathered.setdefault(same_as[rate], [])
            summands.extend([] for _ in range(power + 1 - len(summands)))
            summands[power].append(coefficient)
        self.parts: dict[Node, list[Node]] = {}
        for rate, summands in gathered.items():
            polynomial = [add(*group) for group in summands]
            while polynomial and polynomial[-1] is ZERO:
                polynomial.pop()
            if polynomial:
                self.parts[rate] = polynomial

    @classmethod
    def of(cls, root: Node, variable: Symbol) -> ExponentialPolynomial:
        """Collect a graph in `variable`; other symbols go into coefficients and rates. Raises NotExponentialError."""
        done: dict[Node, list[Term]] = {variable: [(ZERO, 1, ONE)]}
        for node in postorder(root, lambda node: variable in node.free):
            if variable not in node.free:
                done[node] = [(ZERO, 0, node)]
            elif type(node) in (Add, Named):
                done[node] = [term for arg in node.args for term in done[arg]]
            elif type(node) is Mul:
                constant = mul(*(arg for arg in node.args if variable not in arg.free))
                done[node] = _product([[(ZERO, 0, constant)], *(done[a] for a in node.args if variable in a.free)])
            elif node is not variable:
                done[node] = _function(node, [done[arg] for arg in node.args], variable)
        return cls(done[root])

    def __iter__(self) -> Iterator[Term]:
        return ((rate, k, c) for rate, cs in self.parts.items() for k, c in enumerate(cs) if c is not ZERO)

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __add__(self, other: ExponentialPolynomial) -> ExponentialPolynomial:
        return ExponentialPolynomial([*self, *other])

    def mapped(self, change: Callable[[Node], Node]) -> ExponentialPolynomial:
        """Return the sum with `change` applied to each coefficient."""
        return ExponentialPolynomial((rate, k, change(c)) for rate, k, c in self)

    def scaled(self, factor: Node | int) -> ExponentialPolynomial:
        return self.mapped(lambda c: c * factor)

    def pruned(self) -> ExponentialPolynomial:
        """Return the sum without the terms whose coefficients vanish although they do not look it."""
        return self.mapped(lambda c: ZERO if is_zero(c) else c)

    def at(self, z: Node) -> Node:
        """Return the value at z as a graph."""
        return add(*(mul(c, z**k, exp(rate * z)) for rate, k, c in self))

    def transform(self, xi: Node) -> Node:
        """Return the Laplace transform at `xi`."""
        return add(*(mul(math.factorial(k), c, (xi - rate) ** -(k + 1)) for rate, k, c in self))

    def antiderivative(self) -> ExponentialPolynomial:
        """Return the antiderivative without a constant term: minus the tail integral, where that converges."""
        terms: list[Term] = []
        for rate, k, c in self:
            if equal(rate, ZERO):
                terms.append((ZERO, k + 1, c / (k + 1)))
            else:
                terms += [(rate, k - j, mul((-1) ** j * math.perm(k, j), c, rate ** -(j + 1))) for j in range(k + 1)]
        return ExponentialPolynomial(terms)


def _product(factors: list[list[Term]]) -> list[Term]:
    """Return the terms of a product of sums, multiplied out."""
    product = factors[0]
    for factor in factors[1:]:
        gathered: dict[tuple[Node, int], list[Node]] = {}
        for a, j, c in product:
            for b, k, d in factor:
                gathered.setdefault((a if b is ZERO else a + b, j + k), []).append(c if d is ONE else c * d)
        product = [(rate, k, add(*summands)) for (rate, k), summands in gathered.items()]
    return product


def _linear(terms: list[Term]) -> tuple[Node, Node]:
    """Return the intercept and the slope of terms that make a straight line."""
    if any(rate is not ZERO or k > 1 for rate, k, _ in terms):
        raise NotExponentialError("an exponent is not linear")
    return add(*(c for _, k, c in terms if k == 0)), add(*(c for _, k, c in terms if k == 1))


def _function(node: Node, args: list[list[Term]], variable: Symbol) -> list[Term]:
    """Return the terms of a call or a power, given the terms of its children."""
    if is_call(node, "exp"):
        intercept, slope = _linear(args[0])
        return [(slope, 0, exp(intercept))]
    if is_call(node, "cos") or is_call(node, "sin"):
        intercept, slope = _linear(args[0])
        weights = (ONE, ONE) if node.data == "cos" else (-IMAGINARY, IMAGINARY)
        turns = (IMAGINARY, -IMAGINARY)
        return [(turn * slope, 0, w * exp(turn * intercept) / 2) for turn, w in zip(turns, weights, strict=True)]
    if type(node) is Pow:
        base, exponent = node.args
        if variable not in base.free:
            intercept, slope = _linear(args[1])
            return [(slope * call("log", base), 0, base**intercept)]
        whole = as_integer(exponent) or 0
        if whole > HIGHEST_POWER:
            raise TooHighPowerError(f"the power {whole} of {variable.name} is past the limit of {HIGHEST_POWER}")
        if whole > 0:
            return _power(args[0], whole)
    raise NotExponentialError(f"not a sum of powers times exponentials in {variable.name}")


def _power(base: list[Term], exponent: int) -> list[Term]:
    """Return the terms of a positive power of a sum. One or two terms take the binomial theorem."""
    if len(base) == 1:
        ((rate, k, c),) = base
        return [(rate * exponent, k * exponent, c**exponent)]
    gathered = list(ExponentialPolynomial(base))
    if len(gathered) != 2:
        return _product([base] * exponent)
    (a, j, c), (b, k, d) = gathered
    splits = ((m, exponent - m) for m in range(exponent + 1))
    return [(a * m + b * n, j * m + k * n, mul(math.comb(exponent, m), c**m, d**n)) for m, n in splits]


def integrate(integrand: Node, variable: Symbol, lower: Node, upper: Node | None) -> Node:
    """Return a definite integral. The upper bound None is ∞, and then the caller answers for convergence."""
    primitive = ExponentialPolynomial.of(integrand, variable).antiderivative()
    return (ZERO if upper is None else primitive.at(upper)) - primitive.at(lower)


def affine_parts(node: Node, variables: tuple[Symbol, ...]) -> tuple[Node, ...]:
    """Return the slope in each variable, then the constant. Raises NotExponentialError if the node is not affine."""
    slopes = []
    for variable in variables:
        node, slope = _linear(list(ExponentialPolynomial.of(node, variable)))
        if not slope.free.isdisjoint(variables):
            raise NotExponentialError("not affine")
        slopes.append(slope)
    return (*slopes, node)
