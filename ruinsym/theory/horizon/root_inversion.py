"""The law of the time of ruin for rational claims: φ(u; δ) = Σ C_k·e^{−R_k·u} is exact in u, and inverted in δ.

For each point the line of integration runs near the saddle point of e^{δt}·φ(u; δ), where the terms of the sum are as
small as the result. That keeps its relative accuracy however far out it lies. The points of one octave of t, which
ends at `top`, choose among the same few lines.
"""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from ruinsym.numerics.arrays import blocks, groups
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors, keep_better
from ruinsym.numerics.inversion.contour import (
    DAMPING,
    GAP_MARGIN,
    TERMS_A_RIPPLE,
    Contour,
    filters,
    octave_tops,
    safe_norm,
    terms_for,
    times_exp,
)
from ruinsym.numerics.lattices.rounding import whole_part
from ruinsym.numerics.progress import tracked
from ruinsym.numerics.search import last_true
from ruinsym.theory.horizon.float_process import FloatProcess
from ruinsym.theory.horizon.float_transforms import FloatTransform, RationalTransform
from ruinsym.theory.horizon.method import (
    DENSITY_BOUND,
    LOG_UNDERFLOW,
    SHIFTS,
    UNDERFLOW_ERROR,
    HorizonMethod,
    LineInversion,
    first_near_least,
    no_values,
)
from ruinsym.theory.horizon.root_sum import RootSum, RootTerms

_AIM = 1e-11
_MOST_TERMS, _MOST_CHEAP_TERMS = 1 << 14, 1 << 16
_FEW_POLES = 8  # with no more poles than this, and rational waits, terms are cheap
_MANY_TERMS = 1024  # from here on the terms are quadrupled, not doubled
_BATCH_POINTS, _BLOCK_ELEMENTS = 1 << 15, 1 << 19
_ZOOMS = 4  # in the search for the branch point


