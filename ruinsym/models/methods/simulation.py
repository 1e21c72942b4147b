"""Simulation, for every model."""

from __future__ import annotations

import math

import sympy as sp

from ruinsym.algebra.case import Case
from ruinsym.algebra.numbers import brief, exact_expression, whole_number
from ruinsym.errors import ParameterError
from ruinsym.hints import Real, Seed, Whole
from ruinsym.laws.law import random_generator
from ruinsym.models.model import Model
from ruinsym.models.plain_arguments import flag, force_of_interest, nonnegative_number, require_numbers
from ruinsym.models.sample_paths import SamplePaths
from ruinsym.models.simulation_results import Simulation
from ruinsym.theory.simulation.engine import simulate
from ruinsym.theory.simulation.trajectories import trajectories
from ruinsym.theory.simulation.walk import Walk

MOST_PATHS = 10**8
MOST_SAMPLE_PATHS = 2000
_LARGEST_WHOLE_START = 2**52  # paths are floats, which must hold each whole number near it


class SimulationMethods(Model):
    """The methods that draw paths of the surplus. They serve every process that can be made a `Walk`."""

    def simulate(
        self,
        u: Real,
        horizon: Real = sp.oo,
        *,
        paths: Whole = 100_000,
        seed: Seed = None,
        delta: Real | None = None,
        discount: Real | None = None,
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
        start, end = self._start(u), self._end(horizon)
        force = force_of_interest(delta, discount, self._is_discrete, 0.0)
        count = whole_number(paths, "paths", 2, MOST_PATHS)
        tilted = None if tilt is None else flag(tilt, "tilt")
        run = simulate(walk, start, end, force, tilted, count, random_generator(seed))
        return Simulation(run, walk, force)

    def sample_paths(self, u: Real, horizon: Real, *, paths: Whole = 10, seed: Seed = None) -> SamplePaths:
        """So many whole `paths` of the surplus from `u`, each until ruin or the finite `horizon`, to look at.

        They are never tilted. `seed` is an integer or a NumPy Generator.

        >>> paths = rs.CramerLundberg(rs.Exponential(1), premium=1.2).sample_paths(5, 50, paths=3, seed=1)
        >>> [float(levels[0]) for times, levels in paths]
        [5.0, 5.0, 5.0]
        """
        walk = self._walk()
        start, end = self._start(u), self._end(horizon)
        if end == math.inf:
            raise ParameterError(f"horizon must be finite for sample paths, got {brief(horizon)}")
        count = whole_number(paths, "paths", 1, MOST_SAMPLE_PATHS, "; for estimates use simulate")
        return SamplePaths(trajectories(walk, start, end, count, random_generator(seed)), self._is_discrete)

    def _walk(self) -> Walk:
        require_numbers(self, "a simulation")
        process = self._process(Case())
        return Walk.in_discrete_time(process) if self._is_discrete else Walk.in_continuous_time(process)

    def _start(self, u: Real) -> float:
        if self._is_discrete:
            return float(whole_number(u, "u", 0, _LARGEST_WHOLE_START))
        return nonnegative_number(u, "u")

    def _end(self, horizon: Real) -> float:
        if exact_expression(horizon, "horizon") is sp.oo:
            return math.inf
        if self._is_discrete:
            return float(whole_number(horizon, "horizon"))
        return nonnegative_number(horizon, "horizon")
