"""An integral as a function of its parameter, by plain adaptive quadrature. It serves to check other methods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ruinsym.algebra.graph import Label, Node, Select
from ruinsym.algebra.special import Apply, OpaqueFunction
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.algebra.variables import U, dummy
from ruinsym.numerics.estimates import UNIT
from ruinsym.numerics.kernels.plan import Plan
from ruinsym.theory.checking.interpolation import DEGREE, NODES, SERIES, Tiles

V = dummy("v")
_WEIGHTS = np.array([0 if k % 2 else 2 / (1 - k * k) for k in range(DEGREE + 1)]) @ SERIES
_DOWN = np.array([-600, -150, -40, -16, -7, -3, 0])  # panels in the logarithm of the distance from the lower end
_UP = np.array([1.5, 3, 5, 9, 16, 40, 120])
_MOST_ROUNDS, _MOST_PANELS_EACH, _MOST_KINKS, _BLOCK = 40, 60, 40, 2**18


class SlidingIntegrand(NamedTuple):
    """weight·function(place) for `low` < V ≤ `high`. The function is in U; the rest are in U and V."""

    function: Node
    place: Node
    weight: Node
    low: Node
    high: Node | None


class SlidingIntegral(OpaqueFunction):
    """The integral over V against `density` and `atoms` (positions and masses), as a function of U.

    `scale` is a typical length of V. `function` gives the integrand's function, whose errors are integrated too.
    """

    def __init__(
        self, integrand: SlidingIntegrand, density: Node | None, atoms: np.ndarray, scale: float, function: Tiles
    ) -> None:
        super().__init__(Label("I", "I"), (U,))
        self.integrand, self.density, self.atoms, self.scale = integrand, density, atoms, scale
        self._function, self.target = function, function.target
        self._on_atoms = Plan([integrand.place, integrand.weight], (U, V))
        self._between = None if density is None else Plan([integrand.place, integrand.weight * density], (U, V))

    def floats(self, *arguments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        u, back = np.unique(np.real(arguments[0]), return_inverse=True)
        low = _at(self.integrand.low, u, 0)
        high = np.full(len(u), np.inf) if self.integrand.high is None else _at(self.integrand.high, u, 0)
        with np.errstate(all="ignore"):
            total = self._over_atoms(u, low, high) + (0 if self.density is None else self._over_density(u, low, high))
        known = np.isfinite(total).all(axis=0)
        return np.where(known, total[0], 0.0)[back], np.where(known, total[1], np.inf)[back]

    def _terms(self, place: np.ndarray, weight: np.ndarray, weight_error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, errors, used = np.zeros(weight.shape), np.zeros(weight.shape), weight != 0
        if used.any():
            found, noise = self._function(np.maximum(place[used], 0))
            values[used] = found * weight[used]
            errors[used] = noise * np.abs(weight[used]) + np.abs(found) * weight_error[used]
        return values, errors + 8 * UNIT * np.abs(values)

    def _over_atoms(self, u: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        total, (positions, masses) = np.zeros((2, len(u))), self.atoms
        low = np.where(low == 0, -1.0, low) if U not in self.integrand.low.free else low  # an atom at 0 counts
        step = max(1, _BLOCK // max(1, len(positions)))
        for start in range(0, len(u) if len(positions) else 0, step):
            block = slice(start, start + step)
            rows, atom = np.nonzero((low[block, None] < positions) & (positions <= high[block, None]))
            place, weight, error = _run(self._on_atoms, u[start + rows], positions[atom])
            terms = self._terms(place, weight * masses[atom], error * masses[atom])
            total += [np.bincount(start + rows, part, len(u)) for part in terms]
        return total

    def _over_density(self, u: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        assert self._between is not None
        panels, total, sizes = self._first_panels(u, low, high), np.zeros((2, len(u))), np.zeros(len(u))
        mass = None
        for round_ in range(_MOST_ROUNDS):
            rows, (origin, start, stop) = panels[0].astype(int), panels[1:, :, None]
            s, logarithmic = (start + stop + (stop - start) * NODES) / 2, np.isfinite(origin)
            v = np.where(logarithmic, origin + np.exp(s), s)
            stretch = np.where(logarithmic, np.exp(s), 1.0) * (stop - start) / 2
            place, weight, error = _run(self._between, u[rows, None], v)
            # A weight may be ∞·0 far out, or singular within rounding of the lower end.
            extreme = logarithmic & ((v > 100 * self.scale + origin) | (np.exp(s) < 1e-14 * (origin + self.scale)))
            weight = np.where(extreme & ~np.isfinite(weight), 0.0, weight * stretch)
            if mass is None:
                mass = np.bincount(rows, np.abs(weight) @ _WEIGHTS, len(u))
            weight[np.abs(weight) < self._function.tolerance**1.7 * mass[rows, None]] = 0
            values, errors = self._terms(place, weight, np.nan_to_num(error * stretch))
            gap, noise = np.abs(values @ SERIES[-3:].T).sum(axis=1), errors @ _WEIGHTS
            size = np.abs(values) @ _WEIGHTS
            again = gap > 8 * self._function.tolerance * (sizes + np.bincount(rows, size, len(u)))[rows] + 4 * noise
            if round_ == _MOST_ROUNDS - 1 or again.sum() > _MOST_PANELS_EACH * len(u):
                again[:] = False
            done = rows[~again]
            total += [np.bincount(done, part[~again], len(u)) for part in (values @ _WEIGHTS, gap + noise)]
            sizes += np.bincount(done, size[~again], len(u))
            if not again.any():
                break
            left, right = panels[:, again], panels[:, again]
            left[3] = right[2] = 0.53 * left[2] + 0.47 * left[3]
            panels = np.hstack([left, right])
        return total

    def _first_panels(self, u: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Columns of (row, origin, start, stop). With an origin V is origin + e^s, and without one s itself."""
        cuts = np.array([low, high, *(np.clip(np.nan_to_num(cut), low, high) for cut in self._cuts(u))]).T
        cuts.sort(axis=1)
        rows, cell = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        a, b = cuts[rows, cell], cuts[rows, cell + 1]
        assert self.density is not None
        graded = np.isinf(b) | (b - a > 16 * self.scale) | ((a == 0) & (V in self.density.free))
        plain = np.array([rows, np.full(len(rows), np.nan), a, b])[:, ~graded]
        rows, a, top = rows[graded], a[graded], np.log(b - a)[graded, None]
        edges = np.minimum(np.minimum(top, np.log(self.scale)) + np.append(_DOWN, _UP), top)
        cell, panel = np.nonzero(edges[:, 1:] > edges[:, :-1])
        return np.hstack([plain, [rows[cell], a[cell], edges[cell, panel], edges[cell, panel + 1]]])

    def _cuts(self, u: np.ndarray) -> list[np.ndarray]:
        """Where a test that is linear in V changes sign. Any other roughness is left to bisection."""
        function, place, weight = self.integrand[:3]
        assert self.density is not None
        gaps = [test for test in _tests([substitute(function, {U: place}), weight, self.density]) if V in test.free]
        ends = [(_at(gap, u, 0), _at(gap, u, self.scale)) for gap in gaps]
        for part in postorder(function):
            if type(part) is Apply and isinstance(part.data, SlidingIntegral) and V in place.free:
                kinks, sides = part.data.atoms[0], (_at(place, u, 0), _at(place, u, self.scale))
                ends += [(sides[0] - kink, sides[1] - kink) for kink in kinks] if len(kinks) <= _MOST_KINKS else []
        return [self.scale * first / (first - second) for first, second in ends]


def _tests(nodes: Sequence[Node]) -> list[Node]:
    return list(dict.fromkeys(part.args[0] for part in postorder(nodes) if type(part) is Select))


def _inputs(u: Any, v: Any) -> dict[Node, Any]:
    return {U: (u, 0.0), V: (v, 0.0)}


def _at(node: Node, u: np.ndarray, v: float) -> np.ndarray:
    ((values, _),) = Plan([node], (U, V)).run(_inputs(u, np.float64(v)))
    return np.broadcast_to(np.real(values), u.shape)


def _run(plan: Plan, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, ...]:
    """The place, the weight and the error of the weight."""
    (place, _), (weight, error) = plan.run(_inputs(u, v))
    return tuple(np.broadcast_to(np.real(part), v.shape) for part in (place, weight, error))
