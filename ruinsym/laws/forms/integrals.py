"""Transforms and partial moments that are not elementary, as functions that graphs can call.

The transform of a law is p̂(ξ) = E[e^{−ξX}]. Floats come from the measure of the law, and balls from quadrature.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from flint import acb, arb, ctx

from ruinsym.algebra.balls import FIRST_BITS, at_balls, ball, to_float
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import ZERO, Label, Node, Rounded, Symbol, exp
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import Apply, NotComputableError, OpaqueFunction
from ruinsym.algebra.variables import XI, X, Z
from ruinsym.errors import DoesNotExistError
from ruinsym.laws.forms.expectations import Integrable, expectation, smooth_density, written_expectation
from ruinsym.laws.forms.signs import known_sign
from ruinsym.numerics.ball_quadrature import MOST_BITS
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.panels.measure import Measure

MEASURED_DIGITS = 13
"""The digits of what is known from a measure alone."""
_FLOATS_ALONE = f"this law is known in floating point alone, to about {MEASURED_DIGITS} digits"
_MOST_PRIMES = 3


def transform_floats(measure: Measure, abscissa: float, z: np.ndarray, order: int) -> ValuesAndErrors:
    """The transform of a measure at z, or its derivative of this order.

    It is infinite left of −abscissa, whatever the cut-off tail of the measure would say.
    """
    values, errors = np.zeros(z.shape, complex), np.zeros(z.shape)
    beyond, finite = z.real < -abscissa, np.isfinite(z)
    inside = finite & ~beyond
    values[inside], errors[inside] = measure.transform(z[inside], order)
    values[~finite] = 0 if order else measure.masses[measure.positions == 0].sum()
    values[beyond] = np.inf
    values[np.isinf(values.real)] = (-1) ** order * np.inf
    return values if np.iscomplexobj(z) else values.real, errors


def primed(label: Label, order: int) -> Label:
    """The label of the derivative of this order."""
    mark = "'" * order if order <= _MOST_PRIMES else f"^{{({order})}}"
    return label._replace(text=label.text + "'" * order, latex=label.latex + mark)


class LawTransform(OpaqueFunction):
    """The transform of a form, or its derivative of this `order`, shown as p̂ with a `subscript`.

    `explicit` is a formula for it in XI, which may be 0/0 at some points.
    """

    def __init__(self, form: Integrable, subscript: str, explicit: Node | None = None, order: int = 0) -> None:
        super().__init__(primed(Label("p_hat", r"\hat{p}", subscript), order), (XI,))
        self.form, self.explicit, self.order = form, explicit, order

    def at(self, xi: Node) -> Node:
        """The graph of the function at ξ. At 0 it is a moment."""
        return (-1) ** self.order * self.form.moment(self.order) if xi is ZERO else Apply(self, xi)

    @property
    def definition(self) -> Node:
        return self.explicit or written_expectation(self.form, (-Z) ** self.order * exp(-XI * Z))

    @property
    def parameters(self) -> frozenset[Symbol]:
        return self.form.free

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        measure, abscissa = self.form.measure, self.form.abscissa
        return transform_floats(measure, np.inf if abscissa is None else to_float(abscissa), arguments[0], self.order)

    def ball(self, *arguments: acb) -> acb:
        (z,) = arguments
        if z.is_zero():
            return self._ball_at_zero()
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

    def _ball_at_zero(self) -> acb:
        try:
            return (-1) ** self.order * ball(self.form.moment(self.order), ctx.prec)
        except DoesNotExistError:
            return acb((-1) ** self.order * arb.pos_inf())

    @cached_property
    def _slope(self) -> LawTransform:
        explicit = None if self.explicit is None else differentiate(self.explicit, XI)
        return type(self)(self.form, self.label.index, explicit, self.order + 1)

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        return self._slope.at(arguments[0])


class PartialMoment(OpaqueFunction):
    """The function x ↦ E[X^order; X > x] of a form if `above`, and else x ↦ E[X^order; X ≤ x]."""

    def __init__(self, form: Integrable, order: int, above: bool) -> None:
        letter = "M" if above else "m"
        is_survival = above and not order
        super().__init__(Label("P_bar", r"\overline{P}") if is_survival else Label(letter, letter, str(order)), (X,))
        self.form, self.order, self.above = form, order, above
        self.most_digits = None if form.has_exact_density else MEASURED_DIGITS

    @property
    def _identity(self) -> tuple[type, Integrable, Label]:
        return type(self), self.form, self.label

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PartialMoment) and other._identity == self._identity

    def __hash__(self) -> int:
        return hash((self.label, id(self.form)))

    @property
    def definition(self) -> Node:
        low, high = (X, None) if self.above else (None, X)
        return written_expectation(self.form, Z**self.order, low, high)

    @property
    def parameters(self) -> frozenset[Symbol]:
        return self.form.free

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        values, errors = self.form.measure.partial_moment(self.order, arguments[0].real, self.above)
        return values, errors + EPSILON * np.abs(values)

    def ball(self, *arguments: acb) -> acb:
        if not self.form.has_exact_density:
            return _float_as_ball(self, *arguments)
        bits = min(ctx.prec, MOST_BITS)
        with precision(bits):
            rounded = arguments[0].real * 1  # to the working precision
            return _partial_ball(self, rounded.mid().man_exp(), bits)

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        (z,) = arguments
        return (-1 if self.above else 1) * z**self.order * smooth_density(self.form, z)


@lru_cache(maxsize=64)
def _partial_ball(moment: PartialMoment, bound: tuple[int, int], bits: int) -> acb:
    """The partial moment at a bound given as (mantissa, exponent). `bits` keeps precisions apart in the cache."""
    low, high = (arb(bound), None) if moment.above else (None, arb(bound))
    return expectation(moment.form, lambda z: z**moment.order, low, high)


def partial_moment(form: Integrable, k: int, z: Node, *, above: bool) -> Node:
    """The graph of E[X^k; X > z], or of E[X^k; X ≤ z]. Where floats are all there is, it is computed at once."""
    moment = PartialMoment(form, k, above)
    if form.has_exact_density or form.free or z.free or known_sign(z) is None:
        return Apply(moment, z)
    (value,), (error,) = moment.floats(np.array([to_float(z)]))
    label = Label("p", "p", str(k)) if z is ZERO and above else moment.label
    return Apply(MeasuredConstant(label, float(value), float(error))) if value else ZERO


@dataclass(unsafe_hash=True)
class MeasuredConstant(OpaqueFunction):
    """A number that is known in floating point alone. Its ball takes it for exact."""

    label: Label
    value: float
    error: float
    formals = ()
    most_digits = MEASURED_DIGITS

    @property
    def definition(self) -> Node:
        return Rounded.intern(f"{self.value:#.14g}", ())  # SymPy takes its precision from the digits written

    @property
    def parameters(self) -> frozenset[Symbol]:
        return frozenset()

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        return np.array([self.value]), np.array([self.error])

    def ball(self, *arguments: acb) -> acb:
        return acb(self.value)


class MeasuredDensity(OpaqueFunction):
    """The density of a form, as its measure has it."""

    most_digits = MEASURED_DIGITS

    def __init__(self, form: Integrable, definition: Node | None) -> None:
        super().__init__(Label("p", "p"), (X,), definition)
        self.form = form

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        density = self.form.measure.density
        assert density is not None
        return density(arguments[0].real)

    def ball(self, *arguments: acb) -> acb:
        return _float_as_ball(self, *arguments)


def _float_as_ball(function: OpaqueFunction, *arguments: acb) -> acb:
    """The floating-point value as if it were exact. That serves for signs and floats, so more bits are refused."""
    if ctx.prec > FIRST_BITS:
        raise NotComputableError(_FLOATS_ALONE)
    arrays = (np.array([float(z.real) if z.imag.is_zero() else complex(z)]) for z in arguments)
    values, _ = function.floats(*arrays)
    return acb(complex(values[0]))


class SpikeDensity(OpaqueFunction):
    """The density Σ mass·δ(x − position) of a form with many atoms: infinite at the atoms, and 0 elsewhere."""

    def __init__(self, form: Integrable, subscript: str, definition: Node) -> None:
        super().__init__(Label("p", "p", subscript), (X,), definition)
        self.form = form

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        (x,) = arguments
        return np.where(np.isin(x, self.form.measure.positions), np.inf, 0.0), np.zeros(len(x))

    def ball(self, *arguments: acb) -> acb:
        return acb(arb.pos_inf() if float(arguments[0].real) in self.form.measure.positions else 0)
