"""A law on 0, 1, 2, ... as the theory sees it. All that a subclass must give is the generating function."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from ruinsym.algebra.balls import ball, sign
from ruinsym.algebra.calculus import taylor
from ruinsym.algebra.exponentials import sequences
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.public import HIGHEST_ORDER
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, add, exp, number
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.polynomials import NotRationalError, TooLargeError, exact_polynomial, quotient
from ruinsym.algebra.power_series import series
from ruinsym.algebra.precision import precision
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply, Binder
from ruinsym.algebra.variables import S, X
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.laws.forms.form import Form
from ruinsym.laws.integer_forms.tables import LONGEST_TABLE, TooLongError
from ruinsym.numerics.estimates import Estimate
from ruinsym.numerics.lattices.number_types import FLOATS, FRACTIONS, Arithmetic, Tabulated
from ruinsym.numerics.search import last_true

_SHORT_TABLE = 2**12
_REMEMBERED = 8
_LARGEST_ABSCISSA = 16.0
_METHOD = "The masses are the Taylor coefficients of the generating function, taken in ball arithmetic."


class Table(NamedTuple):
    """The first masses of a law, and P(X > k) for each. Beside rounding they err by less than `floor`.

    A complete table leaves out less than that, too.
    """

    masses: np.ndarray
    tails: np.ndarray
    floor: Any


class IntegerForm(Form):
    is_discrete = True
    degree: float = math.inf
    """A bound on the degrees of the generating function, if it is rational."""
    smallest = 0
    largest: float = math.inf
    symbolic_abscissa: Node | None = None
    """The abscissa as a formula in the parameters, where one is known."""

    def margins(self, s: Node) -> list[Node]:
        """Each is positive, given that those before it are, if the generating function converges at s > 0."""
        return []

    @cached_property
    def abscissa(self) -> Node | None:
        """The logarithm of the radius of convergence, a little too small; None where that is infinite."""

        def converges(r: float) -> bool:
            return all(sign(margin) > 0 for margin in self.margins(exp(float_node(r))))

        if not self.margins(S):
            return None
        low, high = last_true(converges, 0.0, _LARGEST_ABSCISSA, halvings=64)
        return None if high == _LARGEST_ABSCISSA else float_node(low)

    @cached_property
    def on_half_line(self) -> Form:
        from ruinsym.laws.integer_forms.on_half_line import on_half_line  # it builds on this class

        return on_half_line(self)

    def scaled(self, factor: Node) -> Form:
        return self.on_half_line.scaled(factor)

    def capped(self, limit: Node) -> Form:
        return self.on_half_line.capped(limit)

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
        """The generating function (1 − p̂(s))/(1 − s) of P(X > k)."""
        if (function := self.generating) is None:
            return None
        top = simplified(quotient(function.bottom - function.top, 1 - S, S))
        return RationalFunction(S, top, function.factors.items(), function.letter)

    @cached_property
    def tabulated_mass(self) -> Callable[[Node], Node]:
        return self._looked_up(Label("p", "p"), self.transform(S), 0)

    @cached_property
    def tabulated_tail(self) -> Callable[[Node], Node]:
        return self._looked_up(Label("P_bar", r"\overline{P}"), (1 - self.transform(S)) / (1 - S), 1)

    def _looked_up(self, label: Label, function: Node, column: int) -> Callable[[Node], Node]:
        def compute(arithmetic: Arithmetic, k: np.ndarray) -> Estimate:
            table = self.table(arithmetic, needed=k[np.isfinite(k)].max(initial=0) + 1)
            values = np.append(table[column], arithmetic.zeros(1))[np.minimum(k, len(table.masses)).astype(int)]
            return values, values * arithmetic.unit * 2 + table.floor

        special = Tabulated(label, (X,), Binder("coefficient", function, S, X), compute, _METHOD)
        return lambda z: Apply(special, z)

    def factorial_moment(self, k: int) -> Node:
        try:
            return simplified(math.factorial(k) * taylor(self.transform(S), S, ONE, k + 1)[k])
        except ZeroDivisionError:
            raise DoesNotExistError(f"the moment of order {k} is infinite: the law has too heavy a tail") from None

    def moment(self, k: int) -> Node:
        counts = sequences.in_falling_powers(k)
        return simplified(add(*(count * self.factorial_moment(j) for j, count in enumerate(counts) if count)))

    def mixture(self, weights: Sequence[Node], parts: Sequence[Form]) -> Form:
        from ruinsym.laws.integer_forms.derived import MixedIntegerForm  # it derives from this class

        return MixedIntegerForm(weights, parts)  # type: ignore[arg-type]

    def equilibrium(self) -> Form:
        from ruinsym.laws.integer_forms.derived import equilibrium_of  # its forms derive from this class

        return equilibrium_of(self)

    def residual(self, elapsed: Node) -> Form:
        return self.on_half_line.residual(elapsed)

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        """Draws from the law whose masses are proportional to p(k)·e^{rk}."""
        if self.span > 1:
            return self.span * self.divided(self.span).tilted_sample(generator, size, r * self.span)
        tails = self.table(FLOATS, exp(float_node(r)), deep=False).tails
        return np.minimum(np.searchsorted(-tails, -generator.random(size)), len(tails) - 1)

    def table(self, arithmetic: Arithmetic, tilt: Node = ONE, needed: float = math.inf, deep: bool = True) -> Table:
        """The law proportional to p(k)·tilt^k. The table is complete, or has at least the `needed` length.

        A `deep` table runs on until float64 underflows, where that is not too long; any other stops at 1e-40.
        """
        tables = self.__dict__.setdefault("_tables", {})
        reach, found = tables.get((arithmetic, tilt, deep), (-1, None))
        if reach < needed:
            exact = arithmetic is FRACTIONS
            reach, found = self._exact_table(needed) if exact else self._rounded_table(arithmetic, tilt, needed, deep)
            if len(tables) > _REMEMBERED:
                tables.clear()
            tables[arithmetic, tilt, deep] = reach, found
        return found

    def _exact_table(self, needed: float) -> tuple[float, Table]:
        count = min(needed, self.largest + 1)
        FRACTIONS.afford(count * (1 if self.largest < math.inf else count), "the table is long")
        masses = FRACTIONS.array([FRACTIONS.scalar(mass) for mass in self.first_masses(int(count))])
        return needed, Table(masses, 1 - np.cumsum(masses), 0)

    def first_masses(self, count: int) -> list[Node]:
        polynomial = exact_polynomial(self.transform(S), S)
        if polynomial is not None:
            return [number(polynomial[k]) for k in range(count)]
        return taylor(self.transform(S), S, ZERO, count)

    def tilted_masses(self, tilt: Node, count: int, bits: int) -> list[arb]:
        """p(k)·tilt^k."""
        return series(self.transform(S), S, arb(0), ball(tilt, bits).real, count, bits)

    def _rounded_table(self, arithmetic: Arithmetic, tilt: Node, needed: float, deep: bool) -> tuple[float, Table]:
        """The length doubles until what is left out lies below the floor; the precision rises if the series cancels."""
        first, spare = self.first_length(tilt), 128
        count = min(first, 2 ** math.ceil(math.log2(min(needed, 2**60) + 32)))
        while count <= LONGEST_TABLE and spare <= 2**13:
            long = count > min(max(_SHORT_TABLE, 4 * first), 8 * _SHORT_TABLE)
            depth = max(arithmetic.bits + 80, 1000 if (deep and not long) or count > self.largest else 0)
            with precision(bits := depth + spare):
                total = arb(1) if tilt is ONE else ball(self.transform(tilt), bits).real
                masses = [mass / total for mass in self.tilted_masses(tilt, count, bits)]
                tails, floor = 1 - np.cumsum(np.array(masses, object)), arb(2) ** -depth
                if not tails[-1].rad() < floor * 2.0**-64:
                    spare *= 4
                    continue
                if (negative := next((k for k, mass in enumerate(masses) if mass < 0), None)) is not None:
                    raise ParameterError(f"the generating function has a negative coefficient at the power {negative}")
                if (complete := tails[-1] < floor) or count >= needed:
                    length = 1 + int(np.argmax(tails < floor)) if complete else count
                    columns = [[z if z > 0 else 0 for z in column[:length]] for column in (masses, tails)]
                    whole = length > self.largest and masses[self.smallest] > floor
                    error = arithmetic.array([0 if whole else floor])[0]
                    return math.inf if complete else count, Table(*map(arithmetic.array, columns), error)  # type: ignore[call-arg]
                if long and needed > LONGEST_TABLE and _length_to_reach(floor, tails) > 2 * LONGEST_TABLE:
                    break
            count *= 2
        raise TooLongError(
            f"the masses of the law do not die out within {LONGEST_TABLE} values; take a coarser unit of money, or "
            "cut the tail off in a Finite law"
        )

    def first_length(self, tilt: Node) -> int:
        """A length of the table that reaches some standard deviations beyond the mean."""
        if self.largest < _SHORT_TABLE:
            return int(self.largest) + 1
        with precision(256):
            point = ball(tilt, 256).real
            total, first, second = series(self.transform(S), S, point, point, 3, 256)
            mean = first / total
            reach = float(mean + 12 * abs(2 * second / total + mean - mean**2).mid().sqrt())
        return 2 ** math.ceil(math.log2(min(reach, 2**60) + 64)) if math.isfinite(reach) else 64

    @property
    def is_exact(self) -> bool:
        """Whether the generating function is rational, with rational coefficients."""
        function = self.generating
        return function is not None and all(exact_polynomial(p, S) is not None for p in (function.top, function.bottom))


def _length_to_reach(floor: arb, tails: np.ndarray) -> float:
    """If the tail goes on falling as it does in the second half of the table; 0 if it is flat there."""
    fall = float((tails[len(tails) // 2] / tails[-1]).log())
    return len(tails) * (1 + float((tails[-1] / floor).log()) / fall / 2) if fall > 0.1 else 0.0
