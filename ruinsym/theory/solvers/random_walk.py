"""The probability of ruin where neither claims nor waits have a rational transform."""

from __future__ import annotations

import math
from fractions import Fraction

from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Number
from ruinsym.algebra.special import Apply, Binder, Unspecified
from ruinsym.algebra.variables import XI, T, U, X
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.kernels.graph_functions import real_estimate
from ruinsym.numerics.lattices.wiener_hopf import WalkMaximum
from ruinsym.numerics.panels.curves import with_limit
from ruinsym.theory.processes.lundberg import NEEDS_A_RATIONAL_LAW
from ruinsym.theory.processes.penalty import Penalty, over_half_line
from ruinsym.theory.solvers.computed import Computed, ComputedValues
from ruinsym.theory.solvers.symbolic import SymbolicSolver

_PSI = Label("psi", r"\psi")
_TARGET = (1e-4, 1e-8)
_MOST_ATOMS = 10_000
_METHOD = (
    "Claims and waits are put on a lattice, where the Wiener-Hopf factorization of their random walk is taken by FFT; "
    "three meshes are extrapolated, or two roundings compared."
)


class WalkSolver(SymbolicSolver):
    """ψ is the tail of the maximum of the random walk with steps X − cV."""

    def gerber_shiu(self, penalty: Penalty) -> Node:
        process = self.process
        if penalty.common is not ONE or self.lundberg.is_discounted or process.first_wait is not None:
            raise NotOfferedError(NEEDS_A_RATIONAL_LAW)
        if process.laws[0].end is not None and not self.lundberg.R:
            return ZERO  # no claim exceeds the premium earned since the one before
        hidden = process.premium.free.union(*(law.free for law in process.laws)) - {XI}
        return Apply(Computed(_PSI, (U,), self._equation, self._values, hidden, _METHOD, _TARGET), U)

    def time_moment(self, penalty: Penalty, order: int) -> Node:
        raise NotOfferedError(NEEDS_A_RATIONAL_LAW)

    def _equation(self) -> Node:
        """What ψ solves, by the first claim."""
        claims, waits = self.process.laws
        surplus = U + self.process.premium * T
        later = Binder("integral", Apply(Unspecified(_PSI, (U,)), surplus - X) * claims.density(X), X, ZERO, surplus)
        return over_half_line(waits.density(T) * (claims.survival(surplus) + later), T)

    def _values(self) -> ComputedValues:
        (claims, waits), premium = self.process.laws, self.process.premium
        try:
            drift = real_estimate(premium * waits.moment(1) - claims.moment(1))
        except DoesNotExistError:
            drift = math.inf
        falls = waits.measure.scaled(real_estimate(premium))
        walk = WalkMaximum(claims.measure, falls, drift, _span(claims, waits, premium))
        return ComputedValues(with_limit(walk))


def _span(claims: Form, waits: Form, premium: Node) -> float:
    """The greatest common divisor of all steps, or 0."""
    if not all(0 < len(law.atoms) <= _MOST_ATOMS for law in (claims, waits)):
        return 0.0
    steps = [*(position for position, _ in claims.atoms), *(premium * time for time, _ in waits.atoms)]
    if any(type(step) is not Number for step in steps):
        return 0.0
    return float(Fraction(math.gcd(*(int(s.data.p) for s in steps)), math.lcm(*(int(s.data.q) for s in steps))))
