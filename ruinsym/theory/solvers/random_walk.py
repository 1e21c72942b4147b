"""The probability of ruin where neither claims nor waits have a rational transform."""

from __future__ import annotations

import math
from fractions import Fraction

from ruinsym.algebra.graph import ONE, ZERO, Node, Number
from ruinsym.algebra.special import Apply, Binder
from ruinsym.algebra.variables import T, U, X
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.kernels.graph_functions import real_estimate
from ruinsym.numerics.lattices.wiener_hopf import WalkMaximum
from ruinsym.numerics.panels.curves import with_limit
from ruinsym.theory.labels import PSI
from ruinsym.theory.processes.characteristic import NEEDS_A_RATIONAL_LAW
from ruinsym.theory.processes.notation import by_name, over_half_line
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.sources import Source
from ruinsym.theory.solvers.computed import Computed, ComputedValues
from ruinsym.theory.solvers.solver import Solver
from ruinsym.theory.trace import Shown

_TARGET = (1e-4, 1e-8)  # the relative and the absolute error that are aimed at
_MOST_ATOMS = 10_000
_METHOD = (
    "Claims and waits are put on a lattice, where the Wiener-Hopf factorization of their random walk is taken by FFT; "
    "three meshes are extrapolated, or two roundings compared."
)


class RefusingSolver(Solver):
    """The solver that offers nothing, and says which laws would serve."""

    def particular(self, source: Source) -> Node:
        raise NotOfferedError(NEEDS_A_RATIONAL_LAW)

    def homogeneous(self) -> list[Node]:
        raise NotOfferedError(NEEDS_A_RATIONAL_LAW)

    def transform(self, penalty: Penalty) -> Node:
        raise NotOfferedError(NEEDS_A_RATIONAL_LAW)

    def time_moment(self, penalty: Penalty, order: int) -> Node:
        raise NotOfferedError(NEEDS_A_RATIONAL_LAW)

    def asymptotic(self, penalty: Penalty) -> Node:
        self.lundberg.adjustment  # noqa: B018 (where there is no R, that is the better reason)
        raise NotOfferedError(NEEDS_A_RATIONAL_LAW)

    def ladder_density(self) -> Node:
        raise NotOfferedError(NEEDS_A_RATIONAL_LAW)

    def first_drop(self, penalty: Penalty) -> Node:
        raise NotOfferedError(NEEDS_A_RATIONAL_LAW)


class WalkSolver(RefusingSolver):
    """The solver for ψ alone, as the tail of the maximum of the random walk whose steps are X − cV."""

    def particular(self, source: Source) -> Node:
        if not isinstance(source, Penalty) or source.common is not ONE or self.lundberg.is_discounted:
            return super().particular(source)
        with self.trace.muted():
            cannot_fall = self.process.claims.end is not None and not self.lundberg.R
        if cannot_fall:
            self.trace.tell("No claim can exceed the premium earned since the one before, so there is no ruin.")
            return ZERO
        function = Computed(PSI, (U,), self._equation, self._values, self.process.parameters, _METHOD, _TARGET)
        node = Apply(function, U)
        self.trace.tell(
            r"Neither claims nor waits have a rational transform, so $\psi$ is taken as the tail of the maximum of "
            r"the random walk with steps $X - c\,V$."
        )
        self.trace.tell_methods(node)
        self.trace.tell("The function so computed solves this equation.", Shown(PSI, (U,), node))
        return node

    def _equation(self) -> Node:
        """Return what ψ equals, by conditioning on the first claim."""
        claims, waits = self.process.claims, self.process.waits
        surplus = U + self.process.premium * T
        later = Binder("integral", by_name(PSI, surplus - X) * claims.density(X), X, ZERO, surplus)
        return over_half_line(waits.density(T) * (claims.survival(surplus) + later), T)

    def _values(self) -> ComputedValues:
        claims, waits, premium = self.process.claims, self.process.waits, self.process.premium
        try:
            mean_gain = real_estimate(premium * waits.moment(1) - claims.moment(1))
        except DoesNotExistError:  # it is that of the waits, or ruin would be certain
            mean_gain = math.inf
        income = waits.measure.scaled(real_estimate(premium))
        return ComputedValues(with_limit(WalkMaximum(claims.measure, income, mean_gain, _span(claims, waits, premium))))


def _span(claims: Form, waits: Form, premium: Node) -> float:
    """Return the greatest common divisor of all claims and incomes, or 0 if they lie on no lattice."""
    if not all(0 < len(law.atoms) <= _MOST_ATOMS for law in (claims, waits)):
        return 0.0
    steps = [*(position for position, _ in claims.atoms), *(premium * time for time, _ in waits.atoms)]
    if any(type(step) is not Number for step in steps):
        return 0.0
    numerator = math.gcd(*(int(step.data.p) for step in steps))
    denominator = math.lcm(*(int(step.data.q) for step in steps))
    return float(Fraction(numerator, denominator))
