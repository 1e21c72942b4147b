"""The binomial law."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.exponentials.sequences import falling
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Node,
    call,
    number,
)
from ruinsym.algebra.numbers import whole_number
from ruinsym.hints import Real, Whole
from ruinsym.laws.counterparts import (
    Shifted,
    scipy_family,
    sympy_affine,
)
from ruinsym.laws.integer_forms.finite import always
from ruinsym.laws.integer_forms.form import IntegerForm
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs

_MOST_TRIALS = 10**9


class Binomial(Law):
    """The number of successes in so many `trials`, each with the same `probability`.

    >>> rs.Binomial(5, 0.3).factorial_moment(2)
    9/5
    """

    def __init__(self, trials: Whole, probability: Real) -> None:
        inputs = Inputs()
        count = whole_number(trials, "trials", 0, _MOST_TRIALS)
        chance = inputs.probability(probability, "probability")
        form: IntegerForm
        if not count or chance is ZERO:
            form = always(0)
        elif chance is ONE:
            form = always(count)
        else:
            form = BinomialForm(count, chance)
        self._define(form, inputs, trials=count, probability=chance)


class BinomialForm(IntegerForm):
    """A binomial law with at least one trial, and a probability strictly between 0 and 1."""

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


@scipy_family("binom")
def _from_scipy(n: sp.Expr, p: sp.Expr, loc: sp.Expr) -> Shifted:
    return Shifted(Binomial(n, p), loc)


@scipy_family("bernoulli")
def _from_scipy_bernoulli(p: sp.Expr, loc: sp.Expr) -> Shifted:
    return Shifted(Binomial(1, p), loc)


@sympy_affine("Binomial")
def _from_sympy(
    factor: sp.Expr, shift: sp.Expr, trials: sp.Expr, p: sp.Expr, success: sp.Expr, failure: sp.Expr
) -> Law | None:
    """SymPy lets a success and a failure count for any amounts."""
    return Binomial(trials, p) if (factor, shift, success, failure) == (1, 0, 1, 0) else None
