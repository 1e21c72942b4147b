"""Checks of the moments of the time T of ruin, the surplus x before it and the deficit y, in both kinds of time.

A plain moment solves the equation of φ, with the moments of lower order in T beside it. Those that are conditioned on
ruin, and covariances, are held to checked plain moments and a checked ψ.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from ruinsym.algebra.graph import ONE, ZERO, Node, add, mul
from ruinsym.algebra.variables import X, Y
from ruinsym.theory.checking.equations.choice import equations_of
from ruinsym.theory.checking.equations.discrete import at
from ruinsym.theory.checking.quantities.discrete import checked_discrete_psi
from ruinsym.theory.checking.quantities.gerber_shiu import checked_psi
from ruinsym.theory.checking.quantities.survivors import Survivors
from ruinsym.theory.checking.registry import verifies
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.discrete import at_ruin as discrete_at_ruin
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities import at_ruin

_LEVELS = (0, 1, 2, 3, 7)


class _MomentChecks(ABC):
    """What is the same in continuous and in discrete time."""

    @abstractmethod
    def checked(self, node: Node | None = None, time: int = 0, surplus: int = 0, deficit: int = 0) -> Node:
        """Return a plain moment, having checked it and those below it in T. Unless given, it is derived."""

    @abstractmethod
    def checked_psi(self) -> Node:
        """Return ψ, having checked it."""

    @abstractmethod
    def vanishes(self, condition: str, *terms: Node) -> None:
        """Check that functions of u add up to 0."""

    def moment(self, node: Node, conditional: bool, **orders: int) -> None:
        plain = self.checked(None if conditional else node, **orders)
        if conditional:
            self.vanishes("the formula times psi is the moment", node * self.checked_psi(), -plain)

    def covariance(self, node: Node, first: str, second: str) -> None:
        psi = self.checked_psi()
        one, other, both = (self.checked(None, **orders) for orders in at_ruin.covariance_orders(first, second))
        condition = "the formula is the covariance of these moments, given ruin"
        self.vanishes(condition, node, -both / psi, one * other / psi**2)


def _names(time: int, surplus: int, deficit: int) -> list[str]:
    """Return the names of the moments of the orders 0 to `time` in T."""
    return [f"m_{order}_{surplus}_{deficit}" for order in range(time + 1)]


@dataclass
class _InContinuousTime(_MomentChecks):
    residuals: Residuals
    process: Process
    delta: Node = ZERO

    def checked(self, node: Node | None = None, time: int = 0, surplus: int = 0, deficit: int = 0) -> Node:
        def derive(process: Process, order: int) -> Node:
            return at_ruin.moment(process, order, surplus, deficit, self.delta, False).node

        equations, node = equations_of(self.residuals, self.process, self.delta), node or derive(self.process, time)
        equations.moment(_names(time, surplus, deficit), node, equations.paying(X**surplus * Y**deficit), derive)
        return node

    def checked_psi(self) -> Node:
        return checked_psi(self.residuals, self.process)

    def vanishes(self, condition: str, *terms: Node) -> None:
        self.residuals.vanishes(condition, *terms)


@dataclass
class _InPeriods(_MomentChecks):
    """With `factorial` the powers are falling ones, such as T(T − 1)."""

    residuals: Residuals
    process: DiscreteProcess
    discount: Node = ONE
    factorial: bool = False

    def checked(self, node: Node | None = None, time: int = 0, surplus: int = 0, deficit: int = 0) -> Node:
        def derive(order: int) -> Node:
            given = (order, surplus, deficit, self.discount, False, self.factorial)
            return discrete_at_ruin.moment(self.process, *given).node

        self.residuals.stand_ins.append(Survivors(self.process))
        equations = equations_of(self.residuals, self.process, self.discount)
        moments = [*map(derive, range(time)), node or derive(time)]
        w = self._power(X, surplus) * self._power(Y, deficit)
        for order, name in enumerate(_names(time, surplus, deficit)):
            at_once = equations.paying(self._power(ONE, order) * w)
            equations.expectation(name, moments[order], at_once, self._one_period_later(moments[: order + 1]))
        return moments[-1]

    def _power(self, base: Node, order: int) -> Node:
        return mul(*(base - k for k in range(order))) if self.factorial else base**order

    def _one_period_later(self, moments: list[Node]) -> Node:
        """Return the moment of 1 + T that has the order of the last of these moments of T."""
        order = len(moments) - 1
        if self.factorial:
            return moments[-1] + order * moments[-2] if order else moments[-1]
        return add(*(math.comb(order, k) * moment for k, moment in enumerate(moments)))

    def checked_psi(self) -> Node:
        return checked_discrete_psi(self.residuals, self.process)

    def vanishes(self, condition: str, *terms: Node) -> None:
        self.residuals.all_vanish(condition, [[at(term, u) for term in terms] for u in _LEVELS])


@verifies(at_ruin.moment)
def check_moment(
    residuals: Residuals, process: Process, node: Node, delta: Node, conditional: bool, **orders: int
) -> None:
    _InContinuousTime(residuals, process, delta).moment(node, conditional, **orders)


@verifies(at_ruin.covariance)
def check_covariance(residuals: Residuals, process: Process, node: Node, first: str, second: str) -> None:
    _InContinuousTime(residuals, process).covariance(node, first, second)


@verifies(discrete_at_ruin.moment)
def check_discrete_moment(
    residuals: Residuals,
    process: DiscreteProcess,
    node: Node,
    discount: Node,
    conditional: bool,
    factorial: bool,
    **orders: int,
) -> None:
    _InPeriods(residuals, process, discount, factorial).moment(node, conditional, **orders)


@verifies(discrete_at_ruin.covariance)
def check_discrete_covariance(
    residuals: Residuals, process: DiscreteProcess, node: Node, first: str, second: str
) -> None:
    _InPeriods(residuals, process).covariance(node, first, second)
