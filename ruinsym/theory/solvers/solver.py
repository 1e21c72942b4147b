"""What every solver of the Gerber-Shiu equation offers, and the steps of the argument that they share.

Just after a claim φ solves γ(D)φ = φ∗p + ω, where D is the derivative, p the density of a claim, ω comes from a
`Source`, and γ(ξ) is the reciprocal of the transform of a wait at δ − cξ. With the roots ρ_j of Lundberg's equation on
the right this becomes the renewal equation φ = φ∗g + h, for g = Sp and h = Sω. The operator S looks ahead: it is a
product of the translation operators T_ρ f(x) = ∫_x^∞ e^{−ρ(y − x)} f(y) dy.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

from ruinsym.algebra.exponentials.partial_fractions import Factored
from ruinsym.algebra.graph import Node
from ruinsym.algebra.variables import XI
from ruinsym.theory.labels import SCALE, hat
from ruinsym.theory.papers import NG, Citation
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.notation import discounted
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.sources import Source
from ruinsym.theory.trace import Shown


class UnspecifiedError(Exception):
    """The penalty holds an undefined function, so the answer can only be written down."""


class Solver(ABC):
    """A method of solution for one process and one δ. Functions come back as graphs in the variables U, X, Y and XI.

    `particular`, `homogeneous` and `transform` are the primitives, from which a new quantity is made. The other four
    could be made from them too, but each solver has a shorter or a more accurate way.
    """

    ordinary_index = ""
    """What marks a function of the process just after a claim, in a derivation."""

    def __init__(self, lundberg: Lundberg) -> None:
        self.lundberg, self.equation = lundberg, lundberg.equation
        self.process, self.case, self.trace = lundberg.process, lundberg.process.case, lundberg.process.trace

    @abstractmethod
    def particular(self, source: Source) -> Node:
        """Return the solution for a source that grows more slowly than every e^{ρu}. For a penalty it is φ."""

    @abstractmethod
    def homogeneous(self) -> list[Node]:
        """Return a basis of the solutions without a source, for the process just after a claim.

        The n functions have the transforms (−1)^n·ξ^j/(D − N·p̂) for j < n, in the notation of `Characteristic`. With
        Poisson arrivals the one function is the scale function W.
        """

    @abstractmethod
    def transform(self, penalty: Penalty) -> Node:
        """Return the Laplace transform of φ."""

    @abstractmethod
    def time_moment(self, penalty: Penalty, order: int) -> Node:
        """Return E[T^order·e^{−δT}·w; T < ∞]."""

    @abstractmethod
    def asymptotic(self, penalty: Penalty) -> Node:
        """Return the leading term of φ as u grows."""

    @abstractmethod
    def ladder_density(self) -> Node:
        """Return g, as a function of y."""

    @abstractmethod
    def first_drop(self, penalty: Penalty) -> Node:
        """Return h, which is φ − φ∗g."""

    @property
    def look_ahead(self) -> Factored:
        """S, by the factor it gives e^{ξu}: (8.4) of Gerber and Shiu's renewal paper, for any rational waits."""
        equation = self.equation
        constant = (-1) ** equation.order * equation.wait_numerator / equation.leading_coefficient
        return Factored(XI, constant, [(rho, -1) for rho in self.lundberg.rho])

    @property
    def creeping_rate(self) -> Node:
        """The rate of the exponential depth to which a diffusion creeps before the first drop by a claim."""
        return self.lundberg.rho[0] + self.process.premium / self.equation.leading_coefficient

    def pose(self, source: Source) -> None:
        """Tell what is sought, and the equation that it solves."""
        if self.trace.listens:
            source.tell(self.process, self.lundberg.delta)
            self.process.tell_defining_equation(self.lundberg.delta)

    def tell_renewal_equation(self) -> None:
        adjective = discounted(self.lundberg.delta)
        if self.process.diffuses:
            sentence = (
                r"By the first new low that a claim causes, $\phi = \phi \ast g + h$. Here $g(y)$ is the "
                f"{adjective}density of its depth below the initial surplus, and $h(u)$ the expected {adjective}"
                "penalty if ruin comes by then."
            )
        else:
            sentence = (
                r"By the first drop below the initial surplus, $\phi = \phi \ast g + h$. Here $g(y)$ is the "
                f"{adjective}density of the size of that drop, and $h(u)$ the expected {adjective}penalty if it ruins."
            )
        self.process.tell(sentence, classical="(2.34)", renewal="(2.6)")

    def tell_translation(self, target: str, *shown: Shown) -> None:
        """Tell how S makes the function named `target`: g out of p, or h or q out of ω."""
        if not self.trace.listens:
            return
        if self.equation.rational_waits is None:
            operator = "An operator that is known on exponentials, from the roots on the left and the waits,"
        else:
            operator = (
                r"The translation operator $T_\rho$ integrates a function from $u$ on, with a weight that decays at "
                r"the rate $\rho$. Taken at each root on the right and scaled, it"
            )
        origin = "p" if target == "g" else r"\omega"
        sentence = f"{operator} turns ${origin}$ into ${target}$"
        if target != "q" and self.process.diffuses:
            sentence += ", once creeping is added"
        classical, renewal = ("(2.30)", "(8.4) and (8.6)") if target == "g" else ("(2.32)", "(8.4) and (8.7)")
        self.process.tell(f"{sentence}.", *shown, classical=classical, renewal=renewal)

    def tell_transformed(self, shown: Shown) -> None:
        sentence = (
            r"The equation of $\phi$ is transformed, and its values at 0 are those that keep $\hat{\phi}$ finite at "
            "the roots on the right."
        )
        self.process.tell(sentence, shown, classical="(2.48), (2.52) and (2.56)", renewal="(6.2)")

    def tell_homogeneous_equation(self) -> None:
        if self.trace.listens:
            self.trace.tell(
                rf"The Gerber-Shiu function $\phi$ is the expected {discounted(self.lundberg.delta)}penalty $w$ at "
                "ruin, and its equation leads to the scale function."
            )
            self.process.tell_defining_equation(self.lundberg.delta)
            self.process.tell_lundberg_equation(self.equation)
            sentence = (
                r"The scale function $W$ solves the equation of $\phi$ without a penalty, and has this transform."
            )
            transform = (-1) ** self.equation.order / self.equation.function
            self.process.tell(sentence, Shown(hat(SCALE), (XI,), transform), classical="from (2.16)")

    def tell_lower_moments(self, *shown: Shown) -> None:
        sentence = (
            r"Each derivative in $-\delta$ brings a factor $T$ and leaves the equation of $\phi$, with lower moments "
            r"in the place of $\omega$."
        )
        self.process.tell(sentence, *shown, classical="from (2.16)", renewal="from (4.4)")

    def tell_first_wait(self, *shown: Shown) -> None:
        marked = f", whose functions have the index {self.ordinary_index}," if self.ordinary_index else ""
        sentence = (
            "Conditioning on the first claim, whose time has a law of its own, leads from the ordinary "
            f"process{marked} to this one."
        )
        self.trace.tell(sentence, *shown, cite=Citation(NG, "(1)"))
