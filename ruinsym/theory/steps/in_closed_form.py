"""The account of the solver for claims with a rational transform."""

from __future__ import annotations

from ruinsym.algebra.graph import ONE, ZERO, Label, Node
from ruinsym.algebra.variables import XI, U, X, Y
from ruinsym.formula.display.derivation import Step
from ruinsym.formula.result import Result
from ruinsym.laws.forms.form import Form
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.quantities.gerber_shiu import PHI
from ruinsym.theory.solvers.closed import ClosedSolver
from ruinsym.theory.steps.account import DEFICIT, KERNEL, OMEGA, OMEGA_HAT, PHI_HAT, SCALE, Account, G, H, Steps


class ClosedAccount(Account):
    solver: ClosedSolver

    def opening(self, task: str) -> Steps:
        yield from self.equation()
        yield self.roots(right=self.lundberg.rational_waits is not None)

    def _resolvent(self) -> Step:
        if self.process.claims is None:
            return Step(r"Without claims the transform of $\phi$ has its only pole at $-R$.")
        sentence = (
            r"In the renewal equation $\phi = \phi \ast g + h$, the function $1 - \hat{g}$ vanishes at the roots on "
            r"the left and has the poles of $\hat{p}$, which gives it as a product"
        )
        factor, label = "", Label("1 - g_hat", r"1 - \hat{g}")
        if self.process.diffuses:
            factor, label = " $Q$, but for a linear factor that creeping brings to $h$ as well", Label("Q", "Q")
        product = self.show(label, 1 / self.solver.resolvent.node, XI)
        return self.step(f"{sentence}{factor}.", product, classical="(2.34) and (2.52)", renewal="(2.6) and (9.8)")

    @property
    def _divisor(self) -> str:
        return "Q" if self.process.diffuses else r"(1 - \hat{g})"

    def _source(self, penalty: Penalty) -> Step:
        omega = self.solver.source(penalty)
        shown = self.show(OMEGA, omega.at(U), U), self.show(OMEGA_HAT, omega.transform(XI), XI)
        return self.omega(*shown[: 1 if len(omega.parts) > 1 else 2])

    def _ordinary(self, penalty: Penalty) -> Steps:
        """The solver has a short way for a penalty on the deficit alone, and a long one for any other."""
        phi, name = self.solver.ordinary(penalty), PHI._replace(index="0" * (self.process.first_wait is not None))
        if penalty.terms:
            yield self._source(penalty)
        if penalty.of_deficit is not None:
            yield self._resolvent()
            yield from self._of_deficit(penalty)
            transform = r"$\hat{\phi}$"
        else:
            term = Label("q", "q") if self.process.diffuses else H
            if penalty.terms:
                h = self.solver.source(penalty).translated(self.solver.look_ahead)
                yield self.translated(r"\omega", term.text, self.show(term, h.at(U), U), creeps=False)
            yield self._resolvent()
            top = r"(\hat{q} + w(0, 0))" if self.process.diffuses else r"\hat{h}"
            transform = rf"$\hat{{\phi}} = {top if penalty.terms else 1}/{self._divisor}$"
        if len(phi.parts) > 1:
            sentence = f"The transform {transform} is inverted as a convolution, on each interval in turn."
            yield self.step(sentence, self.show(name, phi.at(U), U), classical="(2.48)", renewal="(9.2)")
            return
        sentence = f"The residues at its poles split {transform} into partial fractions."
        numbers = {"classical": "(2.48)", "renewal": "(9.2)"} if penalty.of_deficit is None else {}
        yield self.step(sentence, self.show(PHI_HAT, phi.transform(XI), XI), **numbers)
        sentence = "Each fraction is the transform of a power times an exponential."
        yield self.step(sentence, self.show(name, phi.at(U), U), classical="as in (6.54)")

    def _of_deficit(self, penalty: Penalty) -> Steps:
        if self.process.claims is None:
            return
        top, bottom = (f"Q({at})" if self.process.diffuses else rf"(1 - \hat{{g}}({at}))" for at in ("@", r"\xi"))
        shown: list[Result] = []
        if penalty.common is ONE:
            sentence = rf"For $w = 1$ the transform reduces to $\hat{{\phi}}(\xi) = [1 - {top}/{bottom}]/\xi$."
            resolvent = self.solver.resolvent
            ratio = ZERO if self.lundberg.zeros[1] else resolvent.node / resolvent.multiplier(ZERO, 1)[0]
            shown = [self.show(PHI_HAT, (1 - ratio) / XI, XI)]
        else:
            sentence = (
                rf"For $w = e^{{a\,y}}$ the transform reduces to $\hat{{\phi}}(\xi) = [1 - {top}/{bottom}]/(\xi + a)$, "
                "and each power of $y$ is a derivative in $a$."
            )
        sentence = sentence.replace("@", "0" if shown else "-a")
        yield self.step(sentence, *shown, classical="from (2.48) and (2.56)", renewal="from (9.2)")

    def _closing(self, step: Step, result: Result) -> Steps:
        """The result goes with this step, unless a first wait follows."""
        yield step if self.process.first_wait is not None else step.showing(result)
        yield from self.first_wait(result)

    def gerber_shiu(self, penalty: Penalty) -> Steps:
        yield from self._ordinary(penalty)
        yield from self.first_wait(self.show(PHI, self.node, U))

    def transform(self, penalty: Penalty) -> Steps:
        result = self.show(PHI_HAT, self.node, XI)
        if self.process.rate is None:
            yield from self._ordinary(penalty)
            yield from self.first_wait()
            yield Step(r"The function $\phi$ is transformed term by term.", (result,))
            return
        if penalty.terms:
            yield self._source(penalty)
        yield self.solved_for_transform(result)

    def asymptotic(self, penalty: Penalty) -> Steps:
        yield from self._ordinary(penalty)
        yield from self.first_wait()
        yield self.step("The term that decays most slowly is kept.", self.show(PHI, self.node, U), classical="(4.7)")

    def ladder_density(self) -> Steps:
        yield self.translated("p", "g", self.show(G, self.node, Y))

    def first_drop(self, penalty: Penalty) -> Steps:
        h = self.show(H, self.node, U)
        if self.process.first_wait is None:
            yield from [self._source(penalty)] if penalty.terms else []
            yield self.translated(r"\omega", "h", h)
            return
        yield from self._ordinary(penalty)
        yield from self.first_wait()
        yield self.step(r"The renewal equation is solved for $h = \phi - \phi \ast g$.", h, renewal="(2.6)")

    def surplus_kernel(self) -> Steps:
        yield self.unit_surplus()
        yield self._resolvent()
        step = self.step("The renewal equation is solved below and above $x$.", classical="(3.25)", renewal="(8.8)")
        yield from self._closing(step, self.show(KERNEL, self.node, U, X))

    def deficit_density(self, share: Node, law: Form) -> Steps:
        yield self.unit_deficit(self.show(OMEGA, share * law.density_above_zero(U + Y), U, Y))
        yield self.translated(r"\omega", "h")
        yield self._resolvent()
        sentence = r"The transform $\hat{h}/(1 - \hat{g})$ is inverted by partial fractions."
        step = self.step(sentence, classical="(2.48)", renewal="(9.2)")
        yield from self._closing(step, self.show(DEFICIT, self.node, U, Y))

    def time_moment(self, penalty: Penalty, order: int) -> Steps:
        yield from self._ordinary(penalty)
        yield from self._closing(self.lower_moments(), self.show(Label("m", "m", str(order)), self.node, U))

    def scale_function(self) -> Steps:
        yield self.scale_transform()
        yield Step("Partial fractions over all the roots invert it.", (self.show(SCALE, self.node, U),))
