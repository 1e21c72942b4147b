"""Guaranteed bounds on the probability of ruin."""

from __future__ import annotations

from ruinsym.formula.formula import Formula
from ruinsym.models.arguments import fixed, whole
from ruinsym.models.model import Model
from ruinsym.theory.quantities import bounds

FEWEST_CELLS, MOST_CELLS = 16, 2**20


class Bounds(Model):
    def ruin_probability_bounds(self, cells: int = 2**14) -> tuple[Formula, Formula]:
        """Two formulas in u between which ψ(u) lies, for Poisson arrivals without volatility and any claims.

        1 − ψ is the law of a geometric sum of ladder heights. Each height is rounded down, and up, to a lattice that
        has at least half of `cells` points below u. Rounding errors widen the interval.
        Its width halves when `cells` doubles.

        >>> lower, upper = rs.CramerLundberg(rs.Lomax(2, 1), loading=0.1).ruin_probability_bounds()
        >>> round(lower(10), 4), round(upper(10), 4)
        (0.6271, 0.6272)
        """
        count = whole(cells, FEWEST_CELLS, MOST_CELLS)
        lower, upper = (
            self._formula(bounds.lattice_bound, cells=count, is_upper=fixed(side)) for side in (False, True)
        )
        return lower, upper
