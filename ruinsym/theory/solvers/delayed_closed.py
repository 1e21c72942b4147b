"""The closed solution for a process with a first wait.

By (1) of Ng's discussion (2005) it is E[e^{−δV}·(φ∗p + ω)(u + cV)] over the first wait V, where φ is the solution of
the ordinary process. On a term e^{ξu} of φ that comes to a factor, the `delay` of the process.
"""

from __future__ import annotations

from ruinsym.algebra.balls import is_zero
from ruinsym.algebra.exponentials.partial_fractions import Factored
from ruinsym.algebra.exponentials.pieces import Pieces
from ruinsym.algebra.exponentials.quadrant_integral import integrate_out
from ruinsym.algebra.graph import ONE, ZERO, Node, exp
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, X, Y
from ruinsym.theory.labels import PHI, H
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.sources import Source, UnitSurplus
from ruinsym.theory.solvers.closed import GROWS_IN_X, ClosedSolver
from ruinsym.theory.solvers.closed_operators import Z, multiplier, of_unit_mass, over_a_wait
from ruinsym.theory.trace import Shown


class DelayedClosedSolver(ClosedSolver):
    ordinary_index = "0"

    def particular(self, source: Source) -> Node:
        ordinary = self.ordinary(source)
        if isinstance(source, Penalty):
            found = self._delayed(ordinary, source)
        elif isinstance(source, UnitSurplus):
            found = self._delayed_kernel(ordinary)
        else:
            found = self._term_by_term(ordinary)
        node = found.at(U) if isinstance(found, Pieces) else found
        self.tell_first_wait(Shown(source.solution_label, source.variables, node))
        return node

    def pieces(self, penalty: Penalty) -> Pieces:
        found = self._delayed(self.ordinary(penalty), penalty)
        # Integrating against the density e^{−y} changes nothing, and reads the graph into pieces.
        phi = found if isinstance(found, Pieces) else integrate_out(found, exp(-Y), U, Y, self.case, lambda _: None)
        self.tell_first_wait(Shown(PHI, (U,), lambda: phi.at(U)))
        return phi

    def transform(self, penalty: Penalty) -> Node:
        return self.transform_by_terms(penalty)

    def time_moment(self, penalty: Penalty, order: int) -> Node:
        node = self.leibniz(self.process.delay(Z), self.ordinary_moments(penalty, order), order, lowest=0).at(U)
        self.tell_first_wait(Shown(penalty.time_moment_label(order), (U,), node))
        return node

    def first_drop(self, penalty: Penalty) -> Node:
        phi = self.pieces(penalty)
        defect = Factored(XI, ONE, [(point, -exponent) for point, exponent in self.resolvent.exponents.items()])
        node = phi.convolved(defect).pruned().at(U)
        self.process.tell(r"What is left is $h = \phi - \phi \ast g$.", Shown(H, (U,), node), renewal="(2.6)")
        return node

    def require_slow_growth(self, rates: list[Node]) -> None:
        """Require also that each term of ω has a finite expectation over the first wait."""
        super().require_slow_growth(rates)
        wait = self.process.opening_wait
        if not wait.is_unspecified and wait.abscissa is not None:
            places = [substitute(self.equation.z, {XI: rate}) for rate in rates]
            self.require_positive((z + wait.abscissa for z in places if z is not ZERO), GROWS_IN_X)

    def _delayed(self, phi: Pieces, penalty: Penalty) -> Pieces | Node:
        """Return the solution with the first wait, given the ordinary one."""
        if penalty.of_deficit is not None:
            return self._term_by_term(phi)
        omega, waits = self.omega(penalty), self.equation.wait_transform(self.equation.z)
        if len(phi.parts) == 1 and not any(is_zero(substitute(waits, {XI: rate})) for rate in omega.tail.parts):
            return self._term_by_term(phi)
        return self.over_opening_wait(self._after_a_claim(phi).plus(omega).pruned())

    def _term_by_term(self, phi: Pieces) -> Pieces:
        """Return one sum of exponentials with the ordinary wait divided out of each term, and the first one put in."""
        return phi.times(multiplier(self.equation, self.process.delay(Z)))

    def _delayed_kernel(self, kernel: Pieces) -> Pieces | Node:
        """Return the solution for a unit mass at x: ruin at a later claim, and ruin at the first."""
        later, wait = self.over_opening_wait(self._after_a_claim(kernel)), self.process.opening_wait
        if isinstance(later, Pieces):
            assert wait.rational is not None
            return later.plus(of_unit_mass(over_a_wait(self.equation, wait.rational)))
        time = (X - U) / self.process.premium
        return later + exp(-self.lundberg.delta * time) * wait.density(time) / self.process.premium

    def _after_a_claim(self, phi: Pieces) -> Pieces:
        """Return φ∗p."""
        return phi.convolved(self.claims.factored).pruned()
