"""Simulation, for every model."""

from __future__ import annotations

import math
from typing import Any

import sympy as sp

from ruinsym.algebra.case import Case
from ruinsym.algebra.numbers import brief, exact_expression, whole_number
from ruinsym.errors import ParameterError
from ruinsym.laws.law import random_generator
from ruinsym.models.arguments import flag
from ruinsym.models.model import Model
from ruinsym.models.sample_paths import SamplePaths
from ruinsym.models.simulation_results import Simulation, force_of_interest, nonnegative_number
from ruinsym.theory.simulation.engine import simulate
from ruinsym.theory.simulation.trajectories import trajectories
from ruinsym.theory.simulation.walk import Walk

MOST_PATHS = 10**8
MOST_SAMPLE_PATHS = 2000


class SimulationMethods(Model):
    def simulate(
        self,
        u: Any,
        horizon: Any = sp.oo,
        *,
        paths: int = 100_000,
        seed: Any = None,
        delta: Any = None,
        discount: Any = None,
        tilt: bool | None = None,
    ) -> Simulation:
        """Follow so many `paths` from the surplus `u` until ruin or the `horizon`, without discretization error.

        `seed` is an integer or a NumPy Generator. With `tilt`, paths are drawn from an exponentially tilted measure
        that makes ruin likely, and are weighted back; by default that is done just for an infinite horizon.
        `delta` (for DiscreteTime, `discount`) is the default of the estimates. For an infinite horizon it also
        tunes the run, which then serves that rate of interest and higher ones, for heavy tails too.

        >>> model = rs.CramerLundberg(rs.Erlang(2, 2), premium=1.5)
        >>> estimate = model.simulate(60, paths=10_000, seed=1).ruin_probability()
        >>> estimate.high < 1e-12, model.ruin_probability()(60) in estimate
        (True, True)
        """
        walk = self._walk()
        start, end = _start(u, walk), _horizon(horizon, walk)
        force = force_of_interest(delta, discount, walk.is_discrete, 0.0)
        count = whole_number(paths, "paths", 2, MOST_PATHS)
        tilted = None if tilt is None else flag(tilt, "tilt")
        return Simulation(simulate(walk, start, end, force, tilted, count, random_generator(seed)), walk, force)

    def sample_paths(self, u: Any, horizon: Any, *, paths: int = 10, seed: Any = None) -> SamplePaths:
        """So many whole `paths` of the surplus from `u`, each until ruin or the finite `horizon`, to look at.

        They are never tilted. `seed` is an integer or a NumPy Generator.

        >>> paths = rs.CramerLundberg(rs.Exponential(1), premium=1.2).sample_paths(5, 50, paths=3, seed=1)
        >>> [float(levels[0]) for times, levels in paths]
        [5.0, 5.0, 5.0]
        """
        walk = self._walk()
        start, end = _start(u, walk), _horizon(horizon, walk)
        if end == math.inf:
            raise ParameterError(f"horizon must be finite for sample paths, got {brief(horizon)}")
        count = whole_number(paths, "paths", 1, MOST_SAMPLE_PATHS, "; for estimates use simulate")
        return SamplePaths(trajectories(walk, start, end, count, random_generator(seed)), walk.is_discrete)

    def _walk(self) -> Walk:
        if unknown := self._symbols():
            raise ParameterError(f"a simulation needs numbers; give {', '.join(sorted(map(str, unknown)))} a value")
        return Walk.of(self._process(Case()))


def _start(u: Any, walk: Walk) -> float:
    return float(whole_number(u, "u", 0, 2**52)) if walk.is_discrete else nonnegative_number(u, "u")


def _horizon(horizon: Any, walk: Walk) -> float:
    if exact_expression(horizon, "horizon") is sp.oo:
        return math.inf
    return float(whole_number(horizon, "horizon")) if walk.is_discrete else nonnegative_number(horizon, "horizon")
