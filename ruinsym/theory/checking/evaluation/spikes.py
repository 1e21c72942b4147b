"""The atoms of a law, which a displayed density holds as Dirac spikes that no quadrature would see."""

from __future__ import annotations

import numpy as np

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Label,
    Node,
    Symbol,
    add,
    call,
    is_call,
    number,
    select,
    split_coefficient,
    terms_of,
)
from ruinsym.algebra.special import Apply, NotComputableError, OpaqueFunction
from ruinsym.algebra.traversal import postorder, rewrite, substitute
from ruinsym.algebra.variables import dummy
from ruinsym.laws.forms.integrals import SpikeDensity
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.theory.checking.evaluation.integrals import Sum
from ruinsym.theory.checking.evaluation.operation import Effort

_ATOM = dummy("atom")


def sifted(integrand: Node, variable: Symbol, low: Node, high: Node, effort: Effort) -> tuple[Node, Node]:
    """Return the integrand without its spikes, and what these add to its integral. One at either end counts in full."""
    marks = {part: dummy("spike") for part in postorder(integrand) if _is_spike(part)}
    marked = rewrite(integrand, lambda part: marks.get(part, part))
    without_marks = dict.fromkeys(marks.values(), ZERO)
    parts = []
    for spike, mark in marks.items():
        (argument,) = spike.args
        slope = differentiate(argument, variable)
        if slope is ZERO or slope.free:
            raise NotComputableError("an atom stands where it cannot be integrated")
        factor = substitute(differentiate(marked, mark), without_marks) / select(slope, slope, -slope)
        inside = select(low - variable, ZERO, factor if is_call(high, "oo") else select(variable - high, ZERO, factor))
        at_zero = substitute(argument, {variable: ZERO})
        if type(spike) is Apply:
            measure = spike.function.form.measure  # type: ignore[attr-defined]
            position, mass = (Apply(_Column(column), _ATOM) for column in (measure.positions, measure.masses))
            term = mass * substitute(inside, {variable: (position - at_zero) / slope})
            parts.append(Sum(term, _ATOM, effort).between(ZERO, number(len(measure.masses)) - ONE))
        else:
            parts.append(substitute(inside, {variable: -at_zero / slope}))
    return substitute(marked, without_marks), add(*parts)


def without_delays(transform: Node, variable: Symbol, place: Node) -> tuple[Node, Node]:
    """Return a Laplace transform without its terms c·e^{−aξ}, and the spikes that these invert to at a place."""
    rest, spikes = [], []
    for term in terms_of(transform):
        coefficient, factor = split_coefficient(term)
        delay = -factor.args[0] / variable if is_call(factor, "exp") else None
        if delay is None or delay.free:
            rest.append(term)
        else:
            spikes.append(number(coefficient) * call("dirac", place - delay))
    return add(*rest), add(*spikes)


def _is_spike(node: Node) -> bool:
    return is_call(node, "dirac") or (type(node) is Apply and isinstance(node.function, SpikeDensity))


class _Column(OpaqueFunction):
    """The entries of an array, as a function of their position."""

    def __init__(self, entries: np.ndarray) -> None:
        super().__init__(Label("entry", "entry"), (_ATOM,))
        self._entries = entries

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        values = self._entries[arguments[0].astype(int)]
        return values, EPSILON * np.abs(values)
