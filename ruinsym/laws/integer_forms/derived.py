"""The forms of laws on the integers that are made from a rational function in S, or from other such laws."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

from ruinsym.algebra.balls import is_zero
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.sequences import poles_of
from ruinsym.algebra.graph import ONE, ZERO, Node, add, call
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import S
from ruinsym.errors import DoesNotExistError
from ruinsym.laws.integer_forms.finite import FiniteForm
from ruinsym.laws.integer_forms.form import IntegerForm
from ruinsym.laws.integer_forms.tables import LONGEST_TABLE


def summing_to_one(weights: Sequence[Node]) -> list[Node]:
    """Weights whose sum is 1 by a condition, with one of them rewritten so that it also looks it."""
    excess, found = simplified(add(*weights) - 1), list(weights)
    if excess.free:
        place = next(k for k, weight in enumerate(found) if weight.free)
        found[place] = simplified(found[place] - excess)
    return found


class RationalIntegerForm(IntegerForm):
    """The law with a rational generating `function`, whose numerator has the powers `smallest` to `degree`."""

    def __init__(self, function: RationalFunction, degree: int, smallest: int) -> None:
        self.function = function
        self.degree, self.smallest = max(degree, function.order), smallest
        self.largest = math.inf if function.order else degree

    @cached_property
    def generating(self) -> RationalFunction:
        return self.function

    def transform(self, xi: Node) -> Node:
        return substitute(simplified(self.function.node), {S: xi})

    def margins(self, s: Node) -> list[Node]:
        return [modulus_squared(pole) - s**2 for pole, _ in poles_of(self.function)]


def modulus_squared(z: Node) -> Node:
    return call("re", z) ** 2 + call("im", z) ** 2


class MixedIntegerForm(IntegerForm):
    """A mixture of laws on the integers, kept as its `pairs` of a weight and a part."""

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


class IntegerEquilibriumForm(IntegerForm):
    """The law with the masses P(X > k)/E[X], where X has the `law` (Li and Garrido 2002, section 3.1.1)."""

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


def integer_equilibrium(law: IntegerForm) -> IntegerForm:
    """The simplest form of the law with the masses P(X > k)/E[X]."""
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
        return IntegerEquilibriumForm(law, mean)
    return rational_integer_form(RationalFunction(S, simplified(tails.top / mean), tails.factors.items(), tails.letter))


def rational_integer_form(function: RationalFunction) -> IntegerForm:
    """The form with this generating function in S. A polynomial gives a finite law."""
    top = [simplified(c) for c in coefficients(function.top, S)]
    if not function.order:
        return FiniteForm(dict(enumerate(top)))
    powers = [k for k, c in enumerate(top) if not is_zero(c)]
    return RationalIntegerForm(function, powers[-1], powers[0])
