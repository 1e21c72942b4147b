"""The methods that rest on the formulas of Prabhu and Seal, for the classical model.

Claims on a lattice are summed as they are. Other claims with atoms or kinks are rounded to three lattices, and the
results extrapolated. The gain is the premium ct that is earned by the horizon, and w = u + ct.
"""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np

from ruinsym.numerics.arrays import blocks, groups
from ruinsym.numerics.estimates import ValuesAndErrors, keep_better
from ruinsym.numerics.inversion.contour import octave_tops
from ruinsym.numerics.lattices.rounding import coarsened, lattice_masses
from ruinsym.numerics.progress import tracked
from ruinsym.theory.horizon.float_process import FloatProcess
from ruinsym.theory.horizon.float_transforms import MeasureTransform
from ruinsym.theory.horizon.method import HorizonMethod, no_values
from ruinsym.theory.horizon.seal import NEIGHBOURS, SealSums, claims_needed, seal_sums

_MOST_WORK = 1 << 25  # lattice points times numbers of claims
_MOST_DIRECT_WORK = 1 << 30  # the same, times the atoms
_CALL_COST = 1000  # the overhead of one number of claims, in lattice points
_MOST_POINTS = 1 << 19
_HUGE = 1e15  # keeps a count within the integers
_BATCH_POINTS, _BLOCK_ELEMENTS = 1 << 16, 1 << 21
_SPARE_POINTS = 16  # of the lattice, beyond w
_COUNTS = (1 << 12, 1 << 15, 1 << 17)  # the sizes of lattice to round to
_FEWEST_STEPS = 16  # in a typical claim, and in the premium earned between two claims
_AIM, _AIM_WITH_ATOMS, _ABSOLUTE_AIM = 1e-8, 1e-7, 1e-12
_JUMP_MARGIN = 4  # atoms make a density jump within a step, which extrapolation does not see


