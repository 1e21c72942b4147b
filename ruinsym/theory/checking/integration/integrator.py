"""Integrals as graphs: in closed form where that is possible, and else as functions that quadrature computes."""

from __future__ import annotations

import contextlib

import numpy as np

from ruinsym.algebra.balls import Point, accurate, generic_value, sign
from ruinsym.algebra.case import Case
from ruinsym.algebra.exponentials.pieces import Pieces
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.exponentials.quadrant_integral import integrate_out
from ruinsym.algebra.graph import IMAGINARY, ONE, ZERO, Node, Pow, Symbol, add, as_integer, exp, is_call, number, select
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply, NotComputableError, opaque_functions_in
from ruinsym.algebra.traversal import postorder, rewrite, substitute
from ruinsym.algebra.variables import XI, B, U, X, Y
from ruinsym.laws.forms.atom_lists import Atoms
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.kernels.evaluator import Evaluator
from ruinsym.theory.checking.integration.interpolation import Tiles
from ruinsym.theory.checking.integration.sliding import SlidingIntegral, SlidingIntegrand, V
from ruinsym.theory.checking.sizes import Sizes

_MOST_EXACT_TERMS, _MOST_EXACT_ATOMS = 1500, 4
_ROOT_BITS = 72


class DivergentError(ArithmeticError):
    """An integral that the equation needs is infinite."""


def short_decimal(value: float) -> Node:
    """Return a value rounded to two digits, which reads well in a report."""
    return float_node(float(f"{value:.2g}"))


class Integrator:
    """Values and integrals of functions, which are graphs in U.

    Parameters stay symbols; `point` names their region, and serves where numbers are needed. The other variables count
    as parameters, with generic values of the size `scale`. `length` is about the same size, as a graph.
    """

    def __init__(self, point: Point, sizes: Sizes) -> None:
        self.sizes, self.scale, self.length = sizes, sizes.money, short_decimal(sizes.money)
        others = {X: 2 * self.length, Y: self.length, B: 5 * self.length, XI: 1 / self.length}
        self.point = {**point, **{symbol: size * generic_value(symbol) for symbol, size in others.items()}}
        self._case = Case(self.point)
        self._tiles: dict[Node, Tiles] = {}

    def move(self, variable: Symbol, value: float) -> None:
        """Give a variable other than U a generic value near this one."""
        self.point[variable] = float_node(value) * (1 + generic_value(variable) / 1000)
        self._case = Case(self.point)

    def fixed(self, node: Node) -> Node:
        """Return a graph with numbers for all symbols but U."""
        return substitute(node, self.point)

    def value(self, constant: Node) -> float:
        return float(self.values(constant, np.zeros(1))[0][0])

    def values(self, function: Node, places: np.ndarray | list[float] | list[int]) -> ValuesAndErrors:
        return Evaluator(self.fixed(function), [U]).estimate(np.asarray(places, float))

    def tiles(self, function: Node, scale: float) -> Tiles:
        """Return the one interpolant of a function without parameters, so that all integrals share its values."""
        if function not in self._tiles:
            self._tiles[function] = Tiles(function, scale)
        return self._tiles[function]

    def integral(self, integrand: SlidingIntegrand, law: Form | None = None, scale: float = 0.0) -> Node:
        """Return the integral over V, against a law or against length. `scale` is a typical V, unless V is money."""
        function, place, weight = integrand[:3]
        if function is ZERO or weight is ZERO:
            return ZERO
        density, atoms = (ONE, ()) if law is None else (_smooth_density(law), law.point_masses)
        whole = substitute(function, {U: place}) * weight
        if len(atoms) <= _MOST_EXACT_ATOMS and not opaque_functions_in(whole * (density or ONE)):
            with contextlib.suppress(NotExponentialError):
                return self._in_closed_form(integrand, whole, density, atoms)
        in_numbers = SlidingIntegrand._make(part and rewrite(self.fixed(part), _as_decimal) for part in integrand)
        tiles = self.tiles(in_numbers.function, scale or self.scale)
        scale = (scale or self.scale) if law is None else self.sizes.of(law)
        return Apply(SlidingIntegral(in_numbers, density and self.fixed(density), self._atoms(law), scale, tiles), U)

    def transform(self, function: Node, rate: Node, scale: float = 0.0) -> Node:
        """Return the Laplace transform of a function at a real rate."""
        integral = self.integral(SlidingIntegrand(function, V, exp(-rate * V), ZERO, None), scale=scale)
        return substitute(integral, {U: ZERO})

    def _in_closed_form(self, integrand: SlidingIntegrand, whole: Node, density: Node | None, atoms: Atoms) -> Node:
        function, _, weight, low, high = integrand
        inside = whole if high is None else select(V - high, 0, whole)
        inside = inside if low is ZERO else select(V - low, inside, 0)
        parts = [mass * substitute(inside, {V: position}) for position, mass in atoms]
        if density is None:
            return add(*parts)
        if _term_count(function) * _term_count(weight) * _term_count(density) > _MOST_EXACT_TERMS:
            raise NotExponentialError("too long for closed form")

        def check_tail(piece: Node) -> None:
            if any(sign(rate, self.point) >= 0 for rate in ExponentialPolynomial.of(piece, V).pruned().parts):
                raise DivergentError

        return add(*parts, integrate_out(inside * density, ONE, U, V, self._case, check_tail).at(U))

    def _atoms(self, law: Form | None) -> np.ndarray:
        """Return the positions and the masses of the atoms of a law, as two rows."""
        if law is None or not len(law.point_masses):
            return np.empty((2, 0))
        if not law.free:
            return np.array([law.measure.positions, law.measure.masses])
        return np.array([[self.value(part) for part in atom] for atom in law.point_masses]).T

    def pieces(self, function: Node) -> Pieces | None:
        """Return the function as sums of powers and exponentials on intervals, if it is that."""
        if opaque_functions_in(function):
            return None
        try:  # averaging over V changes nothing, and sorts the branches into intervals
            return integrate_out(function, exp(-V), U, V, self._case, lambda _: None)
        except NotExponentialError:
            return None


def _smooth_density(law: Form) -> Node | None:
    """Return the density in V without its spikes, or None for a law of atoms alone."""
    if len(law.atoms):
        return None
    return rewrite(law.density(V), lambda part: ZERO if is_call(part, "dirac") else part)


def _as_decimal(node: Node) -> Node:
    """Round a root that needs quadrature. A coefficient that it makes 0 would be chased through thousands of bits."""
    if isinstance(node, Root) and opaque_functions_in(node.source.equation):
        with contextlib.suppress(NotComputableError):
            value = accurate(node, _ROOT_BITS)
            return number(value.real.mid().fmpq()) + IMAGINARY * number(value.imag.mid().fmpq())
    return node


def _term_count(node: Node) -> int:
    """Return about how many terms an exponential polynomial has once it is shifted."""

    def varies(part: Node) -> bool:
        return not part.free.isdisjoint((U, V))

    varying = list(filter(varies, postorder(node, varies)))
    powers = sum(abs(as_integer(part.args[1]) or 0) for part in varying if type(part) is Pow)
    return max(1, sum(is_call(part, "exp") for part in varying)) * (1 + powers)
