"""Checked values of a graph without parameters on arrays of its variables."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ruinsym.algebra.exponential_polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import Add, Mul, Node, Select, Symbol, exp, is_call, postorder, select
from ruinsym.algebra.special import specials_in
from ruinsym.numerics.exponential_sum import BLOCK, ExponentialSum, UnsuitableError
from ruinsym.numerics.floats import TINY, UNIT, Plan, given
from ruinsym.numerics.rescue import interpolated, pointwise

TOLERANCE = 9e-13
UNDERFLOW = 1e-300
_SPECIAL_BLOCK = 2**20  # numerical methods share work between points, so they get many at once
Values = tuple[np.ndarray, np.ndarray | None]


def is_accurate(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.isfinite(values) & (errors <= TOLERANCE * np.abs(values) + UNDERFLOW)


class Evaluator:
    """A closed form is right to `TOLERANCE` everywhere. Anything else comes with the error that was reached."""

    def __init__(self, node: Node, variables: Sequence[Symbol], nonnegative: bool = True) -> None:
        self.node, self.variables = node, tuple(variables)
        self.specials = specials_in(node)
        self.branches: tuple[Evaluator, ...] = ()
        self.sum: ExponentialSum | None = None
        self._used = [position for position, variable in enumerate(variables) if variable in node.free]
        if (split := _split_branches(node)) is not None:
            self._test = Plan([split.args[0]], self.variables)
            self.branches = tuple(Evaluator(branch, variables, nonnegative) for branch in split.args[1:])
        elif len(self._used) == 1 and nonnegative and not self.specials:
            try:
                self.sum = ExponentialSum(ExponentialPolynomial.of(node, variables[self._used[0]]))
            except (NotExponentialError, UnsuitableError, ZeroDivisionError):
                self.sum = None

    @cached_property
    def _plan(self) -> Plan:
        return Plan([self.node], self.variables)

    def __call__(self, arrays: Sequence[np.ndarray], count: int, finite: bool, with_errors: bool) -> Values:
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
                self._rescue([array[places] for array in arrays], places, values, errors)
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
                return np.empty(0, int)
            doubtful = np.flatnonzero(~is_accurate(values, bounds))
        if finite:
            return doubtful
        known = ~np.any([np.isnan(array) for array in arrays], axis=0)
        endless = np.flatnonzero(np.any([np.isinf(array) for array in arrays], axis=0))
        doubtful = np.union1d(doubtful, endless)
        return doubtful[known[doubtful]]

    def _rescue(
        self, arrays: list[np.ndarray], places: np.ndarray, values: np.ndarray, errors: np.ndarray | None
    ) -> None:
        found, bounds = np.empty(len(places)), np.empty(len(places))
        smooth = np.zeros(len(places), bool)
        if len(self._used) == 1 and not any(type(p) is Select or is_call(p, "floor") for p in postorder(self.node)):
            variable, u = self.variables[self._used[0]], arrays[self._used[0]]
            # Without its leading exponential the function is nearly flat, so few pieces cover it.
            rate, flat = (self.sum.rate, self.node * exp(-self.sum.lead * variable)) if self.sum else (0.0, self.node)
            smooth = np.abs(rate * u) < 600.0
            flattened, noise = interpolated(lambda at: pointwise(flat, {variable: at}, len(at))[0], u[smooth])
            scale = np.exp(rate * u[smooth])
            found[smooth] = flattened * scale
            bounds[smooth] = noise * scale + (3 * np.abs(rate * u[smooth]) + 4) * UNIT * np.abs(found[smooth]) + TINY
        if not smooth.all():
            rest = {variable: array[~smooth] for variable, array in zip(self.variables, arrays, strict=True)}
            found[~smooth], bounds[~smooth] = pointwise(self.node, rest, int(np.count_nonzero(~smooth)))
        values[places] = found
        if errors is not None:
            errors[places] = np.where(np.isinf(found), 0.0, bounds)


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
