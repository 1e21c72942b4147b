"""The error that a smooth inversion cannot see: the ripple of a law on or near a lattice, after very many steps.

The ripple of a density is a share of the density. That of a probability is a share of its rise over one step. The
share is what is left of the highest side lobe of the law's characteristic function.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ruinsym.numerics.arrays import groups
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.inversion.contour import octave_tops
from ruinsym.numerics.lattices.rounding import lattice_masses
from ruinsym.theory.horizon.float_process import FloatProcess
from ruinsym.theory.horizon.float_transforms import FloatTransform, MeasureTransform
from ruinsym.theory.horizon.method import HorizonMethod, LineInversion

_CELLS, _CELLS_A_STEP, _PADDING = 1 << 16, 1024, 16  # of the discrete transform in which the lobes are sought
_MOST_REPEATS = 512  # the lobes are not known well enough for higher powers
_LIFETIME = 1.4  # a ripple lasts for so many steps, times the sharpness of the law
_CANCELLATION_MARGIN = 3  # the gaps that neighbouring jumps make can cancel in part


def with_ripple(inner: LineInversion, process: FloatProcess, law: FloatTransform) -> HorizonMethod:
    """Return the inversion, with errors that cover the ripple of the claims or the waits if that `law` can hide one."""
    is_constant_wait = law is process.waits and len(law.form.atoms) == 1
    if not isinstance(law, MeasureTransform) or is_constant_wait:
        return inner
    if law.measure.has_atoms or _LIFETIME * law.sharpness > inner.visible_ripples:
        return WithRipple(inner, process, law)
    return inner


class WithRipple(HorizonMethod):
    """The values of the inversion `inner`, with wider errors."""

    def __init__(self, inner: LineInversion, process: FloatProcess, law: MeasureTransform) -> None:
        self.inner, self.name, self.description = inner, inner.name, inner.description
        self._process, self._law, self._is_wait = process, law, law is process.waits
        self._step = law.scale if self._is_wait else law.scale / process.premium  # in time

    def __call__(self, u: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        values, errors = self.inner(u, t)
        errors, shares = _CANCELLATION_MARGIN * errors + self._condensing_error(t), self._shares(u, t)
        rows = np.flatnonzero(shares * np.abs(values) > errors / 16)  # elsewhere the ripple is negligible
        if self.inner.is_density:
            errors[rows] += shares[rows] * np.abs(values[rows])
        elif len(rows):
            before, _ = self.inner(u[rows], np.maximum(t[rows] - self._step, t[rows] / 4))
            errors[rows] += np.abs(values[rows] - before) * shares[rows]
        return values, errors

    def _shares(self, u: np.ndarray, t: np.ndarray) -> np.ndarray:
        """Return the share of the largest ripple that is too fine for the inversion."""
        law, visible, (heights, wavelengths) = self._law, self.inner.visible_ripples, self._lobes
        steps = octave_tops(t / self._step + (0 if self._is_wait else u / law.scale))
        # Waits make steps in the probability, while claims only make kinks.
        sizes = 2 * wavelengths if self._is_wait or self.inner.is_density else wavelengths**2 / 2
        shares = np.zeros(len(u))
        for rows in groups(steps):
            unseen = steps[rows[0]] > visible * wavelengths
            repeats = np.clip(steps[rows[0]] / 4, 1, _MOST_REPEATS)
            shares[rows] = (heights**repeats * sizes)[unseen].max(initial=0)
        shares *= np.exp(-16 * self._process.variance * t / law.scale**2)  # a diffusion smooths it away
        if self._is_wait and law.span:
            shares[t < law.span * visible] = 0  # the discrete transform is inverted whole
        return shares

    @cached_property
    def _lobes(self) -> tuple[np.ndarray, np.ndarray]:
        """The heights of the side lobes, and their wavelengths in typical values of the law."""
        law = self._law
        masses = lattice_masses(law.measure, law.scale / _CELLS_A_STEP, _CELLS)[:-1]
        sizes = np.abs(np.fft.rfft(masses, _PADDING * _CELLS))
        peaks = np.flatnonzero((sizes[1:-1] >= sizes[:-2]) & (sizes[1:-1] >= sizes[2:])) + 1
        heights, wavelengths = np.minimum(sizes[peaks], 1), _PADDING * _CELLS / _CELLS_A_STEP / peaks
        if law.span:
            heights, wavelengths = np.append(heights, 1), np.append(wavelengths, law.span / law.scale)
        return heights, np.minimum(wavelengths, 1)

    def _condensing_error(self, t: np.ndarray) -> np.ndarray:
        """Return how far the values can have moved because a large sample was thinned out."""
        process, condensed = self._process, self._law.condensed
        survival_gap, area_gap = condensed.survival_gap, condensed.area_gap
        rate = process.rate or 4 / process.waits.scale
        if self.inner.is_density:
            return np.full(len(t), survival_gap * rate)
        if self._is_wait:
            return np.full(len(t), survival_gap)
        return 2 * rate * np.minimum(survival_gap * t, area_gap / process.premium)
