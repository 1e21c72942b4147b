"""Laws whose transform is a rational function."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial, reduce

import numpy as np

from ruinsym.algebra.balls import equal, is_zero, sign, to_complex, to_float
from ruinsym.algebra.calculus import taylor
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial
from ruinsym.algebra.exponentials.public import HIGHEST_ORDER
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, add, call, exp, mul
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.polynomials import coefficients, degree, from_coefficients
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import ParameterError
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.integrals import smaller
from ruinsym.numerics.kernels.evaluator import Evaluator
from ruinsym.numerics.kernels.graph_functions import graph_curve
from ruinsym.numerics.panels.curves import on_grid
from ruinsym.numerics.panels.measure import Measure

POLE = Label("r", "r")
_MOST_SIMPLIFIED = 8
Draw = Callable[["np.random.Generator", int, float], np.ndarray]
"""Takes a generator, a size and a tilt."""


class RationalForm(Form):
    """`shown` is the transform as a reader expects it; `sampler` is quicker than the general one."""

    rational: RationalFunction
    is_analytic = True

    def __init__(self, function: RationalFunction, shown: Node | None = None, sampler: Draw | None = None) -> None:
        self.rational, self._shown, self._sampler = function, shown or function.node, sampler
        self._pairs: Sequence[tuple[Node, RationalForm]] = ()  # the weights and parts of a mixture

    @classmethod
    def of_stages(cls, rates: Sequence[Node]) -> RationalForm:
        """A sum of independent exponentials."""
        stages = Counter(rates)
        factors = [(XI + rate, count) for rate, count in stages.items()]
        return cls(RationalFunction(XI, mul(*rates), factors, POLE), sampler=partial(_sum_of_stages, stages))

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
        form._pairs = pairs
        form.mass = simplified(add(*(weight * part.mass for weight, part in pairs)))
        if all(not weight.free and sign(weight) > 0 for weight, _ in pairs):
            form._sampler = partial(mixture_sample, pairs)
        return form

    @cached_property
    def terms(self) -> ExponentialPolynomial:
        """The density."""
        if self._pairs and all(degree(factor, XI) == 1 for factor in self.rational.factors):
            terms = ((rate, k, weight * c) for weight, part in self._pairs for rate, k, c in part.terms)
            return ExponentialPolynomial(terms).pruned().mapped(simplified)
        return self.rational.factored.inverse().mapped(simplified)

    def density(self, z: Node) -> Node:
        return self.terms.at(z)

    def survival(self, z: Node) -> Node:
        return self.terms.antiderivative().scaled(-1).at(z)

    def transform(self, xi: Node) -> Node:
        return substitute(self._shown, {XI: xi})

    def moment(self, k: int) -> Node:
        return simplified((-1) ** k * math.factorial(k) * taylor(self._shown, XI, ZERO, k + 1)[k])

    def moment_above(self, k: int, z: Node) -> Node:
        return ExponentialPolynomial((rate, j + k, -c) for rate, j, c in self.terms).antiderivative().at(z)

    def _with_top(self, top: Node) -> RationalForm:
        return RationalForm(RationalFunction(XI, top, self.rational.factors.items(), POLE))

    def _reweighted(
        self, share: Callable[[RationalForm], Node], change: Callable[[RationalForm], RationalForm]
    ) -> RationalForm:
        """A mixture stays one, which is shorter to read and quicker."""
        total = share(self)
        weights = [weight * share(part) / total for weight, part in self._pairs]
        parts = [change(part) for _, part in self._pairs]
        form = RationalForm.mixed(list(map(simplified, weights)) if len(parts) <= _MOST_SIMPLIFIED else weights, parts)
        form.mass = ONE
        return form

    def equilibrium(self) -> RationalForm:
        if self.rational.order == 1 and self.mass is ONE:
            return self
        if self._pairs and not self.free:
            return self._reweighted(lambda form: form.moment(1), RationalForm.equilibrium)
        tail = coefficients(self.mass * self.rational.bottom - self.rational.top, XI)[1:]
        mean = self.moment(1)
        return self._with_top(from_coefficients([simplified(c / mean) for c in tail], XI))

    def residual(self, elapsed: Node) -> RationalForm:
        if elapsed is ZERO or (self.rational.order == 1 and self.mass is ONE):
            return self
        left, poles = self.survival(elapsed), self.rational.factored.exponents
        tidy = simplified if len(poles) <= _MOST_SIMPLIFIED else lambda node: node
        terms = ExponentialPolynomial.of(self.density(X + elapsed), X).mapped(lambda c: tidy(c / left))
        bottom = mul(*((XI - pole) ** -n for pole, n in poles.items()))
        top = add(*(mul(c, math.factorial(k), (XI - rate) ** -(k + 1), bottom) for rate, k, c in terms))
        form = RationalForm(RationalFunction(XI, top, self.rational.factors.items(), POLE))
        form.terms = terms
        if all(degree(factor, XI) == 1 for factor in self.rational.factors):
            form._shown = terms.transform(XI)
        return form

    def scaled(self, factor: Node) -> RationalForm:
        def stretched(polynomial: Node, order: int) -> Node:
            values = coefficients(polynomial, XI)
            return from_coefficients([simplified(c * factor ** (j - order)) for j, c in enumerate(values)], XI)

        function = self.rational
        factors = [(stretched(f, degree(f, XI)), k) for f, k in function.factors.items()]
        top = substitute(function.top, {XI: XI * factor}) / factor**function.order
        sampler = self._sampler and partial(_scaled_sample, self._sampler, factor)
        form = RationalForm(RationalFunction(XI, top, factors, POLE), self.transform(XI * factor), sampler)
        form.mass = self.mass
        return form

    @cached_property
    def abscissa(self) -> Node:
        """The slowest rate. It is real, since the density does not change its sign."""
        rates = [-pole for pole, _ in self.rational.poles]
        if any(rate.free for rate in rates):
            return reduce(smaller, (call("re", rate) if type(rate) is Root else rate for rate in rates))
        values = {rate: to_complex(rate) for rate in rates}
        return min((rate for rate in rates if not values[rate].imag), key=lambda rate: values[rate].real)

    def _measure(self) -> Measure:
        marks = [k / abs(to_complex(pole)) for pole, k in self.rational.poles]
        octaves = 2.0 ** np.unique(np.round(np.log2(marks)))
        return Measure.of_density(
            partial(on_grid, graph_curve(self.density(X), X)), [to_float(self.moment(1)), *octaves]
        )

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        if self._sampler:
            return self._sampler(generator, size, r)
        if r <= to_float(self.abscissa) / 2:
            return super().tilted_sample(generator, size, r)
        return _tilted(self, r).sample(generator, size)  # the tail that counts now lies beyond this measure's

    def negative_point(self) -> float | None:
        """A point where the density is negative, found by a fine scan that closes in on every dip.

        It is infinite if waves outlast everything else.
        """
        rates = {rate: to_complex(rate) for rate in self.terms.parts}
        lasting = [rate for rate in rates if rates[rate].real >= max(r.real for r in rates.values()) * (1 + 1e-15)]
        highest = max(len(self.terms.parts[rate]) for rate in lasting)
        if all(rates[rate].imag for rate in lasting if len(self.terms.parts[rate]) == highest):
            return math.inf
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


@lru_cache(maxsize=8)
def _tilted(form: RationalForm, r: float) -> RationalForm:
    rate = float_node(r)
    top, *factors = (substitute(node, {XI: XI - rate}) for node in (form.rational.top, *form.rational.factors))
    pairs = zip(factors, form.rational.factors.values(), strict=True)
    return RationalForm(RationalFunction(XI, top / form.transform(-rate), pairs, POLE))


def _sum_of_stages(stages: Counter[Node], generator: np.random.Generator, size: int, r: float) -> np.ndarray:
    draws = (
        (generator.standard_gamma(count, size) if count > 1 else generator.standard_exponential(size))
        / (to_float(rate) - r)
        for rate, count in stages.items()
    )
    return sum(draws, next(draws))


def _scaled_sample(sampler: Draw, factor: Node, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
    return to_float(factor) * sampler(generator, size, r * to_float(factor))


def mixture_sample(
    pairs: Sequence[tuple[Node, Form]], generator: np.random.Generator, size: int, r: float
) -> np.ndarray:
    edges = np.cumsum([_tilted_weight(weight, part, r) for weight, part in pairs])
    picks, chosen, draws = generator.random(size) * edges[-1], np.zeros(size, np.uint8), np.empty(size)
    for edge in edges[:-1]:
        chosen += picks >= edge
    for position, (_, part) in enumerate(pairs):
        places = np.flatnonzero(chosen == position)
        draws[places] = part.tilted_sample(generator, len(places), r) if r else part.sample(generator, len(places))
    return draws


@lru_cache(maxsize=1024)
def _tilted_weight(weight: Node, part: Form, r: float) -> float:
    if not r:
        return to_float(weight)
    return to_float(weight) * Evaluator(part.transform(XI), [XI], False)([np.array([-r])], 1, True, False)[0][0]
