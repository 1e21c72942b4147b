"""Scale families whose transform is a special function of scale·ξ and the shapes.

The standard member of a family has the scale 1. Its transform takes the shapes as arguments, so that one formula can be
evaluated over arrays of parameters.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import ClassVar

import numpy as np
import sympy as sp
from flint import acb, arb, ctx

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Symbol, as_integer, call, exp, number
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction
from ruinsym.algebra.variables import XI, Z
from ruinsym.laws.forms.expectations import INFINITY
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.integrals import primed, transform_floats
from ruinsym.numerics.ball_quadrature import whole_line
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.panels.measure import Measure

DEVIATIONS = np.arange(-8.0, 9.0)
"""Numbers of standard deviations from the centre of a law, at which its measure gets landmarks."""
_MOST_BITS = 1024
_LARGEST_FACTORIAL = 1000


class FamilyForm(Form):
    """The law of scale·X, where X is the standard member with the given shapes."""

    name: ClassVar[str]
    """The subscript of the transform's name, as in L_Weibull."""
    letters: ClassVar[tuple[str, ...]]
    """What the shapes are called."""

    def __init__(self, scale: Node, *shapes: Node) -> None:
        self.scale, self.shapes = scale, shapes

    @staticmethod
    @abstractmethod
    def standard_measure(*shapes: float) -> Measure:
        """The standard member in floating point."""

    @staticmethod
    @abstractmethod
    def standard_ball(z: acb, order: int, *shapes: acb) -> acb:
        """E[X^order e^{−zX}] for the standard member and z ≠ 0, at flint's precision."""

    def standard_transform(self) -> Node | None:
        """The transform of the standard member as a formula in XI, if it has one."""
        return None

    def transform(self, xi: Node) -> Node:
        return ONE if xi is ZERO else Apply(FamilyTransform(type(self)), self.scale * xi, *self.shapes)

    def own_scaled(self, factor: Node) -> Form:
        return type(self)(self.scale * factor, *self.shapes)

    def _measure(self) -> Measure:
        return _standard_measure(type(self), *map(to_float, self.shapes)).scaled(to_float(self.scale))


@lru_cache(maxsize=32)
def _standard_measure(family: type[FamilyForm], *shapes: float) -> Measure:
    return family.standard_measure(*shapes)


class FamilyTransform(OpaqueFunction):
    """The transform of the standard member, or a derivative of it. The shapes are arguments."""

    def __init__(self, family: type[FamilyForm], order: int = 0) -> None:
        label = Label(f"L_{family.name}", rf"{{L_{{\mathrm{{{family.name}}}}}}}")
        super().__init__(primed(label, order), (XI, *(Symbol(sp.Symbol(name), True) for name in family.letters)))
        self.family, self.order = family, order

    def __eq__(self, other: object) -> bool:
        return type(other) is FamilyTransform and other.label == self.label

    def __hash__(self) -> int:
        return hash(self.label)

    @property
    def definition(self) -> Node:
        standard = self.family(ONE, *self.formals[1:])
        if (node := standard.standard_transform()) is None:
            return Binder("integral", (-Z) ** self.order * exp(-XI * Z) * standard.density(Z), Z, ZERO, INFINITY)
        for _ in range(self.order):
            node = differentiate(node, XI)
        return node

    def _abscissa(self, shapes: Sequence[float]) -> float:
        abscissa = self.family(ONE, *map(float_node, shapes)).abscissa
        return np.inf if abscissa is None else to_float(abscissa)

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        """Points with the same shapes are computed together. Shapes that are not positive give inf."""
        z, *columns = arguments
        shapes = np.real(np.reshape(columns, (len(columns), len(z)))).T
        values, errors = np.full(len(z), np.inf, np.result_type(z, float)), np.full(len(z), np.inf)
        distinct = shapes[:1] if np.all(shapes == shapes[:1]) else np.unique(shapes, axis=0)
        for row in distinct:
            if np.all((row > 0) & np.isfinite(row)):
                places, measure = np.all(shapes == row, axis=1), _standard_measure(self.family, *row.tolist())
                values[places], errors[places] = transform_floats(measure, self._abscissa(row), z[places], self.order)
        return values, errors

    def ball(self, *arguments: acb) -> acb:
        z, *shapes = arguments
        if not all(argument.is_finite() for argument in arguments) or not all(shape.real > 0 for shape in shapes):
            return acb(arb.nan())
        if z.is_zero() and not self.order:
            return acb(1)
        on_cut = z.imag.contains(0) and not z.real > -self._abscissa([float(shape.real) for shape in shapes])
        if on_cut and not z.is_zero():
            return acb(arb.nan())
        return (-1) ** self.order * self.family.standard_ball(z, self.order, *shapes)

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        if position:
            return super().derivative(position, arguments)
        if arguments[0] is ZERO:
            return (-1) ** (self.order + 1) * self.family(ONE, *arguments[1:]).moment(self.order + 1)
        return Apply(FamilyTransform(self.family, self.order + 1), *arguments)


def at_midpoints(function: Callable[..., acb], *arguments: acb) -> acb:
    """The value of a well-conditioned function whose series cancel.

    It is taken at the midpoints of the arguments, with more bits until it is accurate, and their radii are added after.
    """
    bits = ctx.prec
    spread = sum((a.rad() / a.abs_upper() * (1 + a.abs_upper()) for a in arguments if not a.is_zero()), arb(0))
    for factor in (1, 2, 4, 16):
        with precision(factor * bits + 32):
            value = function(*(argument.mid() for argument in arguments))
        if value.rel_accuracy_bits() >= bits - 8:
            break
    return value * (1 + arb(0, (1024 * spread).upper()))


def line_integral(term: Callable[[float], acb]) -> acb:
    """The integral over the real line of an analytic function that falls off quickly, to nearly flint's precision."""
    return whole_line(term, min(ctx.prec, _MOST_BITS) - 16, 1000, 12)


def gamma_function(z: Node) -> Node:
    """Γ(z), as a number where it is a factorial of moderate size."""
    whole = as_integer(z)
    if whole is not None and 0 < whole < _LARGEST_FACTORIAL:
        return number(math.factorial(whole - 1))
    return call("gamma", z)
