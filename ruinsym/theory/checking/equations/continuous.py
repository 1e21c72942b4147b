"""What the equations of all processes in continuous time share. They come from conditioning on what happens first.

A function f is a graph in U. p is the density of a claim X, V a wait, c the premium, σ the volatility, ω(u) the
expected penalty from a claim that meets the surplus u, and ρ the least root of Lundberg's equation on the right.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ruinsym.algebra.balls import sign
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial
from ruinsym.algebra.graph import ONE, ZERO, Node, add, exp, select
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import U, X, Y
from ruinsym.formula.report import FLOATS
from ruinsym.laws.forms.form import Form
from ruinsym.theory.checking.integration.sliding import SlidingIntegrand, V
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.processes.lundberg import LEFT, RIGHT, Lundberg
from ruinsym.theory.processes.penalty import GivenPenalty, Penalty
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.passage import at

_FAR_E_FOLDINGS, _FAR_CLAIMS = 45, 1e4
FALL = 0.75
"""A ratio that tends to 0 falls below this share of itself from a far u to twice that u."""


class Payment(NamedTuple):
    """What ruin pays: ω(u), plus `spike` times a unit mass at u = x, and `creeping` for ruin by the diffusion."""

    omega: Node = ZERO
    creeping: Node = ZERO
    spike: Node = ZERO


class Equations(ABC):
    """The conditions for one process and one δ. Each is reported for a function that the reader knows by a `name`."""

    def __init__(self, residuals: Residuals, process: Process, delta: Node) -> None:
        self.residuals, self.process, self.delta = residuals, process, delta
        self.lundberg = Lundberg(process.ordinary, delta)

    @abstractmethod
    def moment(
        self, names: Sequence[str], function: Node, payment: Payment, derive: Callable[[Process, int], Node]
    ) -> None:
        """Check that a function is E[T^n·e^{−δT}·payment; T < ∞], given `names` for the orders 0 to n.

        `derive` gives the function of any order for the ordinary process. What is used of it is checked too.
        """

    @abstractmethod
    def lundberg_terms(self, xi: Node) -> list[Node]:
        """Return terms that add up to 0 if ξ solves Lundberg's equation, with the laws taken by their densities."""

    def expectation(self, name: str, function: Node, payment: Payment, derive: Callable[[Process], Node]) -> None:
        """Check that a function is the expected discounted payment at ruin. `derive` gives it for another process."""
        self.moment([name], function, payment, lambda process, _: derive(process))

    def paying(self, w: GivenPenalty) -> Payment:
        """Return what a penalty w(x, y) pays."""
        penalty, parts = Penalty.of(self.process, w), []
        for share, law, own in penalty.terms:
            by_claim = SlidingIntegrand(ONE, ZERO, substitute(own, {X: U, Y: V - U}), U, None)
            parts.append(share * self.residuals.integral(by_claim, law))
        return Payment(add(*parts), penalty.creeping)

    def after_claim(self, function: Node) -> Node:
        """Return f∗p, the expected value after a claim that does not ruin."""
        if not self.process.has_claims:
            return ZERO
        return self.residuals.integral(SlidingIntegrand(function, U - V, ONE, ZERO, U), self.process.claims)

    def after_wait(self, wait: Form, function: Node, spike: Node = ZERO, power: int = 0) -> Node:
        """Return E[V^power·e^{−δV}·f(u + cV)], where f may hold a spike at x."""
        premium, weight = self.process.premium, V**power * exp(-self.delta * V)
        found = self.residuals.integral(SlidingIntegrand(function, U + premium * V, weight, ZERO, None), wait)
        if spike is ZERO:
            return found
        on_reaching_x = substitute(weight * wait.density(V), {V: (X - U) / premium})
        return found + select(X - U, spike * on_reaching_x / premium, 0)

    def by_first_claim(self, wait: Form, moments: Sequence[Node], payment: Payment) -> list[Node]:
        """Return the terms of the last of the ordinary `moments`, as seen from before a wait.

        T is the wait plus what follows it, so its powers expand by the binomial theorem.
        """
        order, terms = len(moments) - 1, []
        for later_order, moment in enumerate(moments):
            at_once = Payment() if later_order else payment  # if the first claim ruins, no time follows it
            at_claim = self.after_claim(moment) + at_once.omega
            before = self.after_wait(wait, at_claim, at_once.spike, order - later_order)
            terms.append(math.comb(order, later_order) * before)
        return terms

    def mean(self, weight: Node, law: Form) -> Node:
        """Return the expectation of a graph in V."""
        return at(self.residuals.integral(SlidingIntegrand(ONE, ZERO, weight, ZERO, None), law), ZERO)

    @cached_property
    def rho(self) -> Node:
        """The checked ρ. Waits with a heavy tail leave none; then it is the fastest growth that they can integrate."""
        if not self.lundberg.rho:
            return self.lundberg.equation.reach(RIGHT) or 1 / self.residuals.length
        root = self.lundberg.rho[0]
        self.is_root("rho", root, RIGHT)
        return root

    def is_root(self, name: str, root: Node, side: int) -> None:
        """Check that side·root is the real root of Lundberg's equation on that side.

        E[e^{−δV + ξ(cV − X)}] is convex in real ξ, so it is 1 at no more than one point on each side of 0.
        """
        residuals = self.residuals
        if not self.lundberg.is_discounted and side * self.process.loading_sign >= 0:
            residuals.vanishes(f"{name} is 0, as delta = 0 and the sign of the loading require", root)
            return
        signed_name = f"-{name}" if side == LEFT else name
        residuals.vanishes(f"{signed_name} solves Lundberg's equation", *self.lundberg_terms(side * root))
        residuals.require(f"{name} is real and positive", residuals.value(root) > 0 and residuals.is_real(root))


