"""Whole paths of the surplus, for looking at."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ruinsym.errors import ParameterError
from ruinsym.theory.simulation.walk import Draws, Tilt, Walk

MOST_POINTS = 10**7
_GRID = 1000  # steps on which a diffusion is shown


class Trajectory(NamedTuple):
    times: np.ndarray
    levels: np.ndarray
    ruin_time: float


def trajectories(walk: Walk, u: float, horizon: float, paths: int, generator: np.random.Generator) -> list[Trajectory]:
    draws, most = Draws(walk, Tilt(), generator), MOST_POINTS // (2 * paths)
    return [_trajectory(draws, u, horizon, _arrivals(draws, horizon, most)) for _ in range(paths)]


def _arrivals(draws: Draws, horizon: float, most: int) -> np.ndarray:
    if not draws.walk.types:
        return np.empty(0)
    times, end = draws.first_waits(1), draws.walk.last_time(horizon)
    while times[-1] <= end and len(times) <= most:
        times = np.append(times, times[-1] + np.cumsum(draws.waits(max(len(times), 32))))
    if np.count_nonzero(times <= end) > most:
        raise ParameterError(
            f"the paths are past the limit of {MOST_POINTS:.0e} points; take fewer, or a shorter horizon"
        )
    return np.minimum(times[times <= end], horizon)


def _trajectory(draws: Draws, u: float, horizon: float, arrivals: np.ndarray) -> Trajectory:
    walk = draws.walk
    stops = np.linspace(0, horizon, _GRID + 1)[1:] if walk.volatility else [] if walk.is_discrete else [horizon]
    times = np.append(arrivals, stops)
    order = np.argsort(times, kind="stable")
    times, claims = times[order], np.append(draws.claims(len(arrivals))[0], np.zeros(len(stops)))[order]
    waits = np.diff(times, prepend=0.0)
    gains = draws.gains(waits)
    levels = u + np.cumsum(gains - claims)
    starts = np.append(u, levels)[:-1]
    peaks = starts + gains
    creeps = draws.creeps(starts, peaks, waits) if walk.volatility else np.zeros(len(times), bool)
    fails = np.flatnonzero(creeps | (walk.is_ruin(levels, claims) & (order < len(arrivals))))
    count, ruin_time = len(times), math.inf
    if len(fails):
        last = fails[:1]
        if creeps[last[0]]:
            times[last] += draws.creeping_times(starts[last], peaks[last], waits[last]) - waits[last]
            peaks[last] = levels[last] = 0.0
        count, ruin_time = last[0] + 1, float(times[last[0]])
    if walk.is_discrete:
        return Trajectory(np.append(0.0, times[:count]), np.append(u, levels[:count]), ruin_time)
    corners = np.column_stack([peaks, levels])[:count].ravel()
    return Trajectory(np.append(0.0, np.repeat(times[:count], 2)), np.append(u, corners), ruin_time)
