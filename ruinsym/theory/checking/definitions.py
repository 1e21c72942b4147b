"""What is shown against what is computed.

A function without a closed form is displayed with a definition, and gets its values from a numerical method that
never reads it. Here the definition is evaluated as it is written, and compared with those values at a few points.
Where it is an inverse Laplace transform, the values are transformed instead, which no kink or jump disturbs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ruinsym.algebra.balls import generic_value
from ruinsym.algebra.graph import ZERO, Node, Symbol, number
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply, Binder, NotComputableError, OpaqueFunction
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.algebra.variables import XI, S, T, U, X, Y
from ruinsym.errors import DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.formula.report import FLOATS, Check, Remark
from ruinsym.laws.forms.integrals import SpikeDensity
from ruinsym.theory.checking.evaluation.operation import Effort
from ruinsym.theory.checking.evaluation.reading import DefinitionReader, has_values, stand_in_for
from ruinsym.theory.checking.evaluation.transforms import NoTransformError, TransformAtRate
from ruinsym.theory.checking.integration.integrator import short_decimal
from ruinsym.theory.checking.integration.quadrature import tests_in
from ruinsym.theory.checking.residuals import Residuals

_SAFETY, _SLACK = 4, 1e-5  # a gap may be so many times the errors, plus this share of the size
_COARSEST_TOLERANCE = 4e-3  # with a larger one, a definition that is off by 1% could pass
_SMOOTHING = 2e-3  # what an inversion may be off by near a kink, beyond what shows
_SECOND_STRETCH = 1.37
_WHOLE_POINTS = ({U: 0, X: 0, Y: 1, T: 1}, {U: 2, X: 1, Y: 2, T: 3}, {U: 1, X: 3, Y: 0, T: 5})
_IN_CLAIMS = {U: 0.3, X: 0.7, Y: 0.2}  # near 0, where an inversion meets few kinks
_HORIZON_CLAIMS = 0.8  # u for a function of the time too
_RATE = 2.0  # of a transform, per typical claim or wait


class ShownFunction(NamedTuple):
    """A function with values, the `definition` that a reader is given for it, and `arguments` at which it is used."""

    function: OpaqueFunction
    definition: Node
    arguments: tuple[Node, ...]


class _Pair(NamedTuple):
    """Two constants that should be equal: one from the definition, and one from the values."""

    shown: Node
    computed: Node


def check_definitions(residuals: Residuals, formula: Node) -> None:
    """Add a check for each numerical function that a formula displays, or a remark where none can be made."""
    for shown in shown_functions(formula, residuals.stand_ins):
        label, formals = shown.function.label, ", ".join(formal.name for formal in shown.function.formals)
        name = label.text + (f"_{label.index}" if label.index else "") + (f"({formals})" if formals else "")
        subject = f"the displayed definition of {name}"
        try:
            with np.errstate(all="ignore"):
                residuals.checks.append(_verdict(residuals, shown, f"{subject} agrees with its values"))
        except (NotOfferedError, DoesNotExistError, ParameterError, ArithmeticError) as reason:
            residuals.checks.append(Remark(f"{subject} was not compared with its values: {reason}", None))


def shown_functions(formula: Node, stand_ins: Sequence[OpaqueFunction] = ()) -> Iterator[ShownFunction]:
    """Yield each function that has both values and a definition, in a formula or in the definitions below it."""
    pending: list[Node] = [formula]
    seen: set[OpaqueFunction] = set()
    while pending:
        graph = pending.pop(0)
        for part in postorder(graph):
            if type(part) is not Apply or part.function in seen:
                continue
            seen.add(part.function)
            definition = part.function.definition
            # A root is its own definition, and spikes have no values at points.
            if definition is None or isinstance(definition, Root) or isinstance(part.function, SpikeDensity):
                continue
            pending.append(definition)
            function = part.function if has_values(part.function) else stand_in_for(part.function, stand_ins)
            # One that depends on a variable of the definition around it is compared as a part of that.
            if function is not None and (graph is formula or not function.parameters):
                yield ShownFunction(function, definition, part.args)


def _verdict(residuals: Residuals, shown: ShownFunction, condition: str) -> Check:
    """Return the outcome of the comparison, or raise NotComputableError if it tells nothing.

    Quadrature may step over a narrow peak, and an inversion may land on a jump. So a disagreement counts only if a
    finer reading finds one too, at other amounts.
    """
    if shown.definition.free - set(shown.function.formals):
        raise NotComputableError("it has no values while a parameter has none")
    stand_ins = [shown.function, *residuals.stand_ins]
    check = _compared(residuals, condition, _pairs(residuals, shown, stretch=1.0), stand_ins, level=0)
    if not check.passed:
        again = _compared(residuals, condition, _pairs(residuals, shown, _SECOND_STRETCH), stand_ins, level=1)
        if again.passed:
            raise NotComputableError("two ways to evaluate it disagree")
    return check


def _compared(
    residuals: Residuals, condition: str, pairs: list[_Pair], stand_ins: list[OpaqueFunction], level: int
) -> Check:
    """Return whether the pairs are equal, with the definition read at this level of effort."""

    def reading(effort: Effort) -> np.ndarray:
        reader = DefinitionReader(residuals, stand_ins, effort)
        return np.array([reader.value(pair.shown) for pair in pairs]).T

    computed, errors = np.array([residuals.values(pair.computed, [0.0]) for pair in pairs])[:, :, 0].T
    effort = Effort(level)
    values, own_errors = reading(effort)
    if effort.has_smoothed or effort.refinement:
        own_errors = own_errors + np.abs(values - reading(Effort(level - 1))[0])
    size = float(np.nanmax(np.abs([values, computed]), initial=0.0)) or 1.0
    gaps, allowed = np.abs(values - computed) / size, _SAFETY * (errors + own_errors) / size + _SLACK
    if np.any(gaps > allowed + (_SMOOTHING if effort.has_smoothed else 0.0)):
        worst = np.nanargmax(gaps - allowed)
        return Check(condition, False, FLOATS, float(gaps[worst]), float(allowed[worst]))
    if not np.all((gaps <= allowed) & (allowed <= _COARSEST_TOLERANCE)):
        raise NotComputableError("the errors are too large to tell")
    return Check(condition, True, FLOATS, float(gaps.max()), float(allowed.max()))


def _pairs(residuals: Residuals, shown: ShownFunction, stretch: float) -> list[_Pair]:
    """Return what is to be compared. In continuous time the amounts are `stretch` times the usual ones."""
    function, definition = shown.function, shown.definition
    whole = _Pair(definition, Apply(function, *function.formals))
    points = _points(residuals, shown, stretch * residuals.scale)
    if residuals.sizes.is_discrete or not function.formals:
        return list(dict.fromkeys(_at(whole, point) for point in points))
    (point,) = points
    variable = T if T in function.formals else function.formals[0]
    along = _at(whole, {formal: value for formal, value in point.items() if formal is not variable})
    # Each value of a density at ruin is an integral itself, so it is cheaper to invert than to transform.
    is_density = variable is U and len(function.formals) > 1
    averaged = None if is_density else _averaged(residuals, along, variable)
    pairs = [averaged or _at(along, {variable: point[variable]})]
    is_given_apart = variable in tests_in([along.shown])
    if is_given_apart or (variable is U and averaged is None and residuals.sizes.changes_fast_at_zero):
        pairs.append(_at(along, {variable: ZERO}))
    return pairs


def _at(pair: _Pair, point: dict[Symbol, Node]) -> _Pair:
    return _Pair(*(substitute(side, point) for side in pair))


def _points(residuals: Residuals, shown: ShownFunction, money: float) -> list[dict[Symbol, Node]]:
    """Return typical values for the formals. A shape of a law keeps the value that the formula gives it."""
    given = dict(zip(shown.function.formals, shown.arguments, strict=True))
    usual: list[dict[Symbol, Node]]
    if residuals.sizes.is_discrete:
        usual = [{S: number(2, 5), **{name: number(k) for name, k in point.items()}} for point in _WHOLE_POINTS]
    else:
        # Generic amounts meet no atom. With a horizon u is that of its own check, whose values then serve again.
        amounts = {name: float_node(size * money) * _near_one(name) for name, size in _IN_CLAIMS.items()}
        if T in given:
            amounts |= {U: short_decimal(_HORIZON_CLAIMS * money), T: float_node(residuals.sizes.time)}
        if XI in given and given[XI].free:
            amounts[XI] = _near_one(XI) / residuals.length
        usual = [amounts]
    return [{formal: point.get(formal, argument) for formal, argument in given.items()} for point in usual]


def _near_one(variable: Symbol) -> Node:
    return 1 + generic_value(variable) / 10


def _averaged(residuals: Residuals, pair: _Pair, variable: Symbol) -> _Pair | None:
    """Return both sides averaged over an exponential law of the variable, if the definition shows its transform."""
    if not any(type(part) is Binder for part in postorder(pair.shown)):
        return None
    scale = residuals.sizes.time if variable is T else residuals.scale
    rate = short_decimal(_RATE / scale)
    if variable is not T:
        rate *= _near_one(XI)  # lest it be a root, where a transform is 0/0
    transform = TransformAtRate(residuals, variable, rate, scale)
    try:
        return _Pair(rate * transform.as_shown(pair.shown), rate * transform.of_values(pair.computed))
    except NoTransformError:
        return None
