"""Laws with a rational transform that stand in for a sample or for another law."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.variables import X
from ruinsym.errors import DoesNotExistError
from ruinsym.formula.formula import Formula, estimates_of
from ruinsym.laws.continuous.exponential import Erlang, Exponential, ExponentialMixture
from ruinsym.laws.law import Law, half_line_form
from ruinsym.laws.mixture import Mixture
from ruinsym.numerics.kernels.evaluator import Evaluator
from ruinsym.numerics.mixture_fit import Terms, fit_survival
from ruinsym.theory.decisions.capital import least_capital

MOST_TERMS = 12
HIGHEST_SHAPES = {"exponential": 1, "erlang": 10}
LOWEST_PROBABILITY = 1e-3
_POINTS = 200


def fitted(law: Law, family: str, terms: int, generator: np.random.Generator) -> Law:
    form = half_line_form(law)
    try:
        mean = to_float(form.moment(1))
    except DoesNotExistError as reason:
        raise DoesNotExistError(f"a fit keeps the mean, so it needs a finite one ({reason})") from None
    if not mean:
        raise DoesNotExistError("a fit needs a positive mean, but all the mass is at 0")
    evaluator = Evaluator(form.survival(X), [X])
    found = fit_survival(
        lambda x: evaluator([mean * x], len(x), True, False)[0], terms, HIGHEST_SHAPES[family], generator
    )
    return _law(found, mean)


def _law(terms: Terms, mean: float) -> Law:
    """Six digits for each number, but for one weight that completes the mass and one rate that completes the mean."""
    order = np.argsort(-terms.means)
    shares, means, stages = (column[order] for column in terms)
    shapes = [round(shape) for shape in stages]
    weights = [Fraction(f"{share:.5e}") for share in shares]
    weights[np.argmax(shares)] += 1 - sum(weights)
    rates = np.array([float(f"{rate:.5e}") for rate in stages / (means * mean)])
    parts, main = np.array(weights, float) * stages / rates, np.argmax(shares * means)
    if abs(parts.sum() - mean) > 4e-16 * mean:
        rates[main] *= parts[main] / (mean - np.delete(parts, main).sum())
    if len(rates) > 1 and max(shapes) == 1:
        return ExponentialMixture(weights, rates.tolist())
    laws = [Erlang(shape, rate) if shape > 1 else Exponential(rate) for shape, rate in zip(shapes, rates, strict=True)]
    return Mixture(weights, laws) if len(laws) > 1 else laws[0]


def distance(psi: Formula, stand_in: Formula, size: float) -> tuple[float, float, float, float]:
    """The largest gap, its place, the largest relative gap, and the end of the range in which they were sought.

    The range ends where ψ has fallen to LOWEST_PROBABILITY of its value at 0.
    """
    at_zero = estimates_of(psi, u=np.zeros(1))[0]
    if psi.expr == 1 or not at_zero[0]:
        return abs(stand_in(0) - at_zero[0]), 0.0, 0.0, 0.0
    end = float(least_capital(psi, LOWEST_PROBABILITY * at_zero, size)[0])
    u = np.union1d(np.linspace(0, end, _POINTS), np.geomspace(min(size, end) / 100, end, _POINTS))
    values = psi(u)
    gaps = np.abs(stand_in(u) - values)
    return float(gaps.max()), float(u[gaps.argmax()]), float((gaps / values).max()), end
