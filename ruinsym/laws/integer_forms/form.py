"""A law on 0, 1, 2, ... as the theory sees it. p(k) is the mass of k, and p̂(s) = E[s^X] the generating function."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from flint import arb

from ruinsym.algebra.balls import ball, sign
from ruinsym.algebra.calculus import taylor
from ruinsym.algebra.exponentials import sequences
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.user_input import HIGHEST_ORDER
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Symbol, add, exp, number
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.polynomials import NotRationalError, TooLargeError, exact_polynomial, quotient
from ruinsym.algebra.power_series import series
from ruinsym.algebra.precision import precision
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply, Binder, NotComputableError
from ruinsym.algebra.variables import S, X
from ruinsym.errors import DoesNotExistError
from ruinsym.laws.forms.form import Form
from ruinsym.laws.integer_forms.tables import SHORT_TABLE, MassTable, exact_table, next_power_of_two, rounded_table
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.lattices.number_types import FLOATS, FRACTIONS, Arithmetic, Tabulated
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.search import last_true

_REMEMBERED = 8  # tables
_LARGEST_ABSCISSA = 16.0  # a larger one counts as infinite
_BITS = 256
_METHOD = "The masses are the Taylor coefficients of the generating function, taken in ball arithmetic."


class IntegerForm(Form):
    """A law on the integers. A subclass supplies the generating function, and `margins` if that has a singularity.

    `density` gives the masses. For continuous time, and to scale or cap the law, take `on_half_line` of this form.
    """

    is_discrete = True
    degree: float = math.inf
    """A bound on the degrees of the generating function, if it is rational."""
    smallest = 0
    """No smaller value has a mass."""
    largest: float = math.inf
    """No larger value has a mass."""
    symbolic_abscissa: Node | None = None
    """The abscissa as a formula in the parameters, where one is known."""

    @abstractmethod
    def transform(self, xi: Node) -> Node:
        """The generating function E[s^X] at s = `xi`."""

    def margins(self, s: Node) -> list[Node]:
        """Graphs that are all positive if the generating function converges at s > 0.

        Each has a meaning only where those before it are positive.
        """
        return []

    @property
    def free(self) -> frozenset[Symbol]:
        return self.transform(S).free - {S}

    def _measure(self) -> Measure:
        """There is none, lest the masses be integrated as a density. See `atom_measure`."""
        raise NotComputableError("this law has no density or atoms to compute with")

    @cached_property
    def atom_measure(self) -> Measure:
        """The masses as atoms on the half-line, in floating point."""
        masses = self.divided(self.span).table(FLOATS).masses
        places = np.flatnonzero(masses > 0)
        return Measure(None, places * float(self.span), masses[places])

    @cached_property
    def abscissa(self) -> Node | None:
        """The logarithm of the radius of convergence, a little too small; None where that is infinite."""

        def converges(r: float) -> bool:
            return all(sign(margin) > 0 for margin in self.margins(exp(float_node(r))))

        if not self.margins(S):
            return None
        low, high = last_true(converges, 0.0, _LARGEST_ABSCISSA, halvings=64)
        return None if high == _LARGEST_ABSCISSA else float_node(low)

    @property
    def span(self) -> int:
        """A common divisor of all values: the greatest for a table. It is 0 for a law that is always 0."""
        return 1

    def divided(self, unit: int) -> IntegerForm:
        """The law of X/unit, for a divisor of `span`."""
        return self

    @cached_property
    def generating(self) -> RationalFunction | None:
        """The generating function in S and in lowest terms, if it is rational and not too large."""
        try:
            if self.degree <= HIGHEST_ORDER:
                return RationalFunction.of(self.transform(S), S, sequences.POLE, HIGHEST_ORDER)
        except (NotRationalError, TooLargeError):
            pass
        return None

    def density(self, z: Node) -> Node:
        return self.tabulated_mass(z) if self.generating is None else sequences.coefficient(self.generating, z)

    def survival(self, z: Node) -> Node:
        return self.tabulated_tail(z) if self.tail_function is None else sequences.coefficient(self.tail_function, z)

    @cached_property
    def tail_function(self) -> RationalFunction | None:
        """The generating function (1 − p̂(s))/(1 − s) of P(X > k), where `generating` is known."""
        if (function := self.generating) is None:
            return None
        top = simplified(quotient(function.bottom - function.top, 1 - S, S))
        return RationalFunction(S, top, function.factors.items(), function.letter)

    @cached_property
    def tabulated_mass(self) -> Callable[[Node], Node]:
        """The function k ↦ p(k), as a graph whose values are looked up in a table."""
        return self._looked_up(Label("p", "p"), self.transform(S), lambda table: table.masses)

    @cached_property
    def tabulated_tail(self) -> Callable[[Node], Node]:
        """The function k ↦ P(X > k), likewise."""
        return self._looked_up(
            Label("P_bar", r"\overline{P}"), (1 - self.transform(S)) / (1 - S), lambda table: table.tails
        )

    def _looked_up(
        self, label: Label, function: Node, column: Callable[[MassTable], np.ndarray]
    ) -> Callable[[Node], Node]:
        """A sequence that is shown as the coefficients of `function`, and is a `column` of the table and then 0."""

        def compute(arithmetic: Arithmetic, k: np.ndarray) -> ValuesAndErrors:
            table = self.table(arithmetic, needed=k[np.isfinite(k)].max(initial=0) + 1)
            values = np.append(column(table), arithmetic.zeros(1))[np.minimum(k, len(table.masses)).astype(int)]
            return values, values * arithmetic.unit * 2 + table.floor

        special = Tabulated(label, (X,), Binder("coefficient", function, S, X), compute, _METHOD)
        return lambda z: Apply(special, z)

    def factorial_moment(self, k: int) -> Node:
        """E[X(X − 1)···(X − k + 1)], the k-th derivative of the generating function at 1."""
        try:
            return simplified(math.factorial(k) * taylor(self.transform(S), S, ONE, k + 1)[k])
        except ZeroDivisionError:
            raise DoesNotExistError(f"the moment of order {k} is infinite: the law has too heavy a tail") from None

    def moment(self, k: int) -> Node:
        counts = sequences.in_falling_powers(k)
        return simplified(add(*(count * self.factorial_moment(j) for j, count in enumerate(counts) if count)))

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        """Draw from the law whose masses are proportional to p(k)·e^{rk}."""
        if self.span > 1:
            return self.span * self.divided(self.span).tilted_sample(generator, size, r * self.span)
        tails = self.table(FLOATS, exp(float_node(r)), deep=False).tails
        return np.minimum(np.searchsorted(-tails, -generator.random(size)), len(tails) - 1)

    @cached_property
    def _tables(self) -> dict[tuple[Arithmetic, Node, bool], tuple[float, MassTable]]:
        """Recent tables, each with the length up to which it serves."""
        return {}

    def table(self, arithmetic: Arithmetic, tilt: Node = ONE, needed: float = math.inf, deep: bool = True) -> MassTable:
        """The table of the law proportional to p(k)·tilt^k. It is complete, or has at least the `needed` length.

        A `deep` table runs on until float64 underflows, where that is not too long; any other stops at 1e-40.
        """
        known = self._tables.get((arithmetic, tilt, deep))
        if known is not None and known[0] >= needed:
            return known[1]
        if arithmetic is FRACTIONS:
            reach, table = needed, exact_table(self, needed)
        else:
            reach, table = rounded_table(self, arithmetic, tilt, needed, deep)
        if len(self._tables) > _REMEMBERED:
            self._tables.clear()
        self._tables[arithmetic, tilt, deep] = reach, table
        return table

    def first_masses(self, count: int) -> list[Node]:
        """The exact masses of 0, ..., count − 1."""
        polynomial = exact_polynomial(self.transform(S), S)
        if polynomial is not None:
            return [number(polynomial[k]) for k in range(count)]
        return taylor(self.transform(S), S, ZERO, count)

    def tilted_masses(self, tilt: Node, count: int, bits: int) -> list[arb]:
        """The balls of p(k)·tilt^k for k below `count`."""
        return series(self.transform(S), S, arb(0), ball(tilt, bits).real, count, bits)

    def first_length(self, tilt: Node) -> int:
        """A length of the table that reaches some standard deviations beyond the mean."""
        if self.largest < SHORT_TABLE:
            return int(self.largest) + 1
        with precision(_BITS):
            point = ball(tilt, _BITS).real
            total, first, second = series(self.transform(S), S, point, point, 3, _BITS)
            mean = first / total
            reach = float(mean + 12 * abs(2 * second / total + mean - mean**2).mid().sqrt())
        return next_power_of_two(reach, 64) if math.isfinite(reach) else 64

    @property
    def is_exact(self) -> bool:
        """Whether the generating function is rational, with rational coefficients."""
        function = self.generating
        return function is not None and all(exact_polynomial(p, S) is not None for p in (function.top, function.bottom))
