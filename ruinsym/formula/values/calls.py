"""Values of a formula on arrays of its variables and parameters.

Without parameters, an Evaluator runs the graph. With them, the generic expression is swept over all their values at
once. Only the points that fail one of its conditions or lose digits are left, and for those the formula is derived
anew: for another region of parameters, or with the numbers put in.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from ruinsym.algebra.graph import Symbol
from ruinsym.algebra.numbers import exact, float_node
from ruinsym.algebra.special import OpaqueFunction, opaque_functions_in
from ruinsym.errors import ParameterError, warn_of_accuracy
from ruinsym.formula.result import ANY, Result, is_signed
from ruinsym.formula.values.admissible import REFUSALS, naming_values
from ruinsym.formula.values.batch import PointBatch
from ruinsym.formula.values.derivable import Derivable
from ruinsym.formula.values.sweep import Sweep
from ruinsym.hints import Floats
from ruinsym.numerics.arrays import common_shape, real_array
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.kernels.evaluator import Evaluator
from ruinsym.settings import own_settings

_FEW_POINTS = 2000  # up to this many, the generic expression is quicker than a derivation for the given values
_FEW_ROWS = 5  # up to this many sets of parameters are derived one by one, without looking for their region
_MOST_REGIONS = 4  # that are tried one after another for the same points
_REMEMBERED = 64  # derivations for given values


class CallRouter:
    """Chooses, for each call, between the kernel of a formula without parameters, a sweep, and deriving anew.

    `result` is that of the formula in another region than the preferred one, if it is given. A router that
    `leaves_gaps` gives NaN for values of the parameters that another would refuse.
    """

    def __init__(self, formula: Derivable, result: Result | None = None, leaves_gaps: bool = False) -> None:
        self.formula = formula
        self.result = result or formula.result
        self.leaves_gaps = leaves_gaps
        self.variables = tuple(variable.name for variable in self.result.variables)
        self.parameters = tuple(symbol.name for symbol in self.result.parameters)
        # The cache does not refer to the router, which is therefore freed as soon as it is dropped.
        self._routers = lru_cache(_REMEMBERED)(partial(_router_with_values, formula, leaves_gaps))

    @cached_property
    def evaluator(self) -> Evaluator:
        variables = self.result.variables
        return Evaluator(self.result.node, variables, nonnegative=not any(map(is_signed, variables)))

    @cached_property
    def _sweep(self) -> Sweep | None:
        return Sweep.of(self.result)

    @cached_property
    def _opaque_functions(self) -> list[OpaqueFunction]:
        return opaque_functions_in(self.result.node)

    @own_settings
    def __call__(self, inputs: Mapping[str, Any], wants_errors: bool = False) -> Floats:
        """Return the values at the user's `inputs`, or else their errors: a float for scalars, and else an array."""
        try:
            arrays = {name: real_array(value, name) for name, value in inputs.items()}
        except TypeError as error:
            raise TypeError(f"{error}; for a symbol use subs, and for a complex number expr") from None
        for name in self.formula.symbols.keys() & arrays.keys():
            # A fraction or a surd must not be rounded: it may sit exactly where the formula changes its form.
            value = _unless_float(inputs[name], arrays[name], name)
            if value is not None:
                router = self._with_values({name: value})
                if router is None:
                    return np.full(common_shape(arrays), np.nan)
                return router({other: inputs[other] for other in inputs if other != name}, wants_errors)
        if wants_errors:
            _, found = self.estimates(arrays)
        else:
            found, errors = self._evaluated(arrays, with_errors=False)
            if errors is not None and self._opaque_functions:
                _warn_of_missed_target(found, errors, self._opaque_functions)
        return found if found.ndim else float(found)

    def values(self, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return the values at arrays of floats, which broadcast. There is no warning about their accuracy."""
        return self._evaluated(arrays, with_errors=False)[0]

    def estimates(self, arrays: Mapping[str, np.ndarray]) -> ValuesAndErrors:
        """Return what `values` does, and the absolute errors."""
        values, errors = self._evaluated(arrays, with_errors=True)
        assert errors is not None
        return values, errors

    def _evaluated(self, arrays: Mapping[str, np.ndarray], with_errors: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the values, and the errors if they are asked for or come at no cost."""
        shape = common_shape(arrays)
        is_finite = True
        for variable in self.result.variables:
            is_finite &= _checked_finite(self.result, variable, arrays[variable.name])
        count = math.prod(shape)
        variables = [_flat(arrays[name], shape) for name in self.variables]
        parameters = {name: array for name, array in arrays.items() if name not in self.variables}
        errors: np.ndarray | None
        if not count:
            values = errors = np.empty(0)
        elif parameters:
            values, errors = self._swept(PointBatch.of(variables, parameters, shape), _MOST_REGIONS)
        else:
            values, errors = self.evaluator(variables, count, is_finite, with_errors)
        if self.result.range != ANY:
            np.clip(values, *self.result.range, out=values)
        if not is_finite:
            for unknown in map(np.isnan, variables):
                values[unknown] = np.nan
                if errors is not None:
                    errors[unknown] = np.nan
        return values.reshape(shape), None if errors is None else errors.reshape(shape)

    def _swept(self, batch: PointBatch, regions_left: int) -> ValuesAndErrors:
        """Return values and errors from the generic expression where it serves, and from new derivations elsewhere."""
        values, errors = batch.blank()
        pending = batch.places_without_nan()
        sweep = None if batch.row_count == 1 and batch.size > _FEW_POINTS else self._sweep
        if sweep is not None and len(pending):
            if self.result.case.needs_validation:
                valid = [row for row in np.unique(batch.rows[pending]) if self._admits(batch.table, row)]
                pending = pending[np.isin(batch.rows[pending], valid)]
            pending = sweep.fill(batch, pending, values, errors)
        if len(pending):
            values[pending], errors[pending] = self._derived_anew(batch.selected(pending), regions_left if sweep else 0)
        return values, errors

    def _derived_anew(self, batch: PointBatch, regions_left: int) -> ValuesAndErrors:
        """Return values and errors for parameters that the generic expression does not serve."""
        table = batch.table
        shared = {name: float(column[0]) for name, column in table.items() if np.all(column == column[0])}
        if shared:
            return self._with_shared_values(batch, shared)
        is_finite = all(np.isfinite(column).all() for column in table.values())
        if regions_left and batch.row_count > _FEW_ROWS and is_finite:
            region = self._in_region_of(table, batch.row_count // 2)
            if region.result.node is not self.result.node and set(region.parameters) <= table.keys():
                return region._swept(batch, regions_left - 1)
        # Split on the parameter with the fewest distinct values, so that the others can still be swept.
        name = min(table, key=lambda name: len(np.unique(table[name])))
        values, errors = batch.blank()
        for places in batch.places_by_value(name):
            values[places], errors[places] = self._derived_anew(batch.selected(places), 0)
        return values, errors

    def _with_shared_values(self, batch: PointBatch, shared: Mapping[str, float]) -> ValuesAndErrors:
        """Return values and errors from one derivation for the parameters that are the same at all points."""
        router = self._with_values(shared)
        if router is None:
            return batch.blank()
        others = {name: column for name, column in batch.table.items() if name not in shared}
        if others:
            return router._swept(batch._replace(table=others), _MOST_REGIONS)
        return router.estimates(dict(zip(self.variables, batch.variables, strict=True)))

    def _with_values(self, values: Mapping[str, Any]) -> CallRouter | None:
        """Return the router of the formula derived anew for some of its parameters, or None for a gap."""
        return self._routers(frozenset(values.items()))

    def _in_region_of(self, table: Mapping[str, np.ndarray], row: int) -> CallRouter:
        """Return the router of the generic expression that holds around a row, or this one if there is none."""
        point = {symbol: float_node(float(table[symbol.name][row])) for symbol in self.result.parameters}
        if self._admits(table, row):
            with contextlib.suppress(*REFUSALS):  # the points then go one by one, and the error names its values
                return CallRouter(self.formula, self.formula.derived(point), self.leaves_gaps)
        return self

    def _admits(self, table: Mapping[str, np.ndarray], row: int) -> bool:
        """Whether the parameters in a row make a valid model. If not, only a router that leaves gaps returns."""
        values = {name: exact(float(column[row]), name) for name, column in table.items()}
        try:
            self.formula.validate(values)
        except REFUSALS:
            if self.leaves_gaps:
                return False
            with naming_values(self.formula, values):
                raise
        return True


def _router_with_values(formula: Derivable, leaves_gaps: bool, values: frozenset[tuple[str, Any]]) -> CallRouter | None:
    given = {name: exact(value, name) for name, value in sorted(values)}
    try:
        return CallRouter(formula.substituted(given), leaves_gaps=leaves_gaps)
    except REFUSALS:
        if leaves_gaps:
            return None
        with naming_values(formula, given):
            raise


def _unless_float(given: Any, array: np.ndarray, name: str) -> sp.Expr | None:
    """Return the exact value of a scalar that the user has `given`, or None if its float in `array` says it all."""
    if isinstance(given, float | np.ndarray) or array.ndim or not np.isfinite(array):
        return None
    value = exact(given, name)
    return None if value == exact(float(array), name) else value


def _checked_finite(result: Result, variable: Symbol, array: np.ndarray) -> bool:
    """Refuse values outside the domain of a variable, and tell whether all are finite."""
    if not array.size:
        return True
    low, high = array.min(), array.max()
    if is_signed(variable):
        return math.isfinite(low) and math.isfinite(high)
    if not low >= 0 and np.any(array < 0):  # one NaN makes `low` NaN
        raise ParameterError(f"{variable.name} must be zero or positive, got {np.nanmin(array):g}")
    if result.whole_variables:
        fractional = array[array > np.floor(array)]
        if fractional.size:
            raise ParameterError(f"{variable.name} must be a whole number in discrete time, got {fractional[0]}")
    if not math.isfinite(high) and np.isinf(array).any():
        result.require_limit(variable)
    return math.isfinite(high)


def _flat(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return the array broadcast to the shape, in one dimension. It is read-only, since it may be the user's own."""
    flat = (array if array.shape == shape else np.broadcast_to(array, shape)).reshape(-1)
    flat.flags.writeable = False
    return flat


def _warn_of_missed_target(values: np.ndarray, errors: np.ndarray, functions: list[OpaqueFunction]) -> None:
    """Warn if errors exceed the loosest accuracy that the numerical functions in a formula aim at."""
    relative = max(function.target[0] for function in functions)
    absolute = max(function.target[1] for function in functions)
    with np.errstate(all="ignore"):
        allowed = np.abs(values).reshape(-1)
        allowed[~np.isfinite(allowed)] = 0.0
        allowed *= relative  # in place, since a call may have 10^7 points
        allowed += absolute
        excess = np.subtract(errors.reshape(-1), allowed, out=allowed)
    if np.any(excess > 0):
        worst = int(np.nanargmax(excess))
        warn_of_accuracy(
            f"{np.count_nonzero(excess > 0)} of {values.size} values missed the target of {relative:g} relative "
            f"plus {absolute:g}; the worst is {values.flat[worst]:.10g} ± {errors.flat[worst]:.1e}. See .error()"
        )
