"""The solution as the papers state it for any law: in p, p̂ and the roots, with integrals and inversions left undone.

It is the answer for `Generic` laws and undefined penalties, and the definition of what `NumericalSolver` computes.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from ruinsym.algebra.case import Case
from ruinsym.algebra.graph import ZERO, Node, Symbol, add, exp, select
from ruinsym.algebra.special import Apply, Binder
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, X, Y, Z
from ruinsym.theory.labels import PHI_ASYMPTOTIC, PHI_HAT, SCALE, G, H, indexed
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.notation import over_half_line
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.sources import Source
from ruinsym.theory.solvers.computed import Defined
from ruinsym.theory.solvers.solver import Solver
from ruinsym.theory.solvers.transforms import (
    characteristic_series,
    deficit_transform,
    deficit_value_at_zero,
    general_transform,
    numerator,
)
from ruinsym.theory.trace import Shown

_DELTA = Symbol(sp.Symbol("delta", positive=True), True)
LEFT_UNDONE = "While a function is unspecified, integrals and inverse transforms stay written down."


def inverted(transform: Node) -> Node:
    """Return the inverse Laplace transform at u, unevaluated."""
    return Binder("inverse_laplace", transform, XI, U)


class SymbolicSolver(Solver):
    """The solver that only writes the answers down. The waits must have a rational transform."""

    is_one_inversion = True
    """Whether φ is written as one inverse transform, which ball arithmetic can then take to many digits."""

    def particular(self, source: Source) -> Node:
        node = self.solution(source)
        self.trace.tell(LEFT_UNDONE, Shown(source.solution_label, source.variables, node))
        return node

    def solution(self, source: Source) -> Node:
        """Return the inverse of the transform. It converges to half the value at 0, so that is given apart."""
        transform = self.ordinary_transform(source)
        if self.process.diffuses:
            at_zero = source.creeping
        elif source.of_deficit is not None:
            at_zero = deficit_value_at_zero(self.lundberg, source.of_deficit)
        else:
            operator = self.look_ahead
            at_zero = -add(*(operator.principal_part(rho)[0] * source.omega_transform(rho) for rho in operator.poles))
        return select(U, inverted(transform), at_zero)

    def ordinary_transform(self, source: Source) -> Node:
        """Return the transform of the solution just after a claim."""
        self.pose(source)
        if source.of_deficit is None:
            node = general_transform(self.lundberg, source.omega_transform, source.creeping)
        else:
            node = deficit_transform(self.lundberg, source.of_deficit)
        self.tell_transformed(Shown(PHI_HAT, (XI,), node))
        return node

    def transform(self, penalty: Penalty) -> Node:
        return self.ordinary_transform(penalty)

    def homogeneous(self) -> list[Node]:
        self.tell_homogeneous_equation()
        order = self.equation.order
        basis: list[Node] = []
        for power in range(order):
            label = SCALE if order == 1 else indexed(SCALE, str(power))
            basis.append(Apply(Defined(label, (U,), self.damped_homogeneous(power, ZERO)), U))
        self.trace.tell(LEFT_UNDONE, Shown(SCALE, (U,), basis[0]))
        return basis

    def damped_homogeneous(self, power: int, rate: Node) -> Node:
        """Return e^{−rate·u} times the function of `homogeneous` that has this power of ξ in its transform."""
        equation = self.equation
        transform = (-1) ** equation.order * XI**power / equation.function
        starts_above_zero = power == equation.order - 1 and not self.process.diffuses
        at_zero = 1 / equation.leading_coefficient if starts_above_zero else ZERO
        return select(U, inverted(substitute(transform, {XI: XI + rate})), at_zero)

    def time_moment(self, penalty: Penalty, order: int) -> Node:
        # What is decided for the general δ is no condition of the result.
        for_any_delta = type(self)(Lundberg(replace(self.process, case=Case()), _DELTA))
        node = for_any_delta.particular(penalty)
        for _ in range(order - 1):
            node = Binder("derivative", node, _DELTA, _DELTA)
        node = (-1) ** order * Binder("derivative", node, _DELTA, self.lundberg.delta)
        sentence = r"Each derivative of $\phi$ in $-\delta$ brings a factor $T$."
        self.trace.tell(sentence, Shown(penalty.time_moment_label(order), (U,), node))
        return node

    def asymptotic(self, penalty: Penalty) -> Node:
        """Return the residue of φ̂(ξ)·e^{ξu} at −R: (4.10) of Gerber and Shiu (1998)."""
        self.pose(penalty)
        pole = -self.lundberg.adjustment
        top = numerator(self.lundberg, penalty.omega_transform, penalty.creeping, pole)
        slope = characteristic_series(self.lundberg, pole, 2)[1]
        node = top / slope * self.delay_at(pole) * exp(pole * U)
        self.tell_residue(node)
        return node

    def delay_at(self, rate: Node) -> Node:
        """Return what a first wait, if there is one, multiplies the term e^{rate·u} of φ by."""
        return substitute(self.process.delay(self.equation.z), {XI: rate})

    def tell_residue(self, node: Node) -> None:
        sentence = r"The leading term is the residue of $\hat{\phi}(\xi)\,e^{\xi\,u}$ at $-R$."
        self.process.tell(sentence, Shown(PHI_ASYMPTOTIC, (U,), node), classical="(4.10)")

    def ladder_density(self) -> Node:
        self.tell_renewal_equation()
        node = substitute(self._dropped(self.process.claims.density, ZERO), {U: Y})
        self.tell_translation("g", Shown(G, (Y,), node))
        return node

    def first_drop(self, penalty: Penalty) -> Node:
        self.pose(penalty)
        self.tell_renewal_equation()
        node = self._dropped(lambda at: Apply(penalty.omega, at), penalty.creeping)
        self.tell_translation("h", Shown(H, (U,), node))
        return node

    def _dropped(self, function: Callable[[Node], Node], creeping: Node) -> Node:
        """Return S of a function as an integral. A diffusion first creeps down to a depth z, or to ruin."""
        kernel = -self.look_ahead.inverse().at(-X)
        if not self.process.diffuses:
            return over_half_line(kernel * function(X + U), X)
        rate = self.creeping_rate
        by_claim = Binder("integral", exp(rate * (Z - U)) * over_half_line(kernel * function(X + Z), X), Z, ZERO, U)
        return by_claim + creeping * exp(-rate * U)
