"""Values that a formula only approaches: limits where it is 0/0, and derivatives that have no closed form."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import acb, ctx

from ruinsym.algebra.graph import Label, Node, Symbol, call, number
from ruinsym.algebra.special import Binder, Special, specials_in
from ruinsym.algebra.traversal import substitute
from ruinsym.formula.result import Result, is_signed
from ruinsym.numerics.evaluator import Evaluator
from ruinsym.numerics.floats import TINY, UNIT
from ruinsym.numerics.rescue import exact_point, limit

if TYPE_CHECKING:
    from ruinsym.formula.evaluation import Caller

_STEPS = 6


class Limit(Special):
    """A result as some of its symbols tend to `targets`, where None stands for ∞."""

    target = (1e-12, 1e-300)

    def __init__(self, result: Result, targets: Mapping[Symbol, Node | None]) -> None:
        self.node = result.node
        self.targets = {symbol: value for symbol, value in targets.items() if symbol in result.node.free}
        free = (result.node.free - targets.keys()).union(*(v.free for v in self.targets.values() if v is not None))
        targets_inside = [self.target, *(special.target for special in specials_in(result.node))]
        self.target = max(relative for relative, _ in targets_inside), max(absolute for _, absolute in targets_inside)
        shown = result.node
        for symbol, value in self.targets.items():
            shown = Binder("limit", shown, symbol, call("oo") if value is None else value)
        super().__init__(Label("L", "L"), tuple(sorted(free, key=lambda symbol: symbol.name)), shown)

    @property
    def parameters(self) -> frozenset[Symbol]:
        """Those hidden in its functions stay hidden, so that values for them lead to a new derivation."""
        return frozenset().union(*(special.parameters for special in specials_in(self.node))) - self.targets.keys()

    def _at(self, point: Mapping[Any, Node | None], goal: int) -> acb:
        finite = {symbol: value for symbol, value in point.items() if value is not None}
        moved = {symbol: value and substitute(value, finite) for symbol, value in self.targets.items()}
        return limit(self.node, {**point, **moved}, goal)

    def floats(self, *arguments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if specials_in(self.node):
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


class Slope(Special):
    """A derivative by Richardson's extrapolation of differences: central, or forward on the edge of the domain."""

    target = (1e-5, 1e-9)

    def __init__(self, result: Result, symbol: Symbol, caller: Caller) -> None:
        formals = (*result.variables, *result.parameters)
        super().__init__(Label("D", "D"), formals, Binder("derivative", result.node, symbol, symbol))
        self.symbol, self.caller = symbol, caller

    def floats(self, *arguments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inputs = {formal.name: np.real(array) for formal, array in zip(self.formals, arguments, strict=True)}
        z = inputs[self.symbol.name]
        forward = (z == 0) & (not is_signed(self.symbol))
        with np.errstate(all="ignore"):
            step = np.where((z == 0) | np.isinf(z), 1.0, np.abs(z)) / 16
            best, best_error = np.zeros(len(z)), np.full(len(z), np.inf)
            earlier: list[tuple[np.ndarray, np.ndarray]] = []
            for _ in range(_STEPS):
                low, high = np.where(forward, z, z - step), z + step
                (below, a), (above, b) = (self.caller.values(inputs | {self.symbol.name: end}) for end in (low, high))
                width = np.where(forward, step, 2 * step)
                row = [((above - below) / width, (a + b) / width)]
                for order, (old, old_noise) in enumerate(earlier, 1):
                    (new, noise), gain = row[-1], np.where(forward, 2.0, 4.0) ** order - 1
                    row.append((new + (new - old) / gain, noise + (noise + old_noise) / gain))
                    error = 2 * np.abs(row[-1][0] - old) + row[-1][1]
                    best, best_error = np.where(error < best_error, row[-1][0], best), np.fmin(error, best_error)
                earlier, step = row, step / 2
        return best, best_error
