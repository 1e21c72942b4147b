"""The form of a law given by any formula for its density."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np
from flint import acb, arb, fmpq

from ruinsym.algebra.balls import at_balls, ball, sign, to_float
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError, affine_parts, integrate
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Label,
    Node,
    Rounded,
    Select,
    Symbol,
    add,
    call,
    exp,
    is_call,
    number,
    select,
)
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.precision import precision
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply, Binder, NotComputableError, OpaqueFunction
from ruinsym.algebra.traversal import postorder, rewrite, substitute
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.forms.form import Form, infinite_moment
from ruinsym.laws.forms.integrals import (
    INFINITY,
    LawTransform,
    PartialMoment,
    known_sign,
    larger,
    partial_moment,
    piecewise_integral,
)
from ruinsym.numerics.kernels.graph_functions import graph_density
from ruinsym.numerics.panels.densities import around_centres, find_landmarks
from ruinsym.numerics.panels.measure import Measure

Piece = tuple[Node, Node | None, Node]  # start, stop and the density between them
_FAR_BITS = 2600


def find_kinks(node: Node) -> list[Node]:
    """The positive points at which a graph in X changes its branch; ascending, unless there are symbols."""
    kinks: dict[Node, None] = {}
    for part in postorder(node):
        if X in part.free and (type(part) is Select or is_call(part, "floor")):
            try:
                slope, constant = affine_parts(part.args[0] if type(part) is Select else part, (X,))
            except NotExponentialError:
                raise NotOfferedError(
                    "expr may have pieces only at stated points, as in z < 2; use Piecewise"
                ) from None
            kinks[-constant / slope] = None
    positive = [kink for kink in kinks if known_sign(kink) in (1, None)]
    return positive if any(kink.free for kink in positive) else sorted(positive, key=to_float)


def are_ordered(kinks: Sequence[Node]) -> bool:
    return all(known_sign(high - low) == 1 for low, high in pairwise([ZERO, *kinks]))


def branch_at(node: Node, point: Node | None) -> Node:
    """The branch that holds at a point, or far out. Tests that depend on symbols stay."""

    def decided(part: Node) -> Node:
        if type(part) is not Select or X not in part.args[0].free:
            return part
        found = known_sign(
            affine_parts(part.args[0], (X,))[0] if point is None else substitute(part.args[0], {X: point})
        )
        return part if found is None else part.args[1 if found > 0 else 2]

    node = rewrite(node, decided)
    try:
        return node if ExponentialPolynomial.of(node, X).pruned() else ZERO
    except NotExponentialError:
        return node


def pieces_of(node: Node, kinks: Sequence[Node]) -> list[Piece]:
    cuts = [ZERO, *kinks]
    inner = [(low, high, branch_at(node, (low + high) / 2)) for low, high in pairwise(cuts)]
    return [piece for piece in (*inner, (cuts[-1], None, branch_at(node, None))) if piece[2] is not ZERO]


def nearest_rational(value: arb, largest_denominator: int) -> Node:
    mantissa, exponent = value.mid().man_exp()
    fraction = (int(mantissa) * Fraction(2) ** int(exponent)).limit_denominator(largest_denominator)
    return number(fmpq(fraction.numerator, fraction.denominator))


def check_values(x: np.ndarray, values: np.ndarray, errors: np.ndarray, name: str = "expr") -> None:
    for wrong, wanted in ((np.isnan(values), "real and finite"), (values < -8 * errors - 1e-290, "nowhere negative")):
        if wrong.any():
            raise ParameterError(f"{name} must give a density that is {wanted}, but fails at {x[wrong].min():.6g}")


class _MomentInDigits(PartialMoment):
    """A moment that is shown as a decimal. SymPy could not be trusted with the integral."""

    @property
    def definition(self) -> Node:
        value = ball(partial_moment(self.form, self.order, ZERO, True), 128).real
        return Rounded.intern(value.str(20, radius=False), ())


class DensityForm(Form):
    """Pieces that are sums of powers times exponentials are integrated in closed form, and others by quadrature."""

    def __init__(self, node: Node) -> None:
        self.node, self.kinks = node, tuple(find_kinks(node))
        self._pieces: list[Piece] | None = None
        if not are_ordered(self.kinks):
            self.end = reduce(larger, self.kinks) if branch_at(node, None) is ZERO else None
        elif pieces := pieces_of(node, self.kinks):
            self.end = pieces[-1][1]
            self._pieces = pieces if all(_is_exponential(piece) for _, _, piece in pieces) else None

    @property
    def free(self) -> frozenset[Symbol]:
        return self.node.free - {X}

    def density(self, z: Node) -> Node:
        return substitute(self.node, {X: z})

    def survival(self, z: Node) -> Node:
        return ONE if z is ZERO else self.moment_above(0, z)

    @cached_property
    def _transform(self) -> LawTransform:
        pieces = self._pieces
        return LawTransform(self, "", pieces and add(*(integrate(p * exp(-XI * X), X, a, b) for a, b, p in pieces)))  # type: ignore[arg-type]

    def transform(self, xi: Node) -> Node:
        return self._transform.at(xi)

    def moment(self, k: int) -> Node:
        if k not in self._known_moments:
            self._known_moments[k] = self._integral(k)
        return self._known_moments[k]

    def _integral(self, k: int) -> Node:
        if self._pieces:
            return simplified(add(*(integrate(piece * X**k, X, low, high) for low, high, piece in self._pieces)))
        node = partial_moment(self, k, ZERO, True)
        if self.free:
            return node
        if self.end is None and (power := self._tail[1]) <= k + 1 + 1e-9:
            raise infinite_moment(k, f"the density has a heavy tail, like x^{-power:.6g}")
        with precision(128):
            value = ball(node, 128).real
            simple = nearest_rational(value, 10**7)
            if value.rel_accuracy_bits() > 90 and value.overlaps(ball(simple, 128).real):
                return simple
        return Apply(_MomentInDigits(self, k, True), ZERO) if self._defeats_sympy else node

    @property
    def _defeats_sympy(self) -> bool:
        """Whether SymPy's quadrature would go wrong at a peak, a jump or a pole, or hang on exp(−exp(x))."""
        exponents = [part.args[0] for part in postorder(self.node) if is_call(part, "exp")]
        is_nested = any(is_call(part, "exp") and X in part.free for part in postorder(exponents))
        has_inner_kink = any(kink is not self.end for kink in self.kinks)
        return is_nested or has_inner_kink or bool(self.measure.sharp_turns) or self.measure.is_steep_at_a_kink

    def moment_above(self, k: int, z: Node) -> Node:
        if z is ZERO:
            return self.moment(k)
        if not self._pieces:
            self.moment(k)
            return partial_moment(self, k, z, True)
        found = later = ZERO
        for low, high, piece in reversed(self._pieces):
            inside = later + integrate(piece * X**k, X, z, high)
            inside = inside if high is None else select(high - z, inside, found)
            later = simplified(later + integrate(piece * X**k, X, low, high))
            found = inside if low is ZERO else select(low - z, later, inside)
        return found

    @property
    def abscissa(self) -> Node | None:
        if self.end is not None:
            return None
        if not self.free:
            return self._tail[0]
        return Apply(
            OpaqueFunction(Label("r_max", "r", r"\max"), (), Binder("limit", -call("log", self.node) / X, X, INFINITY))
        )

    @cached_property
    def _tail(self) -> tuple[Node | None, float]:
        """The abscissa, and the power by which the density falls, read off at 2^500 and 2^1000."""
        with precision(_FAR_BITS):
            near, far = arb(2) ** 500, arb(2) ** 1000
            if at_balls(self.node, {X: acb(near + 1)}).abs_upper() < (-near * 2**200).exp():
                return None, math.inf
            logs = [self._log_envelope(x) for x in (near, far)]
            if all(log.rel_accuracy_bits() > 400 for log in logs):
                ratio = (logs[1] / far) / (logs[0] / near)
                if abs(ratio - 1) < 1e-6:
                    return nearest_rational(-logs[1] / far, 10**40), math.inf
                if ratio > 1:
                    return None, math.inf
                return ZERO, float(((logs[0] - logs[1]) / near.log()).min(arb(10**9)))
        raise NotComputableError("the tail of this density cannot be told; write it without terms that cancel")

    def _log_envelope(self, x: arb) -> arb:
        """Several points are tried, since the density may oscillate."""
        return reduce(arb.max, (abs(at_balls(self.node, {X: acb(x + step)})).log() for step in range(7)))

    def _measure(self) -> Measure:
        raw, kinks = graph_density(self.node, X), [to_float(kink) for kink in self.kinks]
        end = math.inf if self.end is None else to_float(self.end)

        def density(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values, errors = raw(x)
            on_kink = np.isin(x, kinks) & np.isnan(values)  # a node may be rounded onto a pole
            values, errors = np.where(on_kink, 0, values), np.where(on_kink, 0, errors)
            check_values(x, values, errors)
            return values, errors

        def measured(marks: np.ndarray) -> Measure:
            return Measure.of_density(density, marks, kinks, end, mass_between=self._mass_between)

        marks = find_landmarks(raw, kinks)
        if marks.size and abs((measure := measured(marks)).found_mass - 1) < 1e-14:
            return measure
        near_centres = around_centres(self.node, X)
        if marks.size and not near_centres.size:
            return measure
        if not marks.size and near_centres.size:
            marks = find_landmarks(raw, kinks, near_centres)
        if not marks.size:
            raise ParameterError(
                "expr must integrate to 1, but is 0 wherever it was tried; give its range by Piecewise"
            )
        return measured(np.union1d(marks, near_centres))

    def _mass_between(self, start: float, stop: float) -> tuple[float, float]:
        with precision(80):
            mass = piecewise_integral(lambda x: at_balls(self.node, {X: x}), arb(start), arb(stop), self.kinks).real
        return (float(mass), float(mass.rad())) if mass.rad() < 1e-6 else (math.nan, math.nan)

    def total(self) -> Node:
        """The integral of the density as written. Without symbols, its values are checked on the way."""
        if self._pieces and self._pieces[-1][1] is None:
            rates = ExponentialPolynomial.of(self._pieces[-1][2], X).pruned().parts
            if any(not rate.free and sign(rate) >= 0 for rate in rates):
                raise ParameterError("expr must describe a density that decays; check the signs of its rates")
        if self.free:
            return self._integral(0) if self._pieces else ONE
        found = self.measure.found_mass
        if self._pieces:
            return self._integral(0)
        if abs(found - 1) < 1e-13:
            return ONE
        # Floats cannot follow a pole, and quadrature cannot follow endless waves.
        value = ball(partial_moment(self, 0, ZERO, True), 128).real if found < 1e9 else arb.pos_inf()
        if not value.is_finite():
            raise ParameterError("expr must integrate to 1, but its integral is infinite or far larger")
        if value.rad() < 1e-6:
            return ONE if abs(value - 1).lower() < 1e-13 else float_node(float(f"{float(value):.13g}"))
        return ONE if abs(found - 1) < 1e-6 else float_node(float(f"{found:.7g}"))


def _is_exponential(node: Node) -> bool:
    try:
        ExponentialPolynomial.of(node, X)
    except NotExponentialError:
        return False
    return True
