"""The surplus as a random walk in numbers, tilted so that nothing underflows.

Every function f(u) is computed as θ^u·f(u), from the masses v·p(k)·θ^{k−c} for the discount factor v and the premium c.
With the tilt θ = R these are a law again, and the tilted φ tends to a constant, so its relative accuracy holds however
far out u lies. A descent is the first return of the surplus to its initial level or below.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE, Node, call
from ruinsym.laws.integer_forms.tables import MassTable
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.lattices.ladder_heights import LatticeWalk, ascending_heights, look_ahead
from ruinsym.numerics.lattices.number_types import Arithmetic
from ruinsym.theory.discrete.lundberg import DiscreteLundberg

_FEWEST_FALLS = 64  # so many masses above the premium are always kept
_LARGEST_EXPONENT = 1e3  # e to a larger power is out of the range of floats, so no more rounding is counted


class TiltedSource(NamedTuple):
    """A tilted sequence such as v·ω that is 0 after its end. Its `sizes` bound it, and times `error` its errors."""

    values: np.ndarray
    sizes: np.ndarray


class TiltedWalk:
    """The walk of one process and discount under one `tilt`, from a table of masses that may be `deep`.

    `error` is the relative error of its weights, and `lost` the absolute error from masses too small for the table.
    `is_cut` says that the table ends before the law does. `ratio` is ρ/θ.
    """

    def __init__(self, lundberg: DiscreteLundberg, arithmetic: Arithmetic, tilt: Node, deep: bool) -> None:
        process = lundberg.process
        self.lundberg, self.process, self.arithmetic = lundberg, process, arithmetic
        self.tilt, self.ratio, self.is_deep = tilt, lundberg.rho / tilt, deep
        table = process.claims.table(arithmetic, tilt, deep=deep)
        # A tilted table sums to 1, which at a root of Lundberg's equation takes in the factor v.
        self.masses = table.masses * arithmetic.scalar(lundberg.discount if tilt is ONE else ONE)
        self.lost = table.floor * len(self.masses)
        self.is_cut = len(self.masses) <= process.claims.largest
        self._heights, height_error = self._ascending_heights()
        self.lattice = self._lattice_walk(table)
        cancelling = 1 if self.lattice.is_proper else 1 / self.lattice.leaving
        self.error = (height_error + arithmetic.unit * (16 + 4 * math.sqrt(len(self.masses)))) * cancelling * 4

    def _ascending_heights(self) -> tuple[np.ndarray, Any]:
        """Return the law of the height of the first ascent under the tilt ρ, and its relative error."""
        process, arithmetic = self.process, self.arithmetic
        if process.largest_rise == 0:
            return arithmetic.array([0]), 0
        if process.largest_rise == 1:
            return arithmetic.array([0, 1]), 0
        rising = process.claims.table(arithmetic, self.lundberg.rho, deep=self.is_deep).masses
        return ascending_heights(arithmetic, rising, process.premium, "the premium")

    def _lattice_walk(self, table: MassTable) -> LatticeWalk:
        process, arithmetic = self.process, self.arithmetic
        ascent = self._heights * arithmetic.powers(self.ratio, np.arange(len(self._heights)))
        # The far tail matters to a penalty, but beside the rest of a long sum it would only cost time.
        kept = np.count_nonzero(table.tails > arithmetic.unit**3) + 1 if self.is_cut else len(self.masses)
        masses = self.masses[: max(kept, process.premium + _FEWEST_FALLS)]
        is_proper = self.tilt is self.lundberg.R
        return LatticeWalk(arithmetic, masses, process.premium, process.floor, ascent, is_proper)

    def relative_error(self, levels: np.ndarray) -> np.ndarray:
        """Return the error of a recursion over so many levels. Each descent on the way adds its rounding."""
        lattice = self.lattice
        descents = levels / max(float(lattice.mean_descent / lattice.leaving), 1.0)
        each = self.arithmetic.unit * (4 + math.sqrt(len(lattice.descent))) if lattice.is_proper else self.error
        return descents * each + self.error

    def untilted(self, tilted: ValuesAndErrors, base: Node, u: np.ndarray) -> ValuesAndErrors:
        """Return values and errors times base^{−u}. Where that underflows they are 0, even if they were infinite."""
        factor = self.arithmetic.powers(base, -u)
        if base is ONE:
            roundings = np.zeros(len(u))
        else:
            roundings = np.minimum(abs(to_float(call("log", base))) * u, _LARGEST_EXPONENT) * 3 + 4
        values, errors = (np.where(factor > 0, part * factor, 0 * factor) for part in tilted)
        return values, errors + np.where(abs(values) < np.inf, abs(values) * roundings * self.arithmetic.unit, 0)

    def looked_up(self, sequence: ValuesAndErrors, n: np.ndarray) -> ValuesAndErrors:
        """Return the untilted terms at n of a tilted sequence that is 0 after its end."""
        places = np.minimum(n, len(sequence[0])).astype(int)
        values, errors = (np.append(part, self.arithmetic.zeros(1))[places] for part in sequence)
        return self.untilted((values, errors + self.lost), self.tilt, n)

    def visits(self, count: int) -> np.ndarray:
        """Return ρ^{−x}·a(x) for x < count, where a(x) counts the discounted visits to x before the descent from 0."""
        return self.arithmetic.renew(self.arithmetic.padded(self.arithmetic.array([1]), count), self._heights)

    def falls_to(self, depth: int) -> TiltedSource:
        """Return the source v·p(x + c + depth) in x, of the claims that take the surplus from x to −depth."""
        masses = np.append(self.masses[self.process.premium + depth :], self.arithmetic.zeros(1))
        return TiltedSource(masses, masses)

    def before_descent(self, source: TiltedSource) -> ValuesAndErrors:
        """Return the sum of a source over the levels visited before the descent. It turns v·ω into h."""
        values, sizes = (look_ahead(self.arithmetic, part, self.lattice.ascent) for part in source)
        return values, sizes * self.error + self.lost

    def ladder_density(self) -> ValuesAndErrors:
        """Return the tilted g, the discounted masses of the depth of the descent."""
        return self.before_descent(self.falls_to(0))

    def is_long_enough(self, source: TiltedSource) -> bool:
        """Return whether what the table leaves out is lost in the rounding of the first values."""
        sizes = look_ahead(self.arithmetic, source.sizes, self.lattice.ascent)
        return bool(self.lost <= sizes[:2].min() * self.arithmetic.unit)
