"""What drives the equation of φ.

With D the derivative and γ(ξ) = 1/k̂(δ − cξ), φ solves γ(D)φ = φ∗p + ω. A source is the function ω together with
what ruin by creeping pays. A `Penalty` is one. The two here give the densities at ruin.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial
from ruinsym.algebra.graph import ZERO, Label, Node, Symbol, exp
from ruinsym.algebra.variables import U, X, Y
from ruinsym.laws.forms.form import Form
from ruinsym.theory.labels import DEFICIT_DENSITY, SURPLUS_KERNEL
from ruinsym.theory.processes.notation import over_half_line
from ruinsym.theory.processes.process import Process


class Source(ABC):
    """The solution for a source is shown as `solution_label(*variables)`."""

    solution_label: ClassVar[Label]
    variables: ClassVar[tuple[Symbol, ...]]
    creeping: Node = ZERO

    @property
    def of_deficit(self) -> ExponentialPolynomial | None:
        """The penalty as a sum of c·y^k·e^{by}, if the source is such a penalty. Solvers have a short way for these."""
        return None

    @abstractmethod
    def omega_transform(self, xi: Node) -> Node:
        """Return ω̂(ξ), written down for any law."""

    @abstractmethod
    def tell(self, process: Process, delta: Node) -> None:
        """Tell what the solution for this source means."""


class UnitSurplus(Source):
    """A unit mass at x for ω. The solution is k(u, x) = f(x, y|u)/p(x + y), which does not depend on y."""

    solution_label, variables = SURPLUS_KERNEL, (U, X)

    def omega_transform(self, xi: Node) -> Node:
        return exp(-xi * X)

    def tell(self, process: Process, delta: Node) -> None:
        sentence = (
            r"The quotient $k = f(x, y|u)/p(x + y)$ is the Gerber-Shiu function $\phi$ whose $\omega$ is a unit mass "
            "at $x$."
        )
        process.tell(sentence, classical="(2.13)")


@dataclass(frozen=True)
class UnitDeficit(Source):
    """A unit penalty at the deficit y, paid for that `share` of the claims which has this `law`."""

    solution_label, variables = DEFICIT_DENSITY, (U, Y)
    share: Node
    law: Form

    def omega_transform(self, xi: Node) -> Node:
        if xi is ZERO:
            return self.share * self.law.survival(Y)
        return self.share * over_half_line(exp(-xi * X) * self.law.density(X + Y), X)

    def tell(self, process: Process, delta: Node) -> None:
        sentence = (
            r"The density of the deficit is the Gerber-Shiu function $\phi$ of a unit penalty at $y$, whose "
            r"$\omega(u)$ is the claim density at $u + y$."
        )
        process.tell(sentence, classical="(2.13) and (2.17)", renewal="(4.5)")
