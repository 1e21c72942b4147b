"""The law of the time of ruin for any claims and rational waits, by inverting φ̂(ξ; δ) in both variables.

It needs the roots on the right alone. Where a value comes out small, both lines are moved to where Lundberg's bound
for a finite horizon is least, which restores relative accuracy if the claims have a light tail.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ruinsym.numerics.arrays import blocks, groups
from ruinsym.numerics.estimates import EPSILON, Estimate, keep_better, product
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
from ruinsym.numerics.roots.half_plane_batch import EquationBatch, RootBatch
from ruinsym.theory.horizon.float_process import FloatProcess, RationalTransform
from ruinsym.theory.horizon.root_inversion import SHIFTS, UNDERFLOW

_TILTS = np.concatenate([2.0 * np.arange(32), 64 * 1.03 ** np.arange(140)])
_STRETCH = 1.0 + 2.0**-6 + 2.0**-9  # keeps the points of the two lines apart, since φ̂ is 0/0 at ξ = ρ(δ)
_AIM, _GOOD_ENOUGH = 1e-10, 2e-9
_MOST_TERMS, _MOST_PAIRS = 1 << 13, 1 << 22
_BLOCK_ELEMENTS = 1 << 19
_NEAR_ZERO = 2.0**-80
Sums = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class DoubleInversion:
    """`start` is "ordinary", "stationary", or "claim" for a claim at time 0. Rough laws get few terms if `is_brief`."""

    method = (
        "The transform of φ(u; δ) in u is known through the roots of Lundberg's equation on the right; it is inverted "
        "in both ξ and δ by filtered Fourier series, on lines that follow Lundberg's bound."
    )

    def __init__(self, surplus: FloatProcess, start: str, is_density: bool, is_brief: bool = False) -> None:
        assert isinstance(surplus.waits, RationalTransform)
        self.surplus, self.waits, self.start, self.is_density = surplus, surplus.waits, start, is_density
        self._most_terms = 1 << 10 if is_brief else _MOST_TERMS
        self._first_terms = min(self._most_terms, math.isqrt(_MOST_PAIRS))
        self.resolved = self._first_terms / TERMS_A_RIPPLE
        self._in_time = lru_cache(maxsize=128)(lambda contour: self._at_deltas(contour.points))
        self._in_surplus = lru_cache(maxsize=128)(lambda contour: surplus.claims.tail(_both_ways(contour.points)))
        self._kept_table = lru_cache(maxsize=24)(self._table)
        self._moments = lru_cache(maxsize=128)(self._generating)

    def rho(self, delta: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The ξ on the right at which the argument of the waits' transform is z."""
        surplus, gap = self.surplus, delta - z
        return 2 * gap / (surplus.premium + np.sqrt(surplus.premium**2 + 2 * surplus.variance * gap))

    def roots(self, delta: np.ndarray) -> RootBatch:
        """The z at the roots on the right."""
        surplus = self.surplus

        def side(z: np.ndarray, rows: np.ndarray) -> Estimate:
            return product(self.waits.top(z), surplus.claims(self.rho(delta[rows], z)))

        def balance(z: np.ndarray, rows: np.ndarray) -> Estimate:
            return surplus.balance(z, self.rho(delta[rows], z))

        poles = np.tile(self.waits.poles + 0j, (len(delta), 1))
        return EquationBatch(poles, side, balance, float(delta.real.min())).roots()

    def _at_deltas(self, delta: np.ndarray) -> tuple[RootBatch, Estimate]:
        """The roots, and 1 − φ(0; δ); with Poisson arrivals, the claims' tail transform at ρ instead."""
        roots = self.roots(delta)
        if self.surplus.rate is not None:
            rho = self.rho(delta, roots.values[:, 0])
            values, errors = self.surplus.claims.tail(np.where(np.isfinite(rho), rho, 1))
            return roots, (values, errors + np.abs(values / rho) * roots.errors[:, 0] / self.surplus.premium)
        factors, spread = self._factors(roots, delta[:, None])
        return roots, product(self.waits.complement(delta), (1 / factors[:, 0], spread[:, 0] / np.abs(factors[:, 0])))

    def _factors(self, roots: RootBatch, z: np.ndarray) -> Estimate:
        """Π(z − z_j)/(z − p_j) and its relative error. It is what 1 − k̂p̂ has beside the factor 1 − ĝ."""
        factors, spread = np.ones(z.shape, complex), np.zeros(z.shape)
        for pole, root, error in zip(self.waits.poles, roots.values.T, roots.errors.T, strict=True):
            gap = z - root[:, None]
            factors *= gap / (z - pole)
            spread += (error + EPSILON * np.abs(root))[:, None] / np.abs(gap) + EPSILON
        return factors, spread

    def _transform(self, times_line: Contour, rows: np.ndarray, line: Contour | None) -> Estimate:
        """φ̂(ξ; δ), with a row for each δ; without a `line` of ξ, φ(0; δ)."""
        surplus, delta = self.surplus, times_line.points[rows, None]
        all_roots, (known, known_error) = self._in_time(times_line)
        roots, known, known_error = all_roots.of(rows), known[rows, None], known_error[rows, None]
        if self.start == "stationary":  # (5) and (6) of Ng's discussion
            factors, spread = self._factors(roots, 0 * delta)
            factors = factors * surplus.premium / delta
            at_zero, at_zero_error = product((known, known_error), (factors, spread * np.abs(factors)))
            if line is None:
                earned = surplus.premium * self.waits.scale
                return at_zero / earned, at_zero_error / earned
        if line is None:
            if surplus.rate is None:
                return 1 - known, known_error + EPSILON
            return surplus.rate / surplus.premium * known, surplus.rate / surplus.premium * known_error
        xi, (tail, tail_error) = _both_ways(line.points), self._in_surplus(line)
        z = surplus.exponent(delta, xi)
        if surplus.rate is not None:
            top = surplus.rate * (tail - known)
            noise = surplus.rate * (tail_error + known_error)
            if surplus.variance:
                rho = self.rho(delta, roots.values)
                top, noise = top + surplus.variance / 2 * (rho - xi), noise + surplus.variance * EPSILON * np.abs(rho)
            bottom = z + surplus.rate * xi * tail
            values = top / bottom
            blur = EPSILON * (np.abs(delta) + np.abs(z - delta)) + surplus.rate * np.abs(xi) * tail_error
            errors = (noise + np.abs(values) * blur) / np.abs(bottom)
        else:
            (a, a_error), b = self.waits.complement(z), xi * tail
            bottom, (factors, spread) = a + b - a * b, self._factors(roots, z)
            blur = (a_error + EPSILON * np.abs(a)) * np.abs(1 - b) + np.abs(xi) * tail_error * np.abs(1 - a)
            ratio = known * factors / bottom
            values = (1 - ratio) / xi
            errors = np.abs(ratio) * (spread + blur / np.abs(bottom) + known_error / np.abs(known)) / np.abs(xi)
            if self.start == "stationary":
                top, noise = ratio * tail - at_zero, errors * np.abs(b) + np.abs(ratio) * tail_error + at_zero_error
                return top / (self.waits.scale * z), noise / np.abs(self.waits.scale * z)
        if self.start == "claim":
            return product((values, errors), (1 - xi * tail, np.abs(xi) * tail_error + EPSILON))
        return values, errors

    def _generating(self, top: float) -> tuple[np.ndarray, np.ndarray]:
        """Rates r that suit this octave of u, and E[exp(rX)] at each."""
        claims = self.surplus.claims
        rates = _TILTS / top
        if 0 < claims.abscissa < np.inf:
            rates = np.union1d(rates, claims.abscissa - _TILTS[1:16] / top)
            rates = np.append(rates, claims.abscissa - 0.25 / top)
        rates = np.unique(rates[(rates > 0) & (rates < claims.abscissa)])
        moments, errors = claims(-rates + 0j)
        known = errors < 1e-6 * np.abs(moments)
        return np.append(0.0, rates[known]), np.append(1.0, moments.real[known])

    def saddles(self, u: np.ndarray, t: np.ndarray, u_top: float, t_top: float) -> tuple[np.ndarray, ...]:
        """r, γ and the logarithm of the bound q·e^{γt − ru}, where q = k̂(γ + cr)p̂(−r) is at most 1."""
        surplus, (rates, moments) = self.surplus, self._moments(u_top)
        shifts = SHIFTS / t_top
        z = surplus.exponent(shifts, -rates[:, None])
        step = np.log(self.waits(np.maximum(z, -self.waits.abscissa) + 0j)[0].real * moments[:, None])
        allowed = (z > -self.waits.abscissa) & (step <= 0)
        if self.start == "stationary":
            step = np.log(self.waits.tail(np.where(allowed, z, 1) + 0j)[0].real / self.waits.scale * moments[:, None])
        elif self.start == "claim":
            step = step + np.log(moments[:, None])
        elif surplus.variance:
            step = np.zeros(step.shape)
        i, j = np.nonzero(allowed)
        # Points that lie close together share their lines.
        rough, back = np.unique(np.round(16 * u / u_top) + 1j * np.round(16 * t / t_top), return_inverse=True)
        bounds = step[i, j] + np.outer(rough.imag * t_top / 16, shifts[j]) - np.outer(rough.real * u_top / 16, rates[i])
        best = np.argmax(bounds <= bounds.min(axis=1, keepdims=True) + 1, axis=1)[back]
        rate, shift = rates[i[best]], shifts[j[best]]
        return rate, shift, step[i[best], j[best]] + shift * t - rate * u

    def __call__(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        surplus = self.surplus
        small = _NEAR_ZERO * np.minimum(surplus.claims.scale, surplus.premium * t)
        u = np.where(u < small, small * (self.start == "claim" or surplus.variance > 0), u)
        u_tops, t_tops = np.where(u > 0, octave_tops(u / _STRETCH) * _STRETCH, 0.0), octave_tops(t)
        values, errors = np.zeros(len(u)), np.full(len(u), np.inf)
        for cell in tracked(list(groups(u_tops, t_tops)), "inverting in ξ and δ"):
            values[cell], errors[cell] = self._cell(u[cell], t[cell], float(u_tops[cell[0]]), float(t_tops[cell[0]]))
        if self.start == "claim" and not self.is_density:
            at_once, noise = surplus.claims.survival(u)
            return values + at_once, errors + noise
        return values, errors

    def _cell(self, u: np.ndarray, t: np.ndarray, u_top: float, t_top: float) -> Estimate:
        """Plain lines first, and then moved ones for each point that gains from them."""
        rates, shifts, bounds = self.saddles(u, t, u_top, t_top) if u_top else (0 * u, 0 * u, 0 * u)
        unit = 16 / t_top if self.is_density else 1.0
        values, errors = np.zeros(len(u)), np.where(bounds > UNDERFLOW, np.inf, 1e-320)
        plain = np.flatnonzero(bounds > np.where(rates > 0, -12, UNDERFLOW))
        values[plain], errors[plain] = self._converged(u[plain], t[plain], u_top, t_top, 0.0, 0.0)
        # Values a period away are below the same bound as those here, but for a fall in u that is given back.
        errors[plain] += np.exp(-DAMPING) * (unit * np.exp(np.minimum(bounds[plain] + 16, 0)) + 16 * abs(values[plain]))
        again = np.flatnonzero(~(errors <= _GOOD_ENOUGH * np.abs(values)) & (rates > 0) & (bounds > UNDERFLOW))
        again = again[~(errors[again] < 1e-12 * unit * np.exp(bounds[again]))]
        for group in groups(rates[again], shifts[again]):
            rows = again[group]
            found, noise = self._converged(u[rows], t[rows], u_top, t_top, rates[rows[0]], shifts[rows[0]])
            noise += 3 * unit * np.exp(bounds[rows] - DAMPING)
            keep_better((values, errors), rows, (found, noise))
        return values, errors

    def _converged(
        self, u: np.ndarray, t: np.ndarray, u_top: float, t_top: float, rate: float, shift: float
    ) -> Estimate:
        surplus, claims, most = self.surplus, self.surplus.claims, self._most_terms
        reach = surplus.premium * t_top / claims.scale
        u_terms = terms_for(claims.sharpness, u_top / claims.scale, self._first_terms)
        cycles = ((self.waits.sharpness, t_top / self.waits.scale), (claims.sharpness, reach))
        t_terms = max(terms_for(*pair, self._first_terms) for pair in cycles)
        values, errors, pending = np.zeros(len(u)), np.full(len(u), np.inf), np.argsort(t)
        while len(pending):
            lines = Contour(t_top, shift, t_terms), Contour(u_top, -rate, u_terms) if u_top else None
            found, u_gap, t_gap, noise = self._summed(*lines, u[pending], t[pending])
            keep_better((values, errors), pending, (found, GAP_MARGIN * (u_gap + t_gap) + noise))
            allowed = _AIM * np.abs(found) + noise
            more_u, more_t = (u_gap > allowed) & (u_terms < most), (t_gap > allowed) & (t_terms < most)
            u_terms, t_terms = u_terms << int(more_u.any()), t_terms << int(more_t.any())
            pending = pending[(more_u | more_t) & (u_terms * t_terms <= _MOST_PAIRS or not u_top)]
        return values, errors

    def _table(self, times_line: Contour, line: Contour | None) -> tuple[np.ndarray, float]:
        """The transform on both lines, and the noise of a sum over it."""
        weights, inner = filters(times_line.terms)[0], _weights_in_u(line)[0]
        kernel = 2 / times_line.period * (np.ones(len(weights)) if self.is_density else 1 / times_line.points)
        table, lengths = np.empty((len(weights), len(inner)), complex), np.empty(len(weights))
        for rows in blocks(np.arange(len(weights)), (1 << 15) // len(inner)):
            found, noise = self._transform(times_line, rows, line)
            table[rows] = found * kernel[rows, None]
            lengths[rows] = safe_norm((noise + EPSILON * np.abs(found)) * inner)
        return table, 2 * float(safe_norm(lengths * np.abs(kernel) * weights))

    def _summed(self, times_line: Contour, line: Contour | None, u: np.ndarray, t: np.ndarray) -> Sums:
        """Values, the gaps between the two filters in u and in t, and the noise."""
        (weights, gap_weights), (inner, inner_gap) = filters(times_line.terms), _weights_in_u(line)
        is_small = len(weights) * len(inner) <= 2 * FEWEST_TERMS**2
        table, level = (self._kept_table if is_small else self._table)(times_line, line)
        values, u_gaps, t_gaps = np.empty((3, len(u)))
        half = len(inner) // 2
        for rows in blocks(np.arange(len(u)), _BLOCK_ELEMENTS // max(table.shape)):
            (instants, of_t), (surpluses, of_u) = (np.unique(a[rows], return_inverse=True) for a in (t, u))
            along_t = times_line.waves(instants)
            along_u = np.ones((1, 1)) if line is None else _both_ways(line.waves(surpluses))
            at_u = ((along_u * inner) @ table.T)[of_u] * along_t[of_t]
            values[rows], t_gaps[rows] = (at_u @ weights).real, np.abs(at_u @ gap_weights)
            # Each half of the line of ξ has an envelope of its own.
            at_t = ((along_t * weights) @ table)[of_t] * (along_u * inner_gap)[of_u]
            u_gaps[rows] = np.abs(at_t[:, :half].sum(axis=1) + at_t[:, half:].sum(axis=1).conj())
        parts = times_line.real * t, (0.0 if line is None else line.real) * u
        values, u_gaps, t_gaps, noise = (
            times_exp(a, parts[0] + parts[1]) for a in (values, u_gaps, t_gaps, np.array(level))
        )
        return values, u_gaps, t_gaps, noise + 8 * EPSILON * (8 + np.abs(parts[0]) + np.abs(parts[1])) * np.abs(values)


def _both_ways(values: np.ndarray) -> np.ndarray:
    """At the frequencies upwards from 0, and then at those downwards."""
    return np.concatenate([values, values.conj()], axis=-1)


def _weights_in_u(line: Contour | None) -> tuple[np.ndarray, np.ndarray]:
    if line is None:
        return np.ones(1), np.zeros(1)
    weights, gap_weights = filters(line.terms)
    return _both_ways(weights) / line.period, _both_ways(gap_weights) / line.period
