"""A law as the theory sees it: graphs of its density, survival function, transform and moments."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE, Node
from ruinsym.algebra.partial_fractions import RationalFunction
from ruinsym.algebra.variables import X
from ruinsym.errors import NotOfferedError
from ruinsym.numerics.evaluator import Evaluator

_TABLE_SIZE = 4096
_SMALLEST_TAIL = 1e-18


class Form(ABC):
    rational: RationalFunction | None = None
    """The transform in XI, in lowest terms and strictly proper, if it is rational."""
    mass: Node = ONE
    """The total mass as written. It is 1 by a condition, but with symbolic weights it does not look it."""
    atoms: tuple[tuple[Node, Node], ...] = ()
    """(position, mass) for a law that has nothing else."""
    is_unspecified = False
    is_discrete = False
    """A law on the integers: its density is a mass function, and its transform a generating function."""

    @abstractmethod
    def density(self, z: Node) -> Node: ...

    @abstractmethod
    def survival(self, z: Node) -> Node: ...

    @abstractmethod
    def transform(self, xi: Node) -> Node: ...

    @abstractmethod
    def moment(self, k: int) -> Node:
        """Raises DoesNotExistError where it is infinite."""

    def mixture(self, weights: Sequence[Node], parts: Sequence[Form]) -> Form:
        """For laws on the integers: the mixture of `parts`, of which this is the first."""
        raise NotImplementedError

    def tidied(self, node: Node) -> Node:
        """A node in which the transform and its derivatives at 0 are written as moments."""
        return node

    def equilibrium(self) -> Form:
        raise NotOfferedError("the equilibrium law is offered for laws with a rational transform")

    def residual(self, elapsed: Node) -> Form:
        raise NotOfferedError("the residual law is offered for laws with a rational transform")

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        """By inverting the survival function: a table brackets each value, and false position closes in."""
        evaluator = Evaluator(self.survival(X), [X])

        def hazard(x: np.ndarray) -> np.ndarray:
            return -np.log(np.maximum(evaluator([x], len(x), True, False)[0], 1e-300))

        end = to_float(self.moment(1))
        while hazard(np.array([end]))[0] < -np.log(_SMALLEST_TAIL):
            end *= 2
        grid = np.append(
            0.0, np.union1d(np.geomspace(end * 1e-14, end, _TABLE_SIZE), np.linspace(0, end, _TABLE_SIZE)[1:])
        )
        table = np.maximum.accumulate(hazard(grid))
        wanted = generator.standard_exponential(size)
        cell = np.clip(np.searchsorted(table, wanted), 1, len(grid) - 1)
        low, high, below, above = grid[cell - 1], grid[cell], table[cell - 1], table[cell]
        for _ in range(4):
            x = low + (high - low) * np.clip((wanted - below) / np.maximum(above - below, 1e-300), 0, 1)
            found = hazard(x)
            short = found < wanted
            low, below = np.where(short, x, low), np.where(short, found, below)
            high, above = np.where(short, high, x), np.where(short, above, found)
        return x
