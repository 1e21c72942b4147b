"""Sequences whose generating functions are rational: sums of c·n^k·a^n, and finitely many exceptions.

A sequence f is kept as its exponential generating function Σ f(n)·t^n/n!, which is an ExponentialPolynomial with the
rates a; the exceptions belong to the rate 0. Its Laplace transform is Σ f(n)·z^{−n−1}. So a multiplier M(z) acts as M
of the shift f(n) → f(n + 1), and `convolve` with k̂(1/z) is the convolution with the sequence k.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from flint import fmpz

from ruinsym.algebra.calculus import taylor
from ruinsym.algebra.exponentials.partial_fractions import Factored, RationalFunction, apply_multiplier, as_multiplier
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial
from ruinsym.algebra.graph import (
    ZERO,
    Label,
    Mul,
    Node,
    Number,
    Symbol,
    add,
    as_integer,
    base_and_exponent,
    exp,
    is_call,
    mul,
    number,
    select,
)
from ruinsym.algebra.polynomials import coefficients, from_coefficients
from ruinsym.algebra.root_node import name_roots, roots_in
from ruinsym.algebra.roots.isolation import PolynomialFinder
from ruinsym.algebra.roots.polynomial import roots_of_factor, with_radicals
from ruinsym.algebra.simplification import exp_with_powers, simplified
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import dummy

SHIFT = dummy("z")  # the variable z of a multiplier
POLE = Label("r", "r")


def raised(base: Node, exponent: Node) -> Node:
    """Return base^exponent for a whole exponent, with (1/a)^n as a^{−n}."""
    inner, order = base_and_exponent(base)
    if as_integer(order) is not None and inner is not base:
        return inner ** (order * exponent)
    if type(base) is Number and (base.data.p == 1 or -1 < base.data < 0):
        return (1 / base) ** -exponent
    if type(base) is Mul and roots_in(base):
        # A product of complex roots can lie on the cut of the logarithm, where no ball tells the side.
        return mul(*(raised(factor, exponent) for factor in base.args))
    return exp(base.args[0] * exponent) if is_call(base, "exp") else base**exponent


def base_of(rate: Node) -> Node:
    """Return the base a for which e^{rate·n} is a^n."""
    return exp_with_powers(rate)


def falling(n: Node, order: int) -> Node:
    """Return the falling power n(n − 1)···(n − order + 1)."""
    return mul(*(n - k for k in range(order)))


def in_falling_powers(order: int) -> list[int]:
    """The coefficients of n^order in the falling powers of n: Stirling's numbers of the second kind."""
    return [int(fmpz.stirling_s2(order, k)) for k in range(order + 1)]


def from_values(values: Iterable[Node]) -> ExponentialPolynomial:
    """Return the sequence that starts with these values, and is 0 after them."""
    return ExponentialPolynomial((ZERO, n, value / math.factorial(n)) for n, value in enumerate(values))


def from_expression(node: Node, n: Symbol) -> ExponentialPolynomial:
    """Return the sequence with this general term. Raises NotExponentialError unless it is a sum of c·n^k·a^n."""
    terms = []
    for rate, k, c in ExponentialPolynomial.of(node, n):
        a = base_of(rate)
        terms += [(a, j, count * c * a**j) for j, count in enumerate(in_falling_powers(k))]
    return ExponentialPolynomial(terms)


def poles_of(function: RationalFunction) -> list[tuple[Node, int]]:
    """Return each pole of a generating function with its multiplicity; within a factor the smallest comes first."""
    finder = PolynomialFinder(by_modulus=True)
    roots, multiplicities = [], []
    for factor, multiplicity in function.factors.items():
        for root in roots_of_factor(factor, function.variable, finder):
            roots.append(root)
            multiplicities.append(multiplicity)
    return list(zip(name_roots(roots, POLE, ""), multiplicities, strict=True))


def from_generating_function(
    function: RationalFunction, explicit: Callable[[Node], Node] = lambda pole: pole
) -> ExponentialPolynomial:
    """Return the coefficients of a function without a pole at 0. `explicit` may write out each pole's reciprocal."""
    top = coefficients(function.top, function.variable)
    regular = from_coefficients(top[::-1], SHIFT) / substitute(function.bottom, {function.variable: ZERO})
    bases = [(explicit(simplified(1 / pole)), -k) for pole, k in poles_of(function)]
    return Factored(SHIFT, regular, [*bases, (ZERO, function.order - len(top))]).inverse().mapped(simplified)


def generating_function(sequence: ExponentialPolynomial, s: Node) -> Node:
    """Return Σ f(n)·s^n."""
    return add(*(mul(math.factorial(k), c, s**k, (1 - a * s) ** -(k + 1)) for a, k, c in sequence))


def shifted(sequence: ExponentialPolynomial, operator: Node) -> ExponentialPolynomial:
    """Return the sequence under an operator in SHIFT, whose power series must converge on it."""
    return apply_multiplier(as_multiplier(operator, SHIFT), sequence)


def times(sequence: ExponentialPolynomial, power: int, base: Node) -> ExponentialPolynomial:
    """Return the sequence n^power·base^n·f(n)."""
    for _ in range(power):  # a factor n is t·d/dt on the exponential generating function
        sequence = ExponentialPolynomial(t for a, k, c in sequence for t in ((a, k, k * c), (a, k + 1, a * c)))
    return ExponentialPolynomial((a * base, k, c * base**k) for a, k, c in sequence)


def exceptions(sequence: ExponentialPolynomial) -> int:
    """Return the number of exceptions, which is the n from which `general_term` holds."""
    return len(sequence.parts.get(ZERO, ()))


def general_term(sequence: ExponentialPolynomial, n: Node) -> Node:
    """Return f(n) as a graph in n, but for the exceptions."""
    return add(*(mul(c, falling(n, k), raised(a, n - k)) for a, k, c in sequence if a is not ZERO))


def value(sequence: ExponentialPolynomial, n: int) -> Node:
    """Return f(n) at one whole n."""
    exception = sequence.parts[ZERO][n] * math.factorial(n) if n < exceptions(sequence) else ZERO
    return general_term(sequence, number(n)) + exception


def after_values(first: list[Node], later: Node, n: Node) -> Node:
    """Return a graph in the whole number n that is `first[n]` as far as those go, and then `later`."""
    following = None
    for position, own in reversed(list(enumerate(first))):
        if own is not following:  # a run of equal values takes one branch
            later = select(position + 1 - n, own, later)
        following = own
    return later


def term(sequence: ExponentialPolynomial, n: Node) -> Node:
    """Return f(n) as a graph that holds for every whole n ≥ 0."""
    first = [simplified(value(sequence, k)) for k in range(exceptions(sequence))]
    return after_values(first, general_term(sequence, n), n)


def coefficient(function: RationalFunction, n: Node) -> Node:
    """The coefficient of s^n in a rational function, with numerical poles of quadratics written out."""
    sequence = from_generating_function(function, lambda base: base if base.free else with_radicals(base))
    first = taylor(function.node, function.variable, ZERO, exceptions(sequence))
    return after_values(list(map(simplified, first)), general_term(sequence, n), n)
