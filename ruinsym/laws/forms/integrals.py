"""Transforms and partial moments that are not elementary, as functions that graphs can call."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from flint import acb, arb, ctx

from ruinsym.algebra.balls import FIRST_BITS, SingularError, at_balls, ball, sign, to_float
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Label,
    Node,
    Rounded,
    Symbol,
    add,
    call,
    exp,
    is_call,
    number,
    select,
    split_coefficient,
)
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import Apply, Binder, NotComputableError, OpaqueFunction
from ruinsym.algebra.traversal import rewrite, substitute
from ruinsym.algebra.variables import XI, X, Z
from ruinsym.errors import DoesNotExistError
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.ball_quadrature import MOST_BITS, integral
from ruinsym.numerics.estimates import EPSILON, Estimate
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.poles import CUT_BITS, integral_between_poles

INFINITY = call("oo")
FLOAT_DIGITS = 13
_FLOATS_ALONE = f"this law is known in floating point alone, to about {FLOAT_DIGITS} digits"


def smooth_density(form: Form, z: Node) -> Node:
    """The density without its atoms."""
    return ZERO if form.atoms else rewrite(form.density(z), lambda node: ZERO if is_call(node, "dirac") else node)


def written_expectation(form: Form, weight: Node, low: Node | None = None, high: Node | None = None) -> Node:
    """E[weight; low < X ≤ high] for display, where `weight` is in Z."""

    def inside(position: Node) -> Node:
        return (ONE if low is None else select(position - low, 1, 0)) * (
            ONE if high is None else select(position - high, 0, 1)
        )

    if len(form.point_masses) > 12:
        return Binder("integral", weight * form.density(Z), Z, low or ZERO, high or INFINITY)
    spikes = add(*(mass * inside(at) * substitute(weight, {Z: at}) for at, mass in form.point_masses))
    return spikes + Binder("integral", weight * smooth_density(form, Z), Z, low or ZERO, high or form.end or INFINITY)


def expectation(form: Form, weight: Callable[[acb], acb], low: arb | None = None, high: arb | None = None) -> acb:
    """E[weight(X); low < X ≤ high] at flint's precision, by quadrature."""
    total, bits = acb(0), ctx.prec
    for position, mass in form.point_masses:
        at = ball(position, bits)
        if (low is None or at.real > low) and (high is None or not at.real > high):
            total += ball(mass, bits) * weight(at)
    if form.atoms:
        return total
    density, start = smooth_density(form, X), arb(0) if low is None else low
    if form.end is not None and not (high is not None and high < ball(form.end, bits).real):
        high = ball(form.end, CUT_BITS).real
    if high is not None and not high > start:
        return total
    marks = (*form.measure.landmarks, *form.measure.sharp_turns)
    return total + piecewise_integral(lambda x: weight(x) * at_balls(density, {X: x}), start, high, form.kinks, marks)


def piecewise_integral(
    function: Callable[[acb], acb], low: arb, high: arb | None, kinks: Sequence[Node], marks: Sequence[float] = ()
) -> acb:
    """The integral at flint's precision, cut at `marks` and at `kinks`, where the function may be infinite."""
    corners = [ball(kink, CUT_BITS).real.mid() for kink in kinks]
    # A mark that is a rounded kink would leave a pole just outside its piece.
    apart = [arb(mark) for mark in marks if all(abs(mark - corner) > 1e-6 * mark for corner in corners)]
    cuts = [low.mid()]
    for cut in sorted([*corners, *apart], key=float):
        if cut > cuts[-1] and (high is None or cut < high):
            cuts.append(cut)
    if high is not None:
        cuts.append(high.mid())
    elif cuts[-1].is_zero() or cuts[-1] in corners:
        cuts.append((2 * cuts[-1] + max(marks, default=1)).mid())
    total = integral(function, cuts[-1:], True) if high is None else acb(0)
    for start, stop in pairwise(cuts):
        piece = integral(function, [start, stop], False)
        if piece.rel_accuracy_bits() < min(ctx.prec, MOST_BITS) - 48 and (start in corners or stop in corners):
            piece = min(piece, integral_between_poles(function, start, stop), key=lambda value: float(value.rad()))
        total += piece
    return total


def transform_floats(measure: Measure, abscissa: float, z: np.ndarray, order: int) -> Estimate:
    """The transform or a derivative. It is infinite left of −abscissa, whatever the cut-off tail would say."""
    values, errors = np.zeros(z.shape, complex), np.zeros(z.shape)
    beyond, finite = z.real < -abscissa, np.isfinite(z)
    inside = finite & ~beyond
    values[inside], errors[inside] = measure.transform(z[inside], order)
    values[~finite] = 0 if order else measure.masses[measure.positions == 0].sum()
    values[beyond] = np.inf
    values[np.isinf(values.real)] = (-1) ** order * np.inf
    return values if np.iscomplexobj(z) else values.real, errors


def signed_moment(form: Form, order: int) -> acb:
    """The derivative of the transform at 0."""
    try:
        return (-1) ** order * ball(form.moment(order), ctx.prec)
    except DoesNotExistError:
        return acb((-1) ** order * arb.pos_inf())


def from_floats(special: OpaqueFunction, *arguments: acb) -> acb:
    """The floating-point value as if it were exact. That serves for signs and floats, so more bits are refused."""
    if ctx.prec > FIRST_BITS:
        raise NotComputableError(_FLOATS_ALONE)
    arrays = (np.array([float(z.real) if z.imag.is_zero() else complex(z)]) for z in arguments)
    return acb(complex(special.floats(*arrays)[0][0]))


def primed(label: Label, order: int) -> Label:
    mark = "'" * order if order < 4 else f"^{{({order})}}"
    return label._replace(text=label.text + "'" * order, latex=label.latex + mark)


