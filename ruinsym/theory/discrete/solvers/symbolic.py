"""The solution as Li and Garrido (2002) state it for any law: in p, p̂ and ρ, with sums and coefficients left undone.

These graphs are the definitions of what `DiscreteNumericalSolver` and the recursions in time compute. The symbols are
those of `solver.py`, and a(x) is the discounted number of visits to the level x before the descent from 0.
"""

from __future__ import annotations

from functools import cached_property

from ruinsym.algebra.graph import ONE, ZERO, Label, Node, call, exp, number, select
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction, Unspecified
from ruinsym.algebra.variables import S, T, U, X, Y, Z
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.notation import SURVIVORS, K, coefficient, summed
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.discrete.solvers.solver import RENEWALS, Weights, is_falling_power
from ruinsym.theory.labels import OMEGA, G, H, letter

GAMMA = Label("gamma", r"\gamma")  # the surplus kernel, or that over v, as in (25)
JOINT_TIME_DENSITY = letter("f", "3")


class DiscreteSymbolicSolver:
    """The answers of a `DiscreteSolver`, under the names of its methods. They have no values, and tell no steps."""

    def __init__(self, lundberg: DiscreteLundberg) -> None:
        self.lundberg, self.process, self.discount = lundberg, lundberg.process, lundberg.discount

    def particular(self, penalty: Node) -> Node:
        if not self.has_explicit_transform(penalty):
            return coefficient(self.transform(penalty), U)
        escape, floor = self.lundberg.escape(), self.process.floor
        from_floor = 1 - escape * coefficient(self._cumulated_resolvent, U - floor)
        return select(U, from_floor, 1 - escape) if floor else from_floor

    def has_explicit_transform(self, penalty: Node) -> bool:
        """Return whether the generating function of φ can be written in p̂ and ρ, without g and h."""
        return penalty is ONE and self._has_explicit_resolvent

    def transform(self, penalty: Node) -> Node:
        """Return the generating function of φ: (28), or (29) where it is explicit."""
        floor = self.process.floor
        if self.has_explicit_transform(penalty):
            escape = self.lundberg.escape()
            from_floor = 1 / (1 - S) - escape * self._cumulated_resolvent
            return 1 - escape + S * from_floor if floor else from_floor
        h = self._h(penalty)
        from_floor = summed(S**U * Apply(h, U), U, floor) * self._resolvent
        return Apply(h, ZERO) + from_floor if floor else from_floor

    def time_moment(self, penalty: Node, weights: Weights) -> Node:
        """Return a power or a falling power of the time, summed over its joint law with the surplus and the deficit."""
        order = len(weights) - 1
        if order > 1 and is_falling_power(weights):
            power: Node = Binder("product", T - K, K, ZERO, number(order - 1))
        else:
            power = T**order
        q = OpaqueFunction(SURVIVORS, (U, X, T), survivors(self.process))
        joint = OpaqueFunction(JOINT_TIME_DENSITY, (U, X, Y, T), Apply(q, U, X, T) * self._ruining_claim)
        at_ruin = summed(summed(penalty * Apply(joint, U, X, Y, T), Y, self.process.least_deficit), X)
        return summed(power * self.discount**T * at_ruin, T, 1)

    def asymptotic(self, penalty: Node, period: int) -> Node:
        """Return the limit of the renewal theorem, over the levels that the surplus can reach from u."""
        R, floor = self.lundberg.adjustment, self.process.floor
        level: Node = K
        first = floor
        if period > 1:  # k then counts the levels that have the remainder of u
            level, first = period * (K - call("floor", (U - floor) / period)) + U, 0
        top = summed(R**level * Apply(self._h(penalty), level), K, first)
        return period * top / summed(Y * R**Y * Apply(self._g, Y), Y, 1) * R**-U

    def ladder_density(self) -> Node:
        return self.discount * summed(self._visits(X) * self._ruining_claim, X)

    def first_drop(self, penalty: Node) -> Node:
        omega = OpaqueFunction(OMEGA, (X,), summed(penalty * self._ruining_claim, Y, self.process.least_deficit))
        return self.discount * summed(self._visits(K) * Apply(omega, U + K), K)

    def renewal_density(self) -> Node:
        return coefficient(self._resolvent, U)

    def surplus_kernel(self) -> Node:
        """Return v·Σ_k r(u − k)·a(x − k), which is (26) for any premium."""
        floor = self.process.floor
        renewals = OpaqueFunction(RENEWALS, (K,), coefficient(self._resolvent, K))
        from_floor = summed(Apply(renewals, U - K) * self._visits(X - K), K, floor, select(U - X, X, U))
        return self.discount * (select(U, from_floor, self._visits(X)) if floor else from_floor)

    def deficit_density(self) -> Node:
        kernel = OpaqueFunction(GAMMA, (U, X), self.surplus_kernel())
        masses = summed(Apply(kernel, U, X) * self._ruining_claim, X)
        return masses if self.process.floor else select(Y, masses, ZERO)  # a surplus of 0 may be no ruin

    @property
    def _ruining_claim(self) -> Node:
        """The mass of the claim that ruins from the surplus x with the deficit y."""
        return self.process.claims.tabulated_mass(X + Y + self.process.premium)

    def _visits(self, x: Node) -> Node:
        """Return a(x)."""
        if not self.process.largest_rise:
            return select(x, ZERO, ONE)
        if self.process.largest_rise == 1:
            return self.lundberg.rho**x
        return Apply(self._visits_by_spitzer, x)

    @cached_property
    def _visits_by_spitzer(self) -> OpaqueFunction:
        """The function a by Spitzer's identity, which needs no root."""
        income = self.process.premium * T
        total_claims = coefficient(self.process.claims.transform(Z) ** T, K, Z)
        rises = summed(S ** (income - K) * total_claims, K, 0, income - 1)
        return OpaqueFunction(letter("a"), (X,), coefficient(exp(summed(self.discount**T * rises / T, T, 1)), X))

    @cached_property
    def _g(self) -> OpaqueFunction:
        return OpaqueFunction(G, (Y,), self.ladder_density())

    def _h(self, penalty: Node) -> OpaqueFunction:
        return OpaqueFunction(H, (U,), self.first_drop(penalty))

    @property
    def _has_explicit_resolvent(self) -> bool:
        return self.process.premium == 1 and self.process.can_fall

    @cached_property
    def _resolvent(self) -> Node:
        """The generating function 1/(1 − ĝ) of the renewal sequence."""
        if self._has_explicit_resolvent:
            return (S - self.lundberg.rho) / (S - self.lundberg.statement[0])
        return 1 / (1 - summed(S**Y * Apply(self._g, Y), Y))

    @property
    def _cumulated_resolvent(self) -> Node:
        """The explicit resolvent over 1 − s, which generates the partial sums of the renewal sequence."""
        return 1 / (self.lundberg.statement[0] - S) if self.lundberg.rho is ONE else self._resolvent / (1 - S)


def survivors(process: DiscreteProcess) -> Node:
    """Return q(u, x, t) = P(U(t − 1) = x, T ≥ t) by its recursion in t, in which a stand-in of that name is q."""
    earlier = Apply(Unspecified(SURVIVORS, (U, X, T)), U + process.premium - K, X, T - 1)
    step = summed(process.claims.tabulated_mass(K) * earlier, K, 0, U + process.premium - process.floor)
    is_at_x = select(U - X, ZERO, select(X - U, ZERO, ONE))
    return select(T - 1, step, select(T, is_at_x, ZERO))


def by_first_step(process: DiscreteProcess, label: Label, cumulated: bool) -> Node:
    """Return the recursion in t of the function with this label: P(T = t), or P(T ≤ t) if it is `cumulated`."""
    claims, largest_survived = process.claims, U + process.premium - process.floor
    earlier = Apply(Unspecified(label, (U, T)), U + process.premium - K, T - 1)
    later = summed(claims.tabulated_mass(K) * earlier, K, 0, largest_survived)
    at_once = claims.tabulated_tail(largest_survived)
    return select(T, at_once + later if cumulated else select(T - 1, later, at_once), ZERO)
