"""The form of a law given by any formula for its density."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from flint import acb, arb, fmpq

from ruinsym.algebra.balls import at_balls, ball, sign, to_float
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError, integrate
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Rounded, add, call, exp, is_call, number, select
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.precision import precision
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply, Binder, NotComputableError, OpaqueFunction
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import ParameterError
from ruinsym.laws.forms.branches import Branch, are_ordered, branches_of, find_kinks, formula_at
from ruinsym.laws.forms.expectations import INFINITY, piecewise_integral
from ruinsym.laws.forms.form import Form, infinite_moment
from ruinsym.laws.forms.integrals import PartialMoment, partial_moment
from ruinsym.laws.forms.signs import larger
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.kernels.graph_functions import graph_density
from ruinsym.numerics.panels.densities import around_centres, find_landmarks
from ruinsym.numerics.panels.measure import Measure

NOT_DECAYING = "expr must describe a density that decays; check the signs of its rates"
_NOWHERE_FOUND = "expr must integrate to 1, but is 0 wherever it was tried; give its range by Piecewise"
_MOMENT_BITS = 128
_BITS_OF_A_MATCH, _LARGEST_DENOMINATOR = 90, 10**7  # a moment that matches such a fraction so closely is taken for it
_FAR_BITS = 2600  # enough to tell 2^1000 from its neighbours, with digits to spare
_ROUNDED_MASS, _ROUGH_MASS = 1e-13, 1e-6  # the miss of 1 that rounding explains, and that a hard integral does


class Decay(NamedTuple):
    """How a density falls: its abscissa as in `Form`, and the n of a tail like x^−n, which is inf for a light one."""

    abscissa: Node | None
    power: float = math.inf


def nearest_rational(value: arb, largest_denominator: int) -> Node:
    """The fraction nearest to the midpoint of a ball, among those with a denominator up to the given one."""
    mantissa, exponent = value.mid().man_exp()
    fraction = (int(mantissa) * Fraction(2) ** int(exponent)).limit_denominator(largest_denominator)
    return number(fmpq(fraction.numerator, fraction.denominator))


def check_values(x: np.ndarray, values: np.ndarray, errors: np.ndarray) -> None:
    """Raise if the values of a density at x are undefined, or are negative well beyond their errors."""
    for wrong, wanted in ((np.isnan(values), "real and finite"), (values < -8 * errors - 1e-290, "nowhere negative")):
        if wrong.any():
            raise ParameterError(f"expr must give a density that is {wanted}, but fails at {x[wrong].min():.6g}")


class DensityForm(Form):
    """The law whose density is the graph `node` in X.

    If each branch is a sum of powers times exponentials, integrals have closed forms. Else they take quadrature.
    """

    def __init__(self, node: Node) -> None:
        self.node, self.kinks = node, tuple(find_kinks(node))
        self._closed_branches: list[Branch] = []  # all of the branches, or none
        if not are_ordered(self.kinks):
            self.end = reduce(larger, self.kinks) if formula_at(node, None) is ZERO else None
        elif branches := branches_of(node, self.kinks):
            self.end = branches[-1].stop
            if all(_is_exponential(branch.formula) for branch in branches):
                self._closed_branches = branches

    def density(self, z: Node) -> Node:
        return self.node if z is X else substitute(self.node, {X: z})

    def survival(self, z: Node) -> Node:
        return ONE if z is ZERO else self.moment_above(0, z)

    def _closed_expectation(self, weight: Node) -> Node:
        return add(*(integrate(formula * weight, X, start, stop) for start, stop, formula in self._closed_branches))

    def explicit_transform(self) -> Node | None:
        return self._closed_expectation(exp(-XI * X)) if self._closed_branches else None

    def moment(self, k: int) -> Node:
        if k not in self._known_moments:
            self._known_moments[k] = self._integral(k)
        return self._known_moments[k]

    def _integral(self, k: int) -> Node:
        """The integral of x^k times the density as written."""
        if self._closed_branches:
            return simplified(self._closed_expectation(X**k))
        node = partial_moment(self, k, ZERO, above=True)
        if self.free:
            return node
        if self.end is None and self._decay.power <= k + 1 + 1e-9:
            raise infinite_moment(k, f"the density has a heavy tail, like x^{-self._decay.power:.6g}")
        with precision(_MOMENT_BITS):
            value = ball(node, _MOMENT_BITS).real
            simple = nearest_rational(value, _LARGEST_DENOMINATOR)
            if value.rel_accuracy_bits() > _BITS_OF_A_MATCH and value.overlaps(ball(simple, _MOMENT_BITS).real):
                return simple
        return Apply(_MomentInDigits(self, k, value)) if self._defeats_sympy else node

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
        if not self._closed_branches:
            self.moment(k)  # raises where it is infinite
            return partial_moment(self, k, z, above=True)
        # From right to left: `later` is the integral over the branches passed, and `found` the answer for a z in them.
        found = later = ZERO
        for start, stop, formula in reversed(self._closed_branches):
            inside = later + integrate(formula * X**k, X, z, stop)
            from_start = inside if stop is None else select(stop - z, inside, found)
            later = simplified(later + integrate(formula * X**k, X, start, stop))
            found = from_start if start is ZERO else select(start - z, later, from_start)
        return found

    @property
    def abscissa(self) -> Node | None:
        if self.end is not None:
            return None
        if not self.free:
            return self._decay.abscissa
        limit = Binder("limit", -call("log", self.node) / X, X, INFINITY)
        return Apply(OpaqueFunction(Label("r_max", "r", r"\max"), (), limit))

    @cached_property
    def _decay(self) -> Decay:
        """How the density falls, read off at 2^500 and 2^1000."""
        with precision(_FAR_BITS):
            near, far = arb(2) ** 500, arb(2) ** 1000
            if at_balls(self.node, {X: acb(near + 1)}).abs_upper() < (-near * 2**200).exp():
                return Decay(None)
            near_log, far_log = self._log_envelope(near), self._log_envelope(far)
            if near_log.rel_accuracy_bits() > 400 and far_log.rel_accuracy_bits() > 400:
                ratio_of_rates = (far_log / far) / (near_log / near)
                if abs(ratio_of_rates - 1) < 1e-6:
                    return Decay(nearest_rational(-far_log / far, 10**40))
                if ratio_of_rates > 1:
                    return Decay(None)
                power = (near_log - far_log) / near.log()  # since far = near²
                return Decay(ZERO, float(power.min(arb(10**9))))
        raise NotComputableError("the tail of this density cannot be told; write it without terms that cancel")

    def _log_envelope(self, x: arb) -> arb:
        """The largest logarithm of the density at several points from x on, since it may oscillate."""
        return reduce(arb.max, (abs(at_balls(self.node, {X: acb(x + step)})).log() for step in range(7)))

    def _measure(self) -> Measure:
        """The mesh starts from a scan. If that misses some mass, the centres of the peaks in the formula join it."""
        raw, kinks = graph_density(self.node, X), [to_float(kink) for kink in self.kinks]
        end = math.inf if self.end is None else to_float(self.end)

        def density(x: np.ndarray) -> ValuesAndErrors:
            values, errors = raw(x)
            on_kink = np.isin(x, kinks) & np.isnan(values)  # a node may be rounded onto a pole
            values, errors = np.where(on_kink, 0, values), np.where(on_kink, 0, errors)
            check_values(x, values, errors)
            return values, errors

        def measured(marks: np.ndarray) -> Measure:
            return Measure.of_density(density, marks, kinks, end, mass_between=self._mass_between)

        marks = find_landmarks(raw, kinks)
        first = measured(marks) if marks.size else None
        if first is not None and abs(first.found_mass - 1) < 1e-14:
            return first
        near_centres = around_centres(self.node, X)
        if first is not None and not near_centres.size:
            return first
        if not marks.size and near_centres.size:
            marks = find_landmarks(raw, kinks, near_centres)
        if not marks.size:
            raise ParameterError(_NOWHERE_FOUND)
        return measured(np.union1d(marks, near_centres))

    def _mass_between(self, start: float, stop: float) -> tuple[float, float]:
        """The mass of a range and its error, by quadrature in balls. Both are NaN where that fails."""
        with precision(80):
            mass = piecewise_integral(lambda x: at_balls(self.node, {X: x}), arb(start), arb(stop), self.kinks).real
        return (float(mass), float(mass.rad())) if mass.rad() < _ROUGH_MASS else (math.nan, math.nan)

    def total(self) -> Node:
        """The integral of the density as written. Without symbols, its values are checked on the way."""
        if self._closed_branches and self._closed_branches[-1].stop is None:
            rates = ExponentialPolynomial.of(self._closed_branches[-1].formula, X).pruned().parts
            if any(not rate.free and sign(rate) >= 0 for rate in rates):
                raise ParameterError(NOT_DECAYING)
        if self.free:
            return self._integral(0) if self._closed_branches else ONE
        found = self.measure.found_mass
        if self._closed_branches:
            return self._integral(0)
        return ONE if abs(found - 1) < _ROUNDED_MASS else self._total_by_quadrature(found)

    def _total_by_quadrature(self, in_floats: float) -> Node:
        """A second opinion on the total: floats cannot follow a pole, and quadrature cannot follow endless waves."""
        integral = partial_moment(self, 0, ZERO, above=True)
        value = ball(integral, _MOMENT_BITS).real if in_floats < 1e9 else arb.pos_inf()
        if not value.is_finite():
            raise ParameterError("expr must integrate to 1, but its integral is infinite or far larger")
        if value.rad() < _ROUGH_MASS:
            return ONE if abs(value - 1).lower() < _ROUNDED_MASS else float_node(float(f"{float(value):.13g}"))
        return ONE if abs(in_floats - 1) < _ROUGH_MASS else float_node(float(f"{in_floats:.7g}"))


class _MomentInDigits(OpaqueFunction):
    """A moment that is shown as a decimal, since SymPy could not be trusted with the integral."""

    def __init__(self, form: Form, order: int, value: arb) -> None:
        self._above = PartialMoment(form, order, above=True)
        super().__init__(Label("p", "p", str(order)), (), Rounded.intern(value.str(20, radius=False), ()))

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        return self._above.floats(np.zeros(1))

    def ball(self, *arguments: acb) -> acb:
        return self._above.ball(acb(0))


def _is_exponential(node: Node) -> bool:
    """Whether a graph is a sum of powers of X times exponentials."""
    try:
        ExponentialPolynomial.of(node, X)
    except NotExponentialError:
        return False
    return True
