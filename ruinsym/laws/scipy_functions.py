"""What a continuous SciPy distribution says for itself.

SciPy fills in a missing function by differences or quadrature, without a word where they fail. Those are never used.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from ruinsym.numerics.survival_function import Function


def _quietly(function: Callable[..., Any], *arguments: Any) -> np.ndarray:
    """The functions are tried far outside the bulk, where they overflow and say so."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.asarray(function(*arguments), float)


class SciPyFunctions:
    """The functions of a frozen distribution or of a random variable, under one set of names."""

    def __init__(self, distribution: Any) -> None:
        self.distribution, self._is_frozen = distribution, hasattr(distribution, "dist")
        self.low, self.high = map(float, distribution.support())
        self.has_density = self._defines("pdf", "logpdf")
        self.has_survival = self._defines("sf", "ccdf", "logsf", "logccdf", "cdf", "logcdf")

    def _defines(self, *names: str) -> bool:
        if self._is_frozen:
            family = self.distribution.dist
            methods = (method for name in names for method in (name, f"_{name}"))
            return any(_is_replaced(family, stats.rv_continuous, method) for method in methods)
        variable = self.distribution
        while hasattr(variable, "_dist"):  # a truncated or transformed variable has what the original has
            variable = variable._dist
        base = next((kind for kind in type(variable).__mro__ if kind.__name__ == "ContinuousDistribution"), object)
        return any(_is_replaced(variable, base, f"_{name}_formula") for name in names)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        if self._defines("logpdf"):
            logs = _quietly(self.distribution.logpdf, x)
        else:
            logs = _quietly(lambda: np.log(self.distribution.pdf(x)))
        return np.where(np.isnan(logs) | (logs == np.inf), -np.inf, logs)  # far out, some formulas overflow

    def density(self, x: np.ndarray) -> np.ndarray:
        return np.exp(np.maximum(self.log_density(x), -800))

    def survival(self, x: np.ndarray) -> np.ndarray:
        values = _quietly(self._survival_function(), x)
        return np.where(x <= 0, 1.0, np.nan_to_num(values, posinf=0.0, neginf=0.0))

    def _survival_function(self) -> Function:
        law = self.distribution
        if not self._is_frozen:
            return law.ccdf
        if self._defines("sf"):
            return law.sf
        if self._defines("cdf"):
            return lambda x: 1 - law.cdf(x)
        if self._defines("logsf"):
            return lambda x: np.exp(law.logsf(x))
        return lambda x: -np.expm1(law.logcdf(x))

    def mass_below_zero(self) -> float:
        if self.has_survival and self._is_frozen and not self._defines("cdf"):
            return 1 - float(_quietly(self._survival_function(), 0.0))
        return float(_quietly(self.distribution.cdf, 0.0))

    def mean(self) -> float:
        """The mean if there is a formula for it, else NaN."""
        try:
            if not self._is_frozen:
                return float(_quietly(lambda: self.distribution.mean(method="formula")))
            return float(_quietly(self.distribution.mean)) if self._defines("stats", "munp", "mean") else math.nan
        except (NotImplementedError, RecursionError):
            return math.nan

    def corners(self) -> list[float]:
        """The positive points where the density is known to jump: the ends, and the edges of a histogram's bins."""
        points = np.array([self.low, self.high])
        if (bins := getattr(getattr(self.distribution, "dist", None), "_hbins", None)) is not None:
            _, loc, scale = self.distribution.dist._parse_args(*self.distribution.args, **self.distribution.kwds)
            points = np.union1d(points, bins * scale + loc)
        return points[(points > 0) & (points < math.inf)].tolist()


def _is_replaced(instance: Any, base: type, method: str) -> bool:
    return method in vars(instance) or getattr(type(instance), method, None) is not getattr(base, method, None)
