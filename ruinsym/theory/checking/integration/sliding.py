"""An integral over V, against a density and atoms, as a function of its parameter U."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ruinsym.algebra.graph import Label, Node
from ruinsym.algebra.special import OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import U, dummy
from ruinsym.numerics.estimates import UNIT, ValuesAndErrors
from ruinsym.numerics.kernels.plan import Plan
from ruinsym.theory.checking.integration.interpolation import Tiles
from ruinsym.theory.checking.integration.quadrature import WEIGHTS, Abscissas, by_row, first_panels, integrals, tests_in

V = dummy("v")
_MOST_KINKS = 1000  # atoms, from the smallest on, at which the range is cut
_BLOCK = 2**18
_NEGLIGIBLE_POWER = 1.7  # a weight below this power of the tolerance spares the function from being computed


class SlidingIntegrand(NamedTuple):
    """weight·function(place) for `low` < V ≤ `high`, or up to ∞ for None. The function is in U, the rest in U and V."""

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

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        u, back = np.unique(np.real(arguments[0]), return_inverse=True)
        low = _at(self.integrand.low, u, 0)
        high = np.full(len(u), np.inf) if self.integrand.high is None else _at(self.integrand.high, u, 0)
        with np.errstate(all="ignore"):
            total = self._over_atoms(u, low, high)
            if self.density is not None:
                total += self._over_density(u, low, high)
        is_known = np.isfinite(total).all(axis=0)
        return np.where(is_known, total[0], 0.0)[back], np.where(is_known, total[1], np.inf)[back]

    def _terms(self, place: np.ndarray, weight: np.ndarray, weight_error: np.ndarray) -> ValuesAndErrors:
        """Return the weight times the function, which is not computed where the weight is 0."""
        values, errors, is_used = np.zeros(weight.shape), np.zeros(weight.shape), weight != 0
        if is_used.any():
            found, noise = self._function(np.maximum(place[is_used], 0))
            values[is_used] = found * weight[is_used]
            errors[is_used] = noise * np.abs(weight[is_used]) + np.abs(found) * weight_error[is_used]
        return values, errors + 8 * UNIT * np.abs(values)

    def _over_atoms(self, u: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        total, (positions, masses) = np.zeros((2, len(u))), self.atoms
        if not len(positions):
            return total
        if U not in self.integrand.low.free:
            low = np.where(low == 0, -1.0, low)  # an atom at 0 counts
        step = max(1, _BLOCK // len(positions))
        for start in range(0, len(u), step):
            block = slice(start, start + step)
            rows, atom = np.nonzero((low[block, None] < positions) & (positions <= high[block, None]))
            place, weight, error = _place_and_weight(self._on_atoms, u[start + rows], positions[atom])
            terms = self._terms(place, weight * masses[atom], error * masses[atom])
            total += [by_row(start + rows, part, len(u)) for part in terms]
        return total

    def _over_density(self, u: np.ndarray, low: np.ndarray, high: np.ndarray) -> ValuesAndErrors:
        plan, tolerance = self._between, self._function.tolerance
        assert plan is not None and self.density is not None
        mass = None  # of the weight in each row, as the first panels have it

        def terms(nodes: Abscissas) -> ValuesAndErrors:
            nonlocal mass
            place, weight, error = _place_and_weight(plan, u[nodes.rows, None], nodes.v)
            weight = np.where(nodes.are_extreme(self.scale) & ~np.isfinite(weight), 0.0, weight * nodes.stretch)
            if mass is None:
                mass = by_row(nodes.rows, np.abs(weight) @ WEIGHTS, len(u))
            weight[np.abs(weight) < tolerance**_NEGLIGIBLE_POWER * mass[nodes.rows, None]] = 0
            return self._terms(place, weight, np.nan_to_num(error * nodes.stretch))

        panels = first_panels(low, high, self._cuts(u), self.scale, is_rough_at_zero=V in self.density.free)
        return integrals(terms, panels, len(u), tolerance)

    def _cuts(self, u: np.ndarray) -> list[np.ndarray]:
        """Return where a test that is linear in V changes sign. Any other roughness is left to bisection."""
        function, place, weight = self.integrand[:3]
        assert self.density is not None
        tests = tests_in([substitute(function, {U: place}), weight, self.density])
        ends = [(_at(test, u, 0), _at(test, u, self.scale)) for test in tests if V in test.free]
        if V in place.free:
            first_place, second_place = _at(place, u, 0), _at(place, u, self.scale)
            for inner in opaque_functions_in(function):
                if isinstance(inner, SlidingIntegral):
                    ends += [(first_place - atom, second_place - atom) for atom in inner.atoms[0][:_MOST_KINKS]]
        return [self.scale * first / (first - second) for first, second in ends]


def _at(node: Node, u: np.ndarray, v: float) -> np.ndarray:
    ((values, _),) = Plan([node], (U, V)).run({U: (u, 0.0), V: (np.array(v, float), 0.0)})
    return np.broadcast_to(np.real(values), u.shape)


def _place_and_weight(plan: Plan, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the place, the weight and the error of the weight."""
    (place, _), (weight, error) = plan.run({U: (u, 0.0), V: (v, 0.0)})
    return tuple(np.broadcast_to(np.real(part), v.shape) for part in (place, weight, error))
