"""Means over simulated paths, with confidence intervals.

T is the time of ruin, δ the force of interest, and `level` the confidence. For θ and κ see `Tilt`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple, SupportsFloat

import numpy as np

from ruinsym.errors import ParameterError, warn_of_accuracy
from ruinsym.theory.simulation.engine import Run
from ruinsym.theory.simulation.stepping import Ruins

Payoff = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""What ruin pays, as a function of its time, the surplus just before it, and the deficit."""

_TAIL = 100  # the largest values, by which a heavy tail is told
_HEAVY = 0.7  # the reciprocal of a tail index below which a mean converges too slowly for its interval
_PROBES = np.append(0.0, 4.0 ** np.arange(25))  # where a payoff is tried if the paths paid nothing
_FAR_PROBE = _PROBES[-8]  # a payoff that still grows from here on counts as unbounded


@dataclass(frozen=True)
class Estimate:
    """A simulated `value`, with its `standard_error` and the interval from `low` to `high` at the confidence `level`.

    The interval is the normal one, widened by what an outcome too rare to have been seen could add: among n paths,
    log(2/(1 − level))/n times the range of one path's contribution. So it never has zero width.

    >>> estimate = rs.CramerLundberg(rs.Exponential(1), premium=2).simulate(0, seed=1).ruin_probability()
    >>> 0.5 in estimate, round(float(estimate), 2)
    (True, 0.5)
    """

    value: float
    low: float
    high: float
    standard_error: float
    level: float

    def __contains__(self, value: SupportsFloat) -> bool:
        return self.low <= float(value) <= self.high

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        width = self.high - self.low
        digits = 2 + math.ceil(math.log10(max(abs(self.value) / width, 1))) if 0 < width < math.inf else 3
        value, low, high = (f"{number:.{min(digits, 15)}g}" for number in (self.value, self.low, self.high))
        return f"{value} ({100 * self.level:.12g}% interval {low} to {high})"


def weights(run: Run) -> np.ndarray:
    """Return the likelihood ratio of each ruined path, and 0 for the others."""
    tilt, ruined = run.tilt, np.isfinite(run.ruins.time)
    time, deficit, found = run.ruins.time[ruined], run.ruins.deficit[ruined], np.zeros(len(ruined))
    found[ruined] = np.exp(tilt.offset + tilt.kappa * time - (tilt.theta * (run.u + deficit) if tilt.theta else 0))
    return found


def probability(run: Run, level: float) -> Estimate:
    """Return P(T ≤ horizon)."""
    found = expectation(run, [_pays_one], 0.0, level)
    return replace(found, value=min(found.value, 1.0), low=min(found.low, 1.0), high=min(found.high, 1.0))


def expectation(run: Run, payoffs: Sequence[Payoff], delta: float, level: float) -> Estimate:
    """Return E[e^{−δT}·payoff; T ≤ horizon], with one payoff for all or one for each type of claim."""
    sizes, factors, log_scale = _contributions(run, payoffs, delta)
    if sizes.any():
        least, most = min(sizes.min(), 0.0), max(sizes.max(), 0.0)
    else:
        least, most = _probed_range(payoffs)
    found = _interval(sizes * factors, len(run.ruins.time), least, most, level)
    return _scaled(found, log_scale)


def conditional_expectation(run: Run, payoff: Payoff, delta: float, level: float) -> Estimate:
    """Return E[e^{−δT}·payoff | T ≤ horizon] for a payoff ≥ 0: a ratio of two means, with its linearized error."""
    sizes, factors, log_scale = _contributions(run, [payoff], delta)
    ones, plain_factors, plain_scale = _contributions(run, [_pays_one], 0.0)
    if len(sizes) < 2:
        raise ParameterError(
            f"a conditional moment needs ruined paths, got {len(sizes)}; take more, or for a light tail tilt=True"
        )
    top, bottom = sizes * factors, ones * plain_factors
    ratio, mass = float(top.sum() / bottom.sum()), float(bottom.sum())
    error = float(np.linalg.norm(top - ratio * bottom)) / mass
    reach = _quantile(level) * error + _unseen(level) * max(float(sizes.max()), ratio) / mass
    found = Estimate(ratio, max(ratio - reach, 0.0), ratio + reach if reach else math.inf, error, level)
    return _scaled(found, log_scale - plain_scale)


def _pays_one(time: np.ndarray, surplus: np.ndarray, deficit: np.ndarray) -> np.ndarray:
    return np.ones(len(time))


class _Contributions(NamedTuple):
    """Each ruined path adds size · factor · e^{log_scale}, where the factor holds the discount and is at most 1."""

    sizes: np.ndarray
    factors: np.ndarray
    log_scale: float


