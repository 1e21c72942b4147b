"""ω(x), the expected penalty from a claim that meets the surplus x, on panels."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError, affine_parts
from ruinsym.algebra.graph import ZERO, Node, Select, is_call
from ruinsym.algebra.special import opaque_functions_in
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

_MOST_STEPS = 128
_HUGE = 1e100  # a penalty that overflows by its own growth passes this first
INFINITE = (
    "the expectation is infinite: the penalty, or the power in a moment, grows too fast for the tail of the claims, or "
    "has a pole; lower it or cap it. Discounting helps only against a power of the time or the surplus"
)


def abscissa(law: Form) -> float:
    return math.inf if law.abscissa is None else real_estimate(law.abscissa)


def omega(penalty: Penalty, discount: float) -> Panels:
    """Raises DivergenceError. Ruin from a surplus x is discounted at the rate `discount` in x."""
    parts = [_of_one_type(law, w, discount) * real_estimate(share) for share, law, w in penalty.terms if w is not ZERO]
    return sum(parts[1:], parts[0]) if parts else Panels.constant(0.0, 1.0)


def _of_one_type(law: Form, w: Node, discount: float) -> Panels:
    terms = _monomials(w)
    if terms is None:
        return _by_quadrature(law, w, discount)
    parts = []
    for rate, y_power, x_power, coefficient in terms:
        growth, error = float_root(rate)
        if growth.real > 0 and growth.real >= abscissa(law):
            raise DivergenceError
        if y_power and not growth:
            try:
                law.moment(y_power)
            except DoesNotExistError:
                raise DivergenceError from None
        part = law.measure.translated(-growth) if growth else law.measure.survival
        for order in range(1, y_power + 1):
            part = translate(part, -growth) * order
        part = part.times(lambda x, power=x_power: x**power) if x_power else part  # type: ignore[misc]
        if growth:
            part = part.with_relative_error(
                (y_power + 1) * error * max(1 / abs(growth), 1 / (abscissa(law) - growth.real or math.inf))
            )
        parts.append((part * estimate(coefficient)[0]).real)
    return sum(parts[1:], parts[0])


def _monomials(w: Node) -> list[tuple[Node, int, int, Node]] | None:
    """w as a sum of c·x^j·y^k·e^{by}: the tuples (b, k, j, c)."""
    try:
        terms = [
            (b, k, *inner) for b, k, c in ExponentialPolynomial.of(w, Y) for inner in ExponentialPolynomial.of(c, X)
        ]
    except NotExponentialError:
        return None
    if not terms or any(b.free or a is not ZERO for b, _, a, _, _ in terms):
        return None
    return [(b, k, j, c) for b, k, _, j, c in terms]


def _by_quadrature(law: Form, w: Node, discount: float) -> Panels:
    function, measure = bare_function(w, (X, Y)), law.measure.thinned()

    def weight(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        values = function(x, y)
        if np.iscomplexobj(values):
            values = np.where(np.abs(values.imag) <= 1e-9 * np.abs(values.real), values.real, np.nan)
        return np.broadcast_to(values, np.broadcast_shapes(x.shape, y.shape))

    # The panels of a law end where its density underflows, and a slow exponential may take over only beyond that.
    if law.end is None:
        scale, bound = measure.scale, abscissa(law)
        in_y = growth_rate(lambda y: weight(np.full(y.shape, scale), y), scale)
        in_x = growth_rate(lambda x: weight(x, np.full(x.shape, scale)), scale)
        if (in_y and bound * (1 - 1e-12) <= in_y < math.inf) or (
            in_x and (bound + discount) * (1 - 1e-12) <= in_x < math.inf
        ):
            raise DivergenceError
        if bound < math.inf and math.inf in (in_x, in_y):
            raise DivergenceError
    lines, uprights = _edges(w, measure.scale)
    # A Python function does not show its edges.
    for survey in (small_details, rough_places) if opaque_functions_in(w) else (small_details,):
        lines += [(0.0, y) for y in survey(lambda y, x: weight(np.full(y.shape, x), y), measure.scale)]
        uprights += survey(lambda x, y: weight(x, np.full(x.shape, y)), measure.scale)
    try:
        return overshoot_within_reach(measure, weight, lines, uprights, discount, "penalty")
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
    """The error for a penalty that is NaN or infinite at a point."""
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
    """What a Python penalty raised at a point where it was taken to have no value."""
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
    """The straight edges between the pieces of w: the sloping ones, and the values of x at the upright ones."""
    lines: list[Boundary] = []
    uprights: list[float] = []
    for part in postorder(w):
        if type(part) is Select or is_call(part, "floor"):
            with contextlib.suppress(NotExponentialError):
                across, up, constant = map(real_estimate, affine_parts(part.args[0], (X, Y)))
                steps = 1 if type(part) is Select else min(_MOST_STEPS, math.ceil(64 * scale * abs(up or across)))
                first = 0 if type(part) is Select else math.floor(constant)
                for level in range(first, first + steps) if (up or across) > 0 else range(first, first - steps, -1):
                    if up:
                        lines.append((-across / up, (level - constant) / up))
                    elif across:
                        uprights.append((level - constant) / across)
    return lines, uprights
