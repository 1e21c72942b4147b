"""A few thousand atoms that stand for very many, where each evaluation of a transform would take too long."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ruinsym.numerics.panels.measure import MOST_EXACT_ATOMS, Measure

_LEVELS = 400


class Condensed(NamedTuple):
    measure: Measure
    survival_gap: float = 0.0
    """How far P(X > x) can be off."""
    area_gap: float = 0.0
    """The same for its integral from x on."""


def condensed(measure: Measure) -> Condensed:
    """Each run of neighbouring atoms becomes two, with the same first three moments (Gauss's rule)."""
    x, masses = measure.positions, measure.masses
    if len(x) <= MOST_EXACT_ATOMS:
        return Condensed(measure)
    above = np.cumsum(masses[::-1])[::-1]
    levels = np.append(np.linspace(0, above[0], _LEVELS), np.geomspace(above[-1], above[0], _LEVELS))
    by_place = np.searchsorted(x, np.geomspace(x[1], x[-1], _LEVELS))
    starts = np.unique(np.minimum(np.concatenate([[0, 1], np.searchsorted(-above, -levels), by_place]), len(x) - 1))
    sizes = np.diff(starts, append=len(x))
    mass = np.add.reduceat(masses, starts)
    mean = np.add.reduceat(masses * x, starts) / mass
    second, third = (np.add.reduceat(masses * (x - np.repeat(mean, sizes)) ** k, starts) / mass for k in (2, 3))
    second = np.where(sizes > 1, second, 0)
    skew = np.divide(third, second, out=np.zeros(len(mass)), where=second > 0)
    spread = np.sqrt(skew**2 + 4 * second)
    lower_share = np.divide(spread + skew, 2 * spread, out=np.full(len(mass), 0.5), where=spread > 0)
    places = np.maximum(np.append(mean + (skew - spread) / 2, mean + (skew + spread) / 2), 0)
    atoms = Measure.of_atoms(places, np.append(mass * lower_share, mass * (1 - lower_share)))
    changed = mass * (sizes > 2)
    fewer = replace(measure, positions=atoms.positions, masses=atoms.masses)
    return Condensed(fewer, float(changed.max() / 2), float((changed * spread).max() / 8))
