"""The Laplace transform of a function at one real rate: read off its definition, or integrated from its values."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ruinsym.algebra.graph import ZERO, Add, Mul, Node, Select, Symbol, add, exp, mul
from ruinsym.algebra.special import Apply, Binder
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import U
from ruinsym.theory.checking.evaluation.reading import has_values
from ruinsym.theory.checking.integration.integrator import Integrator
from ruinsym.theory.checking.integration.measured import measured

_E_FOLDINGS, _NEGLIGIBLE = 30, 1e-7  # so far out, the integrand must have fallen to this share of the integral


class NoTransformError(Exception):
    """The transform cannot be read off a definition."""


@dataclass(frozen=True)
class TransformAtRate:
    """The transform in a `variable` of the typical size `scale`, of graphs that hold no other symbol."""

    integrator: Integrator
    variable: Symbol
    rate: Node
    scale: float

    def of_values(self, node: Node) -> Node:
        """Return the transform by quadrature. That ends where e^{−rate·u} is negligible, so growth makes it unknown."""
        integrator, function = self.integrator, substitute(node, {self.variable: U})
        (value,), (error,) = integrator.values(integrator.transform(function, self.rate, self.scale), [0.0])
        far = _E_FOLDINGS / integrator.value(self.rate)
        (left_out,), _ = integrator.values(function * exp(-self.rate * U) / self.rate, [far])
        return measured(value, error if abs(left_out) <= _NEGLIGIBLE * abs(value) + error else math.inf)

    def as_shown(self, node: Node) -> Node:
        """Return the transform of a definition by the rules for sums, inverses and derivatives."""
        variable = self.variable
        if variable not in node.free:
            return node / self.rate
        if type(node) is Add:
            return add(*map(self.as_shown, node.args))
        if type(node) is Mul and sum(variable in factor.free for factor in node.args) == 1:
            return mul(*(self.as_shown(factor) if variable in factor.free else factor for factor in node.args))
        if type(node) is Select and node.args[0] is variable:  # the value at 0 has no weight
            return self.as_shown(node.args[1])
        if type(node) is Apply and has_values(node.function):
            return self.of_values(node)
        if type(node) is Binder and node.kind == "inverse_laplace" and node.args[1] is variable:
            return substitute(node.args[0], {node.variable: self.rate})
        if type(node) is Binder and node.kind == "derivative":
            body, place = node.args
            if node.variable is variable and place is variable:
                return self.rate * self.as_shown(body) - substitute(body, {variable: ZERO})
            if node.variable is not variable and variable not in place.free:
                return Binder("derivative", self.as_shown(body), node.variable, place)
        raise NoTransformError