class OrdinaryEquations(Equations):
    """The conditions for a process that starts as it goes on after a claim."""

    @abstractmethod
    def solves(self, name: str, function: Node, payment: Payment, lower: Sequence[Node] = ()) -> None:
        """Check the equation alone. For a moment of the time of ruin, `lower` holds those below it."""

    def moment(
        self, names: Sequence[str], function: Node, payment: Payment, derive: Callable[[Process, int], Node]
    ) -> None:
        moments = [*(derive(self.process, order) for order in range(len(names) - 1)), function]
        for order, name in enumerate(names):
            self.determines(name, moments[order], payment, moments[:order])

    def determines(self, name: str, function: Node, payment: Payment, lower: Sequence[Node] = ()) -> None:
        """Check the equation, and the conditions at 0 and far out that leave it one solution."""
        self.solves(name, function, payment, lower)
        self.starts_at(name, function, ZERO if lower else payment.creeping)
        self._stays_small(name, function)

    def starts_at(self, name: str, function: Node, value: Node) -> None:
        """Check the value at 0 under a diffusion, which alone ruins at once from there."""
        if self.process.diffuses:
            condition = f"{name} at 0 is what ruin by creeping pays"
            self.residuals.vanishes(condition, at(function, ZERO), -value, size=self.size(function))

    def size(self, function: Node) -> float:
        """Return how large a numerical function is near 0. A closed form needs no size, and gets 0."""
        if not opaque_functions_in(function):
            return 0.0
        return float(np.abs(self.residuals.values(function, [0, self.residuals.scale])[0]).max())

    def _stays_small(self, name: str, function: Node) -> None:
        """Rule out the solutions without a payment, which grow like e^{ρu}, or like u where ρ and R meet at 0."""
        residuals, rho = self.residuals, self.rho
        roots_meet = rho is ZERO and self.process.loading_sign == 0
        if rho is not ZERO:
            condition = f"{name} grows more slowly than exp(rho*u) as u grows"
        else:
            condition = f"{name} {'stays bounded' if roots_meet else 'tends to 0'} as u grows"
        pieces = residuals.pieces(function)
        if pieces is not None and not opaque_functions_in(rho):
            residuals.require(condition, self._has_slow_terms(pieces.tail, roots_meet))
            return
        size = self.size(function) or abs(residuals.value(at(function, residuals.length)))
        if rho is not ZERO:
            self._falls(condition, function * exp(-rho * U), _FAR_E_FOLDINGS / residuals.value(rho), size)
        elif roots_meet:
            self._falls(condition, function * residuals.length / U, _FAR_CLAIMS * residuals.scale, size)
        else:
            residuals.tends_to_zero(condition, function, size)

    def _has_slow_terms(self, tail: ExponentialPolynomial, may_level_off: bool) -> bool:
        """Whether every term grows more slowly than e^{ρu}, but for a constant if that is allowed."""
        for rate, power, coefficient in tail:
            excess = sign(rate - self.rho, self.residuals.point)
            is_allowed = excess < 0 or (may_level_off and excess == 0 and power == 0)
            if not is_allowed and not self.residuals.is_zero(coefficient):
                return False
        return True

    def _falls(self, condition: str, ratio: Node, far: float, size: float) -> None:
        """Check that the ratio to the unwanted solution still falls. It would level off if that were present."""
        (near, farther), (_, error) = np.abs(self.residuals.values(ratio, [far / 2, far]))
        self.residuals.require(condition, bool(farther <= FALL * near + error + 1e-13 * size), FLOATS)
