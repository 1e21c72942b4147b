"""The change of measure for a run, found numerically from the transforms of the laws.

For the surplus U, the pairs (θ, κ) that make e^{−θU(t) − κt} a martingale at claims each give a measure under which
ruin is certain. They are the roots of Lundberg's equation. The search for them here shares no code with the solvers',
so that a simulation is an independent test of those. The force of interest is δ.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import exp
from ruinsym.algebra.variables import XI
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.late_imports import imported
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.kernels.evaluator import Evaluator
from ruinsym.theory.simulation.walk import Walk, mean

_HALVINGS = 45  # after which a search for a bracket gives up
_MOST_TRIES = 45  # of values of κ, for a finite horizon
_SLOPE_STEP = 1e-6  # relative, for a difference quotient
_NO_TILT = "no exponential tilt makes ruin certain (the claims have too heavy a tail, or never exceed the premium)"


@dataclass(frozen=True)
class Tilt:
    """A change of measure. A path that is ruined at T with deficit y weighs e^{offset − θ(u + y) + κT}.

    Claims have their density multiplied by e^{θx}, and waits by e^{−damping·v}. With `kills` nothing is tilted, and
    each path is stopped at an exponential time of rate κ instead. The default changes nothing.
    """

    theta: float = 0.0
    kappa: float = 0.0
    damping: float = 0.0
    shares: tuple[float, ...] = ()  # of the types of claim, once tilted
    offset: float = 0.0  # what a first wait adds
    kills: bool = False


class _Cumulant:
    """The function log E[e^{θX}] of a law, which is inf from `end` on."""

    def __init__(self, law: Form) -> None:
        self.end = math.inf if law.abscissa is None else to_float(law.abscissa)
        self._evaluator = Evaluator(law.transform(exp(-XI) if law.is_discrete else XI), [XI], nonnegative=False)

    def __call__(self, theta: float) -> float:
        if theta == 0:
            return 0.0
        if theta >= self.end:
            return math.inf
        value = float(self._evaluator([np.array([-theta])], 1, True, False)[0][0])
        if value > 0:
            return math.log(value)
        return -math.inf if value == 0 else math.nan


class Tilts:
    """All the tilts of one walk."""

    def __init__(self, walk: Walk) -> None:
        self.walk = walk
        self._claims = [(share, _Cumulant(law)) for share, law in walk.types]
        self._end = min((cumulant.end for _, cumulant in self._claims), default=math.inf)

    def _damping(self, theta: float, kappa: float) -> float:
        """Return the rate at which the martingale falls, on average, during a wait."""
        return self.walk.premium * theta - (self.walk.volatility * theta) ** 2 / 2 + kappa

    def _claim_cumulant(self, theta: float) -> float:
        """Return log E[e^{θX}] for a claim of any type."""
        logs = [math.log(share) + cumulant(theta) for share, cumulant in self._claims]
        return math.nan if any(map(math.isnan, logs)) else float(np.logaddexp.reduce(logs or [0.0]))

    def _growth(self, kappa: float) -> Callable[[float], float]:
        """Return the logarithm of the mean factor that one step brings to e^{−θU − κt}, as a convex function of θ."""
        if not self.walk.has_claims:
            return lambda theta: -self._damping(theta, kappa)
        waits = _Cumulant(self.walk.waits)
        return lambda theta: self._claim_cumulant(theta) + waits(-self._damping(theta, kappa))

    def at(self, kappa: float) -> Tilt | None:
        """Return the tilt with this κ and θ > 0, if there is one."""
        if self._end <= 0 or (kappa == 0 and self.walk.loading_sign <= 0):
            return None
        size = self.walk.mean_claim or self.walk.volatility or 1.0
        theta = _upward_zero(self._growth(kappa), min(1 / size, self._end / 2), self._end)
        if theta is None:
            return None
        damping, total, offset = self._damping(theta, kappa), self._claim_cumulant(theta), 0.0
        if self.walk.first_wait is not None:
            offset = total + _Cumulant(self.walk.first_wait)(-damping)
        shares = tuple(share * math.exp(cumulant(theta) - total) for share, cumulant in self._claims)
        return None if math.isnan(offset) else Tilt(theta, kappa, damping, shares, offset)

    def best(self, u: float, horizon: float, delta: float) -> Tilt | None:
        """Return the tilt with κ ≥ δ that about minimizes the largest discounted weight, e^{−θu + (κ − δ)·horizon}."""
        best = self.at(delta)
        if not 0 < horizon < math.inf:
            return best
        least = math.inf if best is None else best.offset - best.theta * u
        for step in range(_MOST_TRIES):
            excess = 2 ** (step / 2 - 3)  # (κ − δ)·horizon
            tilt = self.at(delta + excess / horizon)
            if tilt is None:
                break
            log_weight = tilt.offset - tilt.theta * u + excess
            if log_weight >= least:
                break
            best, least = tilt, log_weight
        return best

    def fall(self, tilt: Tilt) -> float:
        """Return how far the surplus falls in one step, on average, under a tilt with θ > 0."""
        growth, step = self._growth(tilt.kappa), tilt.theta * _SLOPE_STEP
        return (growth(tilt.theta) - growth(tilt.theta - step)) / step

    def mean_wait(self, tilt: Tilt) -> float:
        if not tilt.damping:
            return mean(self.walk.waits)
        waits, step = _Cumulant(self.walk.waits), abs(tilt.damping) * _SLOPE_STEP
        return (waits(-tilt.damping) - waits(-tilt.damping - step)) / step


def _upward_zero(function: Callable[[float], float], start: float, end: float) -> float | None:
    """Return where a convex function on (0, end) turns positive, or None. Further on it may be inf, or overflow."""
    brentq = imported("scipy.optimize").brentq
    low, high, point = 0.0, end, start
    is_bracketed = False
    for _ in range(3 * _HALVINGS):
        value = function(point)
        if -math.inf < value < 0:
            low = point
        else:
            high, is_bracketed = point, math.isfinite(value)
        if low and is_bracketed:
            return float(brentq(function, low, high, xtol=low * 1e-16))
        if high < start * 2.0**-_HALVINGS or high - low < low * 2.0**-_HALVINGS:
            break
        point = min(2 * point, (low + high) / 2)
    return None


def chosen_tilt(tilts: Tilts, u: float, horizon: float, delta: float, wanted: bool | None) -> Tilt:
    """Return the measure under which every path ends. `wanted` insists on a tilt, or forbids one."""
    is_endless, sign = horizon == math.inf, tilts.walk.loading_sign
    if wanted or (wanted is None and is_endless):
        tilt = tilts.best(u, horizon, delta)
        if tilt is not None:
            return tilt
        if wanted and (sign > 0 or delta > 0 or not is_endless):
            raise DoesNotExistError(f"tilt=True is not possible: {_NO_TILT}; leave tilt out, and give a finite horizon")
    if not is_endless or sign < 0:
        return Tilt()
    if delta > 0:
        return Tilt(kappa=delta, kills=True)
    if sign == 0:
        reason = "at zero loading the time to ruin has an infinite mean"
    else:
        reason = "paths that survive never end, and " + ("tilt is False" if wanted is False else _NO_TILT)
    discount = "a discount below 1" if tilts.walk.is_discrete else "a positive delta"
    raise NotOfferedError(
        f"an infinite horizon cannot be simulated without bias here: {reason}. Give a finite horizon, or {discount}"
    )
