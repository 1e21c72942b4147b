"""The law of the time of ruin for any claims and rational waits, by inverting φ̂(ξ; δ) in both variables.

The points of one cell, which is an octave of u and an octave of t, share a line of ξ and a line of δ. Where a value
comes out small, the lines are moved to ξ = −r and δ = γ, where Lundberg's bound q·e^{γt − ru} for a finite horizon is
least. That restores relative accuracy if the claims have a light tail. At u = 0 there is no line of ξ.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ruinsym.numerics.arrays import blocks, groups
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors, keep_better, product
from ruinsym.numerics.inversion.contour import (
    DAMPING,
    FEWEST_TERMS,
    GAP_MARGIN,
    TERMS_A_RIPPLE,
    Contour,
    filters,
    octave_tops,
    safe_norm,
    terms_for,
    times_exp,
)
from ruinsym.numerics.progress import tracked
from ruinsym.theory.horizon.double_transform import DoubleTransform
from ruinsym.theory.horizon.method import (
    DENSITY_BOUND,
    LOG_UNDERFLOW,
    SHIFTS,
    UNDERFLOW_ERROR,
    LineInversion,
    first_near_least,
    no_values,
)

_TILTS = np.concatenate([2.0 * np.arange(32), 64 * 1.03 ** np.arange(140)])  # values of r, times the top of u
_STRETCH = 1.0 + 2.0**-6 + 2.0**-9  # keeps the points of the two lines apart, since φ̂ is 0/0 at ξ = ρ(δ)
_AIM = 1e-10
_GOOD_ENOUGH = 2e-9  # a relative error at which the lines are not moved
_LOG_SMALL = -12  # below this bound the lines are moved at once
_NOISE_OF_BOUND = 1e-12  # moved lines leave an error of this share of the bound
_MOST_TERMS, _MOST_BRIEF_TERMS, _MOST_PAIRS = 1 << 13, 1 << 10, 1 << 22
_TABLE_BLOCK_ELEMENTS, _BLOCK_ELEMENTS = 1 << 15, 1 << 19
_NEAR_ZERO = 2.0**-80  # in typical claims, or in the premium earned
_PARTS_OF_A_CELL = 16  # along each side; the points of one part share their moved lines


class _FilteredSums(NamedTuple):
    """The values of a double sum, the gaps between its two filters in u and in t, and its noise."""

    values: np.ndarray
    u_gaps: np.ndarray
    t_gaps: np.ndarray
    noise: np.ndarray


class DoubleInversion(LineInversion):
    """The inversion of a `transform`, with a claim at time 0 if it `starts_with_claim`.

    With `is_brief` it takes few terms, as suits a law with atoms or kinks.
    """

    name = "the double inversion"
    description = (
        "The transform of φ in u is known through the roots of Lundberg's equation on the right; it is inverted "
        "in both ξ and δ by filtered Fourier series, on lines that follow Lundberg's bound."
    )

    def __init__(
        self, transform: DoubleTransform, is_density: bool, *, starts_with_claim: bool = False, is_brief: bool = False
    ) -> None:
        self.transform, self.process = transform, transform.process
        self.is_density, self._starts_with_claim = is_density, starts_with_claim
        self._most_terms = _MOST_BRIEF_TERMS if is_brief else _MOST_TERMS
        self._most_first_terms = min(self._most_terms, math.isqrt(_MOST_PAIRS))
        self.visible_ripples = self._most_first_terms / TERMS_A_RIPPLE
        self._known_on = lru_cache(maxsize=128)(lambda t_line: transform.at_deltas(t_line.points))
        self._tail_on = lru_cache(maxsize=128)(lambda u_line: self.process.claims.tail(_both_ways(u_line.points)))
        self._kept_table = lru_cache(maxsize=24)(self._table)
        self._kept_moments = lru_cache(maxsize=128)(self._exponential_moments)

    def __call__(self, u: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        process = self.process
        small = _NEAR_ZERO * np.minimum(process.claims.scale, process.premium * t)
        lacks_formula_at_zero = self._starts_with_claim or process.variance > 0
        u = np.where(u < small, small if lacks_formula_at_zero else 0.0, u)
        u_tops, t_tops = np.where(u > 0, octave_tops(u / _STRETCH) * _STRETCH, 0.0), octave_tops(t)
        values, errors = no_values(len(u))
        for cell in tracked(list(groups(u_tops, t_tops)), "inverting in ξ and δ"):
            values[cell], errors[cell] = self._cell(u[cell], t[cell], float(u_tops[cell[0]]), float(t_tops[cell[0]]))
        if self._starts_with_claim and not self.is_density:
            at_once, noise = process.claims.survival(u)
            return values + at_once, errors + noise
        return values, errors

    def saddles(
        self, u: np.ndarray, t: np.ndarray, u_top: float, t_top: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return for each point of a cell r, γ and the logarithm of the bound q·e^{γt − ru}."""
        rates, shifts, log_factors = self._bounds(u_top, t_top)
        parts = np.round(_PARTS_OF_A_CELL * u / u_top) + 1j * np.round(_PARTS_OF_A_CELL * t / t_top)
        parts, of_point = np.unique(parts, return_inverse=True)
        part_u, part_t = parts.real * u_top / _PARTS_OF_A_CELL, parts.imag * t_top / _PARTS_OF_A_CELL
        best = first_near_least(log_factors + np.outer(part_t, shifts) - np.outer(part_u, rates))[of_point]
        return rates[best], shifts[best], log_factors[best] + shifts[best] * t - rates[best] * u

    def _bounds(self, u_top: float, t_top: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return r, γ and log q for the bounds to choose from. One holds if k̂(z)·p̂(−r) is at most 1."""
        waits, (rates, moments), shifts = self.process.waits, self._kept_moments(u_top), SHIFTS / t_top
        z = self.process.wait_argument(shifts, -rates[:, None])
        log_step = np.log(waits(np.maximum(z, -waits.abscissa) + 0j)[0].real * moments[:, None])
        holds = (z > -waits.abscissa) & (log_step <= 0)
        log_factors = self.transform.log_bound_factor(np.where(holds, z, 1), moments[:, None], log_step)
        if self._starts_with_claim:
            log_factors = log_factors + np.log(moments[:, None])
        of_rate, of_shift = np.nonzero(holds)
        return rates[of_rate], shifts[of_shift], log_factors[holds]

    def _exponential_moments(self, u_top: float) -> tuple[np.ndarray, np.ndarray]:
        """Return rates r that suit this octave of u, and E[exp(rX)] of a claim at each."""
        claims = self.process.claims
        rates = _TILTS / u_top
        if 0 < claims.abscissa < np.inf:  # the best rate may lie just below the abscissa
            rates = np.union1d(rates, claims.abscissa - _TILTS[1:16] / u_top)
            rates = np.append(rates, claims.abscissa - 0.25 / u_top)
        rates = np.unique(rates[(rates > 0) & (rates < claims.abscissa)])
        moments, errors = claims(-rates + 0j)
        known = errors < 1e-6 * np.abs(moments)
        return np.append(0.0, rates[known]), np.append(1.0, moments.real[known])

    def _cell(self, u: np.ndarray, t: np.ndarray, u_top: float, t_top: float) -> ValuesAndErrors:
        """Return the values in one cell: from the plain lines, and from moved ones for each point that gains."""
        rates, shifts, log_bounds = self.saddles(u, t, u_top, t_top) if u_top else np.zeros((3, len(u)))
        unit = DENSITY_BOUND / t_top if self.is_density else 1.0
        is_live, can_move = log_bounds > LOG_UNDERFLOW, rates > 0
        values, errors = np.zeros(len(u)), np.where(is_live, np.inf, UNDERFLOW_ERROR)

        plain = np.flatnonzero(log_bounds > np.where(can_move, _LOG_SMALL, LOG_UNDERFLOW))
        values[plain], errors[plain] = self._converged(u[plain], t[plain], u_top, t_top, 0.0, 0.0)
        # Values a period away are below the same bound as those here, but for a fall in u that is given back.
        a_period_away = unit * np.exp(np.minimum(log_bounds[plain] + 16, 0)) + 16 * abs(values[plain])
        errors[plain] += np.exp(-DAMPING) * a_period_away

        again = np.flatnonzero(~(errors <= _GOOD_ENOUGH * np.abs(values)) & can_move & is_live)
        again = again[~(errors[again] < _NOISE_OF_BOUND * unit * np.exp(log_bounds[again]))]
        for group in groups(rates[again], shifts[again]):
            rows = again[group]
            found, noise = self._converged(u[rows], t[rows], u_top, t_top, rates[rows[0]], shifts[rows[0]])
            aliasing = 3 * unit * np.exp(log_bounds[rows] - DAMPING)
            keep_better((values, errors), rows, (found, noise + aliasing))
        return values, errors

    def _converged(
        self, u: np.ndarray, t: np.ndarray, u_top: float, t_top: float, rate: float, shift: float
    ) -> ValuesAndErrors:
        """Return the sums on one pair of lines, whose terms are doubled until the filters agree along each."""
        best, pending = no_values(len(u)), np.argsort(t)
        u_terms, t_terms = self._first_counts(u_top, t_top)
        while len(pending):
            u_line = Contour(u_top, -rate, u_terms) if u_top else None
            sums = self._summed(Contour(t_top, shift, t_terms), u_line, u[pending], t[pending])
            keep_better(best, pending, (sums.values, GAP_MARGIN * (sums.u_gaps + sums.t_gaps) + sums.noise))
            allowed = _AIM * np.abs(sums.values) + sums.noise
            more_in_u = (sums.u_gaps > allowed) & (u_terms < self._most_terms)
            more_in_t = (sums.t_gaps > allowed) & (t_terms < self._most_terms)
            if more_in_u.any():
                u_terms *= 2
            if more_in_t.any():
                t_terms *= 2
            if u_top and u_terms * t_terms > _MOST_PAIRS:
                break
            pending = pending[more_in_u | more_in_t]
        return best

    def _first_counts(self, u_top: float, t_top: float) -> tuple[int, int]:
        """Return enough terms in u and in t to see the ripples of the claims and of the waits."""
        claims, waits, most = self.process.claims, self.process.waits, self._most_first_terms
        for_waits = terms_for(waits.sharpness, t_top / waits.scale, most)
        for_claims = terms_for(claims.sharpness, self.process.premium * t_top / claims.scale, most)
        return terms_for(claims.sharpness, u_top / claims.scale, most), max(for_waits, for_claims)

    def _summed(self, t_line: Contour, u_line: Contour | None, u: np.ndarray, t: np.ndarray) -> _FilteredSums:
        (t_weights, t_gap_weights), (u_weights, u_gap_weights) = filters(t_line.terms), _filters_in_u(u_line)
        is_small = len(t_weights) * len(u_weights) <= 2 * FEWEST_TERMS**2
        table, table_noise = self._kept_table(t_line, u_line) if is_small else self._table(t_line, u_line)
        values, u_gaps, t_gaps = np.empty((3, len(u)))
        half = len(u_weights) // 2
        for rows in blocks(np.arange(len(u)), _BLOCK_ELEMENTS // max(table.shape)):
            (instants, of_t), (surpluses, of_u) = (np.unique(array[rows], return_inverse=True) for array in (t, u))
            t_waves = t_line.waves(instants)
            u_waves = np.ones((1, 1)) if u_line is None else _both_ways(u_line.waves(surpluses))
            terms_in_t = ((u_waves * u_weights) @ table.T)[of_u] * t_waves[of_t]
            values[rows], t_gaps[rows] = (terms_in_t @ t_weights).real, np.abs(terms_in_t @ t_gap_weights)
            # Each half of the line of ξ has an envelope of its own.
            gap_terms = ((t_waves * t_weights) @ table)[of_t] * (u_waves * u_gap_weights)[of_u]
            u_gaps[rows] = np.abs(gap_terms[:, :half].sum(axis=1) + gap_terms[:, half:].sum(axis=1).conj())
        t_exponents, u_exponents = t_line.real * t, (0.0 if u_line is None else u_line.real) * u
        exponents = t_exponents + u_exponents
        values = times_exp(values, exponents)
        rounding = 8 * EPSILON * (8 + np.abs(t_exponents) + np.abs(u_exponents)) * np.abs(values)
        noise = times_exp(np.array(table_noise), exponents) + rounding
        return _FilteredSums(values, times_exp(u_gaps, exponents), times_exp(t_gaps, exponents), noise)

    def _table(self, t_line: Contour, u_line: Contour | None) -> tuple[np.ndarray, float]:
        """Return the terms of the sum, with a row for each δ and a column for each ξ, and the noise of a sum."""
        t_weights, u_weights = filters(t_line.terms)[0], _filters_in_u(u_line)[0]
        kernel = 2 / t_line.period * (np.ones(t_line.terms) if self.is_density else 1 / t_line.points)
        table, row_noise = np.empty((t_line.terms, len(u_weights)), complex), np.empty(t_line.terms)
        for rows in blocks(np.arange(t_line.terms), _TABLE_BLOCK_ELEMENTS // len(u_weights)):
            values, errors = self._transform_on(t_line, rows, u_line)
            table[rows] = values * kernel[rows, None]
            row_noise[rows] = safe_norm((errors + EPSILON * np.abs(values)) * u_weights)
        return table, 2 * float(safe_norm(row_noise * np.abs(kernel) * t_weights))

    def _transform_on(self, t_line: Contour, rows: np.ndarray, u_line: Contour | None) -> ValuesAndErrors:
        """Return φ̂(ξ; δ) for some `rows` of the line of δ, or φ(0; δ) if there is no line of ξ."""
        known = self._known_on(t_line).of(rows)
        if u_line is None:
            return self.transform.at_zero(known)
        xi, (tail, tail_error) = _both_ways(u_line.points), self._tail_on(u_line)
        found = self.transform(known, xi, (tail, tail_error))
        if self._starts_with_claim:  # which brings a factor p̂(ξ)
            return product(found, (1 - xi * tail, np.abs(xi) * tail_error + EPSILON))
        return found


def _both_ways(values: np.ndarray) -> np.ndarray:
    """Return the values at the frequencies upwards from 0, followed by those at the frequencies downwards."""
    return np.concatenate([values, values.conj()], axis=-1)


def _filters_in_u(u_line: Contour | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the sum along both halves of the line of ξ, and those of its gap."""
    if u_line is None:
        return np.ones(1), np.zeros(1)
    weights, gap_weights = filters(u_line.terms)
    return _both_ways(weights) / u_line.period, _both_ways(gap_weights) / u_line.period
