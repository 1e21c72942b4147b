"""From data to a closed form, and the uncertainty that a sample leaves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ruinsym.algebra.numbers import brief, whole_number
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.as_law import as_law
from ruinsym.laws.continuous.empirical import Empirical
from ruinsym.laws.forms.sample import Observations
from ruinsym.laws.law import Law, half_line_form, random_generator
from ruinsym.laws.record import replaced
from ruinsym.models.methods.capital import finite_surplus, require_numbers
from ruinsym.models.model import Model
from ruinsym.numerics.arrays import is_array, real_array, require_few_points
from ruinsym.numerics.progress import tracked
from ruinsym.settings import own_settings, with_own_settings
from ruinsym.theory.decisions import bootstrap, fitting
from ruinsym.theory.decisions.capital import typical_size

MOST_RESAMPLES = 100_000


@own_settings
def fit_mixture(data: Any, family: str = "exponential", terms: int = 4, seed: Any = 0) -> Law:
    """A mixture of at most so many `terms` from the `family` "exponential" or "erlang", with the mean of `data`.

    `data` is a sample or a law. The fit minimizes the Kullback-Leibler divergence between the equilibrium laws, which
    is what ψ depends on, from starting points that `seed` draws. `fit_claims` also reports the effect on ψ.

    >>> fit_mixture(rs.GeneralizedErlang([3, 3, 3]), "erlang")
    Erlang(3, 3)
    """
    law = Empirical(data) if is_array(data, "data") else as_law(data, "data")
    if not isinstance(family, str) or family not in fitting.HIGHEST_SHAPES:
        raise ParameterError(f'family must be "exponential" or "erlang", got {brief(family)}')
    require_numbers(law, "a fit")
    return fitting.fitted(law, family, whole_number(terms, "terms", 1, fitting.MOST_TERMS), random_generator(seed))


@with_own_settings
@dataclass(frozen=True, repr=False)
class ClaimsFit:
    """A `model` with fitted claims, and how far its ψ lies from the unfitted one for u from 0 `up_to` some end.

    `distance` is the largest absolute gap, found `at` that u, and `relative_distance` is the largest relative gap.

    >>> fit = rs.CramerLundberg(rs.Erlang(2, 2), loading=0.2).fit_claims("exponential")
    >>> fit.claims, round(fit.distance, 2)
    (Exponential(1), 0.09)
    """

    model: Any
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

    value: Any
    low: Any
    high: Any


class FittingMethods(Model):
    def _with_claims(self, change: Callable[[Law], Law], **others: Any) -> Any:
        """The model with each law of claims changed."""
        if "types" in self._arguments:
            return replaced(self, types=[(rate, change(law)) for rate, law in self.types], **others)
        return replaced(self, claims=change(self.claims), **others)

    def fit_claims(self, family: str = "exponential", terms: int = 4, seed: Any = 0) -> ClaimsFit:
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
        gaps = fitting.distance(
            self.ruin_probability(), model.ruin_probability(), typical_size(half_line_form(self.claims))
        )
        return ClaimsFit(model, *gaps)

    def bootstrap_interval(
        self, u: Any, level: Any = 0.95, resamples: int | None = None, seed: Any = 0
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
        surplus, confidence = finite_surplus(u), real_array(level, "level")
        if confidence.ndim or not 0 < confidence < 1:
            raise ParameterError(f"level must be one number strictly between 0 and 1, got {brief(level)}")
        count = whole_number(1000 if resamples is None else resamples, "resamples", 1, MOST_RESAMPLES)
        if (count + 1) * (1 - confidence) < 2 - 1e-9:
            raise ParameterError(f"resamples is {count}, too few to reach the ends of an interval at level = {level}")
        require_few_points(count * surplus.size, "the grid of resamples and u")
        require_numbers(self, "a bootstrap")
        laws = [law for _, law in self.types] if "types" in self._arguments else [self.claims, self.waits]
        if not any(isinstance(law, Empirical) for law in laws):
            raise NotOfferedError(
                "a bootstrap needs observations; give the claims or the waits as Empirical(sample), "
                "and under reinsurance take a sample of the retained amounts"
            )
        if resamples is None and not self._is_classical:
            raise ParameterError("each resample of this model is solved anew, which is slow; give resamples, say 200")
        found, generator = np.full((3, *surplus.shape), np.nan), random_generator(seed)
        if np.any(known := ~np.isnan(surplus)):
            estimate = self.ruin_probability()(surplus[known])
            rows = self._resampled_ruin(surplus[known], estimate, count, generator)
            ends = np.quantile(rows, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0, method="weibull")
            found[:, known] = estimate, np.minimum(ends[0], estimate), np.maximum(ends[1], estimate)
        return BootstrapInterval(*(found if surplus.ndim else found.tolist()))

    @property
    def _is_classical(self) -> bool:
        return bool(self._arguments.get("volatility") == 0)

    def _resampled_ruin(self, u: np.ndarray, estimate: np.ndarray, count: int, generator: np.random.Generator) -> Any:
        def resampled(law: Law) -> Law:
            if not isinstance(law, Empirical):
                return law
            return Empirical(generator.choice(observed := _observed(law), len(observed)))

        rounds = tracked(range(count), "resamples")
        if self._is_classical:
            claims, is_loaded = _observed(self.claims), self._arguments["loading"] is not None
            ratio = 1 / float(1 + self.loading) if is_loaded else float(self.rate / self.premium)
            draws = (generator.integers(len(claims), size=len(claims)) for _ in rounds)
            return bootstrap.resampled_ruin(claims, lambda mean: ratio * (1 if is_loaded else mean), u, estimate, draws)
        waits = ({"waits": resampled(self.waits)} if "waits" in self._arguments else {} for _ in rounds)
        return np.array([self._with_claims(resampled, **others).ruin_probability()(u) for others in waits])


def _observed(law: Any) -> np.ndarray:
    sample = law._arguments["sample"]
    if law.weights is not None or (isinstance(sample, Observations) and sample.is_weighted):
        raise NotOfferedError(
            "a bootstrap needs the observations, and weights do not tell their number; if the weights are counts, "
            "give Empirical(np.repeat(sample, weights))"
        )
    return np.repeat(sample.values, sample.counts) if isinstance(sample, Observations) else np.array(sample, float)
