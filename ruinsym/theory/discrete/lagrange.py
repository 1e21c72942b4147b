"""P(T = t) in closed form, where Lundberg's equation has three terms: for geometric claims, and for random walks.

With z for the discount factor, the equation has one root R outside the unit disc, and σ = 1/R solves
σ = α·z^i + β·z·σ^n. Here i is 0 for geometric claims and 1 for a walk, and E[z^T; T < ∞] is z^{1−i} times a power of σ.
Lagrange's inversion gives σ^m = Σ_k m/(m + nk)·C(m + nk, k)·(α·z^i)^{m + (n−1)k}·(β·z)^k.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from ruinsym.algebra.balls import is_zero
from ruinsym.algebra.exponentials.sequences import raised
from ruinsym.algebra.graph import ONE, ZERO, Node, Symbol, call, number, select
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.variables import S, T, U, Z
from ruinsym.theory.discrete.notation import plus
from ruinsym.theory.discrete.process import DiscreteProcess

_SIGMA = Symbol(sp.Symbol("sigma", positive=True), True)


class _Trinomial(NamedTuple):
    """The equation σ = α·z^i + β·z·σ^n."""

    alpha: Node
    i: int
    beta: Node
    n: int

    def series_term(self, m: Node, time: Node, factor: Node = ONE) -> Node:
        """Return the coefficient of z^time in σ^m, times the factor."""
        stride = self.i * (self.n - 1) + 1  # between the powers of z that occur
        spare = time - self.i * m
        k = spare / stride
        paths = call("binomial", m + self.n * k, k)
        term = factor * m / (m + self.n * k) * paths * raised(self.alpha, m + (self.n - 1) * k) * raised(self.beta, k)
        if stride == 2:
            term = term * (1 + (-ONE) ** spare) / 2
        elif stride > 2:
            term = select(spare - stride * call("floor", k), ZERO, term)
        return select(-spare, ZERO, term)


def _trinomial(process: DiscreteProcess) -> _Trinomial | None:
    """Return the equation of σ, or None unless s^c·B − z·A has just three terms, for p̂ = A/B and the premium c."""
    claims, premium = process.claims.generating, process.premium
    if claims is None or claims.order > 1 or not process.largest_rise or not process.can_fall:
        return None
    # Each term is a power of s, a power of z and a coefficient.
    terms = [(premium + k, 0, c) for k, c in enumerate(coefficients(claims.bottom, S)) if not is_zero(c)]
    terms += [(k, 1, c) for k, c in enumerate(coefficients(-claims.top, S)) if not is_zero(c)]
    terms.sort(key=lambda term: -term[0])
    if len(terms) != 3 or [power for power, _, _ in terms[:2]] != [premium + 1, premium]:
        return None
    (_, i, highest), (_, _, middle), (lowest_power, _, lowest) = terms
    return _Trinomial(simplified(-highest / middle), i, simplified(-lowest / middle), premium + 1 - lowest_power)


def by_lagrange(process: DiscreteProcess) -> Node | None:
    """Return P(T = t) as a graph in U and T, or None if this method does not apply."""
    equation = _trinomial(process)
    if equation is None:
        return None
    largest_rise = equation.n - 1
    if equation.i == 0:  # the pole of p̂ brings the factor B(R)/B(1), which is z·σ^{n−1}
        offset = process.least_deficit + largest_rise
        _tell(process, equation, rf"$z\,\sigma^{{{plus('u', offset)}}}$")
        return equation.series_term(U + offset, T - 1)
    node = equation.series_term(U + process.least_deficit, T)
    if not process.floor:
        _tell(process, equation, r"$\sigma^{u + 1}$")
        return node
    # From 0 the first claim ruins, or the surplus makes its one rise.
    later = equation.series_term(number(largest_rise), T - 1, equation.beta)
    if largest_rise == 1:  # the case t < 2 of this term is taken by the first claim
        later = later.args[2]
    _tell(process, equation, r"$\sigma^u$ for $u > 0$, and follows from that by the first claim for $u = 0$")
    return select(1 - U, select(2 - T, equation.alpha * T, later), node)


def _tell(process: DiscreteProcess, equation: _Trinomial, transform: str) -> None:
    """Tell the steps, for this `transform` E[z^T; T < ∞] in words."""
    if not process.trace.listens:
        return
    process.tell_claim_transform()
    sentence = (
        r"With a factor $z$ before $\hat{p}$, Lundberg's equation has three terms and one root $s$ outside the unit "
        r"disc. In $\sigma = 1/s$ it takes this form."
    )
    sides = _SIGMA, equation.alpha * Z**equation.i + equation.beta * Z * _SIGMA**equation.n
    process.tell(sentence, equations="(3)", sides=sides)
    process.tell(rf"The generating function $E[z^T; T < \infty]$ of the time of ruin is {transform}.")
    process.tell("Lagrange's inversion gives its coefficient of $z^t$.", equations="as in Example 3")
