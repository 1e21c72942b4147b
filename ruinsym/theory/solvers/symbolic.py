"""The solution as the papers state it for any law: in p, p̂ and the roots, with the inversion left undone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from ruinsym.algebra.balls import equal
from ruinsym.algebra.calculus import series_product, taylor
from ruinsym.algebra.case import Case
from ruinsym.algebra.exponentials.partial_fractions import Factored
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Symbol, add, exp, mul, select
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, T, U, X, Y, Z, dummy
from ruinsym.laws.forms.form import Form
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.penalty import Penalty, of_deficit, over_half_line
from ruinsym.theory.solvers.computed import Defined

Transform = Callable[[Node], Node]
"""ω̂, at any point."""
_DELTA = Symbol(sp.Symbol("delta", positive=True), True)


def inverted(transform: Node, at: Node = U) -> Node:
    return Binder("inverse_laplace", transform, XI, at)


class SymbolicSolver:
    """Solves γ(D)φ = φ∗p + ω for one process and one δ. Functions come back as graphs in the variables U, X and Y.

    This class only writes the answers down. Its subclasses compute them.
    """

    def __init__(self, lundberg: Lundberg) -> None:
        self.lundberg, self.process, self.case = lundberg, lundberg.process, lundberg.process.case

    def gerber_shiu(self, penalty: Penalty) -> Node:
        source, process = self.source_transform(penalty), self.process
        if process.first_wait is not None or penalty.of_deficit is None:
            return self._solution(source, self.ordinary_transform(penalty), penalty.creeping)
        terms = ((k, c, self._ladder_series(-rate, k + 1)[k] / self.lundberg.lead) for rate, k, c in penalty.of_deficit)
        at_zero = add(*((-1) ** k * math.factorial(k) * c * (int(not k) - q) for k, c, q in terms))
        return select(
            U, inverted(self.transform(penalty)), penalty.creeping if process.diffuses else simplified(at_zero)
        )

    def transform(self, penalty: Penalty) -> Node:
        """φ̂, in XI."""
        ordinary = self.ordinary_transform(penalty)
        if self.process.first_wait is None:
            return ordinary
        if self.process.is_stationary:
            return self._stationary(self.source_transform(penalty), ordinary)[0]
        return over_half_line(exp(-XI * U) * self.gerber_shiu(penalty), U)

    def ladder_density(self) -> Node:
        """g, in Y. It is h for the penalty 1, differentiated."""
        claims = self.process.claims
        if claims is None:
            return ZERO
        return substitute(self._first_drop(claims.density, ZERO), {U: Y})

    def first_drop(self, penalty: Penalty) -> Node:
        """h: the penalty if ruin comes with the first drop below the initial surplus."""
        if self.process.first_wait is not None:
            return self._delayed_first_drop(penalty)
        return self._first_drop(lambda at: Apply(penalty.omega, at), penalty.creeping)

    def surplus_kernel(self) -> Node:
        """f(x, y|u)/p(x + y)."""
        return self._solution_for(lambda xi: exp(-xi * X))

    def deficit_density(self, share: Node, law: Form) -> Node:
        """For the claims of one type."""

        def source(xi: Node) -> Node:
            return share * (law.survival(Y) if xi is ZERO else over_half_line(exp(-xi * X) * law.density(X + Y), X))

        return self._solution_for(source)

    def time_moment(self, penalty: Penalty, order: int) -> Node:
        """E[T^order e^{−δT} w; T < ∞]."""
        node = SymbolicSolver(Lundberg(replace(self.process, case=Case()), _DELTA)).gerber_shiu(penalty)
        for count in range(order, 0, -1):
            node = Binder("derivative", node, _DELTA, _DELTA if count > 1 else self.lundberg.delta)
        return (-1) ** order * node

    def asymptotic(self, penalty: Penalty) -> Node:
        """The residue of φ̂(ξ)e^{ξu} at −R, (4.10) of 1998."""
        lundberg, root = self.lundberg, -self.lundberg.adjustment
        top = self._numerator(self.source_transform(penalty), penalty.creeping, root)
        slope = self._characteristic_series(root, 2)[1]
        return top / slope * substitute(self.delay(lundberg.z), {XI: root}) * exp(root * U)

    def scale_function(self) -> Node:
        return Apply(Defined(Label("W", "W"), (U,), self._scale_definition(ZERO)), U)

    def _scale_definition(self, rate: Node) -> Node:
        """Of e^{−rate·u}W(u)."""
        transform = -1 / substitute(self.lundberg.characteristic, {XI: XI + rate})
        return select(U, inverted(transform), ZERO if self.process.diffuses else 1 / self.process.premium)

    def delay(self, z: Node) -> Node:
        """What the first wait multiplies the term e^{ξu} of φ by, as a function of z = δ − cξ."""
        first = self.process.first_wait
        return ONE if first is None else first.transform(z) / self.lundberg.wait_transform(z)

    @property
    def look_ahead(self) -> Factored:
        """The operator S that makes g of p and h of ω: (8.4) of the Sparre Andersen paper, for any rational waits."""
        lundberg = self.lundberg
        return Factored(XI, (-1) ** lundberg.order * lundberg.top / lundberg.lead, [(rho, -1) for rho in lundberg.rho])

    @property
    def creeping_rate(self) -> Node:
        """With a diffusion, the depth to which the surplus creeps before its first drop is exponential at this rate."""
        return self.lundberg.rho[0] + self.process.premium / self.lundberg.lead

    def source_transform(self, penalty: Penalty) -> Transform:
        parts = [(share, law, of_deficit(w)) for share, law, w in penalty.terms]
        if not penalty.is_of_deficit:
            return lambda xi: Apply(penalty.omega_hat, xi)
        return lambda xi: add(
            *(
                share * math.factorial(k) * (-1) ** (k + 1) * c * _divided(law, [xi, *[-b] * (k + 1)])
                for share, law, terms in parts
                for b, k, c in terms or ()
            )
        )

    def _characteristic_series(self, point: Node, count: int) -> list[Node]:
        lundberg, claims = self.lundberg, self.process.claims
        bottom, top = (taylor(side, XI, point, count) for side in (lundberg.bottom, lundberg.top))
        lost = [ZERO] * count if claims is None else series_product(top, law_series(claims, point, count), count)
        return [first - second for first, second in zip(bottom, lost, strict=True)]

    def _numerator(self, source: Transform, creeping: Node, xi: Node) -> Node:
        """N·ω̂ less the polynomial that makes it vanish at each ρ_j: (6.2) of the Sparre Andersen paper."""
        lundberg, roots = self.lundberg, self.lundberg.rho

        def top(at: Node) -> Node:
            return substitute(lundberg.top, {XI: at}) * source(at)

        through = (top(rho) * mul(*((xi - r) / (rho - r) for r in roots if r is not rho)) for rho in roots)
        return top(xi) - add(*through) + creeping * lundberg.lead * (roots[0] - xi)

    def _ladder_series(self, point: Node, count: int) -> list[Node]:
        """Taylor coefficients of [D − N·p̂]/Π(ρ_j − ξ), which is lead·(1 − ĝ) without a diffusion."""
        others = [rho for rho in self.lundberg.rho if not equal(rho, point)]
        met = self.lundberg.order - len(others)
        top = self._characteristic_series(point, count + met)[met:]
        bottom = taylor((-1) ** met / mul(*(rho - XI for rho in others)), XI, point, count)
        return series_product([simplified(c) for c in top], bottom, count)

    def ordinary_transform(self, penalty: Penalty) -> Node:
        if penalty.of_deficit is None:
            return self._numerator(self.source_transform(penalty), penalty.creeping, XI) / self.lundberg.characteristic
        return self._deficit_transform(penalty.of_deficit)

    def _deficit_transform(self, terms: ExponentialPolynomial) -> Node:
        """For w = e^{by} it is [1 − (1 − ĝ(−b))/(1 − ĝ(ξ))]/(ξ + b); powers of y are derivatives in b."""
        resolvent = mul(*(rho - XI for rho in self.lundberg.rho)) / self.lundberg.characteristic
        parts = []
        for b, k, c in terms:
            ladder = add(*(q * (XI + b) ** (j - k - 1) for j, q in enumerate(self._ladder_series(-b, k + 1))))
            weight = (-1) ** k * math.factorial(k) * c
            parts += [weight / (XI + b) ** (k + 1), -weight * ladder * resolvent]
        return add(*parts)

    def _solution_for(self, source: Transform) -> Node:
        return self._solution(source, self._numerator(source, ZERO, XI) / self.lundberg.characteristic, ZERO)

    def _solution(self, source: Transform, ordinary: Node, creeping: Node) -> Node:
        process, lundberg = self.process, self.lundberg
        if process.is_stationary:
            transform, at_zero = self._stationary(source, ordinary)
            return select(U, inverted(transform), at_zero)
        if process.first_wait is None:
            operator = self.look_ahead
            at_zero = -add(*(operator.principal_part(rho)[0] * source(rho) for rho in operator.poles))
            return select(U, inverted(ordinary), creeping if process.diffuses else at_zero)
        after_claim = OpaqueFunction(
            Label("sigma", r"\sigma"), (U,), inverted(ordinary * lundberg.claim_transform + source(XI))
        )

        def discounted(time: Node) -> Node:
            return exp(-lundberg.delta * time) * Apply(after_claim, U + process.premium * time)

        if process.first_wait.atoms:
            return add(*(mass * discounted(time) for time, mass in process.first_wait.atoms))
        return over_half_line(process.first_wait.density(T) * discounted(T), T)

    def _stationary(self, source: Transform, ordinary: Node) -> tuple[Node, Node]:
        """The transform and the value at 0: Ng's (5) and (6)."""
        process, lundberg = self.process, self.lundberg
        assert process.waits is not None
        jump = ordinary * (lundberg.claim_transform - 1)
        point = lundberg.delta / process.premium
        if lundberg.is_discounted:
            at_point = source(point) + substitute(jump, {XI: point})
        elif lundberg.zeros[0]:
            at_point = source(ZERO)
        else:  # the limit as δ falls to 0, where φ̂ has a pole
            at_point = source(ZERO) - self._numerator(source, ZERO, ZERO) / substitute(lundberg.top, {XI: ZERO})
        mean = process.waits.moment(1)
        return (jump + source(XI) - at_point) / (mean * lundberg.z), at_point / (process.premium * mean)

    def _first_drop(self, source: Callable[[Node], Node], creeping: Node) -> Node:
        kernel = -self.look_ahead.inverse().at(-X)
        if not self.process.diffuses:
            return over_half_line(kernel * source(X + U), X)
        rate = self.creeping_rate
        by_claim = Binder("integral", exp(rate * (Z - U)) * over_half_line(kernel * source(X + Z), X), Z, ZERO, U)
        return by_claim + creeping * exp(-rate * U)

    def _delayed_first_drop(self, penalty: Penalty) -> Node:
        phi = OpaqueFunction(Label("phi", r"\phi"), (U,), self.gerber_shiu(penalty))
        earlier = Binder("integral", Apply(phi, U - Y) * self.ladder_density(), Y, ZERO, U)
        return Apply(phi, U) - earlier


def law_series(law: Form, point: Node, count: int) -> list[Node]:
    """Taylor coefficients of a transform. At 0, where it need not be analytic, they are moments."""
    if point is ZERO:
        return [(-1) ** k * law.moment(k) / math.factorial(k) if k else ONE for k in range(count)]
    return taylor(law.transform(XI), XI, point, count)


def _divided(law: Form, points: list[Node]) -> Node:
    """The divided difference of a transform."""
    weights = Factored(dummy(), ONE, [(point, -1) for point in points])
    return add(*(weights.principal_part(pole, lambda at, n: law_series(law, at, n))[0] for pole in weights.poles))
