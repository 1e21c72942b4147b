"""Functions that a formula calls by name: defined for a reader, and computed where the model has numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from flint import acb, arb, ctx

from ruinsym.algebra.balls import at_balls
from ruinsym.algebra.change import Change
from ruinsym.algebra.graph import Label, Node, Select, Symbol
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction
from ruinsym.algebra.variables import XI
from ruinsym.laws.forms.integrals import primed
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.inversion.euler_balls import invert
from ruinsym.numerics.panels.measure import Measure

_FEWEST_BITS = 80
_AS_GOOD_AS_INFINITE = 1e100


def _slope(function: OpaqueFunction) -> Node:
    """Return the derivative of a function of one variable, unevaluated."""
    (variable,) = function.formals
    return Binder("derivative", Apply(function, variable), variable, variable)


class Defined(OpaqueFunction):
    """A function of one variable that is only written down, and so are its derivatives."""

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        return Apply(self._derivative, *arguments)

    @cached_property
    def _derivative(self) -> Defined:
        return Defined(primed(self.label, 1), self.formals, _slope(self))


@dataclass(frozen=True)
class ComputedValues:
    """How a function is computed: `function` takes flat arrays, and `slope` makes the same for its derivative.

    With `digits` its definition holds in ball arithmetic; an inverse transform in it decays at `rate`.
    """

    function: Callable[..., ValuesAndErrors]
    slope: Callable[[], ComputedValues] | None = None
    rate: float = 0.0
    digits: Measure | None = None  # the law whose peaks may put ripples into the function


@dataclass(eq=False)
class Computed(OpaqueFunction):
    """A function whose definition comes from `define` and whose values come from `compute`, each on first use.

    The values wait until the `hidden` parameters have numbers. `method` and `target` are those of `OpaqueFunction`.
    """

    label: Label
    formals: tuple[Symbol, ...]
    define: Callable[[], Node]
    compute: Callable[[], ComputedValues]
    hidden: frozenset[Symbol]
    method: str
    target: tuple[float, float]
    slopes: int = 0  # how many derivatives `compute` offers
    linearize: Callable[[Change], tuple[OpaqueFunction, OpaqueFunction]] | None = field(default=None, repr=False)
    origin: tuple[Computed, int] | None = field(default=None, repr=False)  # what it is a derivative of, and the order

    @cached_property
    def definition(self) -> Node:
        return self.define()

    @property
    def parameters(self) -> frozenset[Symbol]:
        return self.hidden

    @cached_property
    def values(self) -> ComputedValues:
        return self.compute()

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        with np.errstate(all="ignore"):
            values, errors = self.values.function(*(np.real(argument).astype(float) for argument in arguments))
        failed = np.isnan(values) | np.isnan(errors)
        return np.where(failed, 0.0, values), np.where(failed, np.inf, errors)

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        return Apply(self._derivative, *arguments) if self.slopes else super().derivative(position, arguments)

    @cached_property
    def _derivative(self) -> Computed:
        source, order = self.origin or (self, 0)
        return replace(
            self,
            label=primed(self.label, 1),
            define=lambda: _slope(self),
            compute=lambda: self.values.slope(),  # type: ignore[misc]
            slopes=self.slopes - 1,
            origin=(source, order + 1),
            linearize=None,
        )

    def linearized(self, change: Change) -> tuple[OpaqueFunction, OpaqueFunction] | None:
        return self.linearize(change) if self.linearize else None

    def ball(self, *arguments: acb) -> acb:
        """Return a value to many digits, by evaluating the definition itself."""
        source, order = self.origin or (self, 0)
        point = dict(zip(self.formals, arguments, strict=True))
        if source.values.digits is None or any(abs(argument) > _AS_GOOD_AS_INFINITE for argument in arguments):
            return super().ball(*arguments)
        node = source.definition
        if type(node) is Select and not (order and arguments[0].is_zero()):
            _, above_zero, at_zero = node.args
            node = at_zero if arguments[0].is_zero() else above_zero
        if type(node) is not Binder or node.data[0] != "inverse_laplace":
            return super().ball(*arguments) if order else at_balls(node, point)
        transform, time = node.args[0], arguments[0].real
        sharpness = _sharpness(source.values.digits, float(time))
        # A caller that needs more than half of its working precision comes back with twice as much.
        with precision(max(_FEWEST_BITS, ctx.prec // 2)):
            value = invert(lambda z: z**order * at_balls(transform, {XI: z}), time, arb(self.values.rate), sharpness)
            return acb(value)


def _sharpness(law: Measure, time: float) -> float:
    """Return how many more terms the inversion at `time` needs for the peaks of the density.

    A narrow peak starts a ripple that a short series would miss without noticing.
    """
    assert law.density is not None
    heights = law.density.values * law.density.nodes
    return float(np.minimum(2 * heights**2, time * law.density.values / 3).max())
