"""The probability of ruin in the classical model, for many resamples of the same claims."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ruinsym.errors import warn_of_accuracy
from ruinsym.numerics.lattices.geometric_sums import lattice_tail

_RELATIVE, _ABSOLUTE = 1e-3, 1e-11
_FEWEST_CELLS, _MOST_CELLS = 2**8, 2**15
_OCTAVES = 5  # of u that share a lattice
Ratio = Callable[[float], float]


class _Lattice:
    """ψ(u) as the tail of a geometric sum of ladder heights, each shared between its two nearest lattice points.

    That keeps their mean, and the error is of second order in the mesh. `ratio` gives ψ(0) from the mean claim.
    """

    def __init__(self, claims: np.ndarray, u: np.ndarray, cells: int, ratio: Ratio) -> None:
        step = u.max() / (cells - 1) or 1.0
        self.claims, self.sizes, self.u, self.ratio = claims, claims / step, u / step, ratio
        self.cell = np.minimum(self.sizes, cells).astype(int)
        self.middles = np.arange(cells) + 0.5

    def __call__(self, counts: np.ndarray) -> np.ndarray:
        """For the sample that holds each claim so many times."""
        mean = counts @ self.claims / counts.sum()
        at_zero = self.ratio(mean) if mean else 0.0
        if not 0 < at_zero < 1:
            return np.full(len(self.u), min(at_zero, 1.0))
        number, total, inside = (
            np.bincount(self.cell, counts * value, len(self.middles) + 1)
            for value in (1.0, self.sizes, (self.sizes - self.cell) ** 2 / 2)
        )
        number_beyond, total_beyond = (np.cumsum(column[::-1])[-2::-1] for column in (number, total))
        heights = (total_beyond - self.middles * number_beyond + inside[:-1]) / total.sum()
        tail = np.clip(lattice_tail(at_zero, heights), 0, 1)
        return np.interp(self.u, np.append(0, self.middles), np.append(at_zero, tail))


def resampled_ruin(
    claims: np.ndarray, ratio: Ratio, u: np.ndarray, exact: np.ndarray, resamples: Iterable[np.ndarray]
) -> np.ndarray:
    """A row of ψ(u) for each resample, which is an array of indices into `claims`.

    The lattice is refined until it agrees with the `exact` values for the sample itself.
    """
    group = np.floor(np.log2(np.maximum(u, claims.mean()) / claims.mean()) / _OCTAVES)
    places = [np.flatnonzero(group == value) for value in np.unique(group)]
    lattices = []
    for own in places:  # a comprehension would add a frame above the warning in Python 3.11 alone
        lattices.append(_fine_enough(claims, ratio, u[own], exact[own]))
    back = np.argsort(np.concatenate(places))
    counts = (np.bincount(indices, minlength=len(claims)) for indices in resamples)
    return np.array([np.concatenate([lattice(count) for lattice in lattices])[back] for count in counts])


def _fine_enough(claims: np.ndarray, ratio: Ratio, u: np.ndarray, exact: np.ndarray) -> _Lattice:
    cells = _FEWEST_CELLS
    while True:
        lattice = _Lattice(claims, u, cells, ratio)
        errors = np.abs(lattice(np.ones(len(claims))) - exact)
        if np.all(errors <= _RELATIVE * exact + _ABSOLUTE):
            return lattice
        if cells >= _MOST_CELLS:
            worst = np.argmax(errors - _RELATIVE * exact)
            message = (
                f"at u = {u[worst]:g} the resamples have errors of about {errors[worst]:.1e} in {exact[worst]:.3g}"
            )
            warn_of_accuracy(message)
            return lattice
        cells *= 2
