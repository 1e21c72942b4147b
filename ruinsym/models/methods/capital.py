"""The capital and the premium that bring the probability of ruin ψ down to a target, for every model."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import Self, TypeAlias, overload

import numpy as np
import numpy.typing as npt
import sympy as sp

from ruinsym.algebra.case import Case
from ruinsym.algebra.numbers import exact
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.formula.formula import Formula, recipe_of
from ruinsym.hints import Many, Real, Reals
from ruinsym.laws.record import symbols_in
from ruinsym.models.arguments import Argument, fixed
from ruinsym.models.model import Model
from ruinsym.models.plain_arguments import finite_surplus, require_numbers
from ruinsym.numerics.arrays import common_shape, is_array, real_array
from ruinsym.theory.decisions import capital

LOWEST_PROBABILITY = 1e-290
_MANY_TARGETS = 8  # from here on one formula with a symbolic premium is quicker than a formula for each premium


Amounts: TypeAlias = float | npt.NDArray[np.float64 | np.int64]
"""A number for scalar arguments, and else an array. In discrete time the amounts are integers."""

Search: TypeAlias = Callable[[np.ndarray, np.ndarray, np.ndarray | None], np.ndarray]
"""It finds an amount for each target, initial surplus and horizon. None stands for horizons that are all infinite."""


class CapitalMethods(Model):
    """The amounts at which ψ meets a target. A model supplies ψ in finite time, and itself at another premium."""

    @abstractmethod
    def finite_time_ruin_probability(self) -> Formula:
        """Return ψ(u, t), the probability of ruin by the time t."""

    @abstractmethod
    def _with_premium(self, premium: Real) -> Self:
        """Return the same model with another premium, which may be a symbol in continuous time."""

    @overload
    def required_capital(self, probability: float, horizon: float = ...) -> float | Formula: ...
    @overload
    def required_capital(self, probability: Many, horizon: Reals = ...) -> npt.NDArray[np.float64 | np.int64]: ...
    @overload
    def required_capital(self, probability: Reals, horizon: Reals = ...) -> Amounts | Formula: ...
    def required_capital(self, probability: Reals, horizon: Reals = sp.oo) -> Amounts | Formula:
        """The least initial surplus u at which ruin by the `horizon` has at most the given `probability`.

        Both broadcast. The capital is 0 where ψ(0) is low enough, and a whole number in discrete time. With symbols
        it is a Formula, provided that ψ is a single exponential term.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).required_capital([0.6, 0.05, 0.005]).round(4)
        array([0.    , 4.6052, 9.2103])
        >>> alpha, mu, sigma = sp.symbols("alpha mu sigma", positive=True)
        >>> rs.Brownian(mu, sigma).required_capital(alpha)(alpha=np.exp(-2), mu=1, sigma=2)
        4.0
        """
        if symbols_in((self, probability, horizon)):
            return self._capital_formula(probability, horizon)
        process = self._process(Case())
        size = capital.typical_size(process.claims if process.has_claims else None)

        def search(targets: np.ndarray, _: np.ndarray, horizons: np.ndarray | None) -> np.ndarray:
            return capital.least_capital(self._ruin_by(horizons), targets, size, horizons)

        return self._amounts(search, probability, 0, horizon)

    @overload
    def required_premium(self, probability: float, u: float, horizon: float = ...) -> float: ...
    @overload
    def required_premium(self, probability: Reals, u: Reals, horizon: Reals = ...) -> Amounts: ...
    def required_premium(self, probability: Reals, u: Reals, horizon: Reals = sp.oo) -> Amounts:
        """The least premium at which ruin by the `horizon`, from the surplus `u`, has at most the given `probability`.

        All three broadcast, and the model's own premium plays no part. For `Brownian` it is the drift; in discrete
        time it is a whole number. It is 0 if a finite horizon is safe enough without any premium.

        >>> round(rs.CramerLundberg(rs.Exponential(1), loading=0.1).required_premium(0.01, u=10), 6)
        1.689414
        """
        model = self._with_premium(1)  # a symbol in its own premium does no harm
        require_numbers(model, "required_premium")
        return self._amounts(model._least_premiums, probability, u, horizon)

    def _capital_formula(self, probability: Reals, horizon: Reals) -> Formula:
        if is_array(probability, "probability") or is_array(horizon, "horizon") or horizon not in (sp.oo, np.inf):
            raise NotOfferedError(
                "with symbols the capital is offered for one probability, which may be a symbol too, "
                "and an infinite horizon; give the symbols values for anything else"
            )
        ruin = recipe_of(self.ruin_probability()).quantity
        target = Argument(probability, exact)  # the quantity checks its range
        return self._formula(capital.capital_formula, ruin=fixed(ruin), probability=target)

    def _ruin_by(self, horizons: np.ndarray | None) -> Formula:
        return self.ruin_probability() if horizons is None else self.finite_time_ruin_probability()

    def _least_premiums(self, targets: np.ndarray, u: np.ndarray, horizons: np.ndarray | None) -> np.ndarray:
        """The `Search` for premiums, where these may be any real numbers."""

        def psi_at(premium: Real) -> Formula:
            return self._with_premium(premium)._ruin_by(horizons)

        floor, size = capital.premium_range(self._process(Case()), u, horizons)
        is_exact = psi_at(floor.max() + size).is_closed_form
        swept = None
        if is_exact and horizons is None and len(targets) >= _MANY_TARGETS:
            swept = psi_at(sp.Symbol("premium"))
        risk = capital.risk_by_premium(psi_at, u, horizons, swept)
        return capital.least_premium(risk, targets, floor, size, is_exact)

    def _amounts(self, search: Search, probability: Reals, u: Reals, horizon: Reals) -> Amounts:
        """Return what a search finds for a user's arguments. Where one of them is NaN, so is the amount."""
        targets, surplus, horizons = _broadcast_arguments(probability, u, horizon, self._is_discrete)
        known = ~np.isnan(targets + surplus + horizons)
        endless, finite = known & np.isinf(horizons), known & np.isfinite(horizons)
        found = np.full(targets.shape, np.nan)
        if endless.any():
            found[endless] = search(targets[endless], surplus[endless], None)
        if finite.any():
            found[finite] = search(targets[finite], surplus[finite], horizons[finite])
        if self._is_discrete and known.all():
            found = found.astype(np.int64)
        return found if found.ndim else found.item()


def _broadcast_arguments(probability: Reals, u: Reals, horizon: Reals, is_discrete: bool) -> tuple[np.ndarray, ...]:
    """Check the three arguments, and return them as arrays of one shape."""
    targets = real_array(probability, "probability")
    surplus = finite_surplus(u)
    horizons = real_array(horizon, "horizon")
    common_shape({"probability": targets, "u": surplus, "horizon": horizons})
    impossible = targets[(targets <= 0) | (targets >= 1)]
    if impossible.size:
        raise ParameterError(f"probability must lie strictly between 0 and 1, got {impossible[0]:g}")
    if np.any(targets < LOWEST_PROBABILITY):
        raise ParameterError(f"probability is {np.nanmin(targets):g}, past the limit of {LOWEST_PROBABILITY:g}")
    if np.any(horizons <= 0):
        raise ParameterError(f"horizon must be positive, got {np.nanmin(horizons):g}")
    fractional = horizons[horizons > np.floor(horizons)]
    if is_discrete and fractional.size:
        raise ParameterError(f"horizon must be a whole number in discrete time, got {fractional[0]:g}")
    return np.broadcast_arrays(targets, surplus, horizons)
