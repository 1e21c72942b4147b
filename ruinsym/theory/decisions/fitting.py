"""Laws with a rational transform that stand in for a sample or for another law, and their effect on ψ."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE
from ruinsym.algebra.variables import X
from ruinsym.errors import DoesNotExistError
from ruinsym.formula.formula import Formula, estimates_of, result_of
from ruinsym.laws.continuous.exponential import Erlang, Exponential, ExponentialMixture
from ruinsym.laws.law import Law, half_line_form
from ruinsym.laws.mixture import Mixture
from ruinsym.numerics.kernels.evaluator import Evaluator
from ruinsym.numerics.mixture_fit import Terms, fit_survival
from ruinsym.theory.decisions.capital import least_capital

MOST_TERMS = 12
HIGHEST_SHAPES = {"exponential": 1, "erlang": 10}
"""The families of terms, each with the highest shape that a term may have."""
_LOWEST_SHARE = 1e-3  # of ψ(0), down to which two ψ are compared
_POINTS = 200  # of each of two grids, an even and a geometric one
_ROUNDING = 4e-16


def fitted(law: Law, family: str, terms: int, generator: np.random.Generator) -> Law:
    """Return a mixture of at most so many `terms` of the `family`, with the mean of the law."""
    form = half_line_form(law)
    try:
        mean = to_float(form.moment(1))
    except DoesNotExistError as reason:
        raise DoesNotExistError(f"a fit keeps the mean, so it needs a finite one ({reason})") from None
    if not mean:
        raise DoesNotExistError("a fit needs a positive mean, but all the mass is at 0")
    evaluator = Evaluator(form.survival(X), [X])

    def survival(in_means: np.ndarray) -> np.ndarray:
        return evaluator([mean * in_means], len(in_means), True, False)[0]

    return _simplest_law(*_rounded(fit_survival(survival, terms, HIGHEST_SHAPES[family], generator), mean))


def _rounded(terms: Terms, mean: float) -> tuple[list[Fraction], list[int], np.ndarray]:
    """Return the weights, shapes and rates of a fit, scaled to this mean, with the longest term first.

    Each has six digits, but for one weight that completes the mass and one rate that completes the mean.
    """
    order = np.argsort(-terms.means)
    shares, means, shapes = (column[order] for column in terms)
    weights = [Fraction(f"{share:.5e}") for share in shares]
    weights[np.argmax(shares)] += 1 - sum(weights)
    rates = np.array([float(f"{rate:.5e}") for rate in shapes / (means * mean)])
    parts_of_mean, main = np.array(weights, float) * shapes / rates, np.argmax(shares * means)
    if abs(parts_of_mean.sum() - mean) > _ROUNDING * mean:
        rates[main] *= parts_of_mean[main] / (mean - np.delete(parts_of_mean, main).sum())
    return weights, [round(shape) for shape in shapes], rates


def _simplest_law(weights: list[Fraction], shapes: list[int], rates: np.ndarray) -> Law:
    """Return a mixture of Erlang laws as the most special class that can hold it."""
    if len(rates) > 1 and max(shapes) == 1:
        return ExponentialMixture(weights, rates.tolist())
    laws = [Erlang(shape, rate) if shape > 1 else Exponential(rate) for shape, rate in zip(shapes, rates, strict=True)]
    return Mixture(weights, laws) if len(laws) > 1 else laws[0]


class PsiDistance(NamedTuple):
    """The largest `gap` between two ψ, found `at` that u, and the largest `relative_gap`, for u `up_to` some end."""

    gap: float
    at: float
    relative_gap: float
    up_to: float


def distance(psi: Formula, stand_in: Formula, size: float) -> PsiDistance:
    """Return how far `stand_in` lies from `psi` until that has nearly vanished. `size` is a typical claim."""
    at_zero = estimates_of(psi, u=np.zeros(1))[0]
    if result_of(psi).node is ONE or not at_zero[0]:
        return PsiDistance(abs(stand_in(0) - at_zero[0]), 0.0, 0.0, 0.0)
    end = float(least_capital(psi, _LOWEST_SHARE * at_zero, size)[0])
    u = np.union1d(np.linspace(0, end, _POINTS), np.geomspace(min(size, end) / 100, end, _POINTS))
    values = psi(u)
    gaps = np.abs(stand_in(u) - values)
    return PsiDistance(float(gaps.max()), float(u[gaps.argmax()]), float((gaps / values).max()), end)
