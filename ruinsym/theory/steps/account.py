"""What a solver did in one task. The methods of an account bear the names of the solver's own."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from ruinsym.algebra.graph import Label, Node
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.variables import XI, X, Y
from ruinsym.formula.display.derivation import Step, as_sentence
from ruinsym.formula.result import Result
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.solvers.symbolic import SymbolicSolver
from ruinsym.theory.steps.papers import CLASSICAL, NG
from ruinsym.theory.steps.setting import Setting, hat

PHI_HAT, OMEGA, OMEGA_HAT = hat("phi", r"\phi"), Label("omega", r"\omega"), hat("omega", r"\omega")
G, H, KERNEL, SCALE, DEFICIT = (*(Label(letter, letter) for letter in "ghkW"), Label("f", "f", "Y"))
Steps = Iterator[Step]


def method_steps(node: Node) -> Steps:
    return (Step(as_sentence(special.method)) for special in opaque_functions_in(node) if special.method)


class Account(Setting):
    """The steps that several solvers share."""

    def __init__(self, solver: SymbolicSolver, node: Node) -> None:
        super().__init__(solver.lundberg)
        self.solver, self.node = solver, node

    def tell(self, task: str, *arguments: Any) -> Steps:
        yield from self.opening(task)
        if arguments and isinstance(arguments[0], Penalty):
            yield self._penalty(arguments[0])
        own: Callable[..., Steps] = getattr(self, task)
        yield from own(*arguments)

    def opening(self, task: str) -> Steps:
        yield from self.equation()

    def _penalty(self, penalty: Penalty) -> Step:
        if penalty.common is not None:
            sentence = r"The function $\phi$ is the expected discounted value of this penalty at ruin."
            return Step(sentence, (self.show(Label("w", "w"), penalty.common, X, Y),), CLASSICAL, "(2.10)")
        shown = tuple(self.show(Label("w", "w", str(k)), term[2], X, Y) for k, term in enumerate(penalty.terms, 1))
        if len(shown) > 1:
            return Step("Each type of claim has its own penalty.", shown, CLASSICAL, "(R.11)")
        return Step(f"Ruin by {'a claim' if shown else 'creeping'} alone pays 1.")

    def omega(self, *results: Result) -> Step:
        sentence = r"The penalty enters through $\omega(u)$, its expected value over the claims that exceed $u$."
        return self.step(sentence, *results, classical="(2.17)", renewal="(4.5)")

    def unit_deficit(self, *results: Result) -> Step:
        sentence = r"A unit penalty at the deficit $y$ has the claim density at $u + y$ for its $\omega$."
        return self.step(sentence, *results, classical="(2.13) and (2.17)", renewal="(4.5)")

    def unit_surplus(self) -> Step:
        sentence = r"For $k = f(x, y|u)/p(x + y)$, a unit mass at $x$ takes the place of $\omega$."
        return self.step(sentence, classical="(2.13)")

    def translated(self, source: str, target: str, *results: Result, creeps: bool = True) -> Step:
        operator = r"The translation operator $T_\rho$, taken at each root on the right and scaled,"
        if self.lundberg.rational_waits is None:
            operator = "An operator that is known on exponentials, from the roots on the left and the waits,"
        sentence = f"{operator} turns ${source}$ into ${target}$"
        sentence += ", once creeping is added" * (self.process.diffuses and creeps) + "."
        numbers = ("(2.30)", "(8.4) and (8.6)") if source == "p" else ("(2.32)", "(8.4) and (8.7)")
        return self.step(sentence, *results, classical=numbers[0], renewal=numbers[1])

    def first_wait(self, *results: Result) -> Steps:
        if self.process.first_wait is not None:
            wait = "the equilibrium law" if self.process.is_stationary else "a law of its own"
            sentence = f"Conditioning on the first claim, whose time has {wait}, leads back to the ordinary process."
            yield Step(sentence, results, NG, "(1)")

    def solved_for_transform(self, *results: Result) -> Step:
        sentence = (
            r"The integro-differential equation is transformed, and its values at 0 are those that keep $\hat{\phi}$ "
            "finite at the roots on the right."
        )
        return self.step(sentence, *results, classical="(2.48), (2.52) and (2.56)", renewal="(6.2)")

    def residue(self, *results: Result) -> Step:
        sentence = r"The leading term is the residue of $\hat{\phi}(\xi)\,e^{\xi\,u}$ at $-R$."
        return self.step(sentence, *results, classical="(4.10)")

    def lower_moments(self, *results: Result) -> Step:
        sentence = (
            r"Each derivative in $-\delta$ brings a factor $T$ and leaves the equation of $\phi$, with lower moments "
            r"in the place of $\omega$."
        )
        return self.step(sentence, *results, classical="from (2.16)", renewal="from (4.4)")

    def scale_transform(self) -> Step:
        sentence = r"The scale function $W$ solves the equation of $\phi$ without a penalty, and has this transform."
        result = self.show(hat("W", "W"), -1 / self.lundberg.characteristic, XI)
        return self.step(sentence, result, classical="from (2.16)")
