"""The integro-differential equation of a process with independent increments, whose claims come at the rate λ.

It is σ²/2·f″ + c·f′ − (λ + δ)·f + λ·(f∗p + ω) = 0, in the notation of `continuous.py`.
"""

from __future__ import annotations

from collections.abc import Sequence

from ruinsym.algebra.graph import ONE, ZERO, Node, add, exp, select
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import U, X
from ruinsym.theory.checking.equations.continuous import OrdinaryEquations, Payment
from ruinsym.theory.checking.integration.sliding import SlidingIntegrand, V
from ruinsym.theory.processes.levy import LevyProcess
from ruinsym.theory.quantities.passage import at


class LevyEquations(OrdinaryEquations):
    process: LevyProcess

    def lundberg_terms(self, xi: Node) -> list[Node]:
        process = self.process
        after_claim = self.mean(exp(-xi * V), process.claims) if process.has_claims else ONE
        motion = process.premium * xi + process.volatility**2 * xi**2 / 2
        return [motion, -self.delta - process.rate, process.rate * after_claim]

    def solves(self, name: str, function: Node, payment: Payment, lower: Sequence[Node] = ()) -> None:
        rate = self.process.rate
        if lower:  # the moment below takes the place of the payment
            payment, from_below = Payment(), len(lower) * lower[-1]
        else:
            from_below = ZERO
        rest = add(-(rate + self.delta) * function, rate * self.after_claim(function), rate * payment.omega, from_below)
        condition = f"{name} solves {self._left_side(payment, len(lower))} = 0"
        self.residuals.vanishes(condition, *self._integrated(function, rest, rate * payment.spike), far_too=True)

    def _left_side(self, payment: Payment, order: int) -> str:
        """Return the equation as the report words it."""
        text = "sigma**2/2*f'' + c*f'" if self.process.diffuses else "c*f'"
        text += " - (lambda + delta)*f + lambda*(f*p)" if self.process.has_claims else " - delta*f"
        if payment.omega is not ZERO or payment.spike is not ZERO:
            text += " + lambda*omega"
        if order:
            text += f" + {order}*(the moment below)"
        return text

    def _integrated(self, function: Node, rest: Node, spike: Node) -> list[Node]:
        """Return the terms of the equation integrated over a window, against a tent if there is a diffusion.

        So it needs no derivative, and a jump or a kink where pieces meet shows. `rest` is all but the derivatives.
        """
        process, integral = self.process, self.residuals.integral
        low, high = (U, 2 * U + self.residuals.length) if opaque_functions_in(rest) else (ZERO, U)
        middle = (low + high) / 2
        spans = [(low, middle, V - low), (middle, high, high - V)] if process.diffuses else [(low, high, ONE)]
        terms = [integral(SlidingIntegrand(rest, V, weight, start, stop)) for start, stop, weight in spans]
        for start, stop, weight in spans:
            terms.append(select(X - start, select(X - stop, 0, spike * substitute(weight, {V: X})), 0))
        if not process.diffuses:
            return [*terms, process.premium * at(function, high), -process.premium * at(function, low)]
        first, second = (integral(SlidingIntegrand(function, V, ONE, start, stop)) for start, stop, _ in spans)
        second_difference = [at(function, low), -2 * at(function, middle), at(function, high)]
        bend = [process.volatility**2 / 2 * value for value in second_difference]
        return [*terms, -process.premium * first, process.premium * second, *bend]
