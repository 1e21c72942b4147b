"""The accounts of the solvers that have no closed form to give."""

from __future__ import annotations

from typing import Any

from ruinsym.algebra.graph import Label, Node
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.variables import XI, U, X, Y
from ruinsym.formula.display.derivation import Step
from ruinsym.formula.result import Result
from ruinsym.laws.forms.form import Form
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.quantities.gerber_shiu import PHI
from ruinsym.theory.solvers.computed import Computed
from ruinsym.theory.steps.account import (
    DEFICIT,
    KERNEL,
    OMEGA_HAT,
    PHI_HAT,
    SCALE,
    Account,
    G,
    H,
    Steps,
    method_steps,
)
from ruinsym.theory.steps.papers import NG


class FormalAccount(Account):
    """For unspecified laws and penalties."""

    def opening(self, task: str) -> Steps:
        yield from self.equation()
        if task != "scale_function":
            yield self.roots(left=task == "asymptotic")

    def _source(self, penalty: Penalty) -> Step:
        return self.omega(self.show(OMEGA_HAT, self.solver.source_transform(penalty)(XI), XI))

    def _left_undone(self, *results: Result) -> Steps:
        if self.process.is_stationary:
            yield Step("The stationary first wait is put into the transform.", (), NG, "(5) and (6)")
        else:
            yield from self.first_wait()
        yield Step("While a function is unspecified, integrals and inverse transforms stay written down.", results)

    def _transform(self, penalty: Penalty) -> Steps:
        yield self._source(penalty)
        yield self.solved_for_transform(self.show(PHI_HAT, self.solver.ordinary_transform(penalty), XI))

    def gerber_shiu(self, penalty: Penalty) -> Steps:
        yield from self._transform(penalty)
        yield from self._left_undone(self.show(PHI, self.node, U))

    def transform(self, penalty: Penalty) -> Steps:
        yield from self._transform(penalty)
        if self.process.first_wait is not None:
            yield from self._left_undone(self.show(PHI_HAT, self.node, XI))

    def time_moment(self, penalty: Penalty, order: int) -> Steps:
        yield self._source(penalty)
        yield self.solved_for_transform()
        yield from self._left_undone()
        sentence = r"Each derivative of $\phi$ in $-\delta$ brings a factor $T$."
        yield Step(sentence, (self.show(Label("m", "m", str(order)), self.node, U),))

    def asymptotic(self, penalty: Penalty) -> Steps:
        yield self._source(penalty)
        yield from self.first_wait()
        yield self.residue(self.show(PHI, self.node, U))

    def ladder_density(self) -> Steps:
        yield self.translated("p", "g", self.show(G, self.node, Y))

    def first_drop(self, penalty: Penalty) -> Steps:
        h = self.show(H, self.node, U)
        if self.process.first_wait is None:
            yield self.omega()
            yield self.translated(r"\omega", "h", h)
            return
        yield from self._transform(penalty)
        yield from self._left_undone()
        yield self.step(r"The renewal equation is solved for $h = \phi - \phi \ast g$.", h, renewal="(2.6)")

    def surplus_kernel(self) -> Steps:
        yield self.unit_surplus()
        yield self.solved_for_transform()
        yield from self._left_undone(self.show(KERNEL, self.node, U, X))

    def deficit_density(self, share: Node, law: Form) -> Steps:
        yield self.unit_deficit()
        yield self.solved_for_transform()
        yield from self._left_undone(self.show(DEFICIT, self.node, U, Y))

    def scale_function(self) -> Steps:
        yield self.scale_transform()
        yield from self._left_undone(self.show(SCALE, self.node, U))


class NumericalAccount(Account):
    """For any claims or penalty. Each numerical function says by itself how it is computed."""

    def opening(self, task: str) -> Steps:
        yield from self.equation()
        yield self.roots(left=task == "asymptotic")

    def _renewal(self) -> Step:
        sentence = (
            r"Translation at the roots on the right turns $p$ and $\omega$ into the $g$ and $h$ of the renewal "
            r"equation $\phi = \phi \ast g + h$."
        )
        return self.step(sentence, classical="(2.30) to (2.34)", renewal="(8.6) to (8.8)")

    def _computed(self, name: Label, *variables: Any) -> Steps:
        yield from method_steps(self.node)
        yield from self.first_wait()
        yield Step("The function so computed is defined by this expression.", (self.show(name, self.node, *variables),))

    def gerber_shiu(self, penalty: Penalty) -> Steps:
        yield from (self.omega(), self._renewal(), *self._computed(PHI, U))

    def transform(self, penalty: Penalty) -> Steps:
        quotient = self.step(r"Its transform is $\hat{h}/(1 - \hat{g})$.", classical="(2.48)", renewal="(9.2)")
        yield from (self.omega(), self._renewal(), quotient, *self._computed(PHI_HAT, XI))

    def time_moment(self, penalty: Penalty, order: int) -> Steps:
        moment = self._computed(Label("m", "m", str(order)), U)
        yield from (self.omega(), self._renewal(), self.lower_moments(), *moment)

    def asymptotic(self, penalty: Penalty) -> Steps:
        yield self.omega()
        if any(
            isinstance(special, Computed) and special.label.text == "C" for special in opaque_functions_in(self.node)
        ):
            yield from (self._renewal(), *method_steps(self.node))
        yield from (*self.first_wait(), self.residue(self.show(PHI, self.node, U)))

    def ladder_density(self) -> Steps:
        yield from (self.translated("p", "g"), *self._computed(G, Y))

    def first_drop(self, penalty: Penalty) -> Steps:
        start = self.translated(r"\omega", "h") if self.process.first_wait is None else self._renewal()
        yield from (self.omega(), start, *self._computed(H, U))

    def surplus_kernel(self) -> Steps:
        yield from (self.unit_surplus(), self._renewal(), *self._computed(KERNEL, U, X))

    def deficit_density(self, share: Node, law: Form) -> Steps:
        yield from (self.unit_deficit(), self._renewal(), *self._computed(DEFICIT, U, Y))

    def scale_function(self) -> Steps:
        tilt = Step(r"Divided by $e^{\rho\,u}$, it solves a renewal equation with the kernel $e^{-\rho\,y}\,g(y)$.")
        yield from (self.scale_transform(), tilt, *self._computed(SCALE, U))


class WalkAccount(Account):
    """Lundberg's equation plays no part here."""

    def tell(self, task: str, *arguments: Any) -> Steps:
        yield Step(
            r"Neither claims nor waits have a rational transform, so $\psi$ is taken as the tail of the maximum of "
            r"the random walk with steps $X - c\,V$."
        )
        yield from method_steps(self.node)
        yield Step("The function so computed solves this equation.", (self.show(PHI, self.node, U),))