def _contributions(run: Run, payoffs: Sequence[Payoff], delta: float) -> _Contributions:
    """Return what the ruined paths add to a mean, and warn if a few of them carry it."""
    tilt, ruined = run.tilt, np.isfinite(run.ruins.time)
    ruins = Ruins(*(array[ruined] for array in run.ruins))
    sizes = _payments(ruins, payoffs)
    heaviness = _heaviness(sizes)
    if tilt.theta:
        sizes *= np.exp(-tilt.theta * ruins.deficit)
        heaviness = min(heaviness, _heaviness(sizes))  # the weights alone are bounded, however spread
    if heaviness > _HEAVY:
        warn_of_accuracy(
            f"a few paths carry this estimate (its terms have a tail index near {1 / heaviness:.2g}), so the interval "
            "may be too narrow and the true mean infinite; cap the penalty, or take a lower power"
        )
    growth = tilt.kappa - delta
    peak = growth * run.horizon if growth > 0 else 0.0
    return _Contributions(sizes, np.exp(growth * ruins.time - peak), tilt.offset - tilt.theta * run.u + peak)


def _payments(ruins: Ruins, payoffs: Sequence[Payoff]) -> np.ndarray:
    """Return the payoff of each path, all of which are ruined. One that is not finite is refused."""
    time, surplus, deficit, claim_types = ruins
    sizes = np.empty(len(time))
    for position, payoff in enumerate(payoffs):
        own = np.flatnonzero((claim_types == position) | (len(payoffs) == 1))
        if len(own):
            sizes[own] = payoff(time[own], surplus[own], deficit[own])
    if len(wrong := np.flatnonzero(~np.isfinite(sizes))):
        at = wrong[0]
        raise ParameterError(f"penalty must be finite, got {sizes[at]} at x = {surplus[at]:g}, y = {deficit[at]:g}")
    return sizes


def _heaviness(sizes: np.ndarray) -> float:
    """Return Hill's estimate of the reciprocal of the tail index, or 0 for too small a sample."""
    if np.count_nonzero(sizes) < 10 * _TAIL:
        return 0.0
    largest = np.log(np.partition(np.abs(sizes), -_TAIL - 1)[-_TAIL - 1 :])
    return float((largest[1:] - largest[0]).mean())


def _probed_range(payoffs: Sequence[Payoff]) -> tuple[float, float]:
    """Return the least and the largest payoff on a wide grid, or an infinite end where they are still growing."""
    x, y = (array.ravel() for array in np.meshgrid(_PROBES, _PROBES))
    try:
        with np.errstate(all="ignore"):
            values = np.array([payoff(x, x, y) for payoff in payoffs])
    except (ArithmeticError, ValueError, LookupError):  # a user's function, far from where it was meant to be used
        return -math.inf, math.inf
    if np.isnan(values).any() or not values.any():
        return -math.inf, math.inf
    near = np.maximum(x, y) < _FAR_PROBE

    def reach(signed: np.ndarray) -> float:
        most = max(float(signed.max()), 0.0)
        return most if most <= 1.01 * max(float(signed[:, near].max()), 0.0) else math.inf

    return -reach(-values), reach(values)


def _quantile(level: float) -> float:
    """Return the half-width of the normal interval, in standard errors."""
    return -NormalDist().inv_cdf((1 - level) / 2)


def _unseen(level: float) -> float:
    """Return how many times an outcome can be due in a sample, and yet be missing from it."""
    return -math.log((1 - level) / 2)


def _interval(values: np.ndarray, count: int, least: float, most: float, level: float) -> Estimate:
    """Return the mean of `count` numbers between `least` and `most`, of which those not in `values` are 0."""
    unit = float(np.abs(values).max(initial=0.0)) or 1.0  # so that squares neither overflow nor underflow
    share = float((values / unit).sum()) / count
    squares = float(((values / unit - share) ** 2).sum()) + (count - len(values)) * share**2
    value, error = share * unit, math.sqrt(squares / (count * max(count - 1, 1))) * unit
    low = value - _quantile(level) * error - _unseen(level) / count * max(value - least, abs(value))
    high = value + _quantile(level) * error + _unseen(level) / count * max(most - value, abs(value))
    return Estimate(value, low if least < 0 else max(low, 0.0), high if most > 0 else min(high, 0.0), error, level)


def _scaled(estimate: Estimate, log_scale: float) -> Estimate:
    """Return the estimate times e^{log_scale}, with an interval that has some width even after underflow."""

    def scaled(number: float) -> float:
        return float(number) * math.exp(log_scale) if math.isfinite(number) else number

    value, low, high, error = map(scaled, (estimate.value, estimate.low, estimate.high, estimate.standard_error))
    return Estimate(value, low, max(high, math.nextafter(low, math.inf)), error, estimate.level)
