"""ω(x) = E[w(x, X − x); X > x], the expected penalty from a claim X that meets the surplus x, on panels.

Sums of c·x^j·y^k·e^{by} come from translations of the law, and any other penalty from quadrature.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ruinsym.algebra.balls import FIRST_BITS, ball
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError, affine_parts
from ruinsym.algebra.graph import ZERO, Node, Select, is_call
from ruinsym.algebra.special import NotComputableError, opaque_functions_in
from ruinsym.algebra.traversal import postorder
from ruinsym.algebra.variables import X, Y
from ruinsym.errors import DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.estimates import DivergenceError
from ruinsym.numerics.kernels.bare import bare_function
from ruinsym.numerics.kernels.graph_functions import estimate, real_estimate
from ruinsym.numerics.kernels.user_functions import PythonFunction
from ruinsym.numerics.overshoot.oscillation import overshoot_within_reach
from ruinsym.numerics.overshoot.power_tail import OutOfReachError
from ruinsym.numerics.overshoot.values import Boundary, NotFiniteError, TooRoughError
from ruinsym.numerics.overshoot.weight_survey import Weight, growth_rate, rough_places, small_details
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.translation import translate
from ruinsym.numerics.roots.finder import float_root
from ruinsym.theory.processes.penalty import Penalty

_MOST_STEPS = 128  # of a staircase in the penalty, that are passed on to the quadrature
_STAIRS_REACH = 64  # in typical claims
_HUGE = 1e100  # a penalty that overflows by its own growth passes this first
INFINITE = (
    "the expectation is infinite: the penalty, or the power in a moment, grows too fast for the tail of the claims, or "
    "has a pole; lower it or cap it. Discounting helps only against a power of the time or the surplus"
)


def abscissa(law: Form) -> float:
    """Return the exponential rate at which the tail of a law decays."""
    return math.inf if law.abscissa is None else real_estimate(law.abscissa)


def omega(penalty: Penalty, discount: float) -> Panels:
    """Return ω, or raise DivergenceError. Ruin from a surplus x is discounted at the rate `discount` in x."""
    parts = [_of_one_type(law, w, discount) * real_estimate(share) for share, law, w in penalty.terms if w is not ZERO]
    return sum(parts[1:], parts[0]) if parts else Panels.constant(0.0, 1.0)


class _Monomial(NamedTuple):
    """The term coefficient·x^x_power·y^y_power·e^{rate·y} of a penalty."""

    coefficient: Node
    x_power: int
    y_power: int
    rate: Node


def _of_one_type(law: Form, w: Node, discount: float) -> Panels:
    monomials = _monomials(w)
    if monomials is None:
        return _by_quadrature(law, w, discount)
    parts = [_of_monomial(law, monomial) for monomial in monomials]
    return sum(parts[1:], parts[0])


def _monomials(w: Node) -> list[_Monomial] | None:
    """Return the terms of a penalty, or None unless it is a sum of monomials."""
    monomials = []
    try:
        for y_rate, y_power, factor in ExponentialPolynomial.of(w, Y):
            for x_rate, x_power, coefficient in ExponentialPolynomial.of(factor, X):
                if y_rate.free or x_rate is not ZERO:
                    return None
                monomials.append(_Monomial(coefficient, x_power, y_power, y_rate))
    except NotExponentialError:
        return None
    return monomials or None


def _of_monomial(law: Form, monomial: _Monomial) -> Panels:
    """Return ω for one term. For y^k·e^{by} it is k! times the law translated k + 1 times at the rate −b."""
    growth, growth_error = float_root(monomial.rate)
    if growth.real > 0:
        _require_below(law, growth.real, abscissa(law))
    if monomial.y_power and not growth:
        try:
            law.moment(monomial.y_power)
        except DoesNotExistError:
            raise DivergenceError from None
    part = law.measure.translated(-growth) if growth else law.measure.survival
    for order in range(1, monomial.y_power + 1):
        part = translate(part, -growth) * order
    if monomial.x_power:
        part = part.times(lambda x: x**monomial.x_power)
    if growth:
        # An error in the rate counts over the longer of the two lengths that the rate sets.
        length = max(1 / abs(growth), 1 / (abscissa(law) - growth.real or math.inf))
        part = part.with_relative_error((monomial.y_power + 1) * growth_error * length)
    return (part * estimate(monomial.coefficient)[0]).real


def _require_slow_growth(law: Form, weight: Weight, scale: float, discount: float) -> None:
    """Refuse a penalty that grows exponentially, and no slower than the tail of the law decays.

    The panels of a law end where its density underflows, and a slow exponential may take over only beyond that.
    """
    in_y = growth_rate(lambda y: weight(np.full(y.shape, scale), y), scale)
    in_x = growth_rate(lambda x: weight(x, np.full(x.shape, scale)), scale)
    decay = abscissa(law)
    for growth, bound in ((in_y, decay), (in_x, decay + discount)):
        if growth and bound < math.inf:
            _require_below(law, growth, bound, slack=1e-12)


def _require_below(law: Form, growth: float, bound: float, slack: float = 0.0) -> None:
    """Refuse a rate of growth that reaches the bound which the tail of the law sets, within a relative `slack`."""
    if growth < bound * (1 - slack):
        return
    if growth <= bound * (1 + slack) and _is_finite_at_abscissa(law):
        raise NotOfferedError(
            "penalty grows exactly as fast as the tail of the claims decays, so its expectation is infinite or out of "
            "reach; lower its rate or cap it"
        )
    raise DivergenceError


def _is_finite_at_abscissa(law: Form) -> bool:
    """Return whether E[e^{rX}] comes out finite at the abscissa r itself, as it does for an inverse Gaussian law."""
    try:
        return law.abscissa is not None and ball(law.transform(-law.abscissa), FIRST_BITS).is_finite()
    except (ZeroDivisionError, NotComputableError):
        return False


def _by_quadrature(law: Form, w: Node, discount: float) -> Panels:
    function, condensed = bare_function(w, (X, Y)), law.measure.condensed()
    measure = condensed.measure

    def weight(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        values = function(x, y)
        if np.iscomplexobj(values):
            values = np.where(np.abs(values.imag) <= 1e-9 * np.abs(values.real), values.real, np.nan)
        return np.broadcast_to(values, np.broadcast_shapes(x.shape, y.shape))

    if law.end is None:
        _require_slow_growth(law, weight, measure.scale, discount)
    lines, uprights = _edges(w, measure.scale)
    # A Python function does not show its edges.
    for survey in (small_details, rough_places) if opaque_functions_in(w) else (small_details,):
        lines += [(0.0, y) for y in survey(lambda y, x: weight(np.full(y.shape, x), y), measure.scale)]
        uprights += survey(lambda x, y: weight(x, np.full(x.shape, y)), measure.scale)
    try:
        return condensed.with_error(overshoot_within_reach(measure, weight, lines, uprights, discount, "penalty"))
    except OutOfReachError:
        raise NotOfferedError(
            "the expectation of this penalty is infinite, or comes from claims too far in the tail for floating "
            "point; lower the penalty or cap it"
        ) from None
    except TooRoughError:
        raise NotOfferedError(
            "penalty jumps or oscillates too often to be integrated; smooth it, cut it off far out, or use simulate"
        ) from None
    except NotFiniteError as failure:
        raise _without_value(w, weight, *failure.args) from None


def _without_value(w: Node, weight: Weight, x: float, y: float, value: float) -> Exception:
    """Return the error for a penalty that is NaN or infinite at a point."""
    cause, place = _failure_at(w, x, y), f"x = {x:.6g}, y = {y:.6g}"
    if isinstance(cause, OverflowError | FloatingPointError):
        nearer = 2.0 ** -np.arange(0, 200, 0.125)
        sizes = np.abs(weight(x * nearer, y * nearer))
        if sizes[np.isfinite(sizes)].max(initial=0) < _HUGE:
            return ParameterError(
                f"penalty overflows on the way to its value at {place}, which these claims reach; write it as a SymPy "
                "expression in x and y, or with functions such as scipy.special.expit and numpy.logaddexp"
            )
    if math.isinf(value):
        return DivergenceError()
    reason = "" if cause is None else f" ({cause})"
    return ParameterError(f"penalty has no real value at {place}{reason}; define it for all x, y > 0")


def _failure_at(w: Node, x: float, y: float) -> Exception | None:
    """Return what a Python penalty raises at a point where it was taken to have no value."""
    if isinstance(w.data, PythonFunction) and w.args == (X, Y):
        try:
            with np.errstate(all="ignore", over="raise"):
                w.data.function(x, y)
        except (ValueError, ArithmeticError) as failure:
            return failure
        except (TypeError, AttributeError):  # it takes nothing but arrays
            pass
    return None


def _edges(w: Node, scale: float) -> tuple[list[Boundary], list[float]]:
    """Return the straight edges between the pieces of w: the sloping ones, and the values of x at the upright ones."""
    lines: list[Boundary] = []
    uprights: list[float] = []
    for part in postorder(w):
        if type(part) is not Select and not is_call(part, "floor"):
            continue
        try:
            x_slope, y_slope, constant = map(real_estimate, affine_parts(part.args[0], (X, Y)))
        except NotExponentialError:  # a curved edge is left to the adaptive quadrature
            continue
        levels = [0] if type(part) is Select else _stairs(constant, y_slope or x_slope, scale)
        for level in levels:
            if y_slope:
                lines.append((-x_slope / y_slope, (level - constant) / y_slope))
            elif x_slope:
                uprights.append((level - constant) / x_slope)
    return lines, uprights


def _stairs(start: float, slope: float, scale: float) -> range:
    """Return the first whole values that start + slope·z passes, for z up to many times `scale`."""
    first, count = math.floor(start), min(_MOST_STEPS, math.ceil(_STAIRS_REACH * scale * abs(slope)))
    return range(first, first + count) if slope > 0 else range(first, first - count, -1)
