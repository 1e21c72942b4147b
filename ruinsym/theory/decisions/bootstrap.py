"""The probability of ruin ψ(u) in the classical model, for many resamples of the same claims.

ψ(u) is the tail of a geometric sum of ladder heights, whose law is the equilibrium law of the claims. Each height is
shared between its two nearest points of a lattice. That keeps their mean, and the error is of second order in the step.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ruinsym.errors import warn_of_accuracy
from ruinsym.numerics.lattices.geometric_sums import lattice_tail

RuinAtZero = Callable[[float], float]
"""ψ(0) as a function of the mean claim. It may be above 1, where ruin is certain."""

_RELATIVE_AIM, _ABSOLUTE_AIM = 1e-3, 1e-11
_FEWEST_CELLS, _MOST_CELLS = 2**8, 2**15
_OCTAVES = 5  # of u that share a lattice


def resampled_ruin(
    claims: np.ndarray, ruin_at_zero: RuinAtZero, u: np.ndarray, exact: np.ndarray, resamples: Iterable[np.ndarray]
) -> np.ndarray:
    """Return a row of ψ(u) for each resample, which is an array of indices into `claims`.

    The lattice is refined until it agrees with the `exact` values for the sample itself.
    """
    bands = np.floor(np.log2(np.maximum(u, claims.mean()) / claims.mean()) / _OCTAVES)
    places = [np.flatnonzero(bands == band) for band in np.unique(bands)]
    lattices = [_fine_enough(claims, ruin_at_zero, u[own], exact[own]) for own in places]
    rows = []
    for indices in resamples:
        counts, row = np.bincount(indices, minlength=len(claims)), np.empty(len(u))
        for own, lattice in zip(places, lattices, strict=True):
            row[own] = lattice.ruin(counts)
        rows.append(row)
    return np.array(rows)


class _ResampleLattice:
    """A lattice of so many `cells` that reaches the largest u. Lengths are held in its steps."""

    def __init__(self, claims: np.ndarray, ruin_at_zero: RuinAtZero, u: np.ndarray, cells: int) -> None:
        step = u.max() / (cells - 1) or 1.0
        self._claims, self._ruin_at_zero = claims, ruin_at_zero
        self._sizes, self._u = claims / step, u / step
        self._cell_of_claim = np.minimum(self._sizes, cells).astype(int)  # one more cell takes all that lie beyond
        self._middles = np.arange(cells) + 0.5

    def ruin(self, counts: np.ndarray) -> np.ndarray:
        """Return ψ(u) for the sample that holds each claim so many times."""
        mean = counts @ self._claims / counts.sum()
        at_zero = self._ruin_at_zero(mean) if mean else 0.0
        if not 0 < at_zero < 1:
            return np.full(len(self._u), min(at_zero, 1.0))
        tail = np.clip(lattice_tail(at_zero, self._height_tail(counts)), 0, 1)
        return np.interp(self._u, np.append(0, self._middles), np.append(at_zero, tail))

    def _height_tail(self, counts: np.ndarray) -> np.ndarray:
        """Return the chance that a shared height passes each point: E[(X − x)_+]/E[X], averaged over x in its cell."""

        def by_cell(values: np.ndarray | float) -> np.ndarray:
            return np.bincount(self._cell_of_claim, counts * values, len(self._middles) + 1)

        number, total = by_cell(1.0), by_cell(self._sizes)
        number_beyond, total_beyond = (np.cumsum(column[::-1])[-2::-1] for column in (number, total))
        of_claims_inside = by_cell((self._sizes - self._cell_of_claim) ** 2 / 2)[:-1]
        return (total_beyond - self._middles * number_beyond + of_claims_inside) / total.sum()


def _fine_enough(claims: np.ndarray, ruin_at_zero: RuinAtZero, u: np.ndarray, exact: np.ndarray) -> _ResampleLattice:
    """Return the coarsest lattice that gives the `exact` values for the sample itself, or the finest with a warning."""
    cells = _FEWEST_CELLS
    while True:
        lattice = _ResampleLattice(claims, ruin_at_zero, u, cells)
        errors = np.abs(lattice.ruin(np.ones(len(claims))) - exact)
        if np.all(errors <= _RELATIVE_AIM * exact + _ABSOLUTE_AIM):
            return lattice
        if cells >= _MOST_CELLS:
            worst = np.argmax(errors - _RELATIVE_AIM * exact)
            warn_of_accuracy(
                f"at u = {u[worst]:g} the resamples have errors of about {errors[worst]:.1e} in {exact[worst]:.3g}"
            )
            return lattice
        cells *= 2
