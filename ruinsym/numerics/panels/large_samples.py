"""Stand-ins for the atoms of a very large sample: a density for most of them, or a few thousand other atoms.

Both keep the first moments of each run of neighbouring atoms, so an integral of a smooth function hardly changes. The
single steps of the survival function are lost; how far that moves it comes with the result.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.panels.panels import TERMS, Panels
from ruinsym.numerics.panels.translation import translate

_SMEARED_TERMS = 6
_CONDENSING_LEVELS = 400  # cuts of each kind: even in the mass, geometric in the mass, and geometric in x


class Smeared(NamedTuple):
    """A density and the atoms that remain beside it.

    `gaps` is the zero function, with the largest change of the survival function on each panel as its error. It is
    None if no atom was smeared.
    """

    density: Panels
    positions: np.ndarray
    masses: np.ndarray
    gaps: Panels | None


def smear(positions: np.ndarray, masses: np.ndarray, most: int) -> Smeared:
    """Keep about `most` atoms, and replace those between two of them by a polynomial with the same six moments."""
    kept = _atoms_to_keep(positions, masses, most)
    edges = np.union1d(0.0, positions[kept])
    widths = np.diff(edges)
    loose, loose_masses = np.delete(positions, kept), np.delete(masses, kept)
    panel = np.searchsorted(edges, loose, "right") - 1
    local = 2 * (loose - edges[panel]) / widths[panel] - 1
    basis = legendre.legvander(local, _SMEARED_TERMS - 1)
    series = np.zeros((len(widths), TERMS))
    for degree in range(_SMEARED_TERMS):
        series[:, degree] = (2 * degree + 1) / widths * np.bincount(panel, basis[:, degree] * loose_masses, len(widths))
    density = Panels(edges, series, np.zeros(len(widths)))

    # At an atom the true survival function lies within half its mass of this.
    half_way_down = np.cumsum(loose_masses[::-1])[::-1] - loose_masses / 2
    gaps = np.zeros(len(widths))
    np.maximum.at(gaps, panel, np.abs(translate(density, 0.0)(loose)[0] - half_way_down) + loose_masses / 2)
    return Smeared(density, positions[kept], masses[kept], Panels(edges, np.zeros_like(series), gaps))


def _atoms_to_keep(positions: np.ndarray, masses: np.ndarray, most: int) -> np.ndarray:
    """Return the indices of the largest atoms, and of some spread evenly by mass and by place."""
    above = np.cumsum(masses[::-1])[::-1]
    quarter = most // 4
    levels = np.concatenate([np.linspace(0, above[0], 2 * quarter), np.geomspace(above[-1], above[0], quarter)])
    by_mass = np.searchsorted(-above, -levels, "right") - 1
    by_place = np.searchsorted(positions, np.linspace(0, positions[-1], quarter))
    largest = len(positions) - 1 - np.arange(quarter)
    return np.unique(np.clip(np.concatenate([by_mass, by_place, by_place - 1, largest]), 0, len(positions) - 1))


class RunGaps(NamedTuple):
    """For each run of atoms: where it `starts`, and how far condensing moves P(X > x) and its integral within it.

    `area_shares` are the latter as shares of that integral, or the largest such share of an earlier run.
    """

    starts: np.ndarray
    survival: np.ndarray
    area: np.ndarray
    area_shares: np.ndarray


def condense(positions: np.ndarray, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray, RunGaps]:
    """Replace each run of neighbouring atoms by two with the same first three moments (Gauss's rule).

    The results are the new positions and masses, unsorted, and what the replacement changes.
    """
    starts = _starts_of_runs(positions, masses)
    sizes = np.diff(starts, append=len(positions))
    mass = np.add.reduceat(masses, starts)
    mean = np.add.reduceat(masses * positions, starts) / mass
    deviations = positions - np.repeat(mean, sizes)
    second = np.where(sizes > 1, np.add.reduceat(masses * deviations**2, starts) / mass, 0)
    third = np.add.reduceat(masses * deviations**3, starts) / mass
    skew = np.divide(third, second, out=np.zeros(len(mass)), where=second > 0)
    spread = np.sqrt(skew**2 + 4 * second)
    lower_share = np.divide(spread + skew, 2 * spread, out=np.full(len(mass), 0.5), where=spread > 0)
    new_positions = np.maximum(np.append(mean + (skew - spread) / 2, mean + (skew + spread) / 2), 0)
    new_masses = np.append(mass * lower_share, mass * (1 - lower_share))
    moved = np.where(sizes > 2, mass, 0.0)  # a run of one or two atoms is kept exactly
    lows, area_gaps = positions[starts], moved * spread / 8
    areas = np.cumsum((mass * mean)[::-1])[::-1] - lows * np.cumsum(mass[::-1])[::-1]
    shares = np.divide(area_gaps, areas, out=np.zeros(len(mass)), where=areas > 0)
    return new_positions, new_masses, RunGaps(lows, moved / 2, area_gaps, np.maximum.accumulate(shares))


def _starts_of_runs(positions: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Return the index at which each run begins. The first atom, which may sit at 0, stays alone."""
    above = np.cumsum(masses[::-1])[::-1]
    even = np.linspace(0, above[0], _CONDENSING_LEVELS)
    geometric = np.geomspace(above[-1], above[0], _CONDENSING_LEVELS)
    by_mass = np.searchsorted(-above, -np.append(even, geometric))
    by_place = np.searchsorted(positions, np.geomspace(positions[1], positions[-1], _CONDENSING_LEVELS))
    return np.unique(np.minimum(np.concatenate([[0, 1], by_mass, by_place]), len(positions) - 1))
