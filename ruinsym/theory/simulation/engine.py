"""Many paths at once, each followed until it is ruined or out of time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ZERO
from ruinsym.algebra.numbers import float_node
from ruinsym.errors import ParameterError
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.progress import tracked
from ruinsym.theory.simulation.tilting import Tilts, chosen, mean
from ruinsym.theory.simulation.walk import Draws, Tilt, Walk, constant

MOST_STEPS = 10**10
_BLOCK = 2**14  # steps held at once; their arrays fit the processor's cache
_BATCH_STEPS = 2 * 10**7  # between two reports of progress
_WIDE = 128


class Ruins(NamedTuple):
    """One entry for each path."""

    time: np.ndarray
    surplus: np.ndarray
    deficit: np.ndarray
    claim_type: np.ndarray


@dataclass(frozen=True)
class Run:
    u: float
    horizon: float
    tilt: Tilt
    ruins: Ruins


def simulate(
    walk: Walk, u: float, horizon: float, delta: float, tilted: bool | None, paths: int, generator: np.random.Generator
) -> Run:
    tilts = Tilts(walk)
    tilt = chosen(tilts, u, horizon, delta, tilted)
    if walk.types:
        steps = _expected_steps(tilts, tilt, u, horizon)
    else:
        steps, walk = 1.0, replace(walk, waits=_brownian_step(walk, tilt, u, horizon))
    if steps * paths > MOST_STEPS:
        raise ParameterError(
            f"{paths} paths of about {steps:.2g} claims each are past the limit of {MOST_STEPS:.0e} claims in all; "
            "take fewer paths, or a shorter horizon"
        )
    ruins = Ruins(np.full(paths, np.inf), np.full(paths, np.nan), np.full(paths, np.nan), np.full(paths, -1, np.int16))
    # Long paths go in narrow batches, whose blocks have several rows: ended paths are then cleared away less often.
    rows = min(max(steps / 8, 1), 16)
    draws, size = Draws(walk, tilt, generator), math.ceil(min(_BLOCK / rows, _BATCH_STEPS / steps))
    for start in tracked(range(0, paths, size), "simulate, batches of paths"):
        batch = Ruins(*(array[start : start + size] for array in ruins))
        count = len(batch.time)
        ends = generator.exponential(1 / tilt.kappa, count) if tilt.kills else np.full(count, walk.last_time(horizon))
        with np.errstate(over="ignore", invalid="ignore"):  # beyond a huge claim, where nothing is read
            _follow(draws, u, ends, batch)
    return Run(u, horizon, tilt, ruins)


def _expected_steps(tilts: Tilts, tilt: Tilt, u: float, horizon: float) -> float:
    """Roughly, for one path: the lesser of the steps to the horizon and the steps to ruin."""
    walk, wait = tilts.walk, tilts.mean_wait(tilt)
    claim = sum(share * mean(law) for share, law in walk.types)
    fall = tilts.fall(tilt) if tilt.theta else claim - walk.premium * wait
    if wait == math.inf:
        wait = float(np.median(walk.waits.sample(np.random.default_rng(0), 101)))
    in_time = (1 / tilt.kappa if tilt.kills else horizon) / wait if wait else math.inf
    if not fall > 0:
        return 1 + in_time
    to_ruin = 1 + (u + walk.volatility * math.sqrt(wait) + claim) / fall if fall < math.inf else 1
    if not walk.is_discrete and any(law.abscissa is ZERO for _, law in walk.types):
        # The mean of a heavy tail may rest on claims too rare to be met: count only those that the steps can see.
        while to_ruin < min(in_time, MOST_STEPS):
            income = to_ruin * walk.premium * wait
            if to_ruin * sum(share * _limited_mean(law, u + 2 * income) for share, law in walk.types) >= income:
                break
            to_ruin *= 4
    return min(1 + in_time, to_ruin)


def _limited_mean(law: Form, limit: float) -> float:
    top = float_node(limit)
    return to_float(law.moment_below(1, top) + top * law.survival(top))


def _brownian_step(walk: Walk, tilt: Tilt, u: float, horizon: float) -> Form:
    """Any step is exact. With this one, few are needed."""
    if tilt.kills or horizon < math.inf:
        return constant(2 / tilt.kappa if tilt.kills else 2 * horizon or 1)
    fall = tilt.theta * walk.volatility**2 - walk.premium
    return constant(2 * u / fall + (walk.volatility / fall) ** 2)


def _follow(draws: Draws, u: float, ends: np.ndarray, ruins: Ruins) -> None:
    """Fill in `ruins`. A block has a column for each path that still runs, and more rows as the columns dwindle."""
    walk, paths = draws.walk, np.arange(len(ends))
    level, clock, done = np.full(len(paths), u), np.zeros(len(paths)), 0
    while len(paths):
        # Steps beyond a path's end are wasted, so a block is short beside what came before it.
        shape = max(min(_BLOCK // len(paths), done // 2), 1), len(paths)
        waits = (draws.waits if done else draws.first_waits)(math.prod(shape)).reshape(shape)
        claims, types = (array.reshape(shape) for array in draws.claims(waits.size))
        gains = draws.gains(waits)
        levels, clocks = _running_sums(level, gains - claims), _running_sums(clock, waits)
        fails = walk.is_ruin(levels[1:], claims)
        if walk.volatility:
            creeps = draws.creeps(levels[:-1], levels[:-1] + gains, waits)
            fails |= creeps
        failed = fails.any(axis=0)
        if len(columns := np.flatnonzero(failed)):
            rows = fails[:, columns].argmax(axis=0) if shape[0] > 1 else np.zeros(len(columns), int)
            at = rows * shape[1] + columns
            start = levels.take(at)
            peak, time, kind = start + gains.take(at), clocks[1:].take(at), types.take(at)
            surplus, deficit = start if walk.is_discrete else peak, np.abs(levels[1:].take(at))
            if walk.volatility:
                crept = np.flatnonzero(creeps.take(at))
                delays = draws.creeping_times(start[crept], peak[crept], waits.take(at[crept]))
                time[crept] = clocks.take(at[crept]) + delays
                surplus[crept], deficit[crept], kind[crept] = 0.0, 0.0, -1
            timely = np.flatnonzero(time <= ends[columns])
            places = paths[columns[timely]]
            for array, values in zip(ruins, (time, surplus, deficit, kind), strict=True):
                array[places] = values[timely]
        level, clock, done = levels[-1], clocks[-1], done + shape[0]
        stopped = failed | (clock > ends) | (clock == math.inf)
        if stopped.any():
            going = np.flatnonzero(~stopped)
            paths, level, clock, ends = paths[going], level[going], clock[going], ends[going]


def _running_sums(start: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Row 0 is `start`, and each further row adds one of `steps`."""
    sums = np.empty((len(steps) + 1, len(start)))
    sums[0] = start
    if len(start) < _WIDE:
        sums[1:] = steps
        return np.cumsum(sums, axis=0, out=sums)
    for row, step in enumerate(steps):  # cumsum walks down each column, which is slow for wide arrays
        np.add(sums[row], step, out=sums[row + 1])
    return sums
