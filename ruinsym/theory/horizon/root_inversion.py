"""The law of the time of ruin for rational claims: φ(u; δ) = Σ C_k e^{−R_k u} is exact in u, and inverted in δ.

For each point the line of integration runs near the saddle point of e^{δt}φ(u; δ), where the terms of the sum are as
small as the result. That keeps its relative accuracy however far out it lies.
"""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from ruinsym.numerics.arrays import blocks, groups
from ruinsym.numerics.estimates import EPSILON, Estimate, keep_better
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
from ruinsym.theory.horizon.float_process import FloatProcess, FloatTransform, RationalTransform
from ruinsym.theory.horizon.root_sum import RootSum, Terms

SHIFTS = np.concatenate([0.25 + 18.0 * np.arange(16) ** 2, 4608 * 1.25 ** np.arange(36)])
"""Shifts times the top of the octave. One of them is always within a factor of about e^4 of the saddle."""
UNDERFLOW = -760.0
_AIM = 1e-11
_BLOCK_ELEMENTS = 1 << 19


class RootInversion:
    """`first` is the first wait. If all waits are multiples of a `span`, the inversion is that of a power series."""

    method = (
        "For rational claims φ(u; δ) is a sum over the roots of Lundberg's equation, which are found at complex δ; "
        "it is inverted in δ by a filtered Fourier series on a line through the saddle point."
    )

    def __init__(
        self, surplus: FloatProcess, first: FloatTransform | None, is_density: bool, reach: float = 0.0
    ) -> None:
        assert isinstance(surplus.claims, RationalTransform)
        self.surplus, self.claims, self.first = surplus, surplus.claims, first or surplus.waits
        self.is_density, self.span = is_density, surplus.waits.span
        self._reach = reach
        is_quick = isinstance(surplus.waits, RationalTransform)
        self._most_terms = 1 << (16 if is_quick and len(self.claims.poles) <= 8 else 14)
        self.resolved = self._most_terms / TERMS_A_RIPPLE
        self._on = lru_cache(maxsize=64)(lambda contour: self.terms(contour.points))
        self._ladder = lru_cache(maxsize=256)(lambda top: self.terms(self._edge[0] + SHIFTS / top + 0j))

    @cached_property
    def _edge(self) -> tuple[float, float]:
        """The least real δ that a line may pass, and a real ξ that then separates the left roots from the right.

        A probability has a pole at δ = 0. A density can go on to the point where the two real roots meet.
        """
        surplus, waits = self.surplus, self.surplus.waits
        if self._reach or not self.is_density or not isinstance(waits, RationalTransform):
            return 0.0, 0.0
        steps = np.geomspace(1e-9, 0.5, 30)
        points = self.claims.abscissa * np.concatenate([steps - 1, -steps[-2::-1], np.geomspace(1e-9, 1e6, 50)])
        for _ in range(4):
            claims = self.claims(points + 0j)[0].real

            def reaches_one(exponent: np.ndarray, claims: np.ndarray = claims) -> np.ndarray:
                return ~(waits(waits.abscissa * np.expm1(exponent) + 0j)[0].real * claims < 1)

            _, high = last_true(reaches_one, np.full(len(points), -40.0), np.full(len(points), 60.0), halvings=56)
            z = np.maximum(waits.abscissa * np.expm1(high), -self.first.abscissa)
            deltas = z - surplus.exponent(0.0, points)
            best = int(np.argmin(deltas))
            found = float(deltas[best]), float(points[best])
            points = np.linspace(points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)], 33)
        return (found[0] * (1 - 1e-6), found[1]) if found[0] * waits.scale < -1e-9 else (0.0, 0.0)

    def terms(self, delta: np.ndarray) -> Terms:
        return RootSum(self.surplus, self.first, self._edge[1]).terms(delta, self._reach)

    def saddles(self, u: np.ndarray, t: np.ndarray, top: float) -> tuple[np.ndarray, np.ndarray]:
        """For each point a shift γ, and the logarithm of Chernoff's bound e^{γt}φ(u; γ)."""
        ladder, shifts = self._ladder(top), self._edge[0] + SHIFTS / top
        sizes = np.log(np.abs(ladder.coefficients) + ladder.coefficient_errors + 1e-320)
        chosen, least = np.empty(len(u)), np.empty(len(u))
        for rows in blocks(np.arange(len(u)), _BLOCK_ELEMENTS // sizes.size):
            distinct, back = np.unique(u[rows], return_inverse=True)
            of_u = (sizes - distinct[:, None, None] * ladder.rates.real).max(axis=2)
            bounds = np.maximum(of_u[back], -1e305) + t[rows, None] * shifts
            bounds[np.isnan(bounds)] = np.inf
            level = np.argmax(bounds <= bounds.min(axis=1, keepdims=True) + 1, axis=1)
            chosen[rows], least[rows] = shifts[level], bounds[np.arange(len(rows)), level]
        return chosen, least + np.log(sizes.shape[1])

    def __call__(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        values, errors, tops = np.zeros(len(u)), np.zeros(len(u)), octave_tops(t)
        if self.span:
            steps = whole_part(t / self.span)
            t, tops = steps * self.span, octave_tops(steps) * self.span
        shifts, bounds = np.empty(len(u)), np.empty(len(u))
        for places in groups(tops):
            shifts[places], bounds[places] = self.saddles(u[places], t[places], float(tops[places[0]]))
        live = np.flatnonzero(bounds > UNDERFLOW)
        live = live[np.argsort(u[live], kind="stable")]
        batches = [part for places in groups(shifts[live], tops[live]) for part in blocks(live[places], 1 << 15)]
        for places in tracked(batches, "inverting in δ"):
            top, shift = float(tops[places[0]]), float(shifts[places[0]])
            values[places], errors[places] = self._converged(u[places], t[places], top, shift)
        aliasing = np.exp(bounds - DAMPING) * (16 / tops if self.is_density else 1)
        return values, errors + aliasing + 1e-320

    def _converged(self, u: np.ndarray, t: np.ndarray, top: float, shift: float) -> Estimate:
        surplus = self.surplus
        terms = max(
            terms_for(law.sharpness, top * speed / law.scale, self._most_terms)
            for law, speed in ((surplus.waits, 1.0), (self.first, 1.0), (self.claims, surplus.premium))
        )
        if self.span and (whole := round(4 * top / self.span) + 1) <= self._most_terms:
            terms = whole
        values, errors, pending = np.zeros(len(u)), np.full(len(u), np.inf), np.arange(len(u))
        while len(pending):
            contour, again = Contour(top, shift, terms), []
            for rows in blocks(pending, _BLOCK_ELEMENTS // terms):
                found, gap, noise = self._summed(contour, u[rows], t[rows])
                keep_better((values, errors), rows, (found, GAP_MARGIN * gap + noise))
                again.append(rows[gap > _AIM * np.abs(found) + noise])
            pending = np.concatenate(again)[: len(u) * (terms < self._most_terms)]
            terms = min(self._most_terms, terms * (2 if terms < 1024 else 4))
        return values, errors

    def _summed(self, contour: Contour, u: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values, the gaps between the two filters, and the noise."""
        terms, delta = self._on(contour), contour.points
        if self.span and contour.terms == round(contour.period / self.span / 2) + 1:  # a whole discrete transform
            weights, gap_weights = np.pad(np.ones(contour.terms - 2), 1, constant_values=0.5), np.zeros(contour.terms)
        else:
            weights, gap_weights = filters(contour.terms)
        if self.span:
            kernel = self.span / -np.expm1(-self.span * delta)
        else:
            kernel = np.ones(len(delta)) if self.is_density else 1 / delta
        kernel = kernel * (2 / contour.period)
        (surpluses, of_u), (instants, of_t) = (np.unique(array, return_inverse=True) for array in (u, t))
        lead = terms.rates.real.min()
        total, noise = np.zeros((len(surpluses), len(delta)), complex), np.zeros((len(surpluses), len(delta)))
        for c, c_error, rate, rate_error in zip(*(part.T for part in terms), strict=True):
            decay = np.exp(np.outer(surpluses, lead - rate))
            total += c * decay
            noise += np.abs(decay) * (c_error + np.outer(surpluses, np.abs(c) * rate_error))
        noise = 3 * safe_norm(noise * np.abs(kernel * weights))
        sums = (total[of_u] * contour.waves(instants)[of_t]) @ (kernel * np.array([weights, gap_weights])).T
        exponents = contour.real * t - lead * u
        values = times_exp(sums[:, 0].real, exponents)
        rounding = 4 * EPSILON * (2 + np.abs(contour.real * t) + np.abs(lead * u)) * np.abs(values)
        return values, times_exp(np.abs(sums[:, 1]), exponents), times_exp(noise[of_u], exponents) + rounding


class CrowdedRoots:
    """For short horizons and a multiple pole of p̂, where the plain terms cancel. Each octave of u has its own terms."""

    def __init__(self, surplus: FloatProcess, first: FloatTransform | None, is_density: bool) -> None:
        self._surplus = surplus
        self._inversion = lru_cache(maxsize=4)(lambda reach: RootInversion(surplus, first, is_density, reach))

    def __call__(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        surplus, values, errors = self._surplus, np.zeros(len(u)), np.full(len(u), np.inf)
        reaches, short = octave_tops(np.maximum(u, surplus.claims.scale)), np.flatnonzero(t < surplus.waits.scale)
        for rows in (short[group] for group in groups(reaches[short])):
            values[rows], errors[rows] = self._inversion(float(reaches[rows[0]]))(u[rows], t[rows])
        return values, errors
