"""Any first wait V: ψ(u, t) = E[χ(u + cV, t − V); V ≤ t], where χ is ψ for a process that starts with a claim.

The integral has a rule of its own, not `quadrature.integrate`. Gauss's nodes keep away from the ends of a panel, where
χ may have a jump or no time left, and is poorly known. And the error of a panel is read from the Legendre series of its
values, which takes no more of them: each costs an inversion.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.arrays import blocks
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors, product, sharper
from ruinsym.numerics.panels.panels import truncation
from ruinsym.numerics.progress import tracked
from ruinsym.theory.horizon.float_process import FloatProcess
from ruinsym.theory.horizon.method import HorizonMethod

_NODES, _WEIGHTS = legendre.leggauss(16)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1)).T
_SMOOTH_AIM, _ROUGH_AIM = 1e-9, 1e-7  # by the law of the claims
_MOST_ROUNDS, _MOST_PANELS, _MOST_STEPS = 30, 200, 4096
_BLOCK_ELEMENTS = 1 << 16


class FirstWaitAverage(HorizonMethod):
    """The expectation over the first wait of χ, whose values come from the method `after_claim`."""

    name = "the average over the first wait"

    def __init__(self, process: FloatProcess, after_claim: HorizonMethod, is_density: bool) -> None:
        self._process, self._after_claim, self._is_density = process, after_claim, is_density
        self._measure = process.opening_wait.form.measure
        self._aim = _SMOOTH_AIM if process.claims.is_smooth else _ROUGH_AIM
        how = "a sum over its atoms" if self._measure.density is None else "adaptive Gauss quadrature"
        self.description = (
            f"The first wait is integrated out by {how}, which leaves a process that starts with a claim. "
            f"{after_claim.description}"
        )

    def __call__(self, u: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        process, has_density = self._process, self._measure.density is not None
        found = np.zeros((2, len(u)))
        size = _BLOCK_ELEMENTS // (len(self._measure.positions) + (_MOST_PANELS if has_density else 0))
        for rows in tracked(blocks(np.arange(len(u)), size), "integrating over the first wait"):
            found[:, rows] = self._over_atoms(u[rows], t[rows])
            if has_density:
                found[:, rows] += self._over_density(u[rows], t[rows])
        if self._is_density:  # ruin by the first claim
            found += product(process.opening_wait.density(t), process.claims.survival(u + process.premium * t))
        return found[0], found[1]

    def _after(self, u: np.ndarray, t: np.ndarray, wait: np.ndarray) -> ValuesAndErrors:
        """Return χ(u + c·wait, t − wait). A little time is added, since the methods need some."""
        return self._after_claim(u + self._process.premium * wait, np.maximum(t - wait, 0) + 2 * EPSILON * t)

    def _over_atoms(self, u: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        positions, masses = self._measure.positions, self._measure.masses
        point, atom = np.nonzero(positions <= t[:, None] * (1 + 4 * EPSILON))
        values, errors = self._after(u[point], t[point], positions[atom])
        if not self._is_density:
            values, errors = sharper((values, errors), self._bracketed(u[point], t[point], positions[atom]))
        return np.bincount(point, values * masses[atom], len(u)), np.bincount(point, errors * masses[atom], len(u))

    def _bracketed(self, u: np.ndarray, t: np.ndarray, wait: np.ndarray) -> ValuesAndErrors:
        """Return χ as the chance that the first claim ruins, give or take that of a second claim in the time left.

        It serves where next to no time is left, and the inversions fail.
        """
        at_once, error = self._process.claims.survival(u + self._process.premium * wait)
        no_claim, no_claim_error = self._process.waits.survival(np.maximum(t - wait, 0) + 4 * EPSILON * t)
        return at_once, error + (1 - no_claim) + no_claim_error + EPSILON

    def _over_density(self, u: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        """Return the integrals for all points at once. Panel k runs from low[k] to high[k], and belongs to point[k]."""
        edges = [self._first_edges(*pair) for pair in zip(u, t, strict=True)]
        point = np.repeat(np.arange(len(u)), [len(row) - 1 for row in edges])
        low, high = np.concatenate([row[:-1] for row in edges]), np.concatenate([row[1:] for row in edges])
        values, errors = np.zeros(len(u)), np.zeros(len(u))
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            sums, gaps, noise = self._gauss_rule(u[point], t[point], low, high)
            totals = np.abs(values + np.bincount(point, sums, len(u)))
            may_split = (np.bincount(point, minlength=len(u))[point] < _MOST_PANELS) & (rounds_left > 0)
            split = may_split & (gaps > self._aim / 8 * totals[point] + 8 * noise)
            values += np.bincount(point[~split], sums[~split], len(u))
            errors += np.bincount(point[~split], (gaps + noise)[~split], len(u))
            if not split.any():
                break
            point, middle = np.tile(point[split], 2), (low + (high - low) / 2)[split]
            low, high = np.append(low[split], middle), np.append(middle, high[split])
        return values, errors

    def _first_edges(self, u: float, t: float) -> np.ndarray:
        """Return edges at the bulk of the first wait, and wherever the integrand is known to have a kink or a jump."""
        process, measure, marks = self._process, self._measure, np.array(self._measure.landmarks)
        assert measure.density is not None
        end = min(t, measure.density.edges[-1])
        octaves = marks[-1] * 2.0 ** np.arange(1, np.log2(max(end / marks[-1], 1)))
        edges = [np.array([0, end, *measure.kinks[:_MOST_PANELS]]), marks[1:], octaves]
        if span := process.waits.span:
            first = max(0, np.floor((t - end) / span))
            edges.append(t - span * np.arange(first, min(t / span, first + _MOST_STEPS)))
        if not process.claims.is_smooth:
            claims = process.claims.form.measure
            edges.append((np.append(claims.kinks, claims.positions)[:_MOST_PANELS] - u) / process.premium)
        return np.unique(np.clip(np.concatenate(edges), 0, end))

    def _gauss_rule(
        self, u: np.ndarray, t: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return for each panel the integral, the error of the rule, and the noise of the integrand."""
        panels, half = self._measure.density, (high - low) / 2
        assert panels is not None
        waits = low[:, None] + half[:, None] * (_NODES + 1)
        density, density_error = panels(waits)
        found = self._after(np.repeat(u, len(_NODES)), np.repeat(t, len(_NODES)), waits.ravel())
        later, later_error = (part.reshape(waits.shape) for part in found)
        # The first panel takes its mass from the law itself, since the density may have a pole at 0.
        missing_mass, is_first = np.zeros(len(low)), low == 0
        missing_mass[is_first] = panels.integral_until(high[is_first])[0] - (half * (density @ _WEIGHTS))[is_first]
        sums = half * ((later * density) @ _WEIGHTS) + missing_mass * later[:, 0]
        noise = half * ((later_error * np.abs(density) + np.abs(later) * density_error) @ _WEIGHTS)
        left_to_rule = np.where(is_first[:, None], later - later[:, :1], later) * density
        gaps = 2 * half * truncation(left_to_rule @ _TO_SERIES) + np.abs(missing_mass) * np.ptp(later, axis=1)
        return sums, gaps, noise
