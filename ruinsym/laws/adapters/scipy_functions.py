"""What a continuous SciPy distribution says for itself.

SciPy fills in a missing function by differences or quadrature, without a word where they fail. Those are never used.
"""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from ruinsym.errors import NotOfferedError
from ruinsym.numerics.panels.survival_function import Function

LOWEST_LOG = -800
"""A logarithm below this one is that of a number that floats take for 0."""
TABULATE = "tabulate it, as in scipy.stats.rv_histogram((numpy.diff(law.cdf(edges)), edges), density=False)"
"""The advice for a distribution that cannot be read as it is."""

_MOST_SECONDS = 30  # of CPU time, for all calls of one distribution
_FIRST_BATCH, _BATCH_GROWTH = 256, 8
_MOST_BINS = 50_000
# SciPy finds the densities of these by differences or by a slow quadrature, so their survival functions are read.
_WITHOUT_DENSITY = (type(stats.kstwo), type(stats.studentized_range))


def _quietly(function: Callable[..., Any], *arguments: Any) -> np.ndarray:
    """Call a function without warnings. It is tried far outside the bulk, where it overflows and says so."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.asarray(function(*arguments), float)


class SciPyFunctions:
    """The functions of a frozen distribution or of a random variable, under one set of names."""

    def __init__(self, distribution: Any) -> None:
        self.distribution, self._is_frozen = distribution, hasattr(distribution, "dist")
        self.low, self.high = map(float, distribution.support())
        family = getattr(distribution, "dist", None)
        self.has_density = self._defines("pdf", "logpdf") and type(family) not in _WITHOUT_DENSITY
        self.has_survival = self._defines("sf", "ccdf", "logsf", "logccdf", "cdf", "logcdf")
        if not (self.has_density or self.has_survival):
            raise NotOfferedError("this SciPy distribution has no pdf, cdf or sf of its own; define one of them")
        self._seconds = 0.0

    def _values(self, function: Function, x: np.ndarray | float) -> np.ndarray:
        """The function at x. It is called in growing batches, so that one that is too slow is given up early."""
        points = np.ravel(x)
        values, start = np.empty(points.size), 0
        while start < points.size:
            batch, began = slice(start, _BATCH_GROWTH * start + _FIRST_BATCH), time.thread_time()
            try:
                values[batch] = _quietly(function, points[batch])
            except (TypeError, ValueError):  # a subclass may be written for one number at a time
                values[batch] = _quietly(np.vectorize(function, [float]), points[batch])
            seconds, start = time.thread_time() - began, batch.stop
            self._seconds += seconds
            still_to_come = seconds * max(points.size - start, 0) / len(points[batch])
            if self._seconds + still_to_come > _MOST_SECONDS:
                raise NotOfferedError(
                    f"the functions of this SciPy distribution would take over {_MOST_SECONDS} s to read; {TABULATE}"
                )
        return values.reshape(np.shape(x))

    def _defines(self, *names: str) -> bool:
        """Whether the distribution has a formula of its own for one of these functions."""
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
            logs = self._values(self.distribution.logpdf, x)
        else:
            logs = self._values(lambda x: np.log(self.distribution.pdf(x)), x)
        return np.where(np.isnan(logs) | (logs == np.inf), -np.inf, logs)  # far out, some formulas overflow

    def density(self, x: np.ndarray) -> np.ndarray:
        return np.exp(np.maximum(self.log_density(x), LOWEST_LOG))

    def survival(self, x: np.ndarray) -> np.ndarray:
        values = self._values(self._survival_function(), x)
        return np.where(x <= 0, 1.0, np.nan_to_num(values, posinf=0.0, neginf=0.0))

    def fails_at(self, x: np.ndarray) -> bool:
        """Whether the survival function is NaN at one of the points. Far out, that counts as 0."""
        return bool(np.isnan(self._values(self._survival_function(), x)).any())

    def _survival_function(self) -> Function:
        """P(X > x), by the most accurate function that the distribution defines."""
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

    def miss_of_cdf(self, x: np.ndarray) -> float:
        """The most by which the cdf and the survival function fail to add up to 1, if both are defined."""
        if not (self._defines("cdf") and self._defines("sf", "ccdf")):
            return 0.0
        return float(np.abs(self._values(self.distribution.cdf, x) + self.survival(x) - 1).max())

    def miss_of_logpdf(self, x: np.ndarray) -> float:
        """The largest relative gap between pdf and exp(logpdf). A subclass may replace one and inherit the other."""
        if not (self._defines("pdf") and self._defines("logpdf")):
            return 0.0
        own, read = self._values(self.distribution.pdf, x), self.density(x)
        usable = np.isfinite(own) & (read > 1e-250)
        return float(np.abs(own[usable] / read[usable] - 1).max(initial=0))

    def mass_below_zero(self) -> float:
        if self.has_survival and self._is_frozen and not self._defines("cdf"):
            return 1 - float(_quietly(self._survival_function(), 0.0))
        return abs(float(_quietly(self.distribution.cdf, 0.0)))  # that of a law on the circle may be negative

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
            if len(bins) > _MOST_BINS + 1:
                raise NotOfferedError(f"a histogram may have {_MOST_BINS} bins at most; pass the data to Empirical")
            _, loc, scale = self.distribution.dist._parse_args(*self.distribution.args, **self.distribution.kwds)
            points = np.union1d(points, bins * scale + loc)
        return points[(points > 0) & (points < math.inf)].tolist()


def _is_replaced(instance: Any, base: type, method: str) -> bool:
    """Whether the instance, or its class, has another method of this name than `base` has."""
    return method in vars(instance) or getattr(type(instance), method, None) is not getattr(base, method, None)
