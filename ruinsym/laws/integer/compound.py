"""The law of a sum of a random count of independent sizes, on the integers."""

from __future__ import annotations

import math

from ruinsym.algebra.calculus import series_product
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Node,
    add,
)
from ruinsym.algebra.simplification import simplified
from ruinsym.laws.as_law import integer_law
from ruinsym.laws.integer_forms.finite import always
from ruinsym.laws.integer_forms.form import IntegerForm
from ruinsym.laws.law import Law, LawLike, integer_form_of
from ruinsym.laws.parameters import Inputs


class Compound(Law):
    """The sum of a random `count` of independent draws from `size`; both are laws on the integers.

    Its generating function is that of the count, taken at that of the size.

    >>> rs.Compound(rs.Poisson(0.25), rs.Finite({1: 0.5, 3: 0.5})).mean
    1/2
    """

    def __init__(self, count: LawLike, size: LawLike) -> None:
        inputs = Inputs()
        count = integer_law(count, "count", inputs, "Poisson, Binomial and NegativeBinomial are the usual counts")
        size = integer_law(size, "size", inputs, "a Poisson number of other sizes is CramerLundberg(size, rate=...)")
        counts, sizes = integer_form_of(count), integer_form_of(size)
        form = CompoundForm(counts, sizes) if counts.largest and sizes.largest else always(0)
        self._define(form, inputs, count=count, size=size)


class CompoundForm(IntegerForm):
    """A compound law in which neither the count nor the size is always 0."""

    def __init__(self, count: IntegerForm, size: IntegerForm) -> None:
        self.count, self.size = count, size
        self.smallest, self.largest = count.smallest * size.smallest, count.largest * size.largest
        self.degree = count.degree * size.degree

    def transform(self, xi: Node) -> Node:
        return self.count.transform(self.size.transform(xi))

    def factorial_moment(self, k: int) -> Node:
        """It is read from the series of the two generating functions about 1, composed."""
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
