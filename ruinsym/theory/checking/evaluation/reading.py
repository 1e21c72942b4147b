"""A displayed definition, turned into a graph that has values.

Each integral, sum, inversion and limit becomes a function that computes it as written. A function that is only
displayed gives way to its own definition, and one that has values keeps them. What cannot be read so raises
NotComputableError.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ruinsym.algebra.graph import ZERO, Node, Symbol, as_integer, factors_of, is_call, mul
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply, Binder, NotComputableError, OpaqueFunction
from ruinsym.algebra.traversal import rewrite, substitute
from ruinsym.algebra.variables import T, U, X, Y, Z
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.roots.finder import Equation, float_root
from ruinsym.theory.checking.evaluation import limits
from ruinsym.theory.checking.evaluation.integrals import Integral, Sum
from ruinsym.theory.checking.evaluation.inverses import Coefficient, InverseLaplace
from ruinsym.theory.checking.evaluation.operation import Effort, Interpolated
from ruinsym.theory.checking.evaluation.spikes import sifted, without_delays
from ruinsym.theory.checking.integration.integrator import Integrator
from ruinsym.theory.checking.integration.measured import measured

_REAL_VARIABLES = frozenset((T, U, X, Y, Z))
_FEWEST_TERMS, _RARE_CLAIMS = 24, 1e-10  # an infinite sum covers all claims that are less rare, before it may stop


def has_values(function: OpaqueFunction) -> bool:
    """Whether a function is computed, and not only displayed."""
    return type(function).floats is not OpaqueFunction.floats


def stand_in_for(function: OpaqueFunction, stand_ins: Sequence[OpaqueFunction]) -> OpaqueFunction | None:
    """Return the stand-in that a reader would take for the same function, as it has the same name."""
    return next(
        (other for other in stand_ins if (other.label, other.formals) == (function.label, function.formals)), None
    )


class DefinitionReader:
    """The values of definitions, for one amount of `effort`. `stand_ins` serve for functions without values."""

    def __init__(self, integrator: Integrator, stand_ins: Sequence[OpaqueFunction], effort: Effort) -> None:
        self._integrator, self._sizes, self._stand_ins, self._effort = integrator, integrator.sizes, stand_ins, effort
        self._read: dict[Node, Node] = {}

    def value(self, constant: Node) -> limits.Approximation:
        """Return the real part of a displayed number, and its error."""
        (value,), (error,) = self._integrator.values(self.read(constant), [0.0])
        return float(value), float(error)

    def read(self, shown: Node) -> Node:
        """Return a graph with the same free symbols that a kernel can evaluate."""
        if shown not in self._read:
            self._read[shown] = rewrite(shown, self._read_part, lambda part: type(part) is not Binder)
        return self._read[shown]

    def _read_part(self, part: Node) -> Node:
        if type(part) is Binder:
            if part not in self._read:
                self._read[part] = self._operation(part)
            return self._read[part]
        if type(part) is Apply and not has_values(part.function):
            return self._applied(part.function, part.args)
        if isinstance(part, Root) and not part.free and type(part.source) is Equation:
            return measured(*float_root(part))  # its balls may take quadrature, or not exist
        return part

    def _applied(self, function: OpaqueFunction, arguments: Sequence[Node]) -> Node:
        """Return the value of a function that is only displayed."""
        function = stand_in_for(function, self._stand_ins) or function
        if has_values(function):
            whole = self._interpolated(Apply(function, *function.formals))
        elif function.definition is not None:
            whole = self.read(function.definition)
        else:
            raise NotComputableError(f"{function.label.text} has no definition in the formula")
        # Once read, the definition binds no symbol that an argument could be mistaken for.
        return substitute(whole, dict(zip(function.formals, arguments, strict=True)))

    def _operation(self, binder: Binder) -> Node:
        if binder.kind in ("derivative", "limit", "argmax"):
            if binder.free:
                raise NotComputableError(f"a {binder.kind} stands inside another operation")
            return measured(*self._at_numbers(binder))
        variable, (body, *bounds) = binder.variable, map(self.read, binder.args)
        if binder.kind == "product":
            return self._product(body, variable, *bounds)
        constant = mul(*(factor for factor in factors_of(body) if variable not in factor.free))
        body = mul(*(factor for factor in factors_of(body) if variable in factor.free))
        if constant is ZERO:
            return ZERO
        if binder.kind == "integral":
            return constant * self._integral(body, variable, *bounds)
        if binder.kind == "sum":
            return constant * self._sum(body, variable, *bounds)
        if binder.kind == "coefficient":
            return constant * Coefficient(body, variable, self._effort).between(*bounds)
        if binder.kind == "inverse_laplace":
            return constant * self._inverse(body, variable, *bounds)
        raise NotComputableError(f"a {binder.kind} cannot be read")

    def _integral(self, body: Node, variable: Symbol, low: Node, high: Node) -> Node:
        smooth, by_atoms = sifted(body, variable, low, high, self._effort)
        if smooth is ZERO:
            return by_atoms
        integral = Integral(smooth, variable, self._effort, self._scale_of(variable))
        return by_atoms + self._interpolated(integral.between(low, high))

    def _inverse(self, transform: Node, variable: Symbol, place: Node) -> Node:
        smooth, spikes = without_delays(transform, variable, place)
        return spikes + InverseLaplace(smooth, variable, self._effort, self._scale_of(*place.free)).between(place)

    def _scale_of(self, *variables: Symbol) -> float:
        """Return a typical size of what is made from these variables."""
        return self._sizes.time if T in variables else self._sizes.money

    def _sum(self, body: Node, variable: Symbol, low: Node, high: Node) -> Node:
        fewest, patience = _FEWEST_TERMS, 0
        if self._sizes.is_discrete and is_call(high, "oo") and variable is not T:
            fewest = max(fewest, self._sizes.count_beyond(_RARE_CLAIMS) + 1)
            patience = self._sizes.count_beyond(0.0)
        return Sum(body, variable, self._effort, fewest, patience).between(low, high)

    def _product(self, body: Node, variable: Symbol, low: Node, high: Node) -> Node:
        first, last = as_integer(low), as_integer(high)
        if first is None or last is None:
            raise NotComputableError("a product has no fixed number of factors")
        return mul(*(substitute(body, {variable: k}) for k in range(first, last + 1)))

    def _interpolated(self, node: Node) -> Node:
        """Return a function of one real variable as an interpolant, and anything else as it is."""
        if self._sizes.is_discrete or len(node.free) != 1 or not node.free <= _REAL_VARIABLES:
            return node
        (variable,) = node.free
        tiles = self._integrator.tiles(substitute(node, {variable: U}), self._scale_of(variable))
        return Apply(Interpolated(tiles), variable)

    def _at_numbers(self, binder: Binder) -> limits.Approximation:
        """Return a derivative, a limit or the place of a maximum. Roots in the body are found anew for each number."""
        variable, (body, place) = binder.variable, binder.args
        order = 1
        while type(body) is Binder and body.data == binder.data and body.args[1] is variable:
            body, order = body.args[0], order + 1

        def at(number: Node) -> limits.Approximation:
            return self.value(substitute(body, {variable: number}))

        def curve(places: np.ndarray) -> ValuesAndErrors:
            return self._integrator.values(substitute(self.read(body), {variable: U}), places)

        if binder.kind == "argmax":
            return limits.place_of_maximum(curve, self._integrator.value(place), self._sizes.money)
        if binder.kind == "derivative":  # in the force of interest, unless in an amount of money
            scale = self._sizes.money if variable in _REAL_VARIABLES else 1 / self._sizes.time
            scale += self._integrator.value(place)
            return limits.right_derivative(lambda step: at(place + float_node(step)), order, scale)
        if not is_call(place, "oo"):
            raise NotComputableError("a limit is read at infinity only")
        return limits.limit_at_infinity(lambda far: at(float_node(far)), self._sizes.money)
