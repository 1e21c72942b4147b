"""Checked values of a graph without parameters on arrays of its variables."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import (
    Add,
    Mul,
    Node,
    Select,
    Symbol,
    as_integer,
    base_and_exponent,
    exp,
    factors_of,
    is_call,
    select,
)
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.numerics.estimates import TINY, UNIT, Estimate
from ruinsym.numerics.kernels.ball_fallback import interpolated, pointwise
from ruinsym.numerics.kernels.exponential_sum import BLOCK, ExponentialSum, UnsuitableError
from ruinsym.numerics.kernels.plan import Plan, given

TOLERANCE = 9e-13
UNDERFLOW = 1e-300
_SHORTEST_LINE = 8
_SPECIAL_BLOCK = 2**20  # numerical methods share work between points, so they get many at once
OptionalEstimate = tuple[np.ndarray, np.ndarray | None]


def is_accurate(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.isfinite(values) & (errors <= TOLERANCE * np.abs(values) + UNDERFLOW)


class Evaluator:
    """Each sum in a closed form is right to `TOLERANCE` everywhere. Anything else comes with the error reached."""

    def __init__(self, node: Node, variables: Sequence[Symbol], nonnegative: bool = True) -> None:
        self.node, self.variables, self.nonnegative = node, tuple(variables), nonnegative
        self.specials = opaque_functions_in(node)
        self.branches: tuple[Evaluator, ...] = ()
        self.sum: ExponentialSum | None = None
        self._used = [position for position, variable in enumerate(variables) if variable in node.free]
        if (split := _split_branches(node)) is not None:
            self._test = Plan([split.args[0]], self.variables)
            self.branches = tuple(Evaluator(branch, variables, nonnegative) for branch in split.args[1:])
        elif len(self._used) == 1 and nonnegative and not self.specials and not _sums_multiplied(node):
            try:
                self.sum = ExponentialSum(ExponentialPolynomial.of(node, variables[self._used[0]]))
            except (NotExponentialError, UnsuitableError, ZeroDivisionError):
                self.sum = None

    @cached_property
    def _plan(self) -> Plan:
        return Plan([self.node], self.variables)

    @cached_property
    def _divides(self) -> bool:
        powers = (base_and_exponent(part) for part in postorder(self.node))
        return any((as_integer(exponent) or 0) < 0 and opaque_functions_in(base) for base, exponent in powers)

    def __call__(self, arrays: Sequence[np.ndarray], count: int, finite: bool, with_errors: bool) -> OptionalEstimate:
        """Values at flat arrays, one for each variable. `finite` promises that they hold neither inf nor NaN."""
        values = np.empty(count)
        errors = np.empty(count) if with_errors or self.specials else None
        with np.errstate(all="ignore"):
            if self.branches:
                self._by_branch(arrays, values, errors, finite)
                return values, errors
            doubtful, size = [np.empty(0, int)], _SPECIAL_BLOCK if self.specials else BLOCK
            for start in range(0, count, size):
                block = slice(start, start + size)
                parts = [array[block] for array in arrays]
                doubtful.append(
                    start + self._block(parts, values[block], None if errors is None else errors[block], finite)
                )
            places = np.concatenate(doubtful)
            if len(places):
                values[places], bounds = self._rescue([array[places] for array in arrays])
                if errors is not None:
                    errors[places] = bounds
        return values, errors

    def estimate(self, *arrays: np.ndarray) -> Estimate:
        """Values and errors at flat arrays of one length, one for each variable."""
        finite = all(np.isfinite(array).all() for array in arrays)
        values, errors = self(arrays, len(arrays[0]), finite, with_errors=True)
        assert errors is not None
        return values, errors

    def _by_branch(
        self, arrays: Sequence[np.ndarray], values: np.ndarray, errors: np.ndarray | None, finite: bool
    ) -> None:
        ((test, _),) = self._test.run({v: (array, 0.0) for v, array in zip(self.variables, arrays, strict=True)})
        positive = np.broadcast_to(np.real(test) > 0, values.shape)
        for branch, places in zip(self.branches, (np.flatnonzero(positive), np.flatnonzero(~positive)), strict=True):
            if len(places):
                found, found_errors = branch(
                    [array[places] for array in arrays], len(places), finite, errors is not None
                )
                values[places] = found
                if errors is not None:
                    errors[places] = found_errors

    def _block(
        self, arrays: list[np.ndarray], values: np.ndarray, errors: np.ndarray | None, finite: bool
    ) -> np.ndarray:
        """Fill in a block, and return the positions that need rescuing."""
        if self.sum is not None:
            u = arrays[self._used[0]]
            doubtful = self.sum(u, values)
            if errors is not None:
                errors[:] = self.sum.error(u, values)
        else:
            ((found, bounds),) = self._plan.run({v: given(a) for v, a in zip(self.variables, arrays, strict=True)})
            values[:], bounds = np.real(found), np.broadcast_to(bounds, values.shape)
            if errors is not None:
                errors[:] = np.where(np.isinf(values), 0.0, bounds)
            if self.specials:
                assert errors is not None
                # Nothing rescues a numerical function that has underflowed below the line.
                at_finite = np.all([np.isfinite(array) for array in arrays], axis=0)
                lost = at_finite & (np.isnan(errors) | (np.isinf(values) & self._divides))
                errors[np.isnan(errors)] = 0.0
                errors[lost | np.isnan(values)] = np.inf
                return np.empty(0, int)
            doubtful = np.flatnonzero(~is_accurate(values, bounds))
        if finite:
            return doubtful
        known = ~np.any([np.isnan(array) for array in arrays], axis=0)
        endless = np.flatnonzero(np.any([np.isinf(array) for array in arrays], axis=0))
        doubtful = np.union1d(doubtful, endless)
        return doubtful[known[doubtful]]

    def _rescue(self, arrays: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        count = len(arrays[0]) if arrays else 1
        found, bounds, rest = np.empty(count), np.empty(count), np.arange(count)
        smooth = not any(type(part) is Select or is_call(part, "floor") for part in postorder(self.node))
        methods = [self._by_factors] if self._factors else []
        methods += (
            [self._along_lines] if len(self._used) > 1 else [self._by_interpolation] * (smooth and bool(self._used))
        )
        for method in (*methods, self._pointwise):
            if len(rest):
                values, errors = np.empty(len(rest)), np.empty(len(rest))
                left = method([array[rest] for array in arrays], values, errors)
                found[rest], bounds[rest], rest = values, errors, rest[left]
        return found, np.where(np.isinf(found), 0.0, bounds)

    # Each way of rescue fills in what it can, and marks the rest.

    def _pointwise(self, arrays: list[np.ndarray], found: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        found[:], bounds[:] = pointwise(self.node, dict(zip(self.variables, arrays, strict=True)), len(found))
        return np.zeros(len(found), bool)

    @cached_property
    def _factors(self) -> dict[Node, Evaluator]:
        """The sums in a product or quotient of several."""
        return {total: Evaluator(total, self.variables, self.nonnegative) for total in _sums_multiplied(self.node)}

    def _by_factors(self, arrays: list[np.ndarray], found: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        known: dict[Node, Estimate] = {v: given(array) for v, array in zip(self.variables, arrays, strict=True)}
        known |= {total: factor.estimate(*arrays) for total, factor in self._factors.items()}
        ((values, errors),) = Plan([self.node], known).run(known)
        found[:], bounds[:] = np.real(values), errors
        return ~is_accurate(found, bounds / len(self._factors))

    def _by_interpolation(self, arrays: list[np.ndarray], found: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        variable, u = self.variables[self._used[0]], arrays[self._used[0]]
        # Without its leading exponential the function is nearly flat, so few pieces cover it.
        rate, flat = (self.sum.rate, self.node * exp(-self.sum.lead * variable)) if self.sum else (0.0, self.node)
        smooth = np.abs(rate * u) < 600.0
        flattened, noise = interpolated(lambda at: pointwise(flat, {variable: at}, len(at))[0], u[smooth])
        scale = np.exp(rate * u[smooth])
        found[smooth] = flattened * scale
        bounds[smooth] = noise * scale + (3 * np.abs(rate * u[smooth]) + 4) * UNIT * np.abs(found[smooth]) + TINY
        return ~smooth

    def _along_lines(self, arrays: list[np.ndarray], found: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        """On a grid one variable is put in exactly, which takes out most of the cancellation."""
        rest = np.ones(len(found), bool)

        def along(position: int, line: np.ndarray) -> None:
            if len(line) >= _SHORTEST_LINE and np.isfinite(value := arrays[position][line[0]]):
                with contextlib.suppress(ZeroDivisionError):
                    node = substitute(self.node, {self.variables[position]: float_node(value)})
                    inner = Evaluator(node, self.variables, self.nonnegative)
                    found[line], bounds[line] = inner([array[line] for array in arrays], len(line), False, True)
                    rest[line] = False

        for position in self._used:  # on an axis terms often cancel exactly, which is slow to tell from digits
            along(position, np.flatnonzero(rest & (arrays[position] == 0)))
        position, left = min(self._used, key=lambda position: len(np.unique(arrays[position]))), np.flatnonzero(rest)
        order = left[np.argsort(arrays[position][left])]
        for line in np.split(order, np.flatnonzero(np.diff(arrays[position][order]) != 0) + 1):
            along(position, line)
        return rest


def _sums_multiplied(node: Node) -> list[Node]:
    bases = (base_and_exponent(factor)[0] for factor in factors_of(node))
    sums: list[Node] = [base for base in bases if type(base) is Add and base.free]
    return sums if len(sums) > 1 else []


def _split_branches(node: Node) -> Node | None:
    """The node as one Select, if it is one or has one as a factor or a term."""
    if type(node) is Select:
        return node
    inner = next((arg for arg in node.args if type(arg) is Select), None)
    if inner is None or type(node) not in (Add, Mul):
        return None
    branches = [node.rebuilt([branch if arg is inner else arg for arg in node.args]) for branch in inner.args[1:]]
    split = select(inner.args[0], *branches)
    return split if type(split) is Select else None
