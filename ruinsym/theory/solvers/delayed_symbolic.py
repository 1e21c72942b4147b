"""The written solution for a process with a first wait, after Ng's discussion (2005) of the renewal paper."""

from __future__ import annotations

from ruinsym.algebra.graph import ZERO, Label, Node, add, exp, select
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, T, U, Y
from ruinsym.theory.labels import PHI, PHI_HAT, H
from ruinsym.theory.papers import NG, Citation
from ruinsym.theory.processes.notation import over_half_line
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.sources import Source
from ruinsym.theory.solvers.symbolic import SymbolicSolver, inverted
from ruinsym.theory.solvers.transforms import numerator
from ruinsym.theory.trace import Shown

_AFTER_A_CLAIM = Label("sigma", r"\sigma")


class DelayedSymbolicSolver(SymbolicSolver):
    """With σ = φ∗p + ω for the ordinary φ, the solution is E[e^{−δV}·σ(u + cV)] over the first wait V: Ng's (1)."""

    is_one_inversion = False

    def solution(self, source: Source) -> Node:
        transform = self.ordinary_transform(source) * self.equation.claim_transform + source.omega_transform(XI)
        after_a_claim = OpaqueFunction(_AFTER_A_CLAIM, (U,), inverted(transform))
        self.tell_first_wait()

        def discounted(time: Node) -> Node:
            return exp(-self.lundberg.delta * time) * Apply(after_a_claim, U + self.process.premium * time)

        wait = self.process.opening_wait
        if wait.atoms:
            return add(*(mass * discounted(time) for time, mass in wait.atoms))
        return over_half_line(wait.density(T) * discounted(T), T)

    def transform(self, penalty: Penalty) -> Node:
        node = over_half_line(exp(-XI * U) * self.particular(penalty), U)
        self.trace.tell("Its transform is written down as an integral too.", Shown(PHI_HAT, (XI,), node))
        return node

    def first_drop(self, penalty: Penalty) -> Node:
        phi = OpaqueFunction(PHI, (U,), self.particular(penalty))
        node = Apply(phi, U) - Binder("integral", Apply(phi, U - Y) * self.ladder_density(), Y, ZERO, U)
        self.process.tell(r"What is left is $h = \phi - \phi \ast g$.", Shown(H, (U,), node), renewal="(2.6)")
        return node


class StationarySymbolicSolver(DelayedSymbolicSolver):
    """For the stationary first wait the expectation can be taken inside the transform: Ng's (5) and (6)."""

    is_one_inversion = True

    def solution(self, source: Source) -> Node:
        transform, at_zero = self._transform_and_start(source)
        return select(U, inverted(transform), at_zero)

    def transform(self, penalty: Penalty) -> Node:
        return self._transform_and_start(penalty)[0]

    def _transform_and_start(self, source: Source) -> tuple[Node, Node]:
        """Return the transform of the solution, and its value at 0."""
        lundberg, equation, omega_hat = self.lundberg, self.equation, source.omega_transform
        jump = self.ordinary_transform(source) * (equation.claim_transform - 1)
        # The numerator, jump + ω̂ less a constant, must vanish where δ − cξ does.
        if lundberg.is_discounted:
            point = lundberg.delta / self.process.premium
            constant = omega_hat(point) + substitute(jump, {XI: point})
        elif lundberg.zero_on_right:
            constant = omega_hat(ZERO)
        else:  # the limit as δ falls to 0, where φ̂ has a pole
            at_zero = numerator(lundberg, omega_hat, ZERO, ZERO) / substitute(equation.wait_numerator, {XI: ZERO})
            constant = omega_hat(ZERO) - at_zero
        mean_wait = self.process.waits.moment(1)
        transform = (jump + omega_hat(XI) - constant) / (mean_wait * equation.z)
        sentence = "The stationary first wait, which has the equilibrium law of the waits, is put into the transform."
        self.trace.tell(sentence, Shown(PHI_HAT, (XI,), transform), cite=Citation(NG, "(5) and (6)"))
        return transform, constant / (self.process.premium * mean_wait)
