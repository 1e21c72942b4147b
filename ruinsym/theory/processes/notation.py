"""The graphs and the phrases in which equations are written down for a reader."""

from ruinsym.algebra.graph import ZERO, Label, Node, Symbol, call
from ruinsym.algebra.special import Apply, Binder, Unspecified
from ruinsym.algebra.variables import U, X
from ruinsym.laws.forms.form import Form
from ruinsym.theory.labels import CLAIM_DENSITY, OMEGA, PHI


def density_of(what: str, law: Form) -> str:
    """Return the phrase for the density of `what`, which for a law with atoms is none in the plain sense."""
    return f"the density of {what}" + (", with point masses for its atoms" if len(law.point_masses) else "")


def what_omega_is(claims: Form) -> str:
    """Return the clause that defines p and ω."""
    return rf"$p$ is {density_of('a claim $X$', claims)}, and $\omega(u) = E[w(u, X - u); X > u]$"


def over_half_line(integrand: Node, variable: Symbol) -> Node:
    """Return the integral from 0 to ∞, unevaluated."""
    return Binder("integral", integrand, variable, ZERO, call("oo"))


def discounted(delta: Node) -> str:
    """Return the word to put before a noun that δ discounts, if it does."""
    return "" if delta is ZERO else "discounted "


def by_name(label: Label, at: Node) -> Node:
    """Return the value of a function that is shown by its name alone."""
    return Apply(Unspecified(label, (U,)), at)


def after_a_claim(surplus: Node) -> Node:
    """Return φ∗p + ω, the value just after a claim has met this surplus."""
    survived = Binder("integral", by_name(PHI, surplus - X) * by_name(CLAIM_DENSITY, X), X, ZERO, surplus)
    return survived + by_name(OMEGA, surplus)


def martingale(delta: Node) -> str:
    """Return what Lundberg's equation does, as a sentence without its full stop."""
    exponent = r"\xi\,U(t)" if delta is ZERO else r"-\delta\,t + \xi\,U(t)"
    return f"For the surplus $U(t)$, Lundberg's fundamental equation makes $e^{{{exponent}}}$ a martingale"
