"""The solution as the paper states it for any law: in p̂ and ρ, with the coefficient left to be taken."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Symbol, call, exp, number, select
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction, Unspecified
from ruinsym.algebra.variables import S, T, U, X, Y, Z
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.process import DiscreteProcess

K = Symbol(sp.Symbol("k", nonnegative=True), True)


def summed(body: Node, variable: Symbol, start: int = 0, end: Node | None = None) -> Node:
    return Binder("sum", body, variable, number(start), call("oo") if end is None else end)


def coefficient(function: Node, at: Node, variable: Symbol = S) -> Node:
    return Binder("coefficient", function, variable, at)


def named(text: str, latex: str, variable: Symbol, definition: Node) -> OpaqueFunction:
    return OpaqueFunction(Label(text, latex), (variable,), definition)


class SymbolicSolver:
    """Graphs for display alone."""

    def __init__(self, lundberg: DiscreteLundberg) -> None:
        self.lundberg, self.process, self.discount = lundberg, lundberg.process, lundberg.discount
        self.mass = self.process.claims.tabulated_mass

    @cached_property
    def _ascents(self) -> OpaqueFunction:
        """By Spitzer's identity, which needs no root."""
        top = self.process.premium * T
        rises = summed(S ** (top - K) * coefficient(self.process.claims.transform(Z) ** T, K, Z), K, 0, top - 1)
        return named("a", "a", X, coefficient(exp(summed(self.discount**T * rises / T, T, 1)), X))

    def visits(self, x: Node) -> Node:
        """The discounted number of visits to the level x before the first descent."""
        if not self.process.largest_rise:
            return select(x, ZERO, ONE)
        return self.lundberg.rho**x if self.process.largest_rise == 1 else Apply(self._ascents, x)

    def ladder(self) -> Node:
        return self.discount * summed(self.visits(X) * self.mass(X + Y + self.process.premium), X)

    def first_drop(self, penalty: Node) -> Node:
        at_ruin = summed(penalty * self.mass(X + Y + self.process.premium), Y, self.process.least_deficit)
        return self.discount * summed(self.visits(K) * Apply(named("omega", r"\omega", X, at_ruin), U + K), K)

    @cached_property
    def _g(self) -> OpaqueFunction:
        return named("g", "g", Y, self.ladder())

    @cached_property
    def ladder_series(self) -> Node:
        return summed(S**Y * Apply(self._g, Y), Y)

    @cached_property
    def resolvent(self) -> Node:
        """1/(1 − ĝ)."""
        if self.process.premium == 1 and self.process.can_fall:
            return (S - self.lundberg.rho) / (S - self.lundberg.statement[0])
        return 1 / (1 - self.ladder_series)

    @property
    def _cumulated(self) -> Node:
        """The resolvent over 1 − s, for the premium 1."""
        return 1 / (self.lundberg.statement[0] - S) if self.lundberg.rho is ONE else self.resolvent / (1 - S)

    def has_explicit_transform(self, penalty: Node) -> bool:
        return penalty is ONE and self.process.premium == 1 and self.process.can_fall

    def transform(self, penalty: Node) -> Node:
        """(28) and (29)."""
        floor = self.process.floor
        if self.has_explicit_transform(penalty):
            escape = self.lundberg.escape()
            return floor * (1 - escape) + S**floor * (1 / (1 - S) - escape * self._cumulated)
        h = named("h", "h", U, self.first_drop(penalty))
        return floor * Apply(h, ZERO) + summed(S**U * Apply(h, U), U, floor) * self.resolvent

    def gerber_shiu(self, penalty: Node) -> Node:
        if not self.has_explicit_transform(penalty):
            return coefficient(self.transform(penalty), U)
        escape, floor = self.lundberg.escape(), self.process.floor
        later = 1 - escape * coefficient(self._cumulated, U - floor)
        return select(U, later, 1 - escape) if floor else later

    def time_moment(self, penalty: Node, order: int, factorial: bool) -> Node:
        """By the joint law of the time, the surplus and the deficit."""
        process = self.process
        weight = Binder("product", T - K, K, ZERO, number(order - 1)) if factorial and order > 1 else T**order
        joint = OpaqueFunction(Label("f", "f", "3"), (U, X, Y, T), joint_mass(process))
        at_ruin = summed(summed(penalty * Apply(joint, U, X, Y, T), Y, process.least_deficit), X)
        return summed(weight * self.discount**T * at_ruin, T, 1)

    def surplus_kernel(self) -> Node:
        """(26), for any premium."""
        renewals = named("r", "r", K, coefficient(self.resolvent, K))
        later = summed(Apply(renewals, U - K) * self.visits(X - K), K, self.process.floor, select(U - X, X, U))
        return self.discount * (select(U, later, self.visits(X)) if self.process.floor else later)

    def deficit_density(self) -> Node:
        kernel = OpaqueFunction(Label("gamma", r"\gamma"), (U, X), self.surplus_kernel())
        return summed(Apply(kernel, U, X) * self.mass(X + Y + self.process.premium), X)

    def asymptotic(self, penalty: Node, period: int) -> Node:
        """The renewal theorem, for the levels that the surplus can reach from u."""
        R, floor = self.lundberg.adjustment, self.process.floor
        level = K if period == 1 else period * (K - call("floor", (U - floor) / period)) + U
        h = named("h", "h", U, self.first_drop(penalty))
        top = summed(R**level * Apply(h, level), K, floor if period == 1 else 0)
        return period * top / summed(Y * R**Y * Apply(self._g, Y), Y, 1) * R**-U


def survivors(process: DiscreteProcess) -> Node:
    """P(U(t − 1) = x, T ≥ t). The definition refers to itself, under a stand-in of the same name."""
    label, formals = Label("q", "q"), (U, X, T)
    earlier = Apply(Unspecified(label, formals), U + process.premium - K, X, T - 1)
    step = summed(process.claims.tabulated_mass(K) * earlier, K, 0, U + process.premium - process.floor)
    return select(T - 1, step, select(T, select(U - X, ZERO, select(X - U, ZERO, ONE)), ZERO))


def joint_mass(process: DiscreteProcess) -> Node:
    return Apply(
        OpaqueFunction(Label("q", "q"), (U, X, T), survivors(process)), U, X, T
    ) * process.claims.tabulated_mass(X + Y + process.premium)


def by_first_step(process: DiscreteProcess, label: Label, cumulated: bool) -> Node:
    """The recursion in t for P(T = t), or for P(T ≤ t)."""
    claims, room = process.claims, U + process.premium - process.floor
    earlier = Apply(Unspecified(label, (U, T)), U + process.premium - K, T - 1)
    step, at_once = summed(claims.tabulated_mass(K) * earlier, K, 0, room), claims.tabulated_tail(room)
    return select(T, at_once + step if cumulated else select(T - 1, step, at_once), ZERO)
