"""What every solver in discrete time offers, and the steps of the argument that they share.

With the discount factor v, the premium c and the masses p of a claim, φ(u) = v·Σ_x φ(u + c − x)·p(x) + v·ω(u). The sum
is over the claims that do not ruin, and ω(u) is the expected penalty from those that do. The descent is the first
return of the surplus to its initial level or below. Conditioning on it gives the renewal equation φ = φ∗g + h, where g
and h are v·p and v·ω summed over the levels visited before it. Equation numbers are those of Li and Garrido (2002).
"""

from __future__ import annotations

from abc import ABC, abstractmethod

from ruinsym.algebra.graph import Label, Node
from ruinsym.algebra.variables import U, X, Y, Z
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.notation import discounted, plus, summed
from ruinsym.theory.labels import CLAIM_DENSITY, OMEGA, PENALTY, PHI, SURPLUS_KERNEL, G, H, indexed, letter
from ruinsym.theory.processes.notation import by_name
from ruinsym.theory.trace import Shown

RENEWALS = letter("r")
LADDER_MASS = Label("g_hat(1)", r"\hat{g}(1)")
MOMENT = letter("m")
FALLING_MOMENT = Label("m_falling", r"\underline{m}")

Weights = tuple[int, ...]
"""A moment of the time T of ruin, by the weights in it of the falling powers 1, T, T(T − 1), ..."""


def is_falling_power(weights: Weights) -> bool:
    return not any(weights[:-1])


def time_moment_label(weights: Weights) -> Label:
    order = len(weights) - 1
    return indexed(FALLING_MOMENT if order > 1 and is_falling_power(weights) else MOMENT, str(order))


class DiscreteSolver(ABC):
    """A method of solution for one process and one discount. Functions come back as graphs in U, X, Y and S.

    `particular` and `transform` are the primitives, from which a new quantity is made. For the others each solver has
    a shorter or a more accurate way.
    """

    def __init__(self, lundberg: DiscreteLundberg) -> None:
        self.lundberg, self.process, self.discount = lundberg, lundberg.process, lundberg.discount
        self.trace = lundberg.process.trace

    @abstractmethod
    def particular(self, penalty: Node) -> Node:
        """Return φ, the solution that grows more slowly than ρ^{−u}."""

    @abstractmethod
    def transform(self, penalty: Node) -> Node:
        """Return the generating function Σ_u s^u·φ(u)."""

    @abstractmethod
    def time_moment(self, penalty: Node, weights: Weights) -> Node:
        """Return Σ_n weights[n]·E[T(T − 1)···(T − n + 1)·v^T·w; T < ∞]."""

    @abstractmethod
    def asymptotic(self, penalty: Node) -> Node:
        """Return the leading term of φ as u grows."""

    @abstractmethod
    def ladder_density(self) -> Node:
        """Return g, as a function of y."""

    @abstractmethod
    def ladder_mass(self) -> Node:
        """Return ĝ(1), the sum of g."""

    @abstractmethod
    def first_drop(self, penalty: Node) -> Node:
        """Return h, which is φ − φ∗g."""

    @abstractmethod
    def renewal_density(self) -> Node:
        """Return the renewal sequence r, whose generating function is 1/(1 − ĝ), as a function of u."""

    @abstractmethod
    def surplus_kernel(self) -> Node:
        """Return k(u, x) = f(x, y|u)/p(x + y + c), which does not depend on y, for the joint masses f at ruin."""

    @abstractmethod
    def deficit_density(self) -> Node:
        """Return E[v^T; |U(T)| = y]."""

    def pose_unit_surplus(self) -> None:
        sentence = (
            f"The {discounted(self.discount)}probability of ruin from the surplus $x$ with the deficit $y$ is "
            rf"$k(u, x)\,p(x + y + {self.process.premium})$, where $k$ is the function $\phi$ of a penalty $w$ "
            r"at that one point, scaled so that $\omega$ below is 1 at $x$."
        )
        self.process.tell(sentence, equations="from (24)")
        _tell_defining_equation(self.lundberg)

    def pose_unit_deficit(self) -> None:
        sentence = (
            rf"The {discounted(self.discount)}probability of ruin with the deficit $y$ is the function $\phi$ of a "
            "penalty $w$ that is 1 at this deficit and 0 elsewhere."
        )
        self.process.tell(sentence, equations="from (1)")
        _tell_defining_equation(self.lundberg)

    def tell_visits(self, in_general: str) -> None:
        """Tell the visits a(x) to a level before the descent. `in_general` says what a is if a rise can exceed 1."""
        if self.process.largest_rise == 0:
            count = "$a(x) = 0$ for $x > 0$, since the surplus cannot rise"
        elif self.process.largest_rise == 1:
            count = r"$a(x) = \rho^x$"
        else:
            count = f"$a(x)$, {in_general}"
        sentence = (
            f"Before the descent, the expected {discounted(self.discount)}number of visits to the level $x$ above the "
            f"start is {count}."
        )
        self.process.tell(sentence)

    def tell_ladder_density(self, shown: Shown) -> None:
        sentence = "Summing over the visits $a$ the masses of the claims that lead to the depth $y$ gives $g$."
        self.process.tell(sentence, shown, equations="Theorem 1")

    def tell_first_drop(self, shown: Shown) -> None:
        self.process.tell(r"Summing $\omega$ over the visits $a$ gives $h$.", shown, equations="(22)")

    def tell_surplus_kernel(self, node: Node) -> None:
        sentence = (
            r"The solution $k$ sums the visits to $x$ over the descents before ruin, which the coefficients $r$ of "
            r"$1/(1 - \hat{g})$ count."
        )
        self.process.tell(sentence, Shown(SURPLUS_KERNEL, (U, X), node), equations="as in Theorem 4")

    def tell_renewal_density(self, node: Node) -> None:
        sentence = r"The renewal sequence $r$ holds the coefficients of $1/(1 - \hat{g})$."
        self.process.tell(sentence, Shown(RENEWALS, (U,), node), equations="as in Theorem 2")


