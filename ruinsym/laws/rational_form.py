"""Laws whose transform is a rational function."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ruinsym.algebra.balls import equal, is_zero, sign, to_complex, to_float
from ruinsym.algebra.calculus import taylor
from ruinsym.algebra.exponential_polynomial import ExponentialPolynomial
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, add, exp, mul, substitute
from ruinsym.algebra.operators import HIGHEST_ORDER
from ruinsym.algebra.partial_fractions import RationalFunction
from ruinsym.algebra.polynomials import coefficients, from_coefficients
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import ParameterError
from ruinsym.laws.form import Form
from ruinsym.numerics.evaluator import Evaluator

POLE = Label("r", "r")
Sampler = Callable[[np.random.Generator, int], np.ndarray]


class RationalForm(Form):
    """`shown` is the transform as a reader expects it; `sampler` is quicker than inverting the survival function."""

    rational: RationalFunction

    def __init__(self, function: RationalFunction, shown: Node | None = None, sampler: Sampler | None = None) -> None:
        self.rational, self._shown, self._sampler = function, shown or function.node, sampler

    @classmethod
    def of_stages(cls, rates: Sequence[Node]) -> RationalForm:
        """A sum of independent exponentials."""
        stages = Counter(rates)

        def sampler(generator: np.random.Generator, size: int) -> np.ndarray:
            draws = (generator.gamma(count, 1 / to_float(rate), size) for rate, count in stages.items())
            return sum(draws, next(draws))

        factors = [(XI + rate, count) for rate, count in stages.items()]
        return cls(RationalFunction(XI, mul(*rates), factors, POLE), sampler=sampler)

    @classmethod
    def mixed(cls, weights: Sequence[Node], parts: Sequence[RationalForm]) -> RationalForm:
        pairs = [(weight, part) for weight, part in zip(weights, parts, strict=True) if not is_zero(weight)]
        highest: dict[Node, int] = {}
        users: Counter[Node] = Counter()
        own_factors = []
        for _, part in pairs:
            own = {next((f for f in highest if equal(f, g)), g): k for g, k in part.rational.factors.items()}
            highest |= {factor: max(k, highest.get(factor, 0)) for factor, k in own.items()}
            users.update(own.keys())
            own_factors.append(own)
        function = RationalFunction(XI, ONE, highest.items(), POLE)
        if function.order > HIGHEST_ORDER:
            raise ParameterError(f"laws have order {function.order} together, past the limit of {HIGHEST_ORDER}")
        function.top = add(
            *(
                mul(weight, part.rational.top, *(factor ** (k - own.get(factor, 0)) for factor, k in highest.items()))
                for (weight, part), own in zip(pairs, own_factors, strict=True)
            )
        )
        shown = add(*(weight * part.transform(XI) for weight, part in pairs))
        form = cls(function.reduced([factor for factor in highest if users[factor] > 1]), shown)
        form.mass = simplified(add(*(weight * part.mass for weight, part in pairs)))
        if all(not weight.free and sign(weight) > 0 for weight, _ in pairs):
            form._sampler = mixture_sampler(*zip(*pairs, strict=True))
        return form

    @cached_property
    def terms(self) -> ExponentialPolynomial:
        """The density."""
        return self.rational.factored.inverse().mapped(simplified)

    def density(self, z: Node) -> Node:
        return self.terms.at(z)

    def survival(self, z: Node) -> Node:
        return self.terms.antiderivative().scaled(-1).at(z)

    def transform(self, xi: Node) -> Node:
        return substitute(self._shown, {XI: xi})

    def moment(self, k: int) -> Node:
        return simplified((-1) ** k * math.factorial(k) * taylor(self._shown, XI, ZERO, k + 1)[k])

    def _with_top(self, top: Node) -> RationalForm:
        return RationalForm(RationalFunction(XI, top, self.rational.factors.items(), POLE))

    def equilibrium(self) -> RationalForm:
        tail = coefficients(self.mass * self.rational.bottom - self.rational.top, XI)[1:]
        mean = self.moment(1)
        return self._with_top(from_coefficients([simplified(c / mean) for c in tail], XI))

    def residual(self, elapsed: Node) -> RationalForm:
        left, poles = self.survival(elapsed), self.rational.factored.exponents
        top = add(
            *(
                mul(
                    simplified(c / left),
                    math.factorial(k),
                    (XI - rate) ** -(k + 1),
                    *((XI - p) ** -n for p, n in poles.items()),
                )
                for rate, k, c in ExponentialPolynomial.of(self.density(X + elapsed), X)
            )
        )
        return self._with_top(top)

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return self._sampler(generator, size) if self._sampler else super().sample(generator, size)

    def negative_point(self) -> float | None:
        """A point where the density is negative, found by a fine scan that closes in on every dip."""
        rates = {rate: to_complex(rate) for rate in self.terms.parts}
        slowest = max(rates, key=lambda rate: (rates[rate].real, -abs(rates[rate].imag)))
        decay, fastest = -rates[slowest].real, max(map(abs, rates.values()))
        scaled = self.density(X) * (ONE if rates[slowest].imag else exp(-slowest * X))
        evaluator = Evaluator(scaled, [X])
        farthest = (200 if any(rate.imag for rate in rates.values()) else 1e12) / decay
        grid = np.union1d(np.geomspace(1e-12 / fastest, farthest, 600), np.linspace(0, 40 / decay, 1500))
        for _ in range(6):
            values = evaluator([grid], len(grid), True, False)[0]
            if values.min() < 0:
                return float(grid[np.argmax(values < 0)])
            inner = values[1:-1]
            dips = np.flatnonzero(
                (inner < values[:-2]) & (inner <= values[2:]) & (inner < (values[:-2] + values[2:]) / 4)
            )
            if not len(dips):
                break
            grid = np.concatenate([np.linspace(grid[dip], grid[dip + 2], 21) for dip in dips[:8]])
        return None


def mixture_sampler(weights: Sequence[Node], parts: Sequence[Form]) -> Sampler:
    def sampler(generator: np.random.Generator, size: int) -> np.ndarray:
        edges = np.cumsum([to_float(weight) for weight in weights[:-1]])
        chosen, draws = np.searchsorted(edges, generator.random(size)), np.empty(size)
        for position, part in enumerate(parts):
            places = np.flatnonzero(chosen == position)
            draws[places] = part.sample(generator, len(places))
        return draws

    return sampler
