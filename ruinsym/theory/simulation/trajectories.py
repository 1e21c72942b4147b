"""Whole paths of the surplus, for looking at."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ruinsym.errors import ParameterError
from ruinsym.theory.simulation.draws import Draws
from ruinsym.theory.simulation.tilting import Tilt
from ruinsym.theory.simulation.walk import Walk

MOST_POINTS = 10**7
_GRID = 1000  # steps on which a diffusion is shown
_FEWEST_WAITS = 32  # drawn at a time


class Trajectory(NamedTuple):
    """The corners of one path, up to its ruin or the horizon. `ruin_time` is inf if it is not ruined."""

    times: np.ndarray
    levels: np.ndarray
    ruin_time: float


def trajectories(walk: Walk, u: float, horizon: float, paths: int, generator: np.random.Generator) -> list[Trajectory]:
    """Return so many `paths` from the surplus `u`, under the model's own law."""
    draws = Draws(walk, Tilt(), generator)
    most = MOST_POINTS // (2 * paths)  # claims for each path; a claim makes two corners
    return [_trajectory(draws, u, horizon, _arrivals(draws, horizon, most)) for _ in range(paths)]


def _arrivals(draws: Draws, horizon: float, most: int) -> np.ndarray:
    """Return the times of the claims of one path, unless they are more than `most`."""
    if not draws.walk.has_claims:
        return np.empty(0)
    times, end = draws.first_waits(1), draws.walk.last_time(horizon)
    while times[-1] <= end and len(times) <= most:
        times = np.append(times, times[-1] + np.cumsum(draws.waits(max(len(times), _FEWEST_WAITS))))
    if np.count_nonzero(times <= end) > most:
        raise ParameterError(
            f"the paths are past the limit of {MOST_POINTS:.0e} points; take fewer, or a shorter horizon"
        )
    return np.minimum(times[times <= end], horizon)


def _stops(walk: Walk, horizon: float) -> np.ndarray:
    """Return the times at which the surplus is shown though no claim comes."""
    if walk.volatility:
        return np.linspace(0, horizon, _GRID + 1)[1:]
    return np.empty(0) if walk.is_discrete else np.array([horizon])


def _trajectory(draws: Draws, u: float, horizon: float, arrivals: np.ndarray) -> Trajectory:
    """Return the path with claims at these times. Each step rises to a peak, and then falls by its claim, if any."""
    walk, stops = draws.walk, _stops(draws.walk, horizon)
    times = np.append(arrivals, stops)
    order = np.argsort(times, kind="stable")
    sizes, _ = draws.claims(len(arrivals))
    times, claims, is_claim = times[order], np.append(sizes, np.zeros(len(stops)))[order], order < len(arrivals)

    waits = np.diff(times, prepend=0.0)
    gains = draws.gains(waits)
    levels = u + np.cumsum(gains - claims)
    starts = np.append(u, levels)[:-1]
    peaks = starts + gains

    creeps = draws.creeps(starts, peaks, waits) if walk.volatility else np.zeros(len(times), bool)
    fails = np.flatnonzero(creeps | (walk.is_ruin(levels, claims) & is_claim))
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