def pose(lundberg: DiscreteLundberg, penalty: Node) -> None:
    """Tell what φ is for a penalty, and the recursion that it solves."""
    sentence = (
        rf"The function $\phi$ is the expected {discounted(lundberg.discount)}penalty $w$ at the time $T$ of ruin, for "
        "the surplus $x$ one period before and the deficit $y$."
    )
    lundberg.process.tell(sentence, Shown(PENALTY, (X, Y), penalty), equations="(1)")
    _tell_defining_equation(lundberg)


def _tell_defining_equation(lundberg: DiscreteLundberg) -> None:
    process = lundberg.process
    if not process.trace.listens:
        return
    room = process.premium - process.floor  # a claim is survived if it exceeds u by at most this
    sentence = (
        r"Conditioning on the first claim $X$ gives a recursion for $\phi$, in which $p$ holds the masses of $X$, and "
        rf"$\omega(u) = E[w(u, X - u - {process.premium}); X > {plus('u', room)}]$."
    )
    survived = summed(by_name(PHI, U + process.premium - Z) * by_name(CLAIM_DENSITY, Z), Z, 0, U + room)
    sides = by_name(PHI, U), lundberg.discount * (survived + by_name(OMEGA, U))
    process.tell(sentence, equations="(4) and (5)", sides=sides)


def tell_renewal_equation(lundberg: DiscreteLundberg) -> None:
    """Tell what the descent, g and h are, and the equation that they make."""
    process, adjective = lundberg.process, discounted(lundberg.discount)
    if not process.trace.listens:
        return
    sentence = (
        "Conditioning on the descent, which is the first return to the initial surplus or below, gives a renewal "
        rf"equation for the expected {adjective}penalty $\phi$. Here $g(y)$ is the {adjective}probability that the "
        r"descent has the depth $y$, and $h(u)$ the part of $\phi$ from a descent that ruins."
    )
    survived = summed(by_name(PHI, U - Z) * by_name(G, Z), Z, 0, U - process.floor)
    process.tell(sentence, equations="(20)", sides=(by_name(PHI, U), survived + by_name(H, U)))
