"""The named laws on 0, 1, 2, ..."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.case import Condition
from ruinsym.algebra.exponentials.sequences import falling, raised
from ruinsym.algebra.graph import ONE, ZERO, Node, as_integer, call, exp, mul, number
from ruinsym.algebra.numbers import brief, whole_number
from ruinsym.errors import ParameterError
from ruinsym.laws.as_law import integer_law
from ruinsym.laws.forms.form import Form
from ruinsym.laws.integer_forms.derived import CompoundForm, summing_to_one
from ruinsym.laws.integer_forms.finite import FiniteForm
from ruinsym.laws.integer_forms.form import IntegerForm
from ruinsym.laws.integer_forms.tables import LARGEST_AMOUNT, LONGEST_TABLE
from ruinsym.laws.law import Law, form_of
from ruinsym.laws.parameters import Inputs, listed
from ruinsym.laws.source import source
from ruinsym.symbols import s, x

MOST_TRIALS = 10**9


def _off_the_edges(inputs: Inputs, *gaps: Node) -> None:
    """Where one of the gaps is 0 the law has another support, and takes its own derivation."""
    inputs.conditions += [Condition(gap, ">", ZERO, implied=True) for gap in gaps if gap.free]


def _fraction(inputs: Inputs, value: Any, name: str, relation: str) -> Node:
    node = inputs.nonnegative(value, name)
    wanted = "less than 1" if relation == ">" else "at most 1"
    inputs.require(ONE, relation, node, f"{name} must be {wanted}, got {brief(value)}")
    _off_the_edges(inputs, node, 1 - node)
    return node


def _always(value: int) -> Form:
    return FiniteForm({value: ONE})


def _places_and_masses(masses: Any) -> tuple[list[int], Sequence[Any]]:
    is_table = hasattr(masses, "items")
    entries = listed(list(masses.items()) if is_table else masses, "masses", LONGEST_TABLE)
    if not all(isinstance(entry, tuple) and len(entry) == 2 for entry in entries):
        return list(range(len(entries))), entries
    remedy = "; for other values use Empirical(values, weights)"
    places = [whole_number(key, "each key of masses", 0, LARGEST_AMOUNT, remedy) for key, _ in entries]
    if len(set(places)) < len(places):
        raise ParameterError("masses gives one value twice; add up its masses")
    return places, [mass for _, mass in entries]


class Finite(Law):
    """The law with the given `masses`: a list for the values 0, 1, 2, ..., or a dict from values to masses.

    A list of pairs (value, mass) stands for the dict.

    >>> rs.Finite({0: 0.7, 2: 0.3}).transform
    3*s**2/10 + 7/10
    """

    def __init__(self, masses: Sequence[Any] | Mapping[int, Any]) -> None:
        inputs = Inputs()
        places, values = _places_and_masses(masses)
        for value in values:
            inputs.nonnegative(value, "masses")
        shares = inputs.weights(values, "masses")
        form = FiniteForm(dict(zip(places, summing_to_one(shares), strict=True)))
        given = dict(zip(places, inputs.reals(values, "masses"), strict=True))
        if form.largest < LONGEST_TABLE:
            self._define(form, inputs, masses=[given.get(k, ZERO) for k in range(int(form.largest) + 1)])
        else:
            self._define(form, inputs, masses=[(k, given[k]) for k in sorted(given) if given[k] is not ZERO])

    @cached_property
    def density(self) -> sp.Expr:
        """P(X = x), as an expression in `ruinsym.x`.

        >>> rs.Finite({0: 0.75, 2: 0.25}).density
        Piecewise((3/4, Eq(x, 0)), (1/4, Eq(x, 2)), (0, True))
        """
        held = ((mass, sp.Eq(x, k, evaluate=False)) for k, mass in self._masses_in("x").items())
        return sp.Piecewise(*held, (0, True), evaluate=False)

    @cached_property
    def survival(self) -> sp.Expr:
        """P(X > x), as an expression in `ruinsym.x`.

        >>> rs.Finite({0: 0.75, 2: 0.25}).survival
        Piecewise((1/4, x < 2), (0, True))
        """
        masses = self._masses_in("x")
        tails = list(itertools.accumulate(reversed(masses.values())))[::-1]
        steps = [(tail, sp.Lt(x, k, evaluate=False)) for k, tail in zip(masses, tails, strict=True) if k]
        return sp.Piecewise(*steps, (0, True), evaluate=False) if steps else sp.S.Zero

    @cached_property
    def transform(self) -> sp.Expr:
        """The generating function E[s^X], as a polynomial in `ruinsym.s`.

        >>> rs.Finite([0.5, 0.5]).transform
        s/2 + 1/2
        """
        return sp.Add(*(mass * s**k for k, mass in self._masses_in("s").items()))

    def _masses_in(self, variable: str) -> dict[int, sp.Expr]:
        if any(symbol.name == variable for symbol in self._symbols()):
            raise ParameterError(f"the parameter {variable} has the name of the law's variable; rename it")
        return self._held

    @property
    def _held(self) -> dict[int, sp.Expr]:
        """The masses other than 0, by rising value."""
        pairs = self.masses if isinstance(self.masses[0], tuple) else enumerate(self.masses)
        return {k: mass for k, mass in pairs if mass != 0}

    def __repr__(self) -> str:
        held = self._held
        if 3 * len(held) > 2 * (max(held) + 1):
            return super().__repr__()
        return "Finite({" + ", ".join(f"{k}: {source(mass)}" for k, mass in held.items()) + "})"


class Geometric(Law):
    """The masses (1 − θ)θ^k for k = 0, 1, ..., with the `ratio` θ.

    >>> rs.Geometric(0.25).mean
    1/3
    """

    def __init__(self, ratio: Any) -> None:
        inputs = Inputs()
        theta = _fraction(inputs, ratio, "ratio", ">")
        self._define(_always(0) if theta is ZERO else _NegativeBinomialForm(ONE, theta), inputs, ratio=theta)


class NegativeBinomial(Law):
    """The sum of `shape` geometric laws with the `ratio` θ: the generating function is ((1 − θ)/(1 − θs))^shape.

    The shape is any positive number; a whole one gives closed forms.

    >>> rs.NegativeBinomial(3, 0.2).mean
    3/4
    """

    def __init__(self, shape: Any, ratio: Any) -> None:
        inputs = Inputs()
        size, theta = inputs.positive(shape, "shape"), _fraction(inputs, ratio, "ratio", ">")
        self._define(
            _always(0) if theta is ZERO else _NegativeBinomialForm(size, theta), inputs, shape=size, ratio=theta
        )


class Poisson(Law):
    """The masses e^{−λ}λ^k/k!, with the `mean` λ.

    >>> rs.Poisson(2).transform
    exp(2*s - 2)
    """

    def __init__(self, mean: Any) -> None:
        inputs = Inputs()
        rate = inputs.nonnegative(mean, "mean")
        _off_the_edges(inputs, rate)
        self._define(_always(0) if rate is ZERO else _PoissonForm(rate), inputs, mean=rate)


class Binomial(Law):
    """The number of successes in so many `trials`, each with the same `probability`.

    >>> rs.Binomial(5, 0.3).factorial_moment(2)
    9/5
    """

    def __init__(self, trials: int, probability: Any) -> None:
        inputs = Inputs()
        count = whole_number(trials, "trials", 0, MOST_TRIALS)
        chance = _fraction(inputs, probability, "probability", ">=")
        certain = not count or chance in (ZERO, ONE)
        form = _always(count * (chance is ONE)) if certain else _BinomialForm(count, chance)
        self._define(form, inputs, trials=count, probability=chance)


class Compound(Law):
    """The sum of a random `count` of independent draws from `size`; both are laws on the integers.

    Its generating function is that of the count, taken at that of the size.

    >>> rs.Compound(rs.Poisson(0.25), rs.Finite({1: 0.5, 3: 0.5})).mean
    1/2
    """

    def __init__(self, count: Law, size: Law) -> None:
        inputs = Inputs()
        count, size = integer_law(count, "count", inputs), integer_law(size, "size", inputs)
        parts: list[Any] = [form_of(count), form_of(size)]
        form = CompoundForm(*parts) if all(part.largest for part in parts) else _always(0)
        self._define(form, inputs, count=count, size=size)


class _NegativeBinomialForm(IntegerForm):
    def __init__(self, shape: Node, ratio: Node) -> None:
        self.shape, self.ratio, self.degree = shape, ratio, as_integer(shape) or math.inf
        self.symbolic_abscissa = -call("log", ratio)

    def transform(self, xi: Node) -> Node:
        return (1 - self.ratio) ** self.shape * (1 - self.ratio * xi) ** -self.shape

    def density(self, z: Node) -> Node:
        if self.degree <= 6:
            ways = falling(z + self.shape - 1, int(self.degree) - 1) / math.factorial(int(self.degree) - 1)
        else:
            ways = call("binomial", z + self.shape - 1, z)
        return ways * (1 - self.ratio) ** self.shape * raised(self.ratio, z)

    def factorial_moment(self, k: int) -> Node:
        return mul(falling(self.shape + k - 1, k), (self.ratio / (1 - self.ratio)) ** k)

    def margins(self, s: Node) -> list[Node]:
        return [1 - self.ratio * s]

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        return generator.negative_binomial(to_float(self.shape), 1 - to_float(self.ratio) * math.exp(r), size)


class _PoissonForm(IntegerForm):
    def __init__(self, mean: Node) -> None:
        self.mean = mean

    def transform(self, xi: Node) -> Node:
        return exp(self.mean * (xi - 1))

    def density(self, z: Node) -> Node:
        return exp(-self.mean) * self.mean**z / call("gamma", z + 1)

    def survival(self, z: Node) -> Node:
        return call("lowergamma", z + 1, self.mean) / call("gamma", z + 1)

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        return generator.poisson(to_float(self.mean) * math.exp(r), size)


class _BinomialForm(IntegerForm):
    def __init__(self, trials: int, probability: Node) -> None:
        self.trials, self.probability = trials, probability
        self.degree = self.largest = trials

    def transform(self, xi: Node) -> Node:
        return (1 - self.probability + self.probability * xi) ** self.trials

    def density(self, z: Node) -> Node:
        return call("binomial", self.trials, z) * self.probability**z * (1 - self.probability) ** (self.trials - z)

    def factorial_moment(self, k: int) -> Node:
        return falling(number(self.trials), k) * self.probability**k

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        odds = to_float(self.probability / (1 - self.probability))
        return generator.binomial(self.trials, odds / (odds + math.exp(-r)), size)
