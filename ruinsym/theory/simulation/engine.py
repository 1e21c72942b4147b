"""A run of many paths: the measure that they are drawn from, what they will cost, and their batches."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ZERO
from ruinsym.algebra.numbers import float_node
from ruinsym.errors import ParameterError
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.progress import tracked
from ruinsym.theory.simulation.draws import Draws
from ruinsym.theory.simulation.stepping import BLOCK_STEPS, Ruins, follow
from ruinsym.theory.simulation.tilting import Tilt, Tilts, chosen_tilt
from ruinsym.theory.simulation.walk import Walk, constant

MOST_STEPS = 10**10
_BATCH_STEPS = 2 * 10**7  # between two reports of progress
_BLOCKS_A_PATH, _MOST_ROWS = 8, 16  # that a batch is sized for
_WAITS_FOR_A_MEDIAN = 101


@dataclass(frozen=True)
class Run:
    """The `ruins` of paths from the surplus `u` up to the `horizon`, which were drawn under the `tilt`."""

    u: float
    horizon: float
    tilt: Tilt
    ruins: Ruins


def simulate(
    walk: Walk, u: float, horizon: float, delta: float, tilted: bool | None, paths: int, generator: np.random.Generator
) -> Run:
    """Return a run that is tuned to the force of interest `delta`. `tilted` insists on a tilt, or forbids one."""
    tilts = Tilts(walk)
    tilt = chosen_tilt(tilts, u, horizon, delta, tilted)
    if walk.has_claims:
        steps = _expected_steps(tilts, tilt, u, horizon)
    else:
        steps, walk = 1.0, replace(walk, waits=constant(_brownian_step(walk, tilt, u, horizon)))
    if steps * paths > MOST_STEPS:
        raise ParameterError(
            f"{paths} paths of about {steps:.2g} claims each are past the limit of {MOST_STEPS:.0e} claims in all; "
            "take fewer paths, or a shorter horizon"
        )
    ruins, draws, size = Ruins.none(paths), Draws(walk, tilt, generator), _batch_size(steps)
    for start in tracked(range(0, paths, size), "simulate, batches of paths"):
        batch = Ruins(*(array[start : start + size] for array in ruins))
        count = len(batch.time)
        ends = generator.exponential(1 / tilt.kappa, count) if tilt.kills else np.full(count, walk.last_time(horizon))
        with np.errstate(over="ignore", invalid="ignore"):  # beyond a huge claim, where nothing is read
            follow(draws, u, ends, batch)
    return Run(u, horizon, tilt, ruins)


def _batch_size(steps: float) -> int:
    """Return how many paths of so many steps to follow at once.

    Long paths go in narrow batches, whose blocks have several rows: ended paths are then cleared away less often.
    """
    rows = min(max(steps / _BLOCKS_A_PATH, 1), _MOST_ROWS)
    return math.ceil(min(BLOCK_STEPS / rows, _BATCH_STEPS / steps))


def _expected_steps(tilts: Tilts, tilt: Tilt, u: float, horizon: float) -> float:
    """Return roughly the steps of one path: the lesser of those to the horizon and those to ruin."""
    walk, wait, claim = tilts.walk, tilts.mean_wait(tilt), tilts.walk.mean_claim
    fall = tilts.fall(tilt) if tilt.theta else claim - walk.premium * wait
    if wait == math.inf:
        wait = float(np.median(walk.waits.sample(np.random.default_rng(0), _WAITS_FOR_A_MEDIAN)))
    duration = 1 / tilt.kappa if tilt.kills else horizon
    to_horizon = duration / wait if wait else math.inf
    if not fall > 0:
        return 1 + to_horizon
    to_ruin = 1 + (u + walk.volatility * math.sqrt(wait) + claim) / fall if fall < math.inf else 1
    if not walk.is_discrete and any(law.abscissa is ZERO for _, law in walk.types):
        # The mean of a heavy tail may rest on claims too rare to be met: count only those that the steps can see.
        while to_ruin < min(to_horizon, MOST_STEPS):
            income = to_ruin * walk.premium * wait
            if to_ruin * sum(share * _limited_mean(law, u + 2 * income) for share, law in walk.types) >= income:
                break
            to_ruin *= 4
    return min(1 + to_horizon, to_ruin)


def _limited_mean(law: Form, limit: float) -> float:
    """Return E[min(X, limit)]."""
    top = float_node(limit)
    return to_float(law.moment_below(1, top) + top * law.survival(top))


def _brownian_step(walk: Walk, tilt: Tilt, u: float, horizon: float) -> float:
    """Return a length of step for a surplus without claims. Any is exact, and with this one few are needed."""
    if tilt.kills:
        return 2 / tilt.kappa
    if horizon < math.inf:
        return 2 * horizon if horizon else 1
    fall = tilt.theta * walk.volatility**2 - walk.premium
    return 2 * u / fall + (walk.volatility / fall) ** 2
