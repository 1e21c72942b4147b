"""Errors that name the user's own symbols, where values for them make a model or an argument invalid."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ruinsym.algebra.numbers import brief
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.formula.values.derivable import Derivable

REFUSALS = (ParameterError, DoesNotExistError)  # the model is invalid, or the quantity does not exist in it


@contextmanager
def naming_values(formula: Derivable, values: Mapping[Any, Any]) -> Iterator[None]:
    """Make a refusal inside the block, which puts `values` into the formula, say which of them caused it."""
    try:
        yield
    except REFUSALS as error:
        if not values:
            raise
        culprits, reason = _fewest_to_blame(formula, dict(values), error)
        listed = ", ".join(f"{name} = {brief(value)}" for name, value in culprits.items())
        if isinstance(reason, DoesNotExistError):
            raise DoesNotExistError(f"at {listed}: {reason}") from None
        verb = "is not admissible" if len(culprits) == 1 else "are not admissible together"
        raise ParameterError(f"{listed} {verb}: {reason}") from None


def _fewest_to_blame(formula: Derivable, values: dict[Any, Any], reason: Exception) -> tuple[dict[Any, Any], Exception]:
    """Drop each value without which the model is still invalid. Return those left, and the refusal that they meet."""
    for name in list(values):
        others = {other: value for other, value in values.items() if other != name}
        try:
            if others:
                formula.validate(others)
        except REFUSALS as error:
            values, reason = others, error
    return values, reason
