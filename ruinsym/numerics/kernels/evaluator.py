"""Checked values of a graph without parameters on arrays of its variables.

A first pass in floats gives values with bounds on their rounding: by `ExponentialSum` if the graph is such a sum, and
else by a `Plan`. The points whose bound exceeds TOLERANCE are then rescued, by the cheapest way that serves them:

1. A product of sums is evaluated sum by sum.
2. In several variables, one is put in exactly along each line of points. In one, exact values are interpolated.
3. What is left is computed point by point in balls, as a limit where the graph is singular.

A graph that holds an opaque function has no rescue, and comes with the error that the first pass reached.
"""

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
from ruinsym.numerics.arrays import groups
from ruinsym.numerics.estimates import TINY, UNIT, ValuesAndErrors
from ruinsym.numerics.kernels.ball_fallback import interpolated, pointwise
from ruinsym.numerics.kernels.exponential_sum import BLOCK, ExponentialSum, UnsuitableError
from ruinsym.numerics.kernels.plan import Plan, given

TOLERANCE = 9e-13
UNDERFLOW = 1e-300
_SHORTEST_LINE = 8  # for fewer points a new graph does not pay
_LARGEST_EXPONENT = 600.0  # of a leading exponential that is multiplied back in floats
_SPECIAL_BLOCK = 2**20  # numerical methods share work between points, so they get many at once
OptionalEstimate = tuple[np.ndarray, np.ndarray | None]