class RootInversion(LineInversion):
    """The inversion for a process that begins with `opening_wait`. For `reach` see `RootSum.terms`.

    If all waits are multiples of one span, the inversion is that of a power series.
    """

    name = "the sum over the roots"
    description = (
        "For rational claims φ is a sum over the roots of Lundberg's equation, which are found at complex δ; "
        "it is inverted in δ by a filtered Fourier series on a line through the saddle point."
    )

    def __init__(
        self, process: FloatProcess, opening_wait: FloatTransform, is_density: bool, reach: float = 0.0
    ) -> None:
        assert isinstance(process.claims, RationalTransform)
        self.process, self.claims, self.opening_wait = process, process.claims, opening_wait
        self.is_density, self._span, self._reach = is_density, process.waits.span, reach
        is_cheap = isinstance(process.waits, RationalTransform) and len(self.claims.poles) <= _FEW_POLES
        self._most_terms = _MOST_CHEAP_TERMS if is_cheap else _MOST_TERMS
        self.visible_ripples = self._most_terms / TERMS_A_RIPPLE
        self._terms_on = lru_cache(maxsize=64)(lambda line: self.terms(line.points))
        self._terms_at_shifts = lru_cache(maxsize=256)(lambda top: self.terms(self._shifts(top) + 0j))

    def __call__(self, u: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        tops = octave_tops(t)
        if self._span:
            steps = whole_part(t / self._span)
            t, tops = steps * self._span, octave_tops(steps) * self._span
        shifts, log_bounds = np.empty(len(u)), np.empty(len(u))
        for rows in groups(tops):
            shifts[rows], log_bounds[rows] = self.saddles(u[rows], t[rows], float(tops[rows[0]]))

        live = np.flatnonzero(log_bounds > LOG_UNDERFLOW)
        live = live[np.argsort(u[live], kind="stable")]
        batches = [part for rows in groups(shifts[live], tops[live]) for part in blocks(live[rows], _BATCH_POINTS)]
        values, errors = np.zeros(len(u)), np.zeros(len(u))
        for rows in tracked(batches, "inverting in δ"):
            values[rows], errors[rows] = self._converged(u[rows], t[rows], float(tops[rows[0]]), float(shifts[rows[0]]))
        aliasing = np.exp(log_bounds - DAMPING) * (DENSITY_BOUND / tops if self.is_density else 1)
        return values, errors + aliasing + UNDERFLOW_ERROR

    def terms(self, delta: np.ndarray) -> RootTerms:
        _, separator = self._edge
        return RootSum(self.process, self.opening_wait, separator).terms(delta, self._reach)

    def saddles(self, u: np.ndarray, t: np.ndarray, top: float) -> tuple[np.ndarray, np.ndarray]:
        """Return for each point a shift γ near its saddle, and the logarithm of Chernoff's bound e^{γt}·φ(u; γ)."""
        terms, shifts = self._terms_at_shifts(top), self._shifts(top)
        log_sizes = np.log(np.abs(terms.coefficients) + terms.coefficient_errors + UNDERFLOW_ERROR)
        chosen, least = np.empty(len(u)), np.empty(len(u))
        for rows in blocks(np.arange(len(u)), _BLOCK_ELEMENTS // log_sizes.size):
            surpluses, of_u = np.unique(u[rows], return_inverse=True)
            largest_term = (log_sizes - surpluses[:, None, None] * terms.rates.real).max(axis=2)
            log_bounds = np.maximum(largest_term[of_u], -1e305) + t[rows, None] * shifts
            log_bounds[np.isnan(log_bounds)] = np.inf
            best = first_near_least(log_bounds)
            chosen[rows], least[rows] = shifts[best], log_bounds[np.arange(len(rows)), best]
        return chosen, least + np.log(log_sizes.shape[1])

    def _shifts(self, top: float) -> np.ndarray:
        least_delta, _ = self._edge
        return least_delta + SHIFTS / top

    @cached_property
    def _edge(self) -> tuple[float, float]:
        """The least real δ that a line may pass, and a real ξ that then separates the left roots from the right.

        A probability has a pole at δ = 0. A density can go on to the branch point, where the two real roots meet.
        """
        if self._reach or not self.is_density or not isinstance(self.process.waits, RationalTransform):
            return 0.0, 0.0
        steps = np.geomspace(1e-9, 0.5, 30)
        grid = self.claims.abscissa * np.concatenate([steps - 1, -steps[-2::-1], np.geomspace(1e-9, 1e6, 50)])
        for _ in range(_ZOOMS):
            deltas = self._deltas_with_root(grid)
            best = int(np.argmin(deltas))
            delta, xi = float(deltas[best]), float(grid[best])
            grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 33)
        is_clearly_negative = delta * self.process.waits.scale < -1e-9
        return (delta * (1 - 1e-6), xi) if is_clearly_negative else (0.0, 0.0)

    def _deltas_with_root(self, xi: np.ndarray) -> np.ndarray:
        """Return for each real ξ the δ at which it is a root, or else the least at which the opening wait allows it."""
        waits, claims = self.process.waits, self.claims(xi + 0j)[0].real

        def z_at(log_distance: np.ndarray) -> np.ndarray:  # from the first pole of the waits
            return waits.abscissa * np.expm1(log_distance)

        def reaches_one(log_distance: np.ndarray) -> np.ndarray:
            return ~(waits(z_at(log_distance) + 0j)[0].real * claims < 1)

        _, high = last_true(reaches_one, np.full(len(xi), -40.0), np.full(len(xi), 60.0), halvings=56)
        return np.maximum(z_at(high), -self.opening_wait.abscissa) - self.process.wait_argument(0.0, xi)

    def _converged(self, u: np.ndarray, t: np.ndarray, top: float, shift: float) -> ValuesAndErrors:
        """Return the sums on one line, with more terms for each point until its two filters agree."""
        best, pending, count = no_values(len(u)), np.arange(len(u)), self._first_count(top)
        while True:
            line, unsettled = Contour(top, shift, count), []
            for rows in blocks(pending, _BLOCK_ELEMENTS // count):
                values, gaps, noise = self._summed(line, u[rows], t[rows])
                keep_better(best, rows, (values, GAP_MARGIN * gaps + noise))
                unsettled.append(rows[gaps > _AIM * np.abs(values) + noise])
            pending = np.concatenate(unsettled)
            if not len(pending) or count >= self._most_terms:
                return best
            count = min(self._most_terms, count * (2 if count < _MANY_TERMS else 4))

    def _first_count(self, top: float) -> int:
        """Return the terms of a whole discrete transform if those are few, and else enough to see every ripple."""
        process = self.process
        if self._span and (whole := round(4 * top / self._span) + 1) <= self._most_terms:
            return whole
        lengths = ((process.waits, top), (self.opening_wait, top), (self.claims, top * process.premium))
        return max(terms_for(law.sharpness, length / law.scale, self._most_terms) for law, length in lengths)

    def _summed(self, line: Contour, u: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the values, the gaps between the two filters, and the noise."""
        terms, (weights, gap_weights), kernel = self._terms_on(line), self._filters(line), self._kernel(line)
        (surpluses, of_u), (instants, of_t) = (np.unique(array, return_inverse=True) for array in (u, t))
        slowest = terms.rates.real.min()  # its decay is put in last, since it may underflow
        phi, noise = np.zeros((len(surpluses), line.terms), complex), np.zeros((len(surpluses), line.terms))
        for coefficient, error, rate, rate_error in zip(*(part.T for part in terms), strict=True):
            decay = np.exp(np.outer(surpluses, slowest - rate))
            phi += coefficient * decay
            noise += np.abs(decay) * (error + np.outer(surpluses, np.abs(coefficient) * rate_error))
        noise = 3 * safe_norm(noise * np.abs(kernel * weights))
        sums = (phi[of_u] * line.waves(instants)[of_t]) @ (kernel * np.array([weights, gap_weights])).T
        exponents = line.real * t - slowest * u
        values = times_exp(sums[:, 0].real, exponents)
        rounding = 4 * EPSILON * (2 + np.abs(line.real * t) + np.abs(slowest * u)) * np.abs(values)
        return values, times_exp(np.abs(sums[:, 1]), exponents), times_exp(noise[of_u], exponents) + rounding

    def _filters(self, line: Contour) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights of the sum and of its gap. A whole discrete transform needs no filter."""
        if self._span and line.terms == round(line.period / self._span / 2) + 1:
            return np.pad(np.ones(line.terms - 2), 1, constant_values=0.5), np.zeros(line.terms)
        return filters(line.terms)

    def _kernel(self, line: Contour) -> np.ndarray:
        """Return what multiplies φ at each δ: the step of the rule, and for a probability the integration in t."""
        if self._span:
            kernel = self._span / -np.expm1(-self._span * line.points)
        elif self.is_density:
            kernel = np.ones(line.terms)
        else:
            kernel = 1 / line.points
        return kernel * (2 / line.period)


class CrowdedRoots(HorizonMethod):
    """The inversion for short horizons and a multiple pole of p̂, where the plain terms cancel.

    Each octave of u has its own terms.
    """

    name = "the integral around crowded roots"
    description = (
        "For a horizon below a typical wait, the terms of the roots that crowd around a multiple pole are replaced by "
        "an integral over a circle before the inversion."
    )

    def __init__(self, process: FloatProcess, is_density: bool) -> None:
        self._process = process
        self._up_to = lru_cache(maxsize=4)(
            lambda reach: RootInversion(process, process.opening_wait, is_density, reach)
        )

    def __call__(self, u: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        values, errors = no_values(len(u))
        reaches = octave_tops(np.maximum(u, self._process.claims.scale))
        short = np.flatnonzero(t < self._process.waits.scale)
        for group in groups(reaches[short]):
            rows = short[group]
            values[rows], errors[rows] = self._up_to(float(reaches[rows[0]]))(u[rows], t[rows])
        return values, errors
