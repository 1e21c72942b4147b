"""Values that a formula only approaches: its limits where it is 0/0, and at infinity."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import acb, ctx

from ruinsym.algebra.graph import Label, Node, Symbol, call, number
from ruinsym.algebra.special import Binder, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.formula.result import Result
from ruinsym.numerics.estimates import TINY, UNIT
from ruinsym.numerics.kernels.ball_fallback import exact_point, limit
from ruinsym.numerics.kernels.evaluator import Evaluator


class Limit(OpaqueFunction):
    """A result as some of its symbols tend to `targets`, where None stands for ∞."""

    target = (1e-12, 1e-300)

    def __init__(self, result: Result, targets: Mapping[Symbol, Node | None]) -> None:
        self.node = result.node
        self.targets = {symbol: value for symbol, value in targets.items() if symbol in result.node.free}
        free = (result.node.free - targets.keys()).union(*(v.free for v in self.targets.values() if v is not None))
        targets_inside = [self.target, *(special.target for special in opaque_functions_in(result.node))]
        self.target = max(relative for relative, _ in targets_inside), max(absolute for _, absolute in targets_inside)
        shown = result.node
        for symbol, value in self.targets.items():
            shown = Binder("limit", shown, symbol, call("oo") if value is None else value)
        super().__init__(Label("L", "L"), tuple(sorted(free, key=lambda symbol: symbol.name)), shown)

    @property
    def parameters(self) -> frozenset[Symbol]:
        """Those hidden in its functions stay hidden, so that values for them lead to a new derivation."""
        return (
            frozenset().union(*(special.parameters for special in opaque_functions_in(self.node))) - self.targets.keys()
        )

    def _at(self, point: Mapping[Any, Node | None], goal: int) -> acb:
        finite = {symbol: value for symbol, value in point.items() if value is not None}
        moved = {symbol: value and substitute(value, finite) for symbol, value in self.targets.items()}
        return limit(self.node, {**point, **moved}, goal)

    def floats(self, *arguments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if opaque_functions_in(self.node):
            return self._numerically(arguments)
        rows = zip(*arguments, strict=True) if arguments else [()]
        values = np.array(
            [float(self._at(exact_point(dict(zip(self.formals, row, strict=True))), 56).real) for row in rows]
        )
        return values, np.where(np.isinf(values), 0.0, 32 * UNIT * np.abs(values) + TINY)

    def _numerically(self, arguments: tuple[np.ndarray, ...]) -> tuple[Any, Any]:
        """Numerical methods know their own limit at ∞."""
        endless = [symbol for symbol, value in self.targets.items() if value is None]
        node = substitute(self.node, {symbol: value for symbol, value in self.targets.items() if value is not None})
        count = len(arguments[0]) if arguments else 1
        arrays = [*arguments, *(np.full(count, np.inf) for _ in endless)]
        return Evaluator(node, [*self.formals, *endless])(arrays, count, False, True)

    def ball(self, *arguments: acb) -> acb:
        point = {s: number(z.real.mid().fmpq()) for s, z in zip(self.formals, arguments, strict=True)}
        return self._at(point, ctx.prec)
