"""The points that the options --at NAME=VALUES ask for."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import sympy as sp

import ruinsym
from ruinsym.command.reading import read_value

_MOST_ROWS = 10**6
_LONGEST_QUOTE = 60  # characters of the user's text in an error


def grid(settings: Sequence[str]) -> dict[str, sp.Expr | np.ndarray]:
    """Return a column for each name, with a row for each combination of values. A single value stays exact."""
    axes = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not name.isidentifier() or name in axes:
            raise ruinsym.ParameterError(
                f"--at takes NAME=VALUES, once for each name, such as u=0,5,10; got {setting[:_LONGEST_QUOTE]!r}"
            )
        axes[name] = _axis(name, text)
    if math.prod(map(len, axes.values())) > _MOST_ROWS:
        raise ruinsym.ParameterError(f"--at asks for more than {_MOST_ROWS} rows; use Python for more")
    mesh = np.meshgrid(*(np.array(values, float) for values in axes.values()), indexing="ij")
    return {
        name: values[0] if len(values) == 1 else column.ravel()
        for (name, values), column in zip(axes.items(), mesh, strict=True)
    }


def _axis(name: str, text: str) -> Sequence[sp.Expr] | np.ndarray:
    """Return the values of a list such as 0,5,10, or of a range START:STOP:COUNT."""
    values = read_value(text.replace(":", ",") + ",", f"--at {name}")  # the last comma makes a tuple of one value too
    if not all(map(_is_real_number, values)):
        raise ruinsym.ParameterError(f"--at {name} must be real numbers, got {text[:_LONGEST_QUOTE]!r}")
    if ":" not in text:
        return values
    if len(values) == 3 and sp.Add(*values).is_finite:
        start, stop, count = values
        if count.is_Integer and 0 < count <= _MOST_ROWS:
            return np.linspace(float(start), float(stop), int(count))
    raise ruinsym.ParameterError(f"--at {name} takes START:STOP:COUNT with a count from 1 to {_MOST_ROWS}")


def _is_real_number(value: object) -> bool:
    """Infinity counts, and so does NaN, for a missing value."""
    return isinstance(value, sp.Expr) and value.is_number and (value.is_extended_real or value is sp.nan)