def is_accurate(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Return whether each value is finite and right to TOLERANCE, or to UNDERFLOW if that is more."""
    with np.errstate(invalid="ignore"):
        return np.isfinite(values) & (errors <= TOLERANCE * np.abs(values) + UNDERFLOW)


class Evaluator:
    """A graph as a function of arrays. Each sum in a closed form is right to TOLERANCE everywhere.

    `nonnegative` promises that no variable is negative. `specials` are the opaque functions in the graph. If it is a
    choice between two graphs, `branches` evaluate these. If it is a sum of exponentials, `sum` is its fast kernel.
    """

    def __init__(self, node: Node, variables: Sequence[Symbol], nonnegative: bool = True) -> None:
        self.node, self.variables, self.nonnegative = node, tuple(variables), nonnegative
        self.specials = opaque_functions_in(node)
        self.branches: tuple[Evaluator, ...] = ()
        self.sum: ExponentialSum | None = None
        self._used = [position for position, variable in enumerate(variables) if variable in node.free]
        split = _split_branches(node)
        if split is not None:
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
        """Whether the graph divides by an opaque function."""
        powers = (base_and_exponent(part) for part in postorder(self.node))
        return any((as_integer(exponent) or 0) < 0 and opaque_functions_in(base) for base, exponent in powers)

    def __call__(self, arrays: Sequence[np.ndarray], count: int, finite: bool, with_errors: bool) -> OptionalEstimate:
        """Return the values at flat arrays of `count` points, one array for each variable.

        `finite` promises that they hold neither inf nor NaN. Unless asked for, the errors may be None.
        """
        values = np.empty(count)
        errors = np.empty(count) if with_errors or self.specials else None
        with np.errstate(all="ignore"):
            if self.branches:
                self._by_branch(arrays, values, errors, finite)
                return values, errors
            places = self._first_pass(arrays, values, errors, finite)
            if len(places):
                values[places], bounds = self._rescue([array[places] for array in arrays])
                if errors is not None:
                    errors[places] = bounds
        return values, errors

    def estimate(self, *arrays: np.ndarray) -> ValuesAndErrors:
        """Return values and errors at flat arrays of one length, one for each variable."""
        finite = all(np.isfinite(array).all() for array in arrays)
        values, errors = self(arrays, len(arrays[0]), finite, with_errors=True)
        assert errors is not None
        return values, errors

    def _by_branch(
        self, arrays: Sequence[np.ndarray], values: np.ndarray, errors: np.ndarray | None, finite: bool
    ) -> None:
        """Fill in each point from the branch that applies to it."""
        ((test, _),) = self._test.run({v: (array, 0.0) for v, array in zip(self.variables, arrays, strict=True)})
        positive = np.broadcast_to(np.real(test) > 0, values.shape)
        for branch, places in zip(self.branches, (np.flatnonzero(positive), np.flatnonzero(~positive)), strict=True):
            if len(places):
                chosen = [array[places] for array in arrays]
                found, found_errors = branch(chosen, len(places), finite, errors is not None)
                values[places] = found
                if errors is not None:
                    errors[places] = found_errors

    def _first_pass(
        self, arrays: Sequence[np.ndarray], values: np.ndarray, errors: np.ndarray | None, finite: bool
    ) -> np.ndarray:
        """Fill in all points in floats, a block at a time, and return the positions that need rescuing."""
        doubtful = [np.empty(0, int)]
        size = _SPECIAL_BLOCK if self.specials else BLOCK
        for start in range(0, len(values), size):
            block = slice(start, start + size)
            parts = [array[block] for array in arrays]
            block_errors = None if errors is None else errors[block]
            places = self._fill_block(parts, values[block], block_errors)
            if self.specials:
                assert block_errors is not None
                self._mark_lost(parts, values[block], block_errors)
            else:
                doubtful.append(start + (places if finite else _with_infinite_points(places, parts)))
        return np.concatenate(doubtful)

    def _fill_block(self, arrays: list[np.ndarray], values: np.ndarray, errors: np.ndarray | None) -> np.ndarray:
        """Fill in a block, and return the positions at which a closed form is not accurate."""
        if self.sum is not None:
            u = arrays[self._used[0]]
            doubtful = self.sum(u, values)
            if errors is not None:
                errors[:] = self.sum.error(u, values)
            return doubtful
        ((found, bounds),) = self._plan.run({v: given(a) for v, a in zip(self.variables, arrays, strict=True)})
        values[:], bounds = np.real(found), np.broadcast_to(bounds, values.shape)
        if errors is not None:
            errors[:] = np.where(np.isinf(values), 0.0, bounds)
        return np.empty(0, int) if self.specials else np.flatnonzero(~is_accurate(values, bounds))

    def _mark_lost(self, arrays: list[np.ndarray], values: np.ndarray, errors: np.ndarray) -> None:
        """Make the error infinite where an opaque function has failed, or has underflowed in a denominator."""
        at_finite = np.all([np.isfinite(array) for array in arrays], axis=0)
        lost = at_finite & (np.isnan(errors) | (np.isinf(values) & self._divides))
        errors[np.isnan(errors)] = 0.0
        errors[lost | np.isnan(values)] = np.inf

    def _rescue(self, arrays: list[np.ndarray]) -> ValuesAndErrors:
        """Return accurate values at the points where the first pass has failed."""
        count = len(arrays[0]) if arrays else 1
        found, bounds, rest = np.empty(count), np.empty(count), np.arange(count)
        methods = [self._by_factors] if self._factors else []
        if len(self._used) > 1:
            methods.append(self._along_lines)
        elif self._used and _is_smooth(self.node):
            methods.append(self._by_interpolation)
        for method in (*methods, self._pointwise):
            if len(rest):
                values, errors = np.empty(len(rest)), np.empty(len(rest))
                left = method([array[rest] for array in arrays], values, errors)
                found[rest], bounds[rest], rest = values, errors, rest[left]
        return found, np.where(np.isinf(found), 0.0, bounds)

    # Each way of rescue fills in what it can, and returns a mask of the rest.

    def _pointwise(self, arrays: list[np.ndarray], found: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        found[:], bounds[:] = pointwise(self.node, dict(zip(self.variables, arrays, strict=True)), len(found))
        return np.zeros(len(found), bool)

    @cached_property
    def _factors(self) -> dict[Node, Evaluator]:
        """An evaluator for each sum in a product or quotient of several."""
        return {total: Evaluator(total, self.variables, self.nonnegative) for total in _sums_multiplied(self.node)}

    def _by_factors(self, arrays: list[np.ndarray], found: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        known: dict[Node, ValuesAndErrors] = {v: given(array) for v, array in zip(self.variables, arrays, strict=True)}
        known |= {total: factor.estimate(*arrays) for total, factor in self._factors.items()}
        ((values, errors),) = Plan([self.node], known).run(known)
        found[:], bounds[:] = np.real(values), errors
        return ~is_accurate(found, bounds / len(self._factors))

    def _by_interpolation(self, arrays: list[np.ndarray], found: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        variable, u = self.variables[self._used[0]], arrays[self._used[0]]
        # Without its leading exponential the function is nearly flat, so few pieces cover it.
        rate, flat = 0.0, self.node
        if self.sum is not None:
            rate, flat = self.sum.rate, self.node * exp(-self.sum.lead * variable)
        near = np.abs(rate * u) < _LARGEST_EXPONENT
        flattened, noise = interpolated(lambda at: pointwise(flat, {variable: at}, len(at))[0], u[near])
        scale = np.exp(rate * u[near])
        found[near] = flattened * scale
        bounds[near] = noise * scale + (3 * np.abs(rate * u[near]) + 4) * UNIT * np.abs(found[near]) + TINY
        return ~near

    def _along_lines(self, arrays: list[np.ndarray], found: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        """Put one variable in exactly along each line of a grid, which takes out most of the cancellation."""
        rest = np.ones(len(found), bool)

        def along(position: int, line: np.ndarray) -> None:
            if len(line) < _SHORTEST_LINE or not np.isfinite(arrays[position][line[0]]):
                return
            with contextlib.suppress(ZeroDivisionError):
                node = substitute(self.node, {self.variables[position]: float_node(arrays[position][line[0]])})
                inner = Evaluator(node, self.variables, self.nonnegative)
                found[line], bounds[line] = inner([array[line] for array in arrays], len(line), False, True)
                rest[line] = False

        for position in self._used:  # on an axis terms often cancel exactly, which is slow to tell from digits
            along(position, np.flatnonzero(rest & (arrays[position] == 0)))
        coarsest = min(self._used, key=lambda position: len(np.unique(arrays[position])))
        left = np.flatnonzero(rest)
        for line in groups(arrays[coarsest][left]):
            along(coarsest, left[line])
        return rest


def _with_infinite_points(doubtful: np.ndarray, arrays: list[np.ndarray]) -> np.ndarray:
    """Return the doubtful positions, with those where a variable is infinite and without those where one is NaN."""
    known = ~np.any([np.isnan(array) for array in arrays], axis=0)
    endless = np.flatnonzero(np.any([np.isinf(array) for array in arrays], axis=0))
    doubtful = np.union1d(doubtful, endless)
    return doubtful[known[doubtful]]


def _is_smooth(node: Node) -> bool:
    return not any(type(part) is Select or is_call(part, "floor") for part in postorder(node))


def _sums_multiplied(node: Node) -> list[Node]:
    """Return the sums of which the node is a product or quotient, if there are two or more."""
    bases = (base_and_exponent(factor)[0] for factor in factors_of(node))
    sums: list[Node] = [base for base in bases if type(base) is Add and base.free]
    return sums if len(sums) > 1 else []


def _split_branches(node: Node) -> Node | None:
    """Return the node as one Select, if it is one or has one as a factor or a term."""
    if type(node) is Select:
        return node
    inner = next((arg for arg in node.args if type(arg) is Select), None)
    if inner is None or type(node) not in (Add, Mul):
        return None
    branches = [node.rebuilt([branch if arg is inner else arg for arg in node.args]) for branch in inner.args[1:]]
    split = select(inner.args[0], *branches)
    return split if type(split) is Select else None
