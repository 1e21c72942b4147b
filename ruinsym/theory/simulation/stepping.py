"""Many paths at once, each followed from claim to claim until it is ruined or out of time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ruinsym.theory.simulation.draws import Draws

BLOCK_STEPS = 2**14
"""The steps that are held at once. Their arrays fit the processor's cache."""
_NO_CLAIM = -1
_WIDE = 128  # so many paths or more are summed row by row


class Ruins(NamedTuple):
    """One entry for each path: the time of ruin, the surplus just before it, the deficit, and the type of the claim."""

    time: np.ndarray
    surplus: np.ndarray
    deficit: np.ndarray
    claim_type: np.ndarray

    @classmethod
    def none(cls, paths: int) -> Ruins:
        """Return the entries of paths that are not ruined."""
        surplus, deficit = np.full(paths, np.nan), np.full(paths, np.nan)
        return cls(np.full(paths, np.inf), surplus, deficit, np.full(paths, _NO_CLAIM, np.int16))


def follow(draws: Draws, u: float, ends: np.ndarray, ruins: Ruins) -> None:
    """Fill in `ruins` for the paths from the surplus u that are ruined by their times in `ends`."""
    paths = np.arange(len(ends))
    level, clock, steps_done = np.full(len(paths), u), np.zeros(len(paths)), 0
    while len(paths):
        # Steps beyond a path's end are wasted, so a block is short beside what came before it.
        rows = max(min(BLOCK_STEPS // len(paths), steps_done // 2), 1)
        draw_waits = draws.waits if steps_done else draws.first_waits
        block = _StepBlock(draws, level, clock, draw_waits(rows * len(paths)).reshape(rows, len(paths)))
        failed = block.fails.any(axis=0)
        if len(columns := np.flatnonzero(failed)):
            found = block.first_ruins(columns)
            timely = np.flatnonzero(found.time <= ends[columns])
            places = paths[columns[timely]]
            for array, values in zip(ruins, found, strict=True):
                array[places] = values[timely]
        level, clock, steps_done = block.levels[-1], block.clocks[-1], steps_done + rows
        stopped = failed | (clock > ends) | (clock == math.inf)
        if stopped.any():
            going = np.flatnonzero(~stopped)
            paths, level, clock, ends = paths[going], level[going], clock[going], ends[going]


class _StepBlock:
    """The steps with these `waits`, in a row for each step and a column for each path.

    `levels` and `clocks` have one more row, as they begin with those before the first step. `fails` marks each ruin.
    """

    def __init__(self, draws: Draws, level: np.ndarray, clock: np.ndarray, waits: np.ndarray) -> None:
        self._draws, self._waits = draws, waits
        claims, self._types = (array.reshape(waits.shape) for array in draws.claims(waits.size))
        self._gains = draws.gains(waits)
        self.levels, self.clocks = _running_sums(level, self._gains - claims), _running_sums(clock, waits)
        self.fails = draws.walk.is_ruin(self.levels[1:], claims)
        if draws.walk.volatility:
            self._creeps = draws.creeps(self.levels[:-1], self.levels[:-1] + self._gains, waits)
            self.fails |= self._creeps

    def first_ruins(self, columns: np.ndarray) -> Ruins:
        """Return the first ruin in each of some columns, all of which have one."""
        walk, (height, width) = self._draws.walk, self.fails.shape
        rows = self.fails[:, columns].argmax(axis=0) if height > 1 else np.zeros(len(columns), int)
        at = rows * width + columns  # flat indices are quicker than pairs
        start = self.levels.take(at)
        peak, time, claim_type = start + self._gains.take(at), self.clocks[1:].take(at), self._types.take(at)
        surplus, deficit = start if walk.is_discrete else peak, np.abs(self.levels[1:].take(at))
        if walk.volatility:
            crept = np.flatnonzero(self._creeps.take(at))
            delays = self._draws.creeping_times(start[crept], peak[crept], self._waits.take(at[crept]))
            time[crept] = self.clocks.take(at[crept]) + delays
            surplus[crept], deficit[crept], claim_type[crept] = 0.0, 0.0, _NO_CLAIM
        return Ruins(time, surplus, deficit, claim_type)


def _running_sums(start: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return an array whose row 0 is `start`, and in which each further row adds one of `steps`."""
    sums = np.empty((len(steps) + 1, len(start)))
    sums[0] = start
    if len(start) < _WIDE:
        sums[1:] = steps
        return np.cumsum(sums, axis=0, out=sums)
    for row, step in enumerate(steps):  # cumsum walks down each column, which is slow for wide arrays
        np.add(sums[row], step, out=sums[row + 1])
    return sums
