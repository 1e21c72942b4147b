"""The form of a law whose transform is a rational function of ξ.

Its density is a sum of terms c·x^k·e^{rate·x}, whose rates are the poles of the transform.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache, partial, reduce

import numpy as np

from ruinsym.algebra.balls import equal, is_zero, sign, to_complex, to_float
from ruinsym.algebra.calculus import taylor
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial
from ruinsym.algebra.exponentials.user_input import HIGHEST_ORDER
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Symbol, add, call, mul
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.polynomials import coefficients, degree, from_coefficients
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import ParameterError
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.signs import smaller
from ruinsym.numerics.kernels.evaluator import Evaluator
from ruinsym.numerics.kernels.graph_functions import graph_curve
from ruinsym.numerics.panels.curves import on_grid
from ruinsym.numerics.panels.measure import Measure

POLE = Label("r", "r")
"""The letter of those poles of a transform that are shown as roots."""
_MOST_SIMPLIFIED = 8  # parts or poles; with more, coefficients are left as they come
Draw = Callable[["np.random.Generator", int, float], np.ndarray]
"""A function that draws from a law, given a generator, a size and a tilt r as in `Form.tilted_sample`."""


class RationalForm(Form):
    """The law whose transform is `function`.

    `shown` is the transform as a reader expects it, and `sampler` is a quicker way to draw than the general one.
    """

    rational: RationalFunction
    is_analytic = True

    def __init__(self, function: RationalFunction, shown: Node | None = None, sampler: Draw | None = None) -> None:
        self.rational, self._shown, self._sampler = function, shown or function.node, sampler
        self._pairs: Sequence[tuple[Node, RationalForm]] = ()  # the weights and parts of a mixture

    @classmethod
    def of_stages(cls, rates: Sequence[Node]) -> RationalForm:
        """The law of a sum of independent exponentials with these rates."""
        stages = Counter(rates)
        factors = [(XI + rate, count) for rate, count in stages.items()]
        return cls(RationalFunction(XI, mul(*rates), factors, POLE), sampler=partial(_sum_of_stages, stages))

    @classmethod
    def mixed(cls, weights: Sequence[Node], parts: Sequence[RationalForm]) -> RationalForm:
        """The mixture of `parts`. It remembers them, and its transform is shown as the sum of theirs."""
        pairs = [(weight, part) for weight, part in zip(weights, parts, strict=True) if not is_zero(weight)]
        function = _weighted_sum([(weight, part.rational) for weight, part in pairs])
        form = cls(function, add(*(weight * part.transform(XI) for weight, part in pairs)))
        form._pairs = pairs
        form.mass = simplified(add(*(weight * part.mass for weight, part in pairs)))
        if all(not weight.free and sign(weight) > 0 for weight, _ in pairs):
            form._sampler = partial(mixture_sample, pairs)
        return form

    @property
    def free(self) -> frozenset[Symbol]:
        return self._shown.free - {XI}  # the density would take the poles

    @property
    def _is_exponential(self) -> bool:
        return self.rational.order == 1 and self.mass is ONE

    @property
    def _has_linear_factors(self) -> bool:
        return all(degree(factor, XI) == 1 for factor in self.rational.factors)

    @cached_property
    def terms(self) -> ExponentialPolynomial:
        """The density, term by term."""
        if self._pairs and self._has_linear_factors:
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
        """The form whose transform has this numerator over the same denominator."""
        return RationalForm(RationalFunction(XI, top, self.rational.factors.items(), POLE))

    def _equilibrium_of_mixture(self) -> RationalForm:
        """The mixture of the equilibrium laws of the parts, which is shorter to read and quicker than one fraction."""
        mean = self.moment(1)
        weights = [weight * part.moment(1) / mean for weight, part in self._pairs]
        parts = [part.own_equilibrium() for _, part in self._pairs]
        form = RationalForm.mixed(list(map(simplified, weights)) if len(parts) <= _MOST_SIMPLIFIED else weights, parts)
        form.mass = ONE
        return form

    def own_equilibrium(self) -> RationalForm:
        if self._is_exponential:
            return self
        if self._pairs and not self.free:
            return self._equilibrium_of_mixture()
        # The transform is (1 − p̂(ξ))/(ξ·E[X]), and dropping the first coefficient divides by ξ.
        tail = coefficients(self.mass * self.rational.bottom - self.rational.top, XI)[1:]
        mean = self.moment(1)
        return self._with_top(from_coefficients([simplified(c / mean) for c in tail], XI))

    def own_residual(self, elapsed: Node) -> RationalForm:
        if elapsed is ZERO or self._is_exponential:
            return self
        left, poles = self.survival(elapsed), self.rational.factored.exponents
        tidy = simplified if len(poles) <= _MOST_SIMPLIFIED else lambda node: node
        terms = ExponentialPolynomial.of(self.density(X + elapsed), X).mapped(lambda c: tidy(c / left))
        bottom = mul(*((XI - pole) ** -n for pole, n in poles.items()))
        top = add(*(mul(c, math.factorial(k), (XI - rate) ** -(k + 1), bottom) for rate, k, c in terms))
        form = self._with_top(top)
        form.terms = terms
        if self._has_linear_factors:
            form._shown = terms.transform(XI)
        return form

    def own_scaled(self, factor: Node) -> RationalForm:
        def stretched(polynomial: Node, order: int) -> Node:
            values = coefficients(polynomial, XI)
            return from_coefficients([simplified(c * factor ** (j - order)) for j, c in enumerate(values)], XI)

        function = self.rational
        factors = [(stretched(f, degree(f, XI)), k) for f, k in function.factors.items()]
        top = substitute(function.top, {XI: XI * factor}) / factor**function.order
        sampler = None if self._sampler is None else partial(_scaled_sample, self._sampler, factor)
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
        density = partial(on_grid, graph_curve(self.density(X), X))
        return Measure.of_density(density, [to_float(self.moment(1)), *octaves])

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        if self._sampler:
            return self._sampler(generator, size, r)
        if r <= to_float(self.abscissa) / 2:
            return super().tilted_sample(generator, size, r)
        return _tilted(self, r).sample(generator, size)  # the tail that counts now lies beyond this measure's


def _weighted_sum(pairs: Sequence[tuple[Node, RationalFunction]]) -> RationalFunction:
    """Σ weight·function over the least common denominator, in lowest terms."""
    common: dict[Node, int] = {}  # each factor of that denominator, with its power
    users: Counter[Node] = Counter()
    own_factors = []
    for _, function in pairs:
        own = {_as_known(factor, common): k for factor, k in function.factors.items()}
        common |= {factor: max(k, common.get(factor, 0)) for factor, k in own.items()}
        users.update(own.keys())
        own_factors.append(own)
    total = RationalFunction(XI, ONE, common.items(), POLE)
    if total.order > HIGHEST_ORDER:
        raise ParameterError(f"laws have order {total.order} together, past the limit of {HIGHEST_ORDER}")
    terms = []
    for (weight, function), own in zip(pairs, own_factors, strict=True):
        lacking = (factor ** (k - own.get(factor, 0)) for factor, k in common.items())
        terms.append(mul(weight, function.top, *lacking))
    total.top = add(*terms)
    return total.reduced([factor for factor in common if users[factor] > 1])  # only a shared factor can cancel


def _as_known(factor: Node, known: Iterable[Node]) -> Node:
    """The one of `known` that equals the factor, though it may be written otherwise, or else the factor itself."""
    return next((other for other in known if equal(other, factor)), factor)


@lru_cache(maxsize=8)
def _tilted(form: RationalForm, r: float) -> RationalForm:
    """The form with the density e^{rx}p(x)/E[e^{rX}], where p is the density of `form`."""
    rate = float_node(r)
    top, *factors = (substitute(node, {XI: XI - rate}) for node in (form.rational.top, *form.rational.factors))
    pairs = zip(factors, form.rational.factors.values(), strict=True)
    return RationalForm(RationalFunction(XI, top / form.transform(-rate), pairs, POLE))


def _sum_of_stages(stages: Counter[Node], generator: np.random.Generator, size: int, r: float) -> np.ndarray:
    """Draw sums of exponentials. `stages` counts them by their rate, which the tilt lowers by r."""

    def erlang(rate: Node, count: int) -> np.ndarray:
        standard = generator.standard_gamma(count, size) if count > 1 else generator.standard_exponential(size)
        return standard / (to_float(rate) - r)

    return reduce(np.add, (erlang(rate, count) for rate, count in stages.items()))


def _scaled_sample(sampler: Draw, factor: Node, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
    return to_float(factor) * sampler(generator, size, r * to_float(factor))


def mixture_sample(
    pairs: Sequence[tuple[Node, Form]], generator: np.random.Generator, size: int, r: float
) -> np.ndarray:
    """Draw from the mixture of the pairs (weight, part), tilted by r: pick a part, then draw from it."""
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
    """weight·E[e^{rX}], to which the chance of a part in a tilted mixture is proportional."""
    if not r:
        return to_float(weight)
    return to_float(weight) * Evaluator(part.transform(XI), [XI], False)([np.array([-r])], 1, True, False)[0][0]
