"""Any first wait V: ψ(u, t) = E[χ(u + cV, t − V); V ≤ t], where χ belongs to a process that starts with a claim."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.arrays import blocks
from ruinsym.numerics.estimates import EPSILON, Estimate, product
from ruinsym.numerics.panels.panels import truncation
from ruinsym.numerics.progress import tracked
from ruinsym.theory.horizon.float_process import FloatProcess

Method = Callable[[np.ndarray, np.ndarray], Estimate]
"""Values and errors at finite u ≥ 0 and t > 0. An error is infinite or NaN where the method fails."""

_NODES, _WEIGHTS = legendre.leggauss(16)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1)).T
_MOST_ROUNDS, _MOST_PANELS, _MOST_STEPS = 30, 200, 4096
_BLOCK_ELEMENTS = 1 << 16


class FirstWaitAverage:
    method = "The first wait is integrated out by adaptive Gauss quadrature."

    def __init__(self, surplus: FloatProcess, after_claim: Method, is_density: bool) -> None:
        assert surplus.first is not None
        self.surplus, self.first, self.measure = surplus, surplus.first, surplus.first.form.measure
        self.after_claim, self.is_density = after_claim, is_density
        self._aim = 1e-9 if surplus.claims.is_smooth else 1e-7

    def __call__(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        found, positions = np.zeros((2, len(u))), self.measure.positions
        size = _BLOCK_ELEMENTS // (len(positions) + _MOST_PANELS * (self.measure.density is not None))
        for rows in tracked(blocks(np.arange(len(u)), size), "integrating over the first wait"):
            point, atom = np.nonzero(positions <= t[rows, None] * (1 + 4 * EPSILON))
            for total, part in zip(found, self._after(u[rows][point], t[rows][point], positions[atom]), strict=True):
                total[rows] = np.bincount(point, part * self.measure.masses[atom], len(rows))
            if self.measure.density is not None:
                found[:, rows] += self._integral(u[rows], t[rows])
        if self.is_density:  # ruin by the first claim
            found += product(self.first.density(t), self.surplus.claims.survival(u + self.surplus.premium * t))
        return found[0], found[1]

    def _after(self, u: np.ndarray, t: np.ndarray, wait: np.ndarray) -> Estimate:
        return self.after_claim(u + self.surplus.premium * wait, np.maximum(t - wait, 0) + 2 * EPSILON * t)

    def _panels(self, u: float, t: float) -> np.ndarray:
        """Edges at the bulk of the first wait, and wherever the integrand is known to have a kink or a jump."""
        surplus, marks = self.surplus, np.array(self.measure.landmarks)
        assert self.measure.density is not None
        end = min(t, self.measure.density.edges[-1])
        octaves = marks[-1] * 2.0 ** np.arange(1, np.log2(max(end / marks[-1], 1)))
        edges = [np.array([0, end, *self.measure.kinks[:_MOST_PANELS]]), marks[1:], octaves]
        if span := surplus.waits.span:
            first = max(0, np.floor((t - end) / span))
            edges.append(t - span * np.arange(first, min(t / span, first + _MOST_STEPS)))
        if not surplus.claims.is_smooth:
            claims = surplus.claims.form.measure
            edges.append((np.append(claims.kinks, claims.positions)[:_MOST_PANELS] - u) / surplus.premium)
        return np.unique(np.clip(np.concatenate(edges), 0, end))

    def _integral(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        assert self.measure.density is not None
        edges = [self._panels(*pair) for pair in zip(u, t, strict=True)]
        point = np.repeat(np.arange(len(u)), [len(row) - 1 for row in edges])
        low, high = np.concatenate([row[:-1] for row in edges]), np.concatenate([row[1:] for row in edges])
        values, errors = np.zeros(len(u)), np.zeros(len(u))
        for left in reversed(range(_MOST_ROUNDS)):
            half = (high - low) / 2
            waits = low[:, None] + half[:, None] * (_NODES + 1)
            density, density_error = self.measure.density(waits)
            found = self._after(np.repeat(u[point], len(_NODES)), np.repeat(t[point], len(_NODES)), waits.ravel())
            later, later_error = (part.reshape(waits.shape) for part in found)
            # The first panel takes its mass from the law itself, since the density may have a pole at 0.
            missing, first = np.zeros(len(low)), low == 0
            missing[first] = self.measure.density.integral_until(high[first])[0] - (half * (density @ _WEIGHTS))[first]
            sums = half * ((later * density) @ _WEIGHTS) + missing * later[:, 0]
            noise = half * ((later_error * np.abs(density) + np.abs(later) * density_error) @ _WEIGHTS)
            change = (later - first[:, None] * later[:, :1]) * density
            gaps = 2 * half * truncation(change @ _TO_SERIES) + np.abs(missing) * np.ptp(later, axis=1)
            totals, crowd = np.abs(values + np.bincount(point, sums, len(u))), np.bincount(point, minlength=len(u))
            split = (gaps > self._aim / 8 * totals[point] + 8 * noise) & (crowd[point] < _MOST_PANELS) & (left > 0)
            values += np.bincount(point[~split], sums[~split], len(u))
            errors += np.bincount(point[~split], (gaps + noise)[~split], len(u))
            if not split.any():
                break
            point, middle = np.tile(point[split], 2), (low + half)[split]
            low, high = np.append(low[split], middle), np.append(middle, high[split])
        return values, errors