class _SealMethod(HorizonMethod):
    """A method that takes one octave of w at a time. Points that would take too long get an infinite error."""

    def __init__(self, process: FloatProcess, is_density: bool) -> None:
        assert isinstance(process.claims, MeasureTransform) and process.rate is not None
        self._claims, self._measure, self._is_density = process.claims, process.claims.measure, is_density
        self._premium, self._rate = process.premium, process.rate

    @abstractmethod
    def _octave(self, u: np.ndarray, gain: np.ndarray) -> ValuesAndErrors:
        """Return the values at the points of one octave."""

    def __call__(self, u: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        values, errors = no_values(len(u))
        gain, order = self._premium * t, np.argsort(u, kind="stable")
        for batch in tracked(list(groups(self._tops(u, gain)[order])), "summing on a lattice"):
            rows = order[batch]
            values[rows], errors[rows] = self._octave(u[rows], gain[rows])
        return values, errors

    def _tops(self, u: np.ndarray, gain: np.ndarray) -> np.ndarray:
        return octave_tops(np.maximum(u + gain, self._claims.scale))

    def _work(self, step: float, u: np.ndarray, gain: np.ndarray, *, is_direct: bool) -> float:
        """Return the cost of the sums on a lattice with this step, in the unit of _MOST_WORK."""
        reach, positions = float((u + gain).max()), self._measure.positions
        claims = claims_needed(min(self._rate * float(gain.max()) / self._premium, _HUGE), is_direct)
        if self._measure.density is None:  # so many of the smallest claims pass w for certain
            claims = min(claims, int(min(reach / positions[positions > 0][0], _HUGE)) + 2)
        return (reach / step + _CALL_COST) * claims if reach / step < _MOST_POINTS else math.inf

    def _sums(
        self,
        masses: np.ndarray,
        step: float,
        u: np.ndarray,
        gain: np.ndarray,
        *,
        is_direct: bool = False,
        is_slope: bool = False,
    ) -> SealSums:
        """Return the sums for a lattice with this step, made in batches that fit the memory."""
        found, rate = np.empty((len(SealSums._fields), len(u))), self._rate * step / self._premium
        ranks = np.unique(u, return_inverse=True)[1]
        of_like_u = groups(ranks // max(1, _BLOCK_ELEMENTS // len(masses)))
        batches = [part for group in of_like_u for part in blocks(group, _BATCH_POINTS)]
        for rows in tracked(batches, "summing on a lattice"):
            in_steps = u[rows] / step, gain[rows] / step
            found[:, rows] = seal_sums(masses, rate, *in_steps, is_direct=is_direct, is_slope=is_slope)
        return SealSums(*found)


class ExactLattice(_SealMethod):
    """The method for claims on a lattice."""

    name = "the finite sums of Prabhu and Seal"
    description = (
        "For claims on a lattice the formulas of Prabhu and Seal are finite sums, which are taken unless they are too "
        "long."
    )

    def _octave(self, u: np.ndarray, gain: np.ndarray) -> ValuesAndErrors:
        span = self._claims.span
        step = span / math.ceil(span * self._rate / self._premium / 2)  # at most two claims are due in one step
        work = self._work(step, u, gain, is_direct=True)
        is_direct = work <= _MOST_WORK and work * len(self._measure.positions) <= _MOST_DIRECT_WORK
        if not is_direct and self._work(step, u, gain, is_direct=False) > _MOST_WORK:
            return no_values(len(u))
        masses = lattice_masses(self._measure, step, int((u + gain).max() / step) + _SPARE_POINTS)
        sums = self._sums(masses, step, u, gain, is_direct=is_direct, is_slope=self._is_density)
        unit = self._premium / step if self._is_density else 1.0
        return sums.values * unit, sums.noise * unit


class RoundedLattice(_SealMethod):
    """The method for any claims, on finer and finer lattices."""

    name = "the extrapolation from three lattices"
    description = (
        "That rounds the claims to each lattice and sums the formulas of Prabhu and Seal there, which copes with kinks."
    )

    def _octave(self, u: np.ndarray, gain: np.ndarray) -> ValuesAndErrors:
        (values, errors), pending = no_values(len(u)), np.arange(len(u))
        top, aim = float(self._tops(u, gain)[0]), _AIM_WITH_ATOMS if self._measure.has_atoms else _AIM
        for count in _COUNTS:
            step = _round_step(top, count)
            if _FEWEST_STEPS * step > min(self._claims.scale, self._premium / self._rate):
                continue
            work = self._work(step, u[pending], gain[pending], is_direct=False) * (1 + len(np.unique(u[pending])) / 8)
            if work > _MOST_WORK and count > _COUNTS[0]:
                break
            keep_better((values, errors), pending, self._extrapolated(step, u[pending], gain[pending]))
            pending = pending[errors[pending] > aim * values[pending] + _ABSOLUTE_AIM]
            if not len(pending):
                break
        return values, errors

    def _extrapolated(self, step: float, u: np.ndarray, gain: np.ndarray) -> ValuesAndErrors:
        """Return Richardson's extrapolation from this step and its double. That from the next two gives the error."""
        on_lattice = self._density_on if self._is_density else self._probability_on
        masses = lattice_masses(self._measure, step, 4 * (int((u + gain).max() / (4 * step)) + _SPARE_POINTS))
        fine, fine_error = on_lattice(masses, step, u, gain)
        middle, middle_error = on_lattice(coarsened(masses), 2 * step, u, gain)
        coarse, _ = on_lattice(coarsened(coarsened(masses)), 4 * step, u, gain)
        values, rougher = (4 * fine - middle) / 3, (4 * middle - coarse) / 3
        errors = 2 * np.abs(values - rougher) + np.abs(fine - middle) / 1024 + (4 * fine_error + middle_error) / 3
        return values, errors * (_JUMP_MARGIN if self._is_density and self._measure.has_atoms else 1)

    def _probability_on(self, masses: np.ndarray, step: float, u: np.ndarray, gain: np.ndarray) -> ValuesAndErrors:
        """Return ψ on one lattice, and a bound of the part of its error that is not a smooth multiple of step²."""
        sums, rate = self._sums(masses, step, u, gain), self._rate * step / self._premium
        at_u = _off_lattice(u / step) * _masses_near(masses, u / step).max(axis=1)
        roughness = at_u + _off_lattice((u + gain) / step) * sums.height + sums.spikes
        return sums.values, sums.noise + rate * roughness

    def _density_on(self, masses: np.ndarray, step: float, u: np.ndarray, gain: np.ndarray) -> ValuesAndErrors:
        """Return the same for the density. It is a difference over a whole step, where the lattice's jumps cancel."""
        gains = np.append(gain + step / 2, np.maximum(gain - step / 2, 1e-300))
        sums, rate = self._sums(masses, step, np.tile(u, 2), gains), self._rate * step / self._premium
        (after, before), noise, height, spikes = (part.reshape(2, -1) for part in sums)
        near_u, near_w = _masses_near(masses, u / step), _masses_near(masses, (u + gain) / step)
        of_first_claim = np.abs(np.diff(near_w, 2)).max(axis=1) * np.exp(-rate * gain / step)
        jumps = np.abs(np.diff(near_u, 2)).max(axis=1) * rate + of_first_claim + spikes.max(axis=0)
        errors = noise.sum(axis=0) / rate + jumps + rate * (height.max(axis=0) + near_u.max(axis=1))
        return (after - before) * self._premium / step, np.where(gain > 2 * step, self._rate * errors, np.inf)


def _round_step(length: float, count: int) -> float:
    """Return a step near length/count that is a power of ten over a power of two.

    Typed values of u, of ct and of the kinks are then points of the lattice.
    """
    decimal = 10.0 ** math.ceil(math.log10(16 * length / count))
    return decimal / 2 ** round(math.log2(decimal * count / length))


def _masses_near(masses: np.ndarray, places: np.ndarray) -> np.ndarray:
    return masses[np.maximum(places.astype(int)[:, None] + NEIGHBOURS, 0)]


def _off_lattice(places: np.ndarray) -> np.ndarray:
    """Return the distance of each place from the nearest whole number."""
    return np.abs(places - np.round(places))
