"""Reinsurance, for models with claims in continuous time.

A treaty splits each claim into a part that is retained and a part that is ceded. The *net* model has the retained
claims, and the premium that is left when the reinsurer has been paid. The *retention* sets how much is retained.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Self

import numpy as np
import sympy as sp

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.case import Case
from ruinsym.algebra.display.decimals import holds_long_floats, in_floats
from ruinsym.algebra.graph import ONE
from ruinsym.algebra.numbers import brief, exact, exact_expression
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.errors import DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.hints import Real
from ruinsym.laws.law import Law, form_of
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.record import replaced
from ruinsym.models.bases import WithClaims
from ruinsym.models.plain_arguments import finite_surplus, one_word, require_numbers
from ruinsym.numerics.arrays import is_array
from ruinsym.theory.decisions import reinsurance
from ruinsym.theory.processes.process import Process


class ReinsuranceMethods(WithClaims):
    """The net models under two treaties, and the best retention for either."""

    def quota_share(self, retention: Real, loading: Real) -> Self:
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
        margin = _reinsurers_loading(loading)
        if share == 1:
            return self
        return self._net(lambda law: law.scaled(share), share, margin)

    def excess_of_loss(self, retention: Real, loading: Real) -> Self:
        """The net model of an insurer who pays each claim up to `retention`, which may be a symbol or infinite.

        The reinsurer charges (1 + `loading`) times the expected ceded claims. Waits, first wait and volatility stay
        as they are.

        >>> net = rs.CramerLundberg(rs.Exponential(1), premium=1.2).excess_of_loss(2, loading=0.3)
        >>> round(float(net.adjustment_coefficient()), 6)
        0.234906
        """
        limit = exact_expression(retention, "retention")
        if limit is sp.oo:
            _reinsurers_loading(loading)  # it is not paid, but a bad one is refused
            return self
        Inputs().positive(retention, "retention")
        if form_of(self.claims).is_unspecified:
            raise NotOfferedError("excess_of_loss needs a concrete law of claims; Generic claims take a quota_share")
        return self._net(lambda law: law.capped(limit), limit, _reinsurers_loading(loading))

    def optimal_retention(self, treaty: str, loading: Real, u: Real | None = None) -> float:
        """The retention that maximizes the adjustment coefficient or, given a surplus `u`, minimizes ψ(u).

        `treaty` is "quota_share" or "excess_of_loss", and `loading` is the reinsurer's. Where no cover is best, the
        retention is 1 or inf.

        >>> round(rs.CramerLundberg(rs.Exponential(1), loading=0.2).optimal_retention("quota_share", loading=0.3), 5)
        0.62569
        """
        one_word(treaty, "treaty", "quota_share", "excess_of_loss")
        margin = _reinsurers_loading(loading)
        require_numbers((self, margin, u), "optimal_retention")
        if u is not None and (is_array(u, "u") or np.isnan(finite_surplus(u))):
            raise ParameterError(f"u must be one number, got {brief(u)}")
        surplus = None if u is None else float(u)
        process = self._process(Case())
        affordable = _affordable_share(process, loading, surplus)
        mean = to_float(process.claims.moment(1))

        def net(retention: float) -> WithClaims:
            return getattr(self, treaty)(retention, margin)

        def objective(retention: float) -> float:
            if surplus is None:
                return -_adjustment(net, retention)
            return reinsurance.log_ruin(net(retention).ruin_probability(), surplus)

        def ceded_share(limit: float) -> float:
            return 1 - to_float(form_of(self.claims.capped(limit)).moment(1)) / mean

        if treaty == "quota_share":
            best = reinsurance.best_share(objective, affordable)
        else:
            best = reinsurance.best_limit(objective, affordable, ceded_share, mean, surplus)
        if surplus is not None:
            reinsurance.require_resolved(net(best).ruin_probability(), surplus)
        return best

    def _net(self, retained: Callable[[Law], Law], retention: sp.Expr, margin: sp.Expr) -> Self:
        """Return the net model, given the law of the retained part of a claim and the reinsurer's loading `margin`."""
        kept = self._with_claims(retained, premium=1, loading=None)  # any premium will do until the price is known
        price = reinsurance.net_price(self._process(Case()), kept._process(Case()), from_sympy(margin))
        premium = price["premium"]
        if premium is not None and holds_long_floats((self, retention, margin)):  # its exact fractions would fill lines
            price["premium"] = sp.Float(float(premium)) if premium.is_number else in_floats(premium)
        return replaced(kept, **price)


def _reinsurers_loading(loading: Real) -> sp.Expr:
    Inputs().above(loading, "loading", -1, strictly=False)
    return exact(loading, "loading")


def _affordable_share(process: Process, loading: Real, u: float | None) -> float:
    """Return the share of the expected claims whose cession, at the reinsurer's `loading`, costs the model's own.

    Raise where it is plain from the start that no retention is best.
    """
    margin = float(_reinsurers_loading(loading))
    own = to_float(process.loading or process.premium / process.claim_cost - 1)
    if own <= 0:
        raise DoesNotExistError(f"a best retention needs a positive loading, but the model's is {own:g}")
    if process.diffuses and u == 0:
        raise DoesNotExistError("at u = 0 a volatility ruins at once, whatever the retention; give a positive u")
    if not process.diffuses and margin <= own:
        raise DoesNotExistError(
            f"no retention is best: the reinsurer's loading {brief(loading)} is not above the model's own, "
            f"{own:g}, so ceding everything removes all risk"
        )
    return own / margin if margin > 0 else math.inf


def _adjustment(net: Callable[[float], WithClaims], retention: float) -> float:
    """Return the adjustment coefficient of the net model at a retention. A heavy tail without cover counts as 0."""
    try:
        return reinsurance.float_adjustment(net(retention)._process(Case()))
    except DoesNotExistError as reason:
        if retention < math.inf:
            raise DoesNotExistError(f"{reason}; give u to compare retentions by psi(u) instead") from None
        return 0.0
