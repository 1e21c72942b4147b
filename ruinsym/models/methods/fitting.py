"""From data to claims that give closed forms, and the uncertainty that a sample leaves in the probability of ruin ψ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, Self, TypeVar, cast

import numpy as np
import sympy as sp

from ruinsym.algebra.numbers import brief, whole_number
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.hints import Floats, Real, Reals, Seed, Vector, Whole
from ruinsym.laws.as_law import as_law
from ruinsym.laws.continuous.empirical import Empirical
from ruinsym.laws.forms.sample import Observations
from ruinsym.laws.law import Law, LawLike, half_line_form, random_generator
from ruinsym.models.bases import WithClaims
from ruinsym.models.plain_arguments import finite_surplus, one_word, require_numbers
from ruinsym.numerics.arrays import is_array, real_array, require_few_points
from ruinsym.numerics.progress import tracked
from ruinsym.settings import own_settings, with_own_settings
from ruinsym.theory.decisions import bootstrap, fitting
from ruinsym.theory.decisions.capital import typical_size

USUAL_RESAMPLES, MOST_RESAMPLES = 1000, 100_000

FittedModel = TypeVar("FittedModel", bound=WithClaims, covariant=True)


@own_settings
def fit_mixture(data: Vector | LawLike, family: str = "exponential", terms: Whole = 4, seed: Seed = 0) -> Law:
    """A mixture of at most so many `terms` from the `family` "exponential" or "erlang", with the mean of `data`.

    `data` is a sample or a law. The fit minimizes the Kullback-Leibler divergence between the equilibrium laws, which
    is what ψ depends on, from starting points that `seed` draws. `fit_claims` also reports the effect on ψ.

    >>> fit_mixture(rs.GeneralizedErlang([3, 3, 3]), "erlang")
    Erlang(3, 3)
    """
    law = Empirical(cast(Vector, data)) if is_array(data, "data") else as_law(data, "data")
    one_word(family, "family", *fitting.HIGHEST_SHAPES)
    require_numbers(law, "a fit")
    return fitting.fitted(law, family, whole_number(terms, "terms", 1, fitting.MOST_TERMS), random_generator(seed))


@with_own_settings
@dataclass(frozen=True, repr=False)
class ClaimsFit(Generic[FittedModel]):
    """A `model` with fitted claims, and how far its ψ lies from the unfitted one for u from 0 `up_to` some end.

    `distance` is the largest absolute gap, found `at` that u, and `relative_distance` is the largest relative gap.

    >>> fit = rs.CramerLundberg(rs.Erlang(2, 2), loading=0.2).fit_claims("exponential")
    >>> fit.claims, round(fit.distance, 2)
    (Exponential(1), 0.09)
    """

    model: FittedModel
    distance: float
    at: float
    relative_distance: float
    up_to: float

    @property
    def claims(self) -> Law:
        """The fitted law.

        >>> rs.CramerLundberg(rs.Erlang(2, 2), loading=0.2).fit_claims("erlang").claims
        Erlang(2, 2)
        """
        return self.model.claims

    def __repr__(self) -> str:
        percent = float(f"{100 * self.relative_distance:.2g}")
        return (
            f"{self.model!r}\n  for u up to {self.up_to:.4g} its psi is off by at most {self.distance:.2g} "
            f"(at u = {self.at:.4g}), and by at most {percent:g}% of the unfitted psi"
        )


class BootstrapInterval(NamedTuple):
    """The `value` of ψ(u) from the sample itself, and the `low` and `high` ends of its interval.

    >>> model = rs.CramerLundberg(rs.Empirical([1, 2, 6]), loading=0.25)
    >>> estimate, lower, upper = model.bootstrap_interval(10, resamples=100)
    """

    value: Floats
    low: Floats
    high: Floats


class FittingMethods(WithClaims):
    """The methods for a model whose laws come from data."""

    def fit_claims(self, family: str = "exponential", terms: Whole = 4, seed: Seed = 0) -> ClaimsFit[Self]:
        """The model with a fitted mixture for its claims, which gives closed forms, and how far that moves ψ.

        `family`, `terms` and `seed` are those of `fit_mixture`. The mean is kept, and so are premium and loading. In
        a pooled model each type is fitted. The two ψ are compared until the unfitted one has fallen to ψ(0)/1000.

        >>> fit = rs.CramerLundberg(rs.Gamma(0.5, 0.5), loading=0.2).fit_claims()
        >>> fit.model.ruin_probability().is_closed_form, fit.distance < 1e-3
        (True, True)
        """
        require_numbers(self, "a fit")
        generator = random_generator(seed)
        model = self._with_claims(lambda law: fit_mixture(law, family, terms, generator))
        size = typical_size(half_line_form(self.claims))
        return ClaimsFit(model, *fitting.distance(self.ruin_probability(), model.ruin_probability(), size))

    def bootstrap_interval(
        self, u: Reals, level: Real = 0.95, resamples: Whole | None = None, seed: Seed = 0
    ) -> BootstrapInterval:
        """The percentile bootstrap interval for ψ(`u`) at the confidence `level`, for a model with Empirical laws.

        The observed claims and waits are drawn anew so many times (`resamples`), from `seed`. All else stays as it
        was given: with a premium the uncertainty of the mean counts, and with a loading it does not.

        The classical model takes 1000 resamples by default. With renewal arrivals, a volatility or several types of
        claim each resample is solved anew, which is slow, so `resamples` must be given.

        >>> model = rs.CramerLundberg(rs.Empirical(rs.Exponential(1).sample(500, seed=1)), loading=0.25)
        >>> estimate, lower, upper = model.bootstrap_interval(10, resamples=200)
        >>> lower < estimate < upper
        True
        """
        surplus = finite_surplus(u)
        confidence, count = _level_and_count(level, resamples)
        require_few_points(count * surplus.size, "the grid of resamples and u")
        require_numbers(self, "a bootstrap")
        if not any(isinstance(law, Empirical) for law in (*self._claim_laws, self.waits)):
            raise NotOfferedError(
                "a bootstrap needs observations; give the claims or the waits as Empirical(sample), "
                "and under reinsurance take a sample of the retained amounts"
            )
        if resamples is None and self._classical_rate is None:
            raise ParameterError("each resample of this model is solved anew, which is slow; give resamples, say 200")
        generator = random_generator(seed)
        found, known = np.full((3, *surplus.shape), np.nan), ~np.isnan(surplus)
        if known.any():
            estimate = np.asarray(self.ruin_probability()(surplus[known]))
            rows = self._resampled_ruin(surplus[known], estimate, count, generator)
            low, high = np.quantile(rows, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0, method="weibull")
            found[:, known] = estimate, np.minimum(low, estimate), np.maximum(high, estimate)
        return BootstrapInterval(*(found if surplus.ndim else found.tolist()))

    def _resampled_ruin(
        self, u: np.ndarray, estimate: np.ndarray, count: int, generator: np.random.Generator
    ) -> np.ndarray:
        """Return a row of ψ(u) for each of so many resamples. `estimate` is ψ(u) for the sample itself."""
        rounds = tracked(range(count), "resamples")
        if self._classical_rate is None:
            return np.array([self._resampled(generator).ruin_probability()(u) for _ in rounds])
        claims = _observations(self.claims)
        draws = (generator.integers(len(claims), size=len(claims)) for _ in rounds)
        return bootstrap.resampled_ruin(claims, self._ruin_at_zero_by_mean(self._classical_rate), u, estimate, draws)

    def _ruin_at_zero_by_mean(self, rate: sp.Expr) -> Callable[[float], float]:
        """Return ψ(0) of the classical model as a function of the mean claim. A loading fixes it, and a premium not."""
        if self._arguments["loading"] is not None:
            constant = 1 / float(1 + self.loading)
            return lambda mean: constant
        slope = float(rate / self.premium)
        return lambda mean: slope * mean

    def _resampled(self, generator: np.random.Generator) -> Self:
        """Return the model with each sample of waits or claims drawn anew from itself."""

        def resampled(law: Law) -> Law:
            if not isinstance(law, Empirical):
                return law
            observed = _observations(law)
            return Empirical(generator.choice(observed, len(observed)))

        if "waits" in self._arguments:
            return self._with_claims(resampled, waits=resampled(self.waits))
        return self._with_claims(resampled)


def _level_and_count(level: Real, resamples: Whole | None) -> tuple[float, int]:
    """Return the confidence level, and a number of resamples that leaves at least one beyond each end."""
    confidence = real_array(level, "level")
    if confidence.ndim or not 0 < confidence < 1:
        raise ParameterError(f"level must be one number strictly between 0 and 1, got {brief(level)}")
    count = whole_number(USUAL_RESAMPLES if resamples is None else resamples, "resamples", 1, MOST_RESAMPLES)
    if (count + 1) * (1 - confidence) < 2 - 1e-9:  # the margin is for the rounding of 1 − level
        raise ParameterError(f"resamples is {count}, too few to reach the ends of an interval at level = {level}")
    return float(confidence), count


def _observations(law: Law) -> np.ndarray:
    """Return the sample of an Empirical law, with each value as often as it was observed."""
    sample = law._arguments["sample"]
    if law._arguments["weights"] is not None or (isinstance(sample, Observations) and sample.is_weighted):
        raise NotOfferedError(
            "a bootstrap needs the observations, and weights do not tell their number; if the weights are counts, "
            "give Empirical(np.repeat(sample, weights))"
        )
    if isinstance(sample, Observations):
        return np.repeat(sample.values, sample.counts)
    return np.array(sample, float)
