"""Approximations of the probability of ruin ψ(u), and guaranteed bounds on it.

X is a claim, V a wait, c the premium, λ the Poisson rate and σ the volatility.
"""

from __future__ import annotations

from ruinsym.formula.formula import Formula
from ruinsym.hints import Whole
from ruinsym.models.arguments import fixed, whole
from ruinsym.models.bases import WithClaims
from ruinsym.theory.quantities import approximations, bounds

FEWEST_CELLS, MOST_CELLS = 16, 2**20


class ApproximationMethods(WithClaims):
    """The formulas that stand in for ψ in a model with claims."""

    def de_vylder_approximation(self) -> Formula:
        """De Vylder's (1978) approximation: ψ(u) for exponential claims that give the same first three cumulants.

        It needs Poisson arrivals and a third moment. A volatility is kept as it is.

        >>> rs.CramerLundberg(rs.Erlang(2, 2), premium=2).de_vylder_approximation().expr
        9*exp(-12*u/17)/17
        """
        return self._formula(approximations.de_vylder)

    def beekman_bowers_approximation(self) -> Formula:
        """The Beekman-Bowers (1969) approximation ψ(0)·Γ(a, ku)/Γ(a), with the first two moments of the largest loss.

        It needs Poisson arrivals and a third moment.

        >>> round(rs.CramerLundberg(rs.Erlang(2, 2), premium=2).beekman_bowers_approximation()(5), 5)
        0.01514
        """
        return self._formula(approximations.beekman_bowers)

    def diffusion_approximation(self) -> Formula:
        """e^{−2mu/v}, for the drift m and the variance v that the surplus has per unit of time in the long run.

        With Poisson arrivals v = λE[X²] + σ². With renewal arrivals v = Var X/E[V] + E[X]²·Var V/E[V]³.

        >>> rs.CramerLundberg(rs.Erlang(2, 2), premium=2).diffusion_approximation().expr
        exp(-4*u/3)
        """
        return self._formula(approximations.diffusion)

    def subexponential_asymptote(self) -> Formula:
        """∫_u^∞ P(X > x) dx/(cE[V] − E[X]), to which ψ(u) is asymptotic for heavy-tailed claims.

        It is due to Embrechts and Veraverbeke (1982), and holds if the equilibrium law of the claims is
        subexponential. For light tails see `asymptotic`.

        >>> round(rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2).subexponential_asymptote()(98), 6)
        0.002
        """
        return self._formula(approximations.subexponential)

    def ruin_probability_bounds(self, cells: Whole = 2**14) -> tuple[Formula, Formula]:
        """Two formulas in u between which ψ(u) lies, for Poisson arrivals without volatility and any claims.

        1 − ψ is the law of a geometric sum of ladder heights. Each height is rounded down, and up, to a lattice that
        has at least half of `cells` points below u. Rounding errors widen the interval.
        Its width halves when `cells` doubles.

        >>> lower, upper = rs.CramerLundberg(rs.Lomax(2, 1), loading=0.1).ruin_probability_bounds()
        >>> round(lower(10), 4), round(upper(10), 4)
        (0.6271, 0.6272)
        """
        count = whole(cells, FEWEST_CELLS, MOST_CELLS)
        lower = self._formula(bounds.lattice_bound, cells=count, is_upper=fixed(False))
        upper = self._formula(bounds.lattice_bound, cells=count, is_upper=fixed(True))
        return lower, upper
