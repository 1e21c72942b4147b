"""A density that stands for most atoms of a very large sample."""

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.panels.panels import TERMS, Panels
from ruinsym.numerics.panels.translation import translate

_SMEARED_TERMS = 6


def smear(positions: np.ndarray, masses: np.ndarray, most: int) -> tuple[Panels, np.ndarray, np.ndarray, Panels]:
    """Keep about `most` atoms, and replace those between two of them by a polynomial with the same six moments.

    The last result is the zero function, with the largest gap between the two survival functions as its error.
    """
    above = np.cumsum(masses[::-1])[::-1]
    quarter = most // 4
    levels = np.concatenate([np.linspace(0, above[0], 2 * quarter), np.geomspace(above[-1], above[0], quarter)])
    by_mass = np.searchsorted(-above, -levels, "right") - 1
    by_place = np.searchsorted(positions, np.linspace(0, positions[-1], quarter))
    largest = len(positions) - 1 - np.arange(quarter)
    kept = np.unique(np.clip(np.concatenate([by_mass, by_place, by_place - 1, largest]), 0, len(positions) - 1))
    edges = np.union1d(0.0, positions[kept])
    loose, loose_masses = np.delete(positions, kept), np.delete(masses, kept)
    widths, panel = np.diff(edges), np.searchsorted(edges, loose, "right") - 1
    local = 2 * (loose - edges[panel]) / widths[panel] - 1
    basis = legendre.legvander(local, _SMEARED_TERMS - 1)
    series = np.zeros((len(widths), TERMS))
    for degree in range(_SMEARED_TERMS):
        series[:, degree] = (2 * degree + 1) / widths * np.bincount(panel, basis[:, degree] * loose_masses, len(widths))
    smeared = Panels(edges, series, np.zeros(len(widths)))
    exact = np.cumsum(loose_masses[::-1])[::-1] - loose_masses / 2
    gaps = np.zeros(len(widths))
    np.maximum.at(gaps, panel, np.abs(translate(smeared, 0.0)(loose)[0] - exact) + loose_masses / 2)
    return smeared, positions[kept], masses[kept], Panels(edges, np.zeros_like(series), gaps)
