"""Values of a formula on arrays of its variables and parameters."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ruinsym.algebra.numbers import exact, float_node
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.errors import ParameterError, warn_of_accuracy
from ruinsym.formula.result import ANY, Result, is_signed
from ruinsym.formula.values.admissible import REFUSALS, naming_values
from ruinsym.formula.values.sweep import Sweep
from ruinsym.numerics.arrays import common_shape, real_array
from ruinsym.numerics.estimates import Estimate
from ruinsym.numerics.kernels.evaluator import Evaluator
from ruinsym.settings import own_settings

if TYPE_CHECKING:
    from ruinsym.formula.recipes import Edited

_FEW_POINTS = 2000  # below this the generic expression is quicker than a derivation for the given values
_REGIONS = 4
_REMEMBERED = 64


class CallRouter:
    """Chooses, for each call, between the kernel of a formula without parameters, a sweep, and deriving anew.

    One that `leaves_gaps` gives NaN for values of the parameters that another would refuse.
    """

    def __init__(self, state: Edited, result: Result | None = None, leaves_gaps: bool = False) -> None:
        self.state, self.result, self.leaves_gaps = state, result or state.result, leaves_gaps
        self.names = tuple(variable.name for variable in self.result.variables)
        self.parameters = tuple(symbol.name for symbol in self.result.parameters)
        self._specialized = lru_cache(_REMEMBERED)(partial(_specialized, state, leaves_gaps))

    @cached_property
    def evaluator(self) -> Evaluator:
        variables = self.result.variables
        return Evaluator(self.result.node, variables, nonnegative=not any(map(is_signed, variables)))

    @cached_property
    def _sweep(self) -> Sweep | None:
        return Sweep.of(self.result)

    @cached_property
    def _specials(self) -> list[Any]:
        return opaque_functions_in(self.result.node)

    @own_settings
    def __call__(self, inputs: Mapping[str, Any], with_errors: bool = False) -> Any:
        """A float for scalars, else an array. The errors instead of the values, if they are asked for."""
        try:
            arrays = {name: real_array(value, name) for name, value in inputs.items()}
        except TypeError as error:
            raise TypeError(f"{error}; for a symbol use subs, and for a complex number expr") from None
        for name in self.state.symbols.keys() & arrays.keys():
            # A fraction or a surd must not be rounded: it may sit exactly where the formula changes its form.
            if not isinstance(inputs[name], float | np.ndarray) and not arrays[name].ndim and np.isfinite(arrays[name]):
                value = exact(inputs[name], name)
                if value != exact(float(arrays[name]), name):
                    if (caller := self._with({name: value})) is None:
                        return np.full(common_shape(arrays), np.nan)
                    return caller({k: v for k, v in inputs.items() if k != name}, with_errors)
        values, errors = self.values(arrays, with_errors)
        if not with_errors and errors is not None and self._specials:
            self._warn(values, errors)
        found = errors if with_errors else values
        return found if found.ndim else float(found)

    def values(self, arrays: Mapping[str, np.ndarray], with_errors: bool = True) -> tuple[np.ndarray, Any]:
        shape = common_shape(arrays)
        finite = all([self._check(variable, arrays[variable.name]) for variable in self.result.variables])  # noqa: C419 (checks all)
        count = math.prod(shape)
        variables = [_flat(arrays[name], shape) for name in self.names]
        given = {name: array for name, array in arrays.items() if name not in self.names}
        errors: np.ndarray | None
        if given and count:
            columns = np.broadcast_arrays(*given.values())
            rows = np.broadcast_to(np.arange(columns[0].size).reshape(columns[0].shape), shape).reshape(-1)
            table = {name: column.reshape(-1) for name, column in zip(given, columns, strict=True)}
            values, errors = self._with_parameters(variables, table, rows, _REGIONS)
        elif count:
            values, errors = self.evaluator(variables, count, finite, with_errors)
        else:
            values = errors = np.empty(0)
        if self.result.range != ANY:
            np.clip(values, *self.result.range, out=values)
        for array in variables if not finite else ():
            for output in (values,) if errors is None else (values, errors):
                output[np.isnan(array)] = np.nan
        return values.reshape(shape), None if errors is None else errors.reshape(shape)

    def _check(self, variable: Any, array: np.ndarray) -> bool:
        """Refuse values outside the domain, and tell whether all are finite."""
        if not array.size:
            return True
        low, high = array.min(), array.max()
        if is_signed(variable):
            return bool(math.isfinite(low) and math.isfinite(high))
        if not low >= 0 and np.any(array < 0):
            raise ParameterError(f"{variable.name} must be zero or positive, got {np.nanmin(array):g}")
        if self.result.whole_variables and np.any(broken := array > np.floor(array)):
            raise ParameterError(
                f"{variable.name} must be a whole number in discrete time, got {array[broken].flat[0]}"
            )
        if not math.isfinite(high) and np.isinf(array).any():
            self.result.require_limit(variable)
        return bool(math.isfinite(high))

    def _warn(self, values: np.ndarray, errors: np.ndarray) -> None:
        relative, absolute = (max(special.target[part] for special in self._specials) for part in (0, 1))
        with np.errstate(all="ignore"):
            excess = (errors - relative * np.where(np.isfinite(values), np.abs(values), 0.0) - absolute).reshape(-1)
        if np.any(excess > 0):
            worst = int(np.nanargmax(excess))
            warn_of_accuracy(
                f"{np.count_nonzero(excess > 0)} of {values.size} values missed the target of {relative:g} relative "
                f"plus {absolute:g}; the worst is {values.flat[worst]:.10g} ± {errors.flat[worst]:.1e}. See .error()"
            )

    def _with(self, values: Mapping[str, Any]) -> CallRouter | None:
        """The formula derived anew for some of its parameters, or None for a gap."""
        return self._specialized(frozenset(values.items()))

    def _admits(self, table: Mapping[str, np.ndarray], row: int) -> bool:
        """Whether the parameters in a row make a valid model."""
        values = {name: exact(float(column[row]), name) for name, column in table.items()}
        try:
            self.state.validate(values)
        except REFUSALS:
            if self.leaves_gaps:
                return False
            with naming_values(self.state, values):
                raise
        return True

    def _with_parameters(
        self, variables: Sequence[np.ndarray], table: Mapping[str, np.ndarray], rows: np.ndarray, regions: int
    ) -> Estimate:
        """Point k has the parameters in row `rows[k]` of `table`."""
        values, errors = np.full(len(rows), np.nan), np.full(len(rows), np.nan)
        unknown = np.any([np.isnan(column) for column in table.values()], axis=0)[rows]
        pending = np.flatnonzero(~(unknown | np.any([np.isnan(array) for array in variables], axis=0)))
        lone = all(len(column) == 1 for column in table.values())
        sweep = None if lone and len(rows) > _FEW_POINTS else self._sweep
        if sweep is not None and len(pending):
            if self.result.case.needs_validation:
                valid = [row for row in np.unique(rows[pending]) if self._admits(table, row)]
                pending = pending[np.isin(rows[pending], valid)]
            pending = sweep(variables, table, rows, pending, values, errors)
        if len(pending):
            found = self._apart(*_selected(variables, table, rows, pending), regions if sweep else 0)
            values[pending], errors[pending] = found
        return values, errors

    def _apart(
        self, variables: list[np.ndarray], table: dict[str, np.ndarray], rows: np.ndarray, regions: int
    ) -> Estimate:
        """For parameters that the generic expression does not serve."""
        shared = {name: float(column[0]) for name, column in table.items() if np.all(column == column[0])}
        if shared:
            rest = {name: column for name, column in table.items() if name not in shared}
            if (caller := self._with(shared)) is None:
                return np.full(len(rows), np.nan), np.full(len(rows), np.nan)
            if rest:
                return caller._with_parameters(variables, rest, rows, _REGIONS)
            return caller.values(dict(zip(self.names, variables, strict=True)))
        if regions and rows.max() > _REGIONS and all(np.isfinite(column).all() for column in table.values()):
            region = self._region(table, (rows.max() + 1) // 2)
            if region.result.node is not self.result.node and set(region.parameters) <= table.keys():
                return region._with_parameters(variables, table, rows, regions - 1)
        # Split on the parameter with the fewest distinct values, so that the others can still be swept.
        name = min(table, key=lambda name: len(np.unique(table[name])))
        order = np.argsort(table[name][rows], kind="stable")
        values, errors = np.empty(len(rows)), np.empty(len(rows))
        for places in np.split(order, np.flatnonzero(np.diff(table[name][rows][order])) + 1):
            values[places], errors[places] = self._apart(*_selected(variables, table, rows, places), 0)
        return values, errors

    def _region(self, table: Mapping[str, np.ndarray], row: int) -> CallRouter:
        """The generic expression that holds around the parameters in a row. Where there is none, this caller."""
        point = {symbol: float_node(float(table[symbol.name][row])) for symbol in self.result.parameters}
        if self._admits(table, row):
            with contextlib.suppress(*REFUSALS):  # the points then go one by one, and the error names its values
                return CallRouter(self.state, self.state.derived(point), self.leaves_gaps)
        return self


def _flat(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The array broadcast to the shape, in one dimension. It is read-only, since it may be the user's own."""
    flat = (array if array.shape == shape else np.broadcast_to(array, shape)).reshape(-1)
    flat.flags.writeable = False
    return flat


def _specialized(state: Edited, leaves_gaps: bool, values: frozenset[tuple[str, Any]]) -> CallRouter | None:
    given = {name: exact(value, name) for name, value in sorted(values)}
    try:
        return CallRouter(state.substituted(given), leaves_gaps=leaves_gaps)
    except REFUSALS:
        if leaves_gaps:
            return None
        with naming_values(state, given):
            raise


def _selected(
    variables: Sequence[np.ndarray], table: Mapping[str, np.ndarray], rows: np.ndarray, places: np.ndarray
) -> tuple[list[np.ndarray], dict[str, np.ndarray], np.ndarray]:
    """The points at `places`, with a table of just the rows that they use."""
    used, own_rows = np.unique(rows[places], return_inverse=True)
    return [array[places] for array in variables], {name: column[used] for name, column in table.items()}, own_rows
