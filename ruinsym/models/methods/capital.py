"""Capital and premium, for every model."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from ruinsym.algebra.case import Case
from ruinsym.algebra.numbers import brief, exact
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.formula.formula import Formula, recipe_of
from ruinsym.laws.record import replaced, symbols_in
from ruinsym.models.arguments import Argument, fixed
from ruinsym.models.model import Model
from ruinsym.numerics.arrays import common_shape, is_array, real_array
from ruinsym.theory.decisions import capital as solvency
from ruinsym.theory.processes.process import Process

LOWEST_PROBABILITY = 1e-290
_MANY_TARGETS = 8  # from here on one formula with a symbolic premium is quicker than a formula for each premium


class CapitalMethods(Model):
    def required_capital(self, probability: Any, horizon: Any = sp.oo) -> Any:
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
            if is_array(probability, "probability") or is_array(horizon, "horizon") or horizon not in (sp.oo, np.inf):
                raise NotOfferedError(
                    "with symbols the capital is offered for one probability, which may be a symbol too, "
                    "and an infinite horizon; give the symbols values for anything else"
                )
            ruin = recipe_of(self.ruin_probability()).quantity
            return self._formula(solvency.capital_formula, ruin=fixed(ruin), probability=Argument(probability, exact))
        process = self._process(Case())
        size = solvency.typical_size(process.claims if process.has_claims else None)

        def solve(targets: np.ndarray, _: np.ndarray, horizons: np.ndarray | None) -> np.ndarray:
            return solvency.least_capital(_ruin(self, horizons), targets, size, horizons)

        return self._decide(solve, probability, 0, horizon)

    def required_premium(self, probability: Any, u: Any, horizon: Any = sp.oo) -> Any:
        """The least premium at which ruin by the `horizon`, from the surplus `u`, has at most the given `probability`.

        All three broadcast, and the model's own premium plays no part. For `Brownian` it is the drift; in discrete
        time it is a whole number. It is 0 if a finite horizon is safe enough without any premium.

        >>> round(rs.CramerLundberg(rs.Exponential(1), loading=0.1).required_premium(0.01, u=10), 6)
        1.689414
        """
        model = self._priced(1)
        require_numbers(model, "required_premium")

        def solve(targets: np.ndarray, surplus: np.ndarray, horizons: np.ndarray | None) -> np.ndarray:
            def psi_at(premium: Any) -> Formula:
                return _ruin(self._priced(premium), horizons)

            if not isinstance(process := model._process(Case()), Process):
                return solvency.least_whole_premium(solvency.risk_by_premium(psi_at, surplus, horizons), targets)
            floor, size = solvency.premium_range(process, surplus, horizons)
            is_exact = psi_at(floor.max() + size).is_closed_form
            sweep = is_exact and horizons is None and len(targets) >= _MANY_TARGETS
            risk = solvency.risk_by_premium(psi_at, surplus, horizons, psi_at(sp.Symbol("premium")) if sweep else None)
            return solvency.least_premium(risk, targets, floor, size, is_exact)

        return self._decide(solve, probability, u, horizon)

    def _priced(self, premium: Any) -> Any:
        changes = {"premium": premium, "drift": premium, "loading": None}
        return replaced(self, **{name: value for name, value in changes.items() if name in self._arguments})

    def _decide(self, solve: Callable[..., np.ndarray], probability: Any, u: Any, horizon: Any) -> Any:
        """Check and broadcast the arguments, and solve for the infinite and for the finite horizons."""
        given = [real_array(probability, "probability"), finite_surplus(u), real_array(horizon, "horizon")]
        common_shape(dict(zip(("probability", "u", "horizon"), given, strict=True)))
        if np.any(wrong := (given[0] <= 0) | (given[0] >= 1)):
            raise ParameterError(f"probability must lie strictly between 0 and 1, got {given[0][wrong].flat[0]:g}")
        if np.any(given[0] < LOWEST_PROBABILITY):
            raise ParameterError(f"probability is {np.nanmin(given[0]):g}, past the limit of {LOWEST_PROBABILITY:g}")
        if np.any(given[2] <= 0):
            raise ParameterError(f"horizon must be positive, got {np.nanmin(given[2]):g}")
        is_discrete = not isinstance(self._process(Case()), Process)
        if is_discrete and np.any(broken := given[2] > np.floor(given[2])):
            raise ParameterError(f"horizon must be a whole number in discrete time, got {given[2][broken].flat[0]:g}")
        targets, surplus, horizons = np.broadcast_arrays(*given)
        found, known = np.full(targets.shape, np.nan), ~np.isnan(targets + surplus + horizons)
        if np.any(endless := known & np.isinf(horizons)):
            found[endless] = solve(targets[endless], surplus[endless], None)
        if np.any(finite := known & ~endless):
            found[finite] = solve(targets[finite], surplus[finite], horizons[finite])
        if is_discrete and known.all():
            found = found.astype(np.int64)
        return found if found.ndim else found.item()


def _ruin(model: Any, horizons: np.ndarray | None) -> Formula:
    return model.ruin_probability() if horizons is None else model.finite_time_ruin_probability()


def finite_surplus(u: Any) -> np.ndarray:
    surplus = real_array(u, "u")
    if np.any(wrong := (surplus < 0) | np.isinf(surplus)):
        raise ParameterError(f"u must be finite and zero or positive, got {brief(surplus[wrong].flat[0])}")
    return surplus


def require_numbers(value: Any, task: str) -> None:
    if unknown := symbols_in(value):
        raise ParameterError(f"{task} needs numbers; give {', '.join(sorted(map(str, unknown)))} a value")
