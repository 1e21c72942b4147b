"""Reinsurance and approximations, for models with claims in continuous time."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import sympy as sp

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.case import Case
from ruinsym.algebra.display.decimals import holds_long_floats
from ruinsym.algebra.graph import ONE
from ruinsym.algebra.numbers import brief, exact, exact_expression
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.errors import DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.formula.formula import Formula
from ruinsym.laws.law import Law, form_of
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.record import replaced
from ruinsym.models.methods.capital import finite_surplus, require_numbers
from ruinsym.models.methods.fitting import FittingMethods
from ruinsym.numerics.arrays import is_array
from ruinsym.theory.decisions import reinsurance
from ruinsym.theory.quantities import approximations


class ReinsuranceMethods(FittingMethods):
    def quota_share(self, retention: Any, loading: Any) -> Self:
        """The net model of an insurer who keeps the share `retention`, in (0, 1], of each claim.

        The reinsurer charges (1 + `loading`) times the expected ceded claims. Waits, first wait and volatility stay
        as they are. With a symbol for the retention, every quantity of the net model is a formula in it.

        >>> net = rs.CramerLundberg(rs.Exponential(1), rate=2, loading=0.2).quota_share(sp.Symbol("a"), loading=0.3)
        >>> net.adjustment_coefficient()(a=[0.75, 0.8, 0.9, 1]).round(4)
        array([0.1905, 0.1862, 0.1765, 0.1667])
        """
        inputs, share = Inputs(), exact(retention, "retention")
        message = f"retention is the share that is kept and must be at most 1, got {brief(retention)}"
        inputs.require(ONE, ">=", inputs.positive(retention, "retention"), message)
        return self._net(None if share == 1 else lambda law: law.scaled(share), share, loading)

    def excess_of_loss(self, retention: Any, loading: Any) -> Self:
        """The net model of an insurer who pays each claim up to `retention`, which may be a symbol or infinite.

        The reinsurer charges (1 + `loading`) times the expected ceded claims. Waits, first wait and volatility stay
        as they are.

        >>> net = rs.CramerLundberg(rs.Exponential(1), premium=1.2).excess_of_loss(2, loading=0.3)
        >>> round(float(net.adjustment_coefficient()), 6)
        0.234906
        """
        if (limit := exact_expression(retention, "retention")) is sp.oo:
            return self._net(None, limit, loading)
        Inputs().positive(retention, "retention")
        if form_of(self.claims).is_unspecified:
            raise NotOfferedError("excess_of_loss needs a concrete law of claims; Generic claims take a quota_share")
        return self._net(lambda law: law.capped(limit), limit, loading)

    def _net(self, retained: Callable[[Law], Law] | None, retention: sp.Expr, loading: Any) -> Self:
        margin = _reinsurers_loading(loading)
        if retained is None:
            return self
        kept = self._with_claims(retained, premium=1, loading=None)
        price = reinsurance.net_price(self._process(Case()), kept._process(Case()), from_sympy(margin))
        premium = price["premium"]
        if premium is not None and premium.is_number and holds_long_floats((self, retention, margin)):
            price["premium"] = sp.Float(float(premium))  # its exact fraction would fill lines
        return replaced(kept, **price)

    def optimal_retention(self, treaty: str, loading: Any, u: Any = None) -> float:
        """The retention that maximizes the adjustment coefficient or, given a surplus `u`, minimizes ψ(u).

        `treaty` is "quota_share" or "excess_of_loss", and `loading` is the reinsurer's. Where no cover is best, the
        retention is 1 or inf.

        >>> round(rs.CramerLundberg(rs.Exponential(1), loading=0.2).optimal_retention("quota_share", loading=0.3), 5)
        0.62569
        """
        if not isinstance(treaty, str) or treaty not in ("quota_share", "excess_of_loss"):
            raise ParameterError(f'treaty must be "quota_share" or "excess_of_loss", got {brief(treaty)}')
        margin = _reinsurers_loading(loading)
        require_numbers((self, margin, u), "optimal_retention")
        if u is not None and (is_array(u, "u") or np.isnan(finite_surplus(u))):
            raise ParameterError(f"u must be one number, got {brief(u)}")
        process = self._process(Case())
        if (own := to_float(process.loading or process.premium / process.claim_cost - 1)) <= 0:
            raise DoesNotExistError(f"a best retention needs a positive loading, but the model's is {own:g}")
        diffuses = self._arguments.get("volatility", 0) != 0
        if diffuses and u == 0:
            raise DoesNotExistError("at u = 0 a volatility ruins at once, whatever the retention; give a positive u")
        if not diffuses and float(margin) <= own:
            raise DoesNotExistError(
                f"no retention is best: the reinsurer's loading {brief(loading)} is not above the model's own, "
                f"{own:g}, so ceding everything removes all risk"
            )
        cover, mean = getattr(self, treaty), to_float(process.claims.moment(1))

        def danger(retention: float) -> float:
            if u is not None:
                return reinsurance.log_ruin(cover(retention, margin).ruin_probability(), float(u))
            try:
                return -reinsurance.float_adjustment(cover(retention, margin)._process(Case()))
            except DoesNotExistError as reason:
                if retention < math.inf:
                    raise DoesNotExistError(f"{reason}; give u to compare retentions by psi(u) instead") from None
                return 0.0  # a heavy tail without cover

        def ceded(limit: float) -> float:
            return 1 - to_float(form_of(self.claims.capped(limit)).moment(1)) / mean

        affordable = own / float(margin) if margin > 0 else math.inf
        if treaty == "quota_share":
            best = reinsurance.best_share(danger, affordable)
        else:
            best = reinsurance.best_limit(danger, affordable, ceded, mean, None if u is None else float(u))
        if u is not None:
            reinsurance.require_resolved(cover(best, margin).ruin_probability(), float(u))
        return best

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


def _reinsurers_loading(loading: Any) -> sp.Expr:
    Inputs().above(loading, "loading", -1, strictly=False)
    return exact(loading, "loading")
