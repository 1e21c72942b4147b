"""The typical sizes of a model. They say where a check looks, and have no part in what it finds there."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ruinsym.algebra.balls import Point, to_float
from ruinsym.algebra.graph import Node
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import U
from ruinsym.errors import DoesNotExistError
from ruinsym.laws.forms.form import Form
from ruinsym.laws.integer_forms.form import IntegerForm
from ruinsym.numerics.kernels.evaluator import Evaluator
from ruinsym.numerics.lattices.number_types import FLOATS
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.processes.process import Process

_LONGEST_COUNT = 4096


class Sizes:
    """The sizes of one process at the force of interest δ, with the parameters at `point`."""

    def __init__(self, process: Process | DiscreteProcess, delta: Node, point: Point) -> None:
        self._process, self._delta, self._point = process, delta, point

    @cached_property
    def money(self) -> float:
        """A typical claim, or without claims the distance over which φ falls noticeably."""
        if self._process.has_claims:
            return self.of(self._process.claims)
        process = self._continuous
        nodes = process.premium, process.volatility, self._delta
        drift, sigma, force = (abs(to_float(node, self._point)) for node in nodes)
        return sigma**2 / ((drift + sigma * force**0.5) or sigma**2)

    @cached_property
    def time(self) -> float:
        """A typical wait in continuous time, or without claims the time that it takes to diffuse as far as `money`."""
        process = self._continuous
        if process.has_claims:
            return self.of(process.waits)
        return self.money**2 / to_float(process.volatility**2, self._point)

    @cached_property
    def is_rough(self) -> bool:
        """Whether a law in continuous time has atoms or kinks, which make every numerical value costly."""
        return any(law.point_masses or law.kinks for law in self._continuous.laws)

    @property
    def changes_fast_at_zero(self) -> bool:
        """Whether a part of a function may die out within a small share of a claim, as ruin by creeping does."""
        return self._continuous.diffuses

    @property
    def is_discrete(self) -> bool:
        return self._process.has_claims and self._process.claims.is_discrete

    def count_beyond(self, probability: float) -> int:
        """Return the number that a claim in discrete time exceeds with at most this probability, up to a limit."""
        claims = self._process.claims
        assert isinstance(claims, IntegerForm)
        return int(np.count_nonzero(claims.table(FLOATS, needed=_LONGEST_COUNT).tails[:_LONGEST_COUNT] > probability))

    @property
    def _continuous(self) -> Process:
        assert isinstance(self._process, Process)
        return self._process

    def of(self, law: Form) -> float:
        """Return the mean of a rational law or a count. Any other may lack one, and gets about its positive median."""
        if law.is_discrete:
            try:
                return max(to_float(law.moment(1), self._point), 1.0)
            except DoesNotExistError:
                return 1.0
        if law.rational is not None:
            return to_float(law.moment(1), self._point)
        grid = np.append(0.0, np.geomspace(1e-40, 1e40, 321))
        tail, _ = Evaluator(substitute(law.survival(U), dict(self._point)), [U]).estimate(grid)
        return float(grid[np.argmax(tail < tail[0] / 2)]) or 1.0
