"""The form of a law on finitely many integers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from flint import arb, fmpq_poly

from ruinsym.algebra.balls import ball, is_zero, to_float
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Number, add
from ruinsym.algebra.power_series import LongPolynomial
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply
from ruinsym.laws.integer_forms.form import IntegerForm
from ruinsym.laws.integer_forms.tables import LONGEST_TABLE
from ruinsym.numerics.panels.measure import Measure

_MOST_SHOWN = 201  # masses in a generating function that is written out


class FiniteForm(IntegerForm):
    """The law with the given `masses` by their values. Those that are 0 are dropped."""

    def __init__(self, masses: Mapping[int, Node]) -> None:
        self.masses = {k: mass for k, mass in sorted(masses.items()) if not is_zero(mass)}
        self.smallest, self.largest = min(self.masses), max(self.masses)
        self.degree = self.largest

    @cached_property
    def _polynomial(self) -> LongPolynomial | None:
        """The generating function behind a name, if it has many terms and all of them are rational."""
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

    @cached_property
    def atom_measure(self) -> Measure:
        masses = np.array([to_float(mass) for mass in self.masses.values()])
        return Measure(None, np.array(list(self.masses), float), masses)

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        if self.largest < LONGEST_TABLE:
            return super().tilted_sample(generator, size, r)
        return self.atom_measure.sample(generator, size, r).astype(np.int64)


def always(value: int) -> FiniteForm:
    """The form of the law that takes one value."""
    return FiniteForm({value: ONE})
