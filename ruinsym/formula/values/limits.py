"""Values that a formula only approaches: its limits where it is 0/0, and at infinity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from flint import acb, ctx

from ruinsym.algebra.graph import Label, Node, Symbol, call, number
from ruinsym.algebra.special import Binder, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.formula.result import Result
from ruinsym.numerics.estimates import TINY, UNIT, ValuesAndErrors
from ruinsym.numerics.kernels.ball_fallback import exact_point, limit
from ruinsym.numerics.kernels.evaluator import Evaluator

_FLOAT_BITS = 56  # a few more than a float holds
_FLOAT_ERROR = 32 * UNIT  # relative


class Limit(OpaqueFunction):
    """A result as some of its symbols tend to `ends`, where None stands for ∞. It is a function of the others."""

    target = (1e-12, 1e-300)

    def __init__(self, result: Result, ends: Mapping[Symbol, Node | None]) -> None:
        self.node = result.node
        self.ends = {symbol: end for symbol, end in ends.items() if symbol in self.node.free}
        self._finite_ends = {symbol: end for symbol, end in self.ends.items() if end is not None}
        targets = [self.target, *(function.target for function in opaque_functions_in(self.node))]
        self.target = max(relative for relative, _ in targets), max(absolute for _, absolute in targets)
        shown = self.node
        for symbol, end in self.ends.items():
            shown = Binder("limit", shown, symbol, call("oo") if end is None else end)
        free = (self.node.free - ends.keys()).union(*(end.free for end in self._finite_ends.values()))
        super().__init__(Label("L", "L"), tuple(sorted(free, key=lambda symbol: symbol.name)), shown)

    @property
    def parameters(self) -> frozenset[Symbol]:
        """The parameters hidden in its functions. They stay hidden, so values for them lead to a new derivation."""
        hidden = frozenset().union(*(function.parameters for function in opaque_functions_in(self.node)))
        return hidden - self.ends.keys()

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        if opaque_functions_in(self.node):
            return self._numerically(arguments)
        rows = zip(*arguments, strict=True) if arguments else [()]
        points = (exact_point(dict(zip(self.formals, row, strict=True))) for row in rows)
        values = np.array([float(self._at(point, _FLOAT_BITS).real) for point in points])
        return values, np.where(np.isinf(values), 0.0, _FLOAT_ERROR * np.abs(values) + TINY)

    def ball(self, *arguments: acb) -> acb:
        middles = [number(argument.real.mid().fmpq()) for argument in arguments]
        return self._at(dict(zip(self.formals, middles, strict=True)), ctx.prec)

    def _at(self, point: Mapping[Symbol, Node | None], bits: int) -> acb:
        """Return the limit to so many bits, at a `point` of the other symbols in which None stands for ∞ too."""
        finite = {symbol: value for symbol, value in point.items() if value is not None}
        ends = {symbol: None if end is None else substitute(end, finite) for symbol, end in self.ends.items()}
        return limit(self.node, {**point, **ends}, bits)

    def _numerically(self, arguments: Sequence[np.ndarray]) -> ValuesAndErrors:
        """Return the plain values at the ends, since numerical methods know their own limit at ∞."""
        endless = [symbol for symbol, end in self.ends.items() if end is None]
        evaluator = Evaluator(substitute(self.node, self._finite_ends), [*self.formals, *endless])
        count = len(arguments[0]) if arguments else 1
        values, errors = evaluator([*arguments, *(np.full(count, np.inf) for _ in endless)], count, False, True)
        assert errors is not None
        return values, errors
