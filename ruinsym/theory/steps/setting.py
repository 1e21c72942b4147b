"""The first steps in continuous time: the transforms, Lundberg's equation and its roots."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ruinsym.algebra.graph import Label, Node
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply
from ruinsym.algebra.variables import XI
from ruinsym.formula.display.derivation import Step
from ruinsym.formula.result import Result
from ruinsym.theory.processes.lundberg import RHO, Lundberg, R
from ruinsym.theory.steps.papers import CLASSICAL, RENEWAL


def hat(name: str, latex: str) -> Label:
    return Label(f"{name}_hat", rf"\hat{{{latex}}}")


def root_results(letter: Label, roots: tuple[Node, ...], case: Any) -> list[Result]:
    distinct = list(dict.fromkeys(roots))
    numbered = (letter._replace(index=str(k) * (len(distinct) > 1)) for k in range(1, len(distinct) + 1))
    return [
        Result(root.label if isinstance(root, Root) else label, (), root, case)
        for label, root in zip(numbered, distinct, strict=True)
    ]


class Setting:
    def __init__(self, lundberg: Lundberg) -> None:
        self.lundberg, self.process = lundberg, lundberg.process
        self.is_poisson = self.process.ordinary.rate is not None

    def show(self, name: Label, node: Node, *variables: Any) -> Result:
        return Result(name, variables, node, self.process.case)

    def step(self, sentence: str, *results: Result, classical: str = "", renewal: str = "", **rest: Any) -> Step:
        """With the equation of the paper that treats this model, or of the one whose argument carries over to it."""
        paper, equations = (
            (CLASSICAL, classical) if classical and (self.is_poisson or not renewal) else (RENEWAL, renewal)
        )
        waits = self.lundberg.rational_waits
        beyond = self.process.diffuses or waits is None or XI in waits.top.free
        beyond |= paper is CLASSICAL and not self.is_poisson
        beyond &= not equations.startswith(("as in", "from"))
        return Step(sentence, results, paper if equations else None, "extending " * beyond + equations, **rest)

    def claims(self) -> Iterator[Step]:
        if self.process.claims is None:
            return
        transform = self.lundberg.claim_transform
        shown = (
            ()
            if type(transform) is Apply and transform.data.definition is None
            else (self.show(hat("p", "p"), transform, XI),)
        )
        if len(self.process.claim_types) > 1:
            sentence = r"The pooled claims have the Laplace transform $\hat{p}$ of the types, weighted by their rates."
            yield Step(sentence, shown, CLASSICAL, "(R.10)")
        else:
            yield Step(
                r"The claims have the Laplace transform $\hat{p}(\xi) = E[e^{-\xi\,X}]$.", shown, CLASSICAL, "(2.21)"
            )

    def equation(self) -> Iterator[Step]:
        lundberg, process = self.lundberg, self.process
        martingale = r"Lundberg's fundamental equation makes $e^{-\delta\,t + \xi\,U(t)}$ a martingale"
        sides = lundberg.statement
        both = tuple(self.show(R, side, XI) for side in sides)
        if process.claims is None:
            yield Step(f"{martingale}.", both, CLASSICAL, "(R.5)", sides)
            return
        yield from self.claims()
        gamma = self.show(Label("gamma", r"\gamma"), 1 / lundberg.wait_transform(lundberg.z), XI)
        if self.is_poisson:
            form = r"\lambda + \delta - c\,\xi" + r" - \sigma^2\,\xi^2/2" * process.diffuses
            yield self.step(
                rf"Poisson arrivals enter through $\gamma(\xi) = ({form})/\lambda$.", gamma, renewal="(4.3)"
            )
            sentence = rf"{martingale}, and reads $\lambda\,\gamma(\xi) = \lambda\,\hat{{p}}(\xi)$."
            yield self.step(sentence, *both, classical="(2.22)", sides=sides)
            return
        sentence = r"The waits enter through $\gamma(\xi)$, the reciprocal of their transform at $\delta - c\,\xi$."
        yield self.step(sentence, gamma, renewal="(4.3)")
        if sides[1] is lundberg.claim_transform:
            yield Step(
                rf"{martingale} at claims, and reads $\gamma(\xi) = \hat{{p}}(\xi)$.", both, RENEWAL, "(4.2)", sides
            )
        else:
            yield Step(
                rf"{martingale} at claims, and reads $\hat{{p}}(\xi)/\gamma(\xi) = 1$.", both, RENEWAL, "(3.3)", sides
            )

    def roots(self, right: bool = True, left: bool = True) -> Step:
        """Those on the sides that the solver used."""
        lundberg, case = self.lundberg, self.process.case
        sides = [(r"\rho", "right", RHO, lundberg.rho)] if right else []
        sides += [("-R", "left", R, lundberg.R)] if left else []
        counts = [
            f"{len(roots)} roots ${name}_j$ on the {side}" if len(roots) > 1 else f"the root ${name}$ on the {side}"
            for name, side, _, roots in sides
            if roots
        ]
        repeated = any(len(set(roots)) < len(roots) for *_, roots in sides)
        zeros = {
            (True, False): r"; with $\delta = 0$ and positive loading, 0 counts as a root on the right",
            (False, True): r"; with $\delta = 0$ and negative loading, 0 counts as a root on the left",
            (True, True): r"; with $\delta = 0$ and no loading, 0 is a root on both sides",
        }.get(lundberg.zeros, "")
        sentence = f"The solution needs {' and '.join(counts)}{', counted with multiplicity' * repeated}{zeros}."
        results = [result for _, _, letter, roots in sides for result in root_results(letter, roots, case)]
        classical = "(R.6) and (R.7)" if self.process.claims is None else "(2.22) and (2.23)"
        if self.process.claims is None:
            return Step(sentence, tuple(results), CLASSICAL, classical, stands_alone=True)
        return self.step(sentence, *results, classical=classical, renewal="Section 4", stands_alone=True)
