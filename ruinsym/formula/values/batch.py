"""The points of a call that gives values to parameters, laid out so that each set of parameters is held once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ruinsym.numerics.estimates import ValuesAndErrors


class PointBatch(NamedTuple):
    """Point k has entry k of each array of `variables`, and the parameters in row `rows[k]` of the `table`.

    The table has a column for the name of each parameter. A place is the number k of a point.
    """

    variables: Sequence[np.ndarray]
    table: Mapping[str, np.ndarray]
    rows: np.ndarray

    @classmethod
    def of(
        cls, variables: Sequence[np.ndarray], parameters: Mapping[str, np.ndarray], shape: tuple[int, ...]
    ) -> PointBatch:
        """Lay out a call of the given shape. The `variables` are flat already, and the `parameters` broadcast to it."""
        columns = np.broadcast_arrays(*parameters.values())
        row_numbers = np.arange(columns[0].size).reshape(columns[0].shape)
        table = {name: column.reshape(-1) for name, column in zip(parameters, columns, strict=True)}
        return cls(variables, table, np.broadcast_to(row_numbers, shape).reshape(-1))

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def row_count(self) -> int:
        return len(next(iter(self.table.values())))

    def blank(self) -> ValuesAndErrors:
        """Return values and errors that are NaN at every point."""
        return np.full(self.size, np.nan), np.full(self.size, np.nan)

    def places_without_nan(self) -> np.ndarray:
        in_parameters = np.any([np.isnan(column) for column in self.table.values()], axis=0)[self.rows]
        in_variables = np.any([np.isnan(array) for array in self.variables], axis=0)
        return np.flatnonzero(~(in_parameters | in_variables))

    def selected(self, places: np.ndarray) -> PointBatch:
        """Return the points at `places`, with a table of just the rows that they use."""
        used, own_rows = np.unique(self.rows[places], return_inverse=True)
        table = {name: column[used] for name, column in self.table.items()}
        return PointBatch([array[places] for array in self.variables], table, own_rows)

    def places_by_value(self, name: str) -> list[np.ndarray]:
        """Return the places in groups, one for each distinct value of a parameter."""
        values = self.table[name][self.rows]
        order = np.argsort(values, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(values[order])) + 1)
