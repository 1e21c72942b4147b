"""The integral equations of processes whose claims come after waits of any law, in the notation of `continuous.py`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ruinsym.algebra.graph import ONE, Node, exp
from ruinsym.theory.checking.equations.continuous import Equations, OrdinaryEquations, Payment
from ruinsym.theory.checking.integration.sliding import V
from ruinsym.theory.processes.process import Process

_AFTER_A_WAIT = "f(u) = E[exp(-delta*V)*(f*p + omega)(u + c*V)] for the wait V"
_AFTER_THE_FIRST_WAIT = "f(u) = E[exp(-delta*V)*(f0*p + omega)(u + c*V)] for the first wait V and the ordinary f0"


class RenewalEquations(OrdinaryEquations):
    def lundberg_terms(self, xi: Node) -> list[Node]:
        process = self.process
        by_wait = self.mean(exp((process.premium * xi - self.delta) * V), process.waits)
        return [by_wait * self.mean(exp(-xi * V), process.claims), -ONE]

    def solves(self, name: str, function: Node, payment: Payment, lower: Sequence[Node] = ()) -> None:
        terms = self.by_first_claim(self.process.waits, [*lower, function], payment)
        self.residuals.vanishes(f"{name} solves {_AFTER_A_WAIT}", -function, *terms, far_too=True)


class DelayedEquations(Equations):
    """The conditions for a process with a first wait, from which one step leads to those of the `ordinary` one."""

    def __init__(self, ordinary: OrdinaryEquations, process: Process) -> None:
        super().__init__(ordinary.residuals, process, ordinary.delta)
        self.ordinary = ordinary

    def lundberg_terms(self, xi: Node) -> list[Node]:
        return self.ordinary.lundberg_terms(xi)

    def moment(
        self, names: Sequence[str], function: Node, payment: Payment, derive: Callable[[Process, int], Node]
    ) -> None:
        moments = [derive(self.ordinary.process, order) for order in range(len(names))]
        for order, name in enumerate(names):
            self.ordinary.determines(f"the ordinary {name}", moments[order], payment, moments[:order])
        terms = self.by_first_claim(self.process.opening_wait, moments, payment)
        self.residuals.vanishes(f"{names[-1]} solves {_AFTER_THE_FIRST_WAIT}", -function, *terms, far_too=True)
