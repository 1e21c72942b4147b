"""The equations of the models in continuous time, from conditioning on what happens first."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ruinsym.algebra.balls import sign
from ruinsym.algebra.graph import ONE, ZERO, Node, add, exp, select
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import U, X, Y
from ruinsym.formula.report import FLOATS, compared
from ruinsym.laws.forms.form import Form
from ruinsym.theory.checking.quadrature import SlidingIntegrand, V
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.passage import at

_FAR = 45  # e-foldings


class Source(NamedTuple):
    """What ruin pays: ω(u), plus `spike` times a unit mass at u = x, and `creeping` for ruin by the diffusion."""

    omega: Node = ZERO
    creeping: Node = ZERO
    spike: Node = ZERO


class Equations:
    """For one process and one δ. The conditions are stated for a function that the reader knows as `name`."""

    def __init__(self, bench: Residuals, process: Process, delta: Node) -> None:
        self.bench, self.process, self.delta = bench, process, delta
        self.lundberg = Lundberg(process.ordinary, delta)

    def source(self, penalty: Penalty) -> Source:
        parts = (
            share * self.bench.integral(SlidingIntegrand(ONE, ZERO, substitute(w, {X: U, Y: V - U}), U, None), law)
            for share, law, w in penalty.terms
        )
        return Source(add(*parts), penalty.creeping)

    def paying(self, w: Node | tuple[Node, ...]) -> Source:
        return self.source(Penalty.of(self.process, w))

    def after_claim(self, function: Node) -> Node:
        """f∗p."""
        if not self.process.has_claims:
            return ZERO
        return self.bench.integral(SlidingIntegrand(function, U - V, ONE, ZERO, U), self.process.claims)

    def after_wait(self, wait: Form, function: Node, spike: Node = ZERO, power: int = 0) -> Node:
        """E[V^power e^{−δV} f(u + cV)], where f may hold a spike at x."""
        premium, weight = self.process.premium, V**power * exp(-self.delta * V)
        found = self.bench.integral(SlidingIntegrand(function, U + premium * V, weight, ZERO, None), wait)
        if spike is ZERO:
            return found
        return found + select(X - U, spike * substitute(weight * wait.density(V), {V: (X - U) / premium}) / premium, 0)

    def solves(self, name: str, function: Node, source: Source, lower: Sequence[Node] = ()) -> None:
        """The equation of the ordinary process. For a moment of the time of ruin, `lower` holds those below it."""
        process, bench = self.process.ordinary, self.bench
        if process.rate is None:
            condition = f"{name} solves f(u) = E[exp(-delta*V)*(f*p + omega)(u + c*V)] for the wait V"
            self.first_step(condition, function, process.waits, [*lower, function], source)
            return
        own = Source() if lower else source
        rest = [-(process.rate + self.delta) * function, process.rate * self.after_claim(function)]
        rest += [process.rate * own.omega, len(lower) * lower[-1] if lower else ZERO]
        equation = "sigma**2/2*f'' + " * process.diffuses + "c*f' - "
        equation += "delta*f" if not process.has_claims else "(lambda + delta)*f + lambda*(f*p)"
        equation += " + lambda*omega" * (own.omega is not ZERO or own.spike is not ZERO)
        equation += f" + {len(lower)}*(the moment below)" * bool(lower)
        bench.vanishes(f"{name} solves {equation} = 0", *self._integrated(function, rest, process.rate * own.spike))

    def first_step(self, condition: str, function: Node, wait: Form, moments: Sequence[Node], source: Source) -> None:
        """T is the wait plus what follows it, so its powers expand by the binomial theorem."""
        order = len(moments) - 1
        after = [self.after_claim(moment) + (ZERO if j else source.omega) for j, moment in enumerate(moments)]
        terms = (
            math.comb(order, j) * self.after_wait(wait, value, ZERO if j else source.spike, order - j)
            for j, value in enumerate(after)
        )
        self.bench.vanishes(condition, -function, *terms)

    def _integrated(self, function: Node, rest: list[Node], spike: Node) -> list[Node]:
        """The equation integrated over a window, against a tent if there is a diffusion. So it needs no derivative,
        and a jump or a kink where pieces meet shows."""
        process, bench = self.process, self.bench
        low, high = (U, 2 * U + bench.length) if opaque_functions_in(add(*rest)) else (ZERO, U)
        middle = (low + high) / 2
        spans = [(low, middle, V - low), (middle, high, high - V)] if process.diffuses else [(low, high, ONE)]
        terms = [bench.integral(SlidingIntegrand(add(*rest), V, weight, a, b)) for a, b, weight in spans]
        terms += [select(X - a, select(X - b, 0, spike * substitute(weight, {V: X})), 0) for a, b, weight in spans]
        if not process.diffuses:
            return [*terms, process.premium * at(function, high), -process.premium * at(function, low)]
        first, second = (
            process.premium * bench.integral(SlidingIntegrand(function, V, ONE, a, b)) for a, b, _ in spans
        )
        bend = [k * process.volatility**2 / 2 * at(function, place) for k, place in ((1, low), (-2, middle), (1, high))]
        return [*terms, -first, second, *bend]

    def starts_at(self, name: str, function: Node, value: Node) -> None:
        """Only a diffusion ruins at once from 0."""
        if self.process.diffuses:
            size = self.size(function)
            self.bench.vanishes(f"{name} at 0 is what ruin by creeping pays", at(function, ZERO), -value, size=size)

    def size(self, function: Node) -> float:
        """Needed for numerical functions only."""
        if not opaque_functions_in(function):
            return 0.0
        return float(np.abs(self.bench.values(function, [0, self.bench.scale])[0]).max())

    def stays_small(self, name: str, function: Node) -> None:
        """The solutions without a source grow like e^{ρu} or faster, or like u where ρ and R meet at 0."""
        bench, rho = self.bench, self.rho
        meet = rho is ZERO and self.process.loading_sign == 0
        manner = "grows more slowly than exp(rho*u)" if rho is not ZERO else "stays bounded" if meet else "tends to 0"
        condition = f"{name} {manner} as u grows"
        if (pieces := bench.pieces(function)) is not None and not opaque_functions_in(rho):
            gaps = ((sign(rate - rho, bench.point), k, c) for rate, k, c in pieces.tail)
            bench.require(
                condition, all(gap < 0 or (meet and not gap and not k) or bench.is_zero(c) for gap, k, c in gaps)
            )
            return
        size = self.size(function) or abs(bench.value(at(function, bench.length)))
        if rho is not ZERO:
            self._falls(condition, function * exp(-rho * U), _FAR / bench.value(rho), size)
        elif meet:
            self._falls(condition, function * bench.length / U, 1e4 * bench.scale, size)
        else:
            values, errors = bench.values(function, [np.inf])
            bench.checks.append(compared(condition, values[None], errors[None], size))

    def _falls(self, condition: str, ratio: Node, far: float, size: float) -> None:
        """The ratio to the unwanted solution would level off if that were present."""
        (near, farther), (_, error) = np.abs(self.bench.values(ratio, [far / 2, far]))
        self.bench.require(condition, bool(farther <= 0.75 * near + error + 1e-13 * size), FLOATS)

    @cached_property
    def rho(self) -> Node:
        """Waits with a heavy tail leave no root; then it is the largest rate of growth that they can integrate."""
        if not self.lundberg.rho:
            return self.lundberg.equation.reach(1) or 1 / self.bench.length
        root = self.lundberg.rho[0]
        self.is_root("rho", root, 1)
        return root

    def is_root(self, name: str, root: Node, side: int) -> None:
        """E[e^{−δV + ξ(cV − X)}] is convex in real ξ, so it is 1 at no more than one point on each side of 0."""
        bench, process = self.bench, self.process
        if not self.lundberg.is_discounted and side * process.loading_sign >= 0:
            bench.vanishes(f"{name} is 0, as delta = 0 and the sign of the loading require", root)
            return
        xi = side * root
        exponent = process.premium * xi + process.volatility**2 * xi**2 / 2 - self.delta
        claims = ONE if not process.has_claims else self._mean(exp(-xi * V), process.claims)
        if process.ordinary.rate is None:
            terms = [self._mean(exp(exponent * V), process.waits) * claims, -ONE]
        else:
            terms = [exponent + self.delta, -self.delta - process.ordinary.rate, process.ordinary.rate * claims]
        bench.vanishes(f"{'-' * (side < 0)}{name} solves Lundberg's equation", *terms)
        bench.require(f"{name} is real and positive", bench.value(root) > 0 and bench.is_real(root))

    def _mean(self, weight: Node, law: Form) -> Node:
        return at(self.bench.integral(SlidingIntegrand(ONE, ZERO, weight, ZERO, None), law), ZERO)

    def expectation(self, name: str, function: Node, source: Source, lower: Sequence[Node] = ()) -> None:
        """All that makes a function the expected discounted penalty of the ordinary process."""
        self.solves(name, function, source, lower)
        self.starts_at(name, function, ZERO if lower else source.creeping)
        self.stays_small(name, function)