class LawTransform(OpaqueFunction):
    """The transform of a form, or a derivative of it. `explicit` is a formula in XI, which may be 0/0 at 0."""

    def __init__(self, form: Form, name: str, explicit: Node | None = None, order: int = 0) -> None:
        super().__init__(primed(Label("p_hat", r"\hat{p}", name), order), (XI,))
        self.form, self.explicit, self.order = form, explicit, order

    def at(self, xi: Node) -> Node:
        return (-1) ** self.order * self.form.moment(self.order) if xi is ZERO else Apply(self, xi)

    @property
    def definition(self) -> Node:
        return self.explicit or written_expectation(self.form, (-Z) ** self.order * exp(-XI * Z))

    @property
    def parameters(self) -> frozenset[Symbol]:
        return self.form.free

    def floats(self, *arguments: np.ndarray) -> Estimate:
        measure, abscissa = self.form.measure, self.form.abscissa
        return transform_floats(measure, np.inf if abscissa is None else to_float(abscissa), arguments[0], self.order)

    def ball(self, *arguments: acb) -> acb:
        (z,) = arguments
        if z.is_zero():
            return signed_moment(self.form, self.order)
        abscissa = self.form.abscissa
        beyond = abscissa is not None and z.real < -ball(abscissa, ctx.prec).real
        if self.explicit is not None and not (beyond and z.imag.contains(0)):
            value = at_balls(self.explicit, {XI: z})
            if value.is_finite():  # else it is 0/0, and quadrature takes over
                return value
        if beyond or not z.is_finite():
            return acb(arb.nan())
        if not self.form.has_exact_density:
            raise NotComputableError(_FLOATS_ALONE)
        return expectation(self.form, lambda x: (-x) ** self.order * (-z * x).exp())

    @cached_property
    def _slope(self) -> LawTransform:
        explicit = self.explicit and differentiate(self.explicit, XI)
        return type(self)(self.form, self.label.index, explicit, self.order + 1)

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        return self._slope.at(arguments[0])


class PartialMoment(OpaqueFunction):
    """x ↦ E[X^order; X > x], or E[X^order; X ≤ x]."""

    def __init__(self, form: Form, order: int, above: bool) -> None:
        plain, letter = above and not order, "M" if above else "m"
        label = Label("P_bar", r"\overline{P}") if plain else Label(letter, letter, str(order))
        super().__init__(label, (X,))
        self.form, self.order, self.above = form, order, above
        self.most_digits = None if form.has_exact_density else FLOAT_DIGITS

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PartialMoment) and other._identity == self._identity

    @property
    def _identity(self) -> tuple[type, Form, Label]:
        return type(self), self.form, self.label

    def __hash__(self) -> int:
        return hash((self.label, id(self.form)))

    @property
    def definition(self) -> Node:
        return written_expectation(self.form, Z**self.order, *((X, None) if self.above else (None, X)))

    @property
    def parameters(self) -> frozenset[Symbol]:
        return self.form.free

    def floats(self, *arguments: np.ndarray) -> Estimate:
        values, errors = self.form.measure.partial_moment(self.order, arguments[0].real, self.above)
        return values, errors + EPSILON * np.abs(values)

    def ball(self, *arguments: acb) -> acb:
        if not self.form.has_exact_density:
            return from_floats(self, *arguments)
        with precision(bits := min(ctx.prec, MOST_BITS)):
            return _partial_ball(self, (arguments[0].real * 1).mid().man_exp(), bits)

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        (z,) = arguments
        return (-1 if self.above else 1) * z**self.order * smooth_density(self.form, z)


@lru_cache(maxsize=64)
def _partial_ball(moment: PartialMoment, bound: tuple[int, int], bits: int) -> acb:
    x = arb(bound)
    return expectation(moment.form, lambda z: z**moment.order, *((x, None) if moment.above else (None, x)))


@dataclass(unsafe_hash=True)
class MeasuredConstant(OpaqueFunction):
    """A number that is known in floating point alone. Its ball takes it for exact."""

    label: Label
    value: float
    error: float
    formals = ()
    most_digits = FLOAT_DIGITS

    @property
    def definition(self) -> Node:
        return Rounded.intern(f"{self.value:#.14g}", ())  # SymPy takes its precision from the digits written

    @property
    def parameters(self) -> frozenset[Symbol]:
        return frozenset()

    def floats(self, *arguments: np.ndarray) -> Estimate:
        return np.array([self.value]), np.array([self.error])

    def ball(self, *arguments: acb) -> acb:
        return acb(self.value)


def partial_moment(form: Form, k: int, z: Node, above: bool) -> Node:
    moment = PartialMoment(form, k, above)
    if form.has_exact_density or form.free or z.free or known_sign(z) is None:
        return Apply(moment, z)
    (value,), (error,) = moment.floats(np.array([to_float(z)]))
    label = Label("p", "p", str(k)) if z is ZERO and above else moment.label
    return Apply(MeasuredConstant(label, float(value), float(error))) if value else ZERO


def known_sign(node: Node) -> int | None:
    """The sign of a node, unless it depends on the values of symbols, or on unspecified laws."""
    if node.free:
        coefficient, rest = split_coefficient(node)
        return sign(number(coefficient)) if type(rest) is Symbol and rest.sympy.is_positive else None
    try:
        return sign(node)
    except (NotImplementedError, SingularError):
        return None


def smaller(first: Node, second: Node) -> Node:
    found = known_sign(first - second)
    return select(first - second, second, first) if found is None else second if found > 0 else first


def larger(first: Node, second: Node) -> Node:
    found = known_sign(first - second)
    return select(first - second, first, second) if found is None else first if found > 0 else second
