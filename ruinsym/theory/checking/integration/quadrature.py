"""Many integrals at once by Clenshaw-Curtis quadrature, on panels that are halved until their series converge.

Each integral is a `row`. A panel is a column (row, origin, start, stop) in a variable s. With an origin the variable of
integration is v = origin + e^s, which suits a singular lower end and a long range. Without one, NaN, it is s itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ruinsym.algebra.graph import Node, Select
from ruinsym.algebra.traversal import postorder
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.theory.checking.integration.interpolation import DEGREE, NODES, SERIES

WEIGHTS = np.array([0 if k % 2 else 2 / (1 - k * k) for k in range(DEGREE + 1)]) @ SERIES
LOG_REACH = 120
"""An infinite range is followed up to e to this power, in typical lengths."""
_LOG_EDGES = np.array([-600, -150, -40, -16, -7, -3, 0, 1.5, 3, 5, 9, 16, 40, LOG_REACH])
_LONGEST_PLAIN = 16  # panel, in typical lengths
_MOST_ROUNDS, _MOST_PANELS_EACH = 40, 60


class Abscissas(NamedTuple):
    """The nodes `v` of some panels, a line for each, and the `stretch` dv/dx that maps them to x in [−1, 1].

    `distance` is that from the origin of a panel, or NaN if it has none.
    """

    rows: np.ndarray
    v: np.ndarray
    stretch: np.ndarray
    distance: np.ndarray

    def are_extreme(self, scale: float) -> np.ndarray:
        """Return where an integrand may be ∞·0 far out, or singular within rounding of the lower end."""
        return (self.distance > 100 * scale) | (self.distance < 1e-14 * (self.v + scale))


def first_panels(
    low: np.ndarray, high: np.ndarray, cuts: Iterable[np.ndarray], scale: float, is_rough_at_zero: bool
) -> np.ndarray:
    """Return panels for the range of each row, with an edge at each of its cuts. `scale` is a typical length."""
    edges = np.sort(np.array([low, high, *(np.clip(np.nan_to_num(cut), low, high) for cut in cuts)]).T, axis=1)
    rows, cell = np.nonzero(edges[:, 1:] > edges[:, :-1])
    start, stop = edges[rows, cell], edges[rows, cell + 1]
    is_graded = (stop - start > _LONGEST_PLAIN * scale) | ((start == 0) & is_rough_at_zero)
    plain = np.array([rows, np.full(len(rows), np.nan), start, stop])[:, ~is_graded]
    rows, origin, top = rows[is_graded], start[is_graded], np.log(stop - start)[is_graded, None]
    edges = np.minimum(np.minimum(top, np.log(scale)) + _LOG_EDGES, top)
    cell, panel = np.nonzero(edges[:, 1:] > edges[:, :-1])
    return np.hstack([plain, [rows[cell], origin[cell], edges[cell, panel], edges[cell, panel + 1]]])


def halved(panels: np.ndarray) -> np.ndarray:
    """Return the two parts of each panel. The cut is off centre, where no round number puts a jump on it."""
    left, right = panels.copy(), panels.copy()
    left[3] = right[2] = 0.53 * panels[2] + 0.47 * panels[3]
    return np.hstack([left, right])


def integrals(
    terms: Callable[[Abscissas], ValuesAndErrors], panels: np.ndarray, count: int, tolerance: float
) -> ValuesAndErrors:
    """Return `count` integrals, each to a tolerance of its size. `terms` gives the integrand times the stretch."""
    totals, total_errors, sizes = np.zeros(count), np.zeros(count), np.zeros(count)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        nodes = _abscissas(panels)
        rows, (values, errors) = nodes.rows, terms(nodes)
        gap = np.abs(values @ SERIES[-3:].T).sum(axis=1)
        noise, size = errors @ WEIGHTS, np.abs(values) @ WEIGHTS
        again = gap > 8 * tolerance * (sizes + by_row(rows, size, count))[rows] + 4 * noise
        if not rounds_left or again.sum() > _MOST_PANELS_EACH * count:
            again[:] = False
        done = rows[~again]
        totals = totals + by_row(done, (values @ WEIGHTS)[~again], count)
        total_errors += by_row(done, (gap + noise)[~again], count)
        sizes += by_row(done, size[~again], count)
        if not again.any():
            break
        panels = halved(panels[:, again])
    return totals, total_errors


def by_row(rows: np.ndarray, terms: np.ndarray, count: int) -> np.ndarray:
    """Return the sum of the terms, real or complex, that belong to each of `count` rows."""
    total = np.bincount(rows, terms.real, count)
    return total + 1j * np.bincount(rows, terms.imag, count) if np.iscomplexobj(terms) else total


def tests_in(nodes: Sequence[Node]) -> list[Node]:
    """Return the tests that choose between branches in some graphs. An integrand may jump where one changes sign."""
    return list(dict.fromkeys(part.args[0] for part in postorder(nodes) if type(part) is Select))


def _abscissas(panels: np.ndarray) -> Abscissas:
    origin, start, stop = panels[1:, :, None]
    s, is_graded = (start + stop + (stop - start) * NODES) / 2, np.isfinite(origin)
    distance = np.where(is_graded, np.exp(s), np.nan)
    stretch = np.where(is_graded, distance, 1.0) * (stop - start) / 2
    return Abscissas(panels[0].astype(int), np.where(is_graded, origin + distance, s), stretch, distance)
