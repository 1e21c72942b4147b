"""Exact draws from a density on panels plus atoms, by rejection under a staircase.

The panels are cut into narrow cells, each with a bound of the density. A draw picks a cell by the area under its bound,
and a point under that bound; it is kept if it lies under the density too. So the draws are as accurate as the panels.
A tilt that gives weight to the tail beyond the last panel is refused.
"""

from __future__ import annotations

import numpy as np

from ruinsym.errors import NotOfferedError
from ruinsym.numerics.panels.panels import Panels

_CELLS = 8192
_BLOCK = 1 << 18
_NEGLIGIBLE = 1e-13  # the share of the last cell
_MOST_SPLITS = 60


class Sampler:
    """Draws in proportion to exp(rate·x) times the measure. An atom is a cell of width 0 that is always accepted.

    Each cell has a ceiling above the density, and a floor: the share of the ceiling under which a point is sure to be
    accepted. `cumulative` sums the chances of the cells.
    """

    def __init__(self, density: Panels | None, positions: np.ndarray, masses: np.ndarray, rate: float) -> None:
        self.lows, self.widths, self.floors = positions, np.zeros(len(positions)), np.ones(len(positions))
        self.ceilings, self.density, self.rate = self.floors, density, rate
        with np.errstate(divide="ignore"):
            logs = np.log(masses) + rate * positions
            if density is not None:
                logs = np.append(logs, self._add_cells(density))
        weights = np.exp(logs - logs.max())
        if density is not None and density.endless and rate > 0 and weights[-1] > _NEGLIGIBLE * weights.sum():
            raise NotOfferedError(f"the tilt {rate:.6g} is too near the abscissa of this law to draw from it")
        self.cumulative = np.cumsum(weights)

    def _add_cells(self, density: Panels) -> np.ndarray:
        """Append the cells of the density, and return the logarithms of their weights."""
        cells = density.split(np.full(len(density.widths), _CELLS / len(density.widths)))
        for _ in range(_MOST_SPLITS):
            lows, widths, sizes = cells.edges[:-1], cells.widths, cells.sizes
            swing = abs(self.rate) * widths
            logs = np.log(sizes * widths) + self.rate * lows + (swing if self.rate > 0 else 0)
            # A cell that matters is split until the tilt changes little across it.
            steep = (swing > 1) & (logs > logs.max() - 50)
            if not steep.any():
                break
            cells = cells.split(np.where(steep, 4, 1))
        floors = (2 * cells.series[:, 0] - sizes) * np.exp(-swing) / np.where(sizes > 0, sizes, 1)
        self.lows, self.widths = np.append(self.lows, lows), np.append(self.widths, widths)
        self.floors, self.ceilings = np.append(self.floors, floors), np.append(self.ceilings, sizes)
        return logs

    def __call__(self, generator: np.random.Generator, size: int) -> np.ndarray:
        draws, filled = np.empty(size), 0
        while filled < size:
            found = self._attempt(generator, min(size - filled, _BLOCK))
            draws[filled : filled + len(found)] = found
            filled += len(found)
        return draws

    def _attempt(self, generator: np.random.Generator, size: int) -> np.ndarray:
        """Return the draws that are accepted out of so many."""
        cell = np.searchsorted(self.cumulative[:-1], generator.random(size) * self.cumulative[-1], "right")
        if self.density is None:
            return self.lows[cell]
        across, heights = generator.random((2, size))
        x = self.lows[cell] + across * self.widths[cell]
        kept = heights <= self.floors[cell]
        doubtful = np.flatnonzero(~kept)
        highest_end = 1 if self.rate > 0 else 0  # of the tilt, which the ceiling allows for
        tilt = np.exp(self.rate * (across[doubtful] - highest_end) * self.widths[cell[doubtful]])
        kept[doubtful] = heights[doubtful] * self.ceilings[cell[doubtful]] <= self.density(x[doubtful])[0] * tilt
        return x[kept]
