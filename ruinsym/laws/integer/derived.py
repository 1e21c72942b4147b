"""The forms of laws on the integers that are tables, or are made from other such laws."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from flint import arb, fmpq_poly

from ruinsym.algebra.balls import ball, is_zero
from ruinsym.algebra.calculus import series_product
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.sequences import poles_of
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Number, add, call
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.power_series import LongPolynomial
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import S
from ruinsym.errors import DoesNotExistError
from ruinsym.laws.integer.form import LONGEST_TABLE, IntegerForm

_MOST_SHOWN = 201  # masses in a generating function that is written out


def summing_to_one(weights: Sequence[Node]) -> list[Node]:
    """Weights whose sum is 1 by a condition, with one of them rewritten so that it also looks it."""
    excess, found = simplified(add(*weights) - 1), list(weights)
    if excess.free:
        place = next(k for k, weight in enumerate(found) if weight.free)
        found[place] = simplified(found[place] - excess)
    return found


class FiniteForm(IntegerForm):
    def __init__(self, masses: Mapping[int, Node]) -> None:
        self.masses = {k: mass for k, mass in sorted(masses.items()) if not is_zero(mass)}
        self.smallest, self.largest = min(self.masses), max(self.masses)
        self.degree = self.largest

    @cached_property
    def _polynomial(self) -> LongPolynomial | None:
        if len(self.masses) <= _MOST_SHOWN or self.largest >= LONGEST_TABLE:
            return None
        if any(type(mass) is not Number for mass in self.masses.values()):
            return None
        weights = [mass.data for mass in self.first_masses(int(self.largest) + 1)]
        return LongPolynomial(Label("p_hat", r"\hat{p}"), fmpq_poly(weights))

    def transform(self, xi: Node) -> Node:
        if self._polynomial is not None:
            return Apply(self._polynomial, xi)
        return add(*(mass * xi**k for k, mass in self.masses.items()))

    def factorial_moment(self, k: int) -> Node:
        return simplified(add(*(math.perm(n, k) * mass for n, mass in self.masses.items())))

    def first_masses(self, count: int) -> list[Node]:
        return [self.masses.get(k, ZERO) for k in range(count)]

    def tilted_masses(self, tilt: Node, count: int, bits: int) -> list[arb]:
        base = ball(tilt, bits).real
        return [ball(mass, bits).real * base**k for k, mass in enumerate(self.first_masses(count))]

    def first_length(self, tilt: Node) -> int:
        return int(self.largest) + 1

    @cached_property
    def span(self) -> int:
        return math.gcd(*self.masses)

    def divided(self, unit: int) -> IntegerForm:
        return FiniteForm({k // unit: mass for k, mass in self.masses.items()})

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        if self.largest < LONGEST_TABLE:
            return super().tilted_sample(generator, size, r)
        return self.on_half_line.measure.sample(generator, size, r).astype(np.int64)


class RationalIntegerForm(IntegerForm):
    """A law given by a rational generating function."""

    def __init__(self, function: RationalFunction, degree: int, smallest: int) -> None:
        self.__dict__["generating"] = self.function = function
        self.degree, self.smallest = max(degree, function.order), smallest
        self.largest = math.inf if function.order else degree

    def transform(self, xi: Node) -> Node:
        return substitute(simplified(self.function.node), {S: xi})

    def margins(self, s: Node) -> list[Node]:
        return [modulus_squared(pole) - s**2 for pole, _ in poles_of(self.function)]


def modulus_squared(z: Node) -> Node:
    return call("re", z) ** 2 + call("im", z) ** 2


class MixedIntegerForm(IntegerForm):
    def __init__(self, weights: Sequence[Node], parts: Sequence[IntegerForm]) -> None:
        self.pairs = [pair for pair in zip(summing_to_one(weights), parts, strict=True) if not is_zero(pair[0])]
        self.smallest = min(part.smallest for _, part in self.pairs)
        self.largest = max(part.largest for _, part in self.pairs)
        self.degree = self.largest if self.largest < math.inf else sum(part.degree for _, part in self.pairs)

    def transform(self, xi: Node) -> Node:
        return add(*(weight * part.transform(xi) for weight, part in self.pairs))

    def density(self, z: Node) -> Node:
        if self.largest < math.inf:
            return super().density(z)
        return add(*(weight * part.density(z) for weight, part in self.pairs))

    def factorial_moment(self, k: int) -> Node:
        return simplified(add(*(weight * part.factorial_moment(k) for weight, part in self.pairs)))

    def margins(self, s: Node) -> list[Node]:
        return [margin for _, part in self.pairs for margin in part.margins(s)]

    @property
    def span(self) -> int:
        return math.gcd(*(part.span for _, part in self.pairs))

    def divided(self, unit: int) -> IntegerForm:
        return MixedIntegerForm([weight for weight, _ in self.pairs], [part.divided(unit) for _, part in self.pairs])


class CompoundForm(IntegerForm):
    """Neither the count nor the size is always 0."""

    def __init__(self, count: IntegerForm, size: IntegerForm) -> None:
        self.count, self.size = count, size
        self.smallest, self.largest = count.smallest * size.smallest, count.largest * size.largest
        self.degree = count.degree * size.degree

    def transform(self, xi: Node) -> Node:
        return self.count.transform(self.size.transform(xi))

    def factorial_moment(self, k: int) -> Node:
        """The series of the two generating functions about 1, composed."""
        inner = [ZERO, *(self.size.factorial_moment(j) / math.factorial(j) for j in range(1, k + 1))]
        power, terms = [ONE, *[ZERO] * k], []
        for j in range(k + 1):
            terms.append(self.count.factorial_moment(j) * math.perm(k, k - j) * power[k])
            power = series_product(power, inner, k + 1)
        return simplified(add(*terms))

    def margins(self, s: Node) -> list[Node]:
        return [*self.size.margins(s), *self.count.margins(self.size.transform(s))]

    @property
    def span(self) -> int:
        return self.size.span

    def divided(self, unit: int) -> IntegerForm:
        return CompoundForm(self.count, self.size.divided(unit))


class EquilibriumForm(IntegerForm):
    """The masses P(X > k)/E[X] (Li and Garrido 2002, section 3.1.1)."""

    def __init__(self, law: IntegerForm, mean: Node) -> None:
        self.law, self.mean, self.largest = law, mean, law.largest - 1

    def transform(self, xi: Node) -> Node:
        return ONE if xi is ONE else (1 - self.law.transform(xi)) / (self.mean * (1 - xi))

    def density(self, z: Node) -> Node:
        return self.law.survival(z) / self.mean

    def factorial_moment(self, k: int) -> Node:
        """It is the next factorial moment of the law, over (k + 1) times its mean (Li and Garrido 2002, (13))."""
        return simplified(self.law.factorial_moment(k + 1) / ((k + 1) * self.mean))

    def margins(self, s: Node) -> list[Node]:
        return self.law.margins(s)


def equilibrium_of(law: IntegerForm) -> IntegerForm:
    if law.largest == 0:
        raise DoesNotExistError("a law that is always 0 has no equilibrium law; take a lower order")
    mean = law.factorial_moment(1)
    if isinstance(law, FiniteForm) and law.largest < LONGEST_TABLE:
        tail, masses = ZERO, {}
        for k in range(int(law.largest), 0, -1):
            tail = tail + law.masses.get(k, ZERO)
            masses[k - 1] = simplified(tail / mean)
        return FiniteForm(masses)
    if (tails := law.tail_function) is None:
        return EquilibriumForm(law, mean)
    return rational_form(RationalFunction(S, simplified(tails.top / mean), tails.factors.items(), tails.letter))


def rational_form(function: RationalFunction) -> IntegerForm:
    top = [simplified(c) for c in coefficients(function.top, S)]
    support = [k for k, c in enumerate(top) if not is_zero(c)]
    return (
        RationalIntegerForm(function, support[-1], support[0]) if function.order else FiniteForm(dict(enumerate(top)))
    )
