"""The error that a smooth inversion cannot see: the ripple of a law on or near a lattice, after very many steps.

The ripple of a density is a share of the density. That of a probability is a share of its rise over one step. The
share is what is left of the highest side lobe of the law's characteristic function.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ruinsym.numerics.arrays import groups
from ruinsym.numerics.estimates import Estimate
from ruinsym.numerics.inversion.contour import octave_tops
from ruinsym.numerics.lattices.rounding import lattice_masses
from ruinsym.theory.horizon.double_inversion import DoubleInversion
from ruinsym.theory.horizon.first_wait import Method
from ruinsym.theory.horizon.float_process import FloatProcess, FloatTransform, MeasureTransform
from ruinsym.theory.horizon.root_inversion import RootInversion

_CELLS, _CELLS_A_STEP = 1 << 16, 1024
_MOST_REPEATS = 512  # the lobes are not known well enough for higher powers


class WithRipple:
    def __init__(self, inner: RootInversion | DoubleInversion, surplus: FloatProcess, law: MeasureTransform) -> None:
        self.inner, self.method, self._surplus, self._law = inner, inner.method, surplus, law

    @classmethod
    def where_needed(cls, inner: RootInversion | DoubleInversion, surplus: FloatProcess, law: FloatTransform) -> Method:
        if not isinstance(law, MeasureTransform) or (law is surplus.waits and len(law.form.atoms) == 1):
            return inner
        return cls(inner, surplus, law) if law.measure.has_atoms or 1.4 * law.sharpness > inner.resolved else inner

    @cached_property
    def _lobes(self) -> tuple[np.ndarray, np.ndarray]:
        """Heights, and wavelengths in typical values of the law."""
        masses = lattice_masses(self._law.measure, self._law.scale / _CELLS_A_STEP, _CELLS)[:-1]
        sizes = np.abs(np.fft.rfft(masses, 16 * _CELLS))
        peaks = np.flatnonzero((sizes[1:-1] >= sizes[:-2]) & (sizes[1:-1] >= sizes[2:])) + 1
        heights, lengths = np.minimum(sizes[peaks], 1), 16 * _CELLS / _CELLS_A_STEP / peaks
        if self._law.span:
            heights, lengths = np.append(heights, 1), np.append(lengths, self._law.span / self._law.scale)
        return heights, np.minimum(lengths, 1)

    def _condensing_error(self, t: np.ndarray) -> np.ndarray:
        """What it can change that a large sample was thinned out."""
        surplus, (_, survival_gap, area_gap) = self._surplus, self._law.condensed
        rate = surplus.rate or 4 / surplus.waits.scale
        if self._law is surplus.waits or self.inner.is_density:
            return np.full(len(t), survival_gap * (rate if self.inner.is_density else 1))
        return 2 * rate * np.minimum(survival_gap * t, area_gap / surplus.premium)

    def __call__(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        values, errors = self.inner(u, t)
        surplus, law, (heights, lengths) = self._surplus, self._law, self._lobes
        # The gaps that neighbouring jumps make can cancel in part.
        errors = 3 * errors + self._condensing_error(t)
        is_wait, is_density = law is surplus.waits, self.inner.is_density
        step = law.scale if is_wait else law.scale / surplus.premium
        steps, shares = octave_tops(t / step + (0 if is_wait else u / law.scale)), np.zeros(len(u))
        # Waits make steps in the probability, while claims only make kinks.
        sizes = 2 * lengths if is_wait or is_density else lengths**2 / 2
        for rows in groups(steps):
            unseen = steps[rows[0]] > self.inner.resolved * lengths
            repeats = np.clip(steps[rows[0]] / 4, 1, _MOST_REPEATS)
            shares[rows] = (heights**repeats * sizes)[unseen].max(initial=0)
        shares *= np.exp(-16 * surplus.variance * t / law.scale**2)
        if is_wait and law.span:
            shares[t < law.span * self.inner.resolved] = 0  # the discrete transform is inverted whole
        rows = np.flatnonzero(shares * np.abs(values) > errors / 16)
        if is_density:
            errors[rows] += shares[rows] * np.abs(values[rows])
        elif len(rows):
            before = self.inner(u[rows], np.maximum(t[rows] - step, t[rows] / 4))[0]
            errors[rows] += np.abs(values[rows] - before) * shares[rows]
        return values, errors
