"""Integrals and the test for 0, each in closed form where that is possible and numerically where it is not."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb

from ruinsym.algebra.balls import Point, accurate, ball, generic_value, sign, to_float
from ruinsym.algebra.case import Case
from ruinsym.algebra.exponentials.pieces import Pieces
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.exponentials.quadrant_integral import integrate_out
from ruinsym.algebra.graph import IMAGINARY, ONE, ZERO, Node, Pow, Symbol, add, as_integer, exp, is_call, number, select
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.roots.identities import cancels
from ruinsym.algebra.special import Apply, NotComputableError, opaque_functions_in
from ruinsym.algebra.traversal import postorder, rewrite, substitute
from ruinsym.algebra.variables import XI, B, U, X, Y
from ruinsym.errors import DoesNotExistError
from ruinsym.formula.report import ALGEBRA, BALLS, Check, compared
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.kernels.evaluator import Evaluator
from ruinsym.theory.checking.interpolation import Tiles
from ruinsym.theory.checking.quadrature import SlidingIntegral, SlidingIntegrand, V

_BITS = 1024
_MOST_EXACT_TERMS, _MOST_EXACT_ATOMS, _LARGEST_PROOF = 1500, 4, 500
_PLACES = (0.0, 0.83, 3.1, 9.7)  # in typical claims


class DivergentError(ArithmeticError):
    """An integral that the equation needs is infinite."""


class Residuals:
    """Gathers `checks`. Parameters stay symbols; `point` names their region, and serves where numbers are needed.

    Functions are graphs in U. The other variables count as parameters, with generic values of the size `scale`.
    """

    def __init__(self, point: Point, scale: float) -> None:
        self.scale, self.length = scale, float_node(float(f"{scale:.2g}"))
        others = {X: 2 * self.length, Y: self.length, B: 5 * self.length, XI: 1 / self.length}
        self.point = {**point, **{symbol: size * generic_value(symbol) for symbol, size in others.items()}}
        self.case = Case(self.point)
        self.checks: list[Check] = []
        self._tiles: dict[Node, Tiles] = {}

    def move(self, variable: Symbol, value: float) -> None:
        """Give a variable other than U a generic value near this one."""
        self.point[variable] = float_node(value) * (1 + generic_value(variable) / 1000)
        self.case = Case(self.point)

    def fixed(self, node: Node) -> Node:
        return substitute(node, self.point)

    def value(self, node: Node) -> float:
        """Of a constant."""
        return float(self.values(node, [0.0])[0][0])

    def values(self, node: Node, places: Any) -> tuple[np.ndarray, Any]:
        u = np.asarray(places, float)
        return Evaluator(self.fixed(node), [U])([u], len(u), bool(np.isfinite(u).all()), True)

    def integral(self, integrand: SlidingIntegrand, law: Form | None = None, scale: float = 0.0) -> Node:
        """Over V, against a law or against length. `scale` is a typical V, where that is no amount of money."""
        density = ONE if law is None else None if len(law.atoms) else _without_spikes(law.density(V))
        atoms = () if law is None else law.point_masses
        function, place, weight = integrand[:3]
        if function is ZERO or weight is ZERO:
            return ZERO
        whole = substitute(function, {U: place}) * weight
        if len(atoms) <= _MOST_EXACT_ATOMS and not opaque_functions_in(whole * (density or ONE)):
            with contextlib.suppress(NotExponentialError):
                return self._exact(integrand, whole, density, atoms)
        numbers = SlidingIntegrand._make(part and rewrite(self.fixed(part), _as_decimal) for part in integrand)
        tiles = self._tiles.setdefault(numbers.function, Tiles(numbers.function, scale or self.scale))
        scale = (scale or self.scale) if law is None else self.typical_size(law)
        return Apply(SlidingIntegral(numbers, density and self.fixed(density), self._listed(law), scale, tiles), U)

    def _exact(self, integrand: SlidingIntegrand, whole: Node, density: Node | None, atoms: Sequence[Any]) -> Node:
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

        return add(*parts, integrate_out(inside * density, ONE, U, V, self.case, check_tail).at(U))

    def _listed(self, law: Form | None) -> np.ndarray:
        if law is None or not len(law.point_masses):
            return np.empty((2, 0))
        if not law.free:
            return np.array([law.measure.positions, law.measure.masses])
        return np.array([[self.value(part) for part in atom] for atom in law.point_masses]).T

    def typical_size(self, law: Form) -> float:
        return typical_size(law, self.point)

    def pieces(self, node: Node) -> Pieces | None:
        """The function as sums of powers and exponentials, if it is that."""
        if opaque_functions_in(node):
            return None
        try:
            return integrate_out(node, exp(-V), U, V, self.case, lambda _: None)
        except NotExponentialError:
            return None

    def is_zero(self, node: Node) -> bool:
        """At the point, with 300 digits of working precision."""
        return node is ZERO or all(
            (value := ball(node, bits, self.point)).contains(0) and (value.is_finite() or bits < _BITS)
            for bits in (128, _BITS)
        )

    def is_real(self, node: Node) -> bool:
        return bool(opaque_functions_in(node)) or ball(node, 128, self.point).imag.contains(0)

    def require(self, condition: str, passed: bool | None, method: str = BALLS) -> None:
        self.checks.append(Check(condition, passed, method if passed is not None else ""))

    def vanishes(self, condition: str, *terms: Node, size: float = 0.0, from_zero: bool = True) -> None:
        """Check that the terms add up to 0 for all u ≥ 0. A `size` stands in for that of terms that are all small."""
        total = add(*terms)
        if any(map(opaque_functions_in, terms)):
            self.checks.append(self._numerically(condition, terms, size))
            return
        pieces = self.pieces(total) if U in total.free else None
        places = [self.length * float_node(place) * generic_value(U) for place in _PLACES[not from_zero :]]
        if pieces is None:
            parts = list(dict.fromkeys(substitute(total, {U: place}) for place in places))
        else:
            parts = [c for part in pieces.parts for _, _, c in part]
            places += [self.fixed(start) + places[1] / 8 for start in pieces.starts[1:]]
        if not all(map(self.is_zero, parts)):
            self._fails(condition, parts, max(self._relative(terms, place) for place in places))
            return
        self._passes(condition, parts if pieces is not None else [total])

    def all_vanish(self, condition: str, rows: Sequence[Sequence[Node]]) -> None:
        """Check that each row of constants adds up to 0."""
        if any(opaque_functions_in(term) for row in rows for term in row):
            table = np.zeros((2, max(map(len, rows)), len(rows)))
            for column, row in enumerate(rows):
                table[:, : len(row), column] = np.array([self.values(term, [0.0]) for term in row])[:, :, 0].T
            self.checks.append(compared(condition, table[0], table[1]))
            return
        totals = [add(*row) for row in rows]
        if not all(map(self.is_zero, totals)):
            self._fails(condition, totals, max(self._relative(row, ZERO) for row in rows))
        else:
            self._passes(condition, totals)

    def _fails(self, condition: str, parts: Sequence[Node], residual: float) -> None:
        """A ball that is not finite refutes nothing."""
        if all(ball(part, bits, self.point).contains(0) for part in parts for bits in (128, _BITS)):
            self.require(f"{condition}: the terms cancel too much to tell", None)
        else:
            self.checks.append(Check(condition, False, BALLS, residual))

    def _passes(self, condition: str, zeros: Sequence[Node]) -> None:
        proved = sum(1 for _ in postorder(zeros)) <= _LARGEST_PROOF and all(map(cancels, zeros))
        self.checks.append(Check(condition, True, ALGEBRA if proved else BALLS, 0.0))

    def _relative(self, terms: Sequence[Node], place: Node) -> float:
        point = {**self.point, U: place}
        size = sum((abs(ball(term, _BITS, point)) for term in terms), arb(0))
        ratio = float(abs(ball(add(*terms), _BITS, point)).mid() / size.mid())
        return 0.0 if math.isnan(ratio) else ratio

    def _numerically(self, condition: str, terms: Sequence[Node], least: float) -> Check:
        places = self.scale * np.array(_PLACES if any(U in term.free for term in terms) else [0.0])
        values, errors = np.array([self.values(term, places) for term in terms]).swapaxes(0, 1)
        return compared(condition, values, errors, least)


def typical_size(law: Form, point: Point) -> float:
    """The mean of a rational law. Any other may lack one, and gets about the median of its positive part."""
    if law.is_discrete:
        return _typical_count(law, point)
    if law.rational is not None:
        return to_float(law.moment(1), point)
    grid = np.append(0.0, np.geomspace(1e-40, 1e40, 321))
    tail = Evaluator(substitute(law.survival(U), dict(point)), [U])([grid], len(grid), True, False)[0]
    return float(grid[np.argmax(tail < tail[0] / 2)]) or 1.0


def _typical_count(law: Form, point: Point) -> float:
    try:
        return max(to_float(law.moment(1), point), 1.0)
    except DoesNotExistError:
        return 1.0


def _as_decimal(node: Node) -> Node:
    """For a root that needs quadrature. A coefficient that it makes 0 would be chased through thousands of bits."""
    if isinstance(node, Root) and opaque_functions_in(node.source.equation):
        with contextlib.suppress(NotComputableError):
            value = accurate(node, 72)
            return number(value.real.mid().fmpq()) + IMAGINARY * number(value.imag.mid().fmpq())
    return node


def _without_spikes(density: Node) -> Node:
    return rewrite(density, lambda part: ZERO if is_call(part, "dirac") else part)


def _term_count(node: Node) -> int:
    """About how many terms an exponential polynomial has once it is shifted."""
    parts = list(postorder(node, lambda part: not part.free.isdisjoint((U, V))))
    varying = [part for part in parts if not part.free.isdisjoint((U, V))]
    powers = sum(abs(as_integer(part.args[1]) or 0) for part in varying if type(part) is Pow)
    return max(1, sum(is_call(part, "exp") for part in varying)) * (1 + powers)
