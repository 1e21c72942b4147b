"""Values of ψ(u, t) = P(T ≤ t), or of its density in t, at any u ≥ 0 and t ≥ 0, and where each of them came from.

At the edges of the domain the values are known. Inside it, each method in turn gets the points that those before it
left inaccurate. Beyond the range of the methods ψ(u, t) is bracketed, as it is monotone in both arguments.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ruinsym.algebra.graph import ZERO
from ruinsym.algebra.variables import U
from ruinsym.numerics.arrays import blocks
from ruinsym.numerics.estimates import Curve, ValuesAndErrors, keep_better
from ruinsym.numerics.kernels.graph_functions import graph_curve
from ruinsym.theory.horizon.choice import keeps_relative_accuracy, methods_for
from ruinsym.theory.horizon.float_process import FloatProcess
from ruinsym.theory.horizon.float_transforms import MeasureTransform
from ruinsym.theory.horizon.method import DENSITY_BOUND, HorizonMethod, no_values
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.gerber_shiu import expected_penalty

_SHORTEST, _LONGEST, _LARGEST = 2.0**-100, 2.0**150, 2.0**200  # the range of the methods, in typical waits and claims
_LONG_HORIZONS = (2.0**20, 2.0**50, 2.0**72, _LONGEST)  # at which ψ serves as a lower bound for longer ones
_SMOOTH_AIM, _ROUGH_AIM = 1e-8, 1e-7  # relative errors at which no further method is tried
_NEGLIGIBLE, _NEAR_UNDERFLOW = 1e-12, 1e-300  # absolute ones
_NEGLIGIBLE_LATE_MASS = 1e-13  # the same for a density times t
_NARROW_BRACKET = 2e-8  # relative to the value
_USELESS_ERROR = 0.01  # from here on the bounds 0 and 1 of a probability are put to use
_BRACKETED_ZERO = 1e-11  # a bracket from 0 to less than this gives the value 0
_OUT_OF_DIFFUSION = 2000  # a diffusion's chance to cover u by the time t underflows if u² passes so many σ²t
_BLOCK = 1 << 18

# The origins of values that no method gives.
_NO_RUIN = "the fact that no ruin falls there"
_AT_ONCE = "the fact that a diffusion ruins at once from 0"
_ULTIMATE = "the probability of ultimate ruin"
_FIRST_CLAIM = "the rate at which the first claim ruins"
_BRACKET = "the middle of a bracket, since no method is accurate there"
_LIMIT = "the limit 0, since no method reaches that far"
_FAILED = "none of the methods, which all fail there"


class SourcedValues(NamedTuple):
    """Values and their errors. Each of the `origins` is the name of the method, or of the fact, that gave the value."""

    values: np.ndarray
    errors: np.ndarray
    origins: np.ndarray


class HorizonValues:
    """The function ψ(u, t), or its density, of a process that has claims and no parameters."""

    def __init__(self, process: Process, is_density: bool) -> None:
        self.process, self.is_density = FloatProcess(process), is_density
        laws = self.process.claims, self.process.waits, self.process.opening_wait
        self._aim = _SMOOTH_AIM if all(law.is_smooth for law in laws) else _ROUGH_AIM
        self._negligible = _NEAR_UNDERFLOW if keeps_relative_accuracy(self.process) else _NEGLIGIBLE

    @cached_property
    def methods(self) -> list[HorizonMethod]:
        return methods_for(self.process, self.is_density)

    @property
    def description(self) -> str:
        """Sentences that say which methods serve, and when."""
        first, *others = self.methods
        if not others:
            return first.description
        aim = np.format_float_scientific(self._aim, trim="-", exp_digits=1)
        sentences = [
            f"The first method is {first.name}. {first.description}",
            f"A point whose estimated error is neither negligible nor below {aim} of its value "
            f"goes on to {others[0].name}. {others[0].description}",
            *(f"One that is still inaccurate goes on to {method.name}. {method.description}" for method in others[1:]),
            "Of the methods tried, that with the least error gives the value.",
        ]
        return " ".join(sentences)

    def __call__(self, u: np.ndarray, t: np.ndarray) -> SourcedValues:
        values, errors, origins = np.zeros(len(u)), np.zeros(len(u)), _repeated(_NO_RUIN, len(u))
        at_once = (u == 0) & (self.process.variance > 0)
        values[at_once], origins[at_once] = 0.0 if self.is_density else 1.0, _AT_ONCE
        remaining = np.isfinite(u) & ~at_once
        with np.errstate(all="ignore"):
            if not self.is_density and (endless := np.isinf(t)).any():
                values[endless], errors[endless] = self._ultimate(u[endless])
                origins[endless] = _ULTIMATE
            if self.is_density and (at_start := remaining & (t == 0)).any():
                values[at_start], errors[at_start] = self._density_at_start(u[at_start])
                origins[at_start] = _FIRST_CLAIM
            inside = self._density_inside if self.is_density else self._probability_inside
            for rows in blocks(np.flatnonzero(remaining & np.isfinite(t) & (t >= self._earliest)), _BLOCK):
                values[rows], errors[rows], origins[rows] = inside(u[rows], t[rows])
        return SourcedValues(values, errors, origins)

    @cached_property
    def _earliest(self) -> float:
        """The time before which there is no ruin."""
        wait, just_after_zero = self.process.opening_wait, math.ulp(0.0)
        if not isinstance(wait, MeasureTransform):
            return just_after_zero
        density, starts = wait.measure.density, list(wait.measure.positions[:1])
        if density is not None:
            starts.append(max(density.edges[np.flatnonzero(density.sizes)[0]], just_after_zero))
        return float(min(starts))

    @cached_property
    def _ultimate(self) -> Curve:
        """ψ(u), which is ψ(u, ∞)."""
        return graph_curve(expected_penalty(Lundberg(self.process.exact, ZERO)), U)

    def _density_at_start(self, u: np.ndarray) -> ValuesAndErrors:
        """Return the density at t = 0, where only the first claim can ruin."""
        rate, rate_error = self.process.opening_wait.density(np.zeros(1))
        tail, tail_error = self.process.claims.survival(u)
        values = np.where(tail > 0, rate * tail, 0.0)
        return values, np.where(np.isfinite(values), rate * tail_error + rate_error * tail, 0.0)

    def _within_range(self, u: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the nearest points that the methods can take."""
        claim, wait = self.process.claims.scale, self.process.waits.scale
        return np.minimum(u, _LARGEST * claim), np.clip(t, _SHORTEST * wait, _LONGEST * wait)

    def _density_inside(self, u: np.ndarray, t: np.ndarray) -> SourcedValues:
        near_u, near_t = self._within_range(u, t)
        values, errors, origins = self._best(near_u, near_t)
        is_early, is_beyond = t < near_t, (t > near_t) | (u > near_u)
        if is_early.any():
            errors[is_early] += np.abs(values[is_early] - self._density_at_start(u[is_early])[0])
            errors[is_early & (u**2 < _OUT_OF_DIFFUSION * self.process.variance * near_t)] = np.inf
        errors[is_beyond] = np.minimum(np.abs(values) + errors, DENSITY_BOUND / t)[is_beyond]
        values[is_beyond], origins[is_beyond] = 0.0, _LIMIT
        return SourcedValues(values, errors, origins)

    def _probability_inside(self, u: np.ndarray, t: np.ndarray) -> SourcedValues:
        values, errors, origins = self._best(*self._within_range(u, t))
        low, high = self._bracket(u, t, values, errors)
        moved = (low != values - errors) | (high != values + errors) | (errors > _USELESS_ERROR)
        low, high = np.clip(low[moved], 0, 1), np.clip(high[moved], 0, 1)
        middle = np.where((low == 0) & (high < _BRACKETED_ZERO), 0.0, (low + high) / 2)
        values[moved], errors[moved], origins[moved] = middle, np.abs(high - middle) + 2e-16 * high, _BRACKET
        return SourcedValues(values, errors, origins)

    def _bracket(
        self, u: np.ndarray, t: np.ndarray, values: np.ndarray, errors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return bounds of ψ(u, t), given its values at the nearest points within range."""
        near_u, near_t = self._within_range(u, t)
        low, high, is_far = values - errors, values + errors, u > near_u
        low[is_far | ((t < near_t) & (self._earliest > 0))] = 0.0
        high[t > near_t] = 1.0
        for waits in _LONG_HORIZONS:
            horizon = waits * self.process.waits.scale
            wide = np.flatnonzero((t > horizon) & (high - low > _NARROW_BRACKET * np.abs(values) + _NEAR_UNDERFLOW))
            if len(wide):
                sooner = self._best(near_u[wide], np.full(len(wide), horizon))
                ultimate, ultimate_error = self._ultimate(u[wide])
                low[wide] = np.fmax(low[wide], np.where(is_far[wide], 0.0, sooner.values - sooner.errors))
                high[wide] = np.fmin(high[wide], ultimate + ultimate_error)
        return low, high

    def _best(self, u: np.ndarray, t: np.ndarray) -> SourcedValues:
        """Return for each point the value with the least error, of the methods up to the first that is accurate."""
        (values, errors), origins = no_values(len(u)), _repeated(_FAILED, len(u))
        negligible, pending = np.full(len(u), self._negligible), np.arange(len(u))
        if self.is_density:  # far out in t it is small for want of ruin then, which no other method sees better
            negligible += np.where(t > self.process.waits.scale, _NEGLIGIBLE_LATE_MASS / t, 0.0)
        for method in self.methods:
            improved = keep_better((values, errors), pending, method(u[pending], t[pending]))
            origins[improved] = method.name
            pending = pending[~(errors[pending] <= self._aim * np.abs(values[pending]) + negligible[pending])]
            if not len(pending):
                break
        return SourcedValues(values, errors, origins)


def _repeated(origin: str, count: int) -> np.ndarray:
    """Return an array that holds one and the same string throughout. np.full would make a copy for each place."""
    origins = np.empty(count, object)
    origins.fill(origin)
    return origins
