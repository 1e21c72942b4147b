"""Laws from other libraries."""

from typing import Any

from ruinsym.algebra.numbers import brief
from ruinsym.laws.base import Law


def as_law(value: Any, name: str) -> Law:
    """The law that a user means by `value`."""
    if not isinstance(value, Law):
        raise TypeError(f"{name} must be a law such as Exponential(2), got {brief(value)}")
    return value
