"""Heaviside's expansion: residues of factored rational functions, and their action on exponential polynomials.

ξ is the variable of the Laplace transform f̂(ξ) = ∫_0^∞ e^{−ξz} f(z) dz, and D is differentiation in z. The *principal
part* of a function at a pole is the part of its Laurent series there with negative powers.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ruinsym.algebra.balls import equal, is_zero
from ruinsym.algebra.calculus import Series, series_product, taylor
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, Term
from ruinsym.algebra.graph import ZERO, Label, Node, Symbol, add, mul
from ruinsym.algebra.polynomials import Expansion, TooLargeError, degree, quotient
from ruinsym.algebra.root_node import Root, name_roots
from ruinsym.algebra.roots.isolation import PolynomialFinder
from ruinsym.algebra.roots.polynomial import roots_of_factor

Multiplier = Callable[[Node, int], Series]
"""A function M(ξ), given by its first Taylor coefficients at any point. It maps e^{az} to M(a)·e^{az}."""


class Factored:
    """The function regular(ξ)·Π (ξ − point)^exponent, where `regular` has no pole at any point that matters."""

    def __init__(self, variable: Symbol, regular: Node, factors: Iterable[tuple[Node, int]]) -> None:
        self.variable, self.regular = variable, regular
        self.exponents: dict[Node, int] = {}
        for point, exponent in factors:
            point = self._known(point)
            self.exponents[point] = self.exponents.get(point, 0) + exponent

    def _known(self, point: Node) -> Node:
        """Return the point among the factors that equals this one, or else this one."""
        if point in self.exponents:
            return point
        return next((known for known in self.exponents if equal(known, point)), point)

    @property
    def node(self) -> Node:
        return mul(self.regular, *((self.variable - point) ** k for point, k in self.exponents.items()))

    @property
    def poles(self) -> list[Node]:
        return [point for point, exponent in self.exponents.items() if exponent < 0]

    def exponent_at(self, point: Node) -> int:
        """Return the order of the zero at a point, or minus that of the pole, not counting `regular`."""
        return self.exponents.get(self._known(point), 0)

    def series(self, point: Node, count: int) -> Series:
        """The Taylor coefficients at a point, after its own factor is taken out."""
        own = self._known(point)
        place = point if count == 1 else self.variable  # a mere value needs no graph in the variable
        rest = mul(self.regular, *((place - p) ** k for p, k in self.exponents.items() if p is not own))
        return taylor(rest, self.variable, point, count)

    def multiplier(self, point: Node, count: int) -> Series:
        """Return the Taylor coefficients at a point that is no pole. This method is a Multiplier."""
        exponent = self.exponent_at(point)
        if exponent < 0:
            raise ZeroDivisionError("an operator met its own pole")
        return ([ZERO] * exponent + self.series(point, max(count - exponent, 0)))[:count]

    def principal_part(self, pole: Node, other: Multiplier | None = None) -> Series:
        """Return the coefficients of 1/(ξ − pole), 1/(ξ − pole)², ..., in the product with `other` if it is given."""
        order = -self.exponent_at(pole)
        series = self.series(pole, order)
        if other is not None:
            series = series_product(series, other(pole, order), order)
        return series[::-1]

    def inverse(self, other: Multiplier | None = None) -> ExponentialPolynomial:
        """Return the inverse Laplace transform of the principal parts, in the product with `other` if it is given."""
        return ExponentialPolynomial(
            term for pole in self.poles for term in _inverse_terms(pole, self.principal_part(pole, other))
        )


def _inverse_terms(pole: Node, principal: Sequence[Node]) -> list[Term]:
    """Return the terms whose Laplace transform is this principal part."""
    return [(pole, k, c / math.factorial(k)) for k, c in enumerate(principal)]


def _acting_on(rate: Node, polynomial: Sequence[Node], series: Series, exponent: int = 0) -> list[Term]:
    """Return the terms with this rate in the inverse of (ξ − rate)^exponent·series·f̂(ξ).

    f is polynomial(z)·e^{rate·z}, and `series` holds Taylor coefficients at the rate.
    """
    own = [c * math.factorial(k) for k, c in enumerate(polynomial)][::-1]
    return _inverse_terms(rate, series_product(own, series, len(own) - exponent)[::-1])


def as_multiplier(node: Node, variable: Symbol) -> Multiplier:
    return partial(taylor, node, variable)


def apply_multiplier(multiplier: Multiplier, function: ExponentialPolynomial) -> ExponentialPolynomial:
    """Return M(D)f for the multiplier M and the function f."""
    parts = function.parts.items()
    return ExponentialPolynomial(term for a, cs in parts for term in _acting_on(a, cs, multiplier(a, len(cs))))


def convolve(kernel: Factored, function: ExponentialPolynomial) -> ExponentialPolynomial:
    """Return the function whose Laplace transform is kernel·f̂."""
    xi = kernel.variable
    terms: list[Term] = []
    for rate, polynomial in function.parts.items():  # each part of f at its own pole
        exponent = kernel.exponent_at(rate)
        if len(polynomial) > exponent:
            terms += _acting_on(rate, polynomial, kernel.series(rate, len(polynomial) - exponent), exponent)
    transforms = {rate: _part_transform(rate, polynomial, xi) for rate, polynomial in function.parts.items()}
    for pole in kernel.poles:  # and at each pole of the kernel, the parts that are regular there
        regular = add(*(transform for rate, transform in transforms.items() if not equal(rate, pole)))
        if regular is not ZERO:
            terms += _inverse_terms(pole, kernel.principal_part(pole, as_multiplier(regular, xi)))
    return ExponentialPolynomial(terms)


def _part_transform(rate: Node, polynomial: Sequence[Node], xi: Node) -> Node:
    return add(*(mul(math.factorial(k), c, (xi - rate) ** -(k + 1)) for k, c in enumerate(polynomial)))


class RationalFunction:
    """The function top/Π factor^multiplicity in lowest terms, with monic factors.

    Poles that cannot be written out are named −`letter`_1, −`letter`_2, ...
    """

    def __init__(self, variable: Symbol, top: Node, factors: Iterable[tuple[Node, int]], letter: Label) -> None:
        self.variable, self.letter = variable, letter
        self.factors: dict[Node, int] = {}
        for factor, multiplicity in factors:
            self.factors[factor] = self.factors.get(factor, 0) + multiplicity
        self.top = top

    @classmethod
    def of(cls, node: Node, variable: Symbol, letter: Label, highest_order: int) -> RationalFunction:
        """Bring a node to lowest terms. Raises NotRationalError, or TooLargeError past `highest_order`."""
        expansion = Expansion(node)
        expansion.require_rational_in(variable)
        if variable in expansion.atoms:
            position = expansion.atoms.index(variable)
            if max(expansion.top.degrees()[position], expansion.bottom.degrees()[position]) > highest_order:
                raise TooLargeError
        content, factors = expansion.factors(expansion.bottom)
        top_content, top_factors = expansion.factors(expansion.top)
        top = mul(top_content / content, *(factor**k for factor, k in top_factors))
        monic = []
        for factor, k in factors:
            order = degree(factor, variable)
            values = taylor(factor, variable, ZERO, order + 1)
            top = top / values[-1] ** k
            if order:
                monic.append((add(*(c / values[-1] * variable**j for j, c in enumerate(values))), k))
        # flint has cancelled all that does not rest on a relation between irrational numbers.
        is_irrational = any(type(atom) is not Symbol for atom in expansion.atoms)
        suspects = [factor for factor, _ in monic] if is_irrational else []
        return cls(variable, top, monic, letter).reduced(suspects)

    def reduced(self, suspects: Iterable[Node]) -> RationalFunction:
        """Cancel those of the suspected factors at whose roots the top vanishes."""
        top, factors = self.top, dict(self.factors)
        if self.variable not in top.free:
            suspects = ()
        for factor in suspects:
            roots = list(dict.fromkeys(self._roots(factor)))
            while factors[factor] and all(is_zero(taylor(top, self.variable, root, 1)[0]) for root in roots):
                top = quotient(top, factor, self.variable)
                factors[factor] -= 1
        return RationalFunction(self.variable, top, [(f, k) for f, k in factors.items() if k], self.letter)

    def _roots(self, factor: Node) -> list[Node]:
        return roots_of_factor(factor, self.variable, PolynomialFinder())

    @property
    def bottom(self) -> Node:
        return mul(*(factor**k for factor, k in self.factors.items()))

    @property
    def order(self) -> int:
        """The number of poles, with multiplicity."""
        return degree(self.bottom, self.variable)

    @property
    def poles(self) -> list[tuple[Node, int]]:
        """Each pole with its multiplicity; within a factor the rightmost comes first."""
        found = [(root, k) for factor, k in self.factors.items() for root in self._roots(factor)[::-1]]
        found.sort(key=lambda pair: type(pair[0]) is not Root)  # so that the named ones are numbered from 1
        rates = name_roots([root for root, _ in found], self.letter, "", -1)
        return [(-rate, k) for rate, (_, k) in zip(rates, found, strict=True)]

    @property
    def factored(self) -> Factored:
        return Factored(self.variable, self.top, [(pole, -k) for pole, k in self.poles])

    @property
    def node(self) -> Node:
        return self.top / self.bottom

    def inverse_at(self, z: Node, explicit: Callable[[Node], Node]) -> Node:
        """The inverse Laplace transform, after `explicit` has had the chance to write out each numerical pole."""
        poles = [(pole if pole.free else explicit(pole), -k) for pole, k in self.poles]
        return Factored(self.variable, self.top, poles).inverse().at(z)
