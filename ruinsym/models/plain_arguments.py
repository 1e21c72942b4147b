"""Checks of the arguments that hold no symbols. Each raises, or returns the argument as a plain value."""

from __future__ import annotations

import math

import numpy as np

from ruinsym.algebra.numbers import brief, exact
from ruinsym.errors import ParameterError
from ruinsym.laws.record import symbols_in
from ruinsym.numerics.arrays import real_array

_LARGEST_SIMULATED = 1e150  # its square is still a float


def flag(value: object, name: str) -> bool:
    """Return an argument that must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {brief(value)}")
    return bool(value)


def one_word(value: object, name: str, *choices: str) -> str:
    """Return an argument that must be one of two or more `choices`."""
    if not isinstance(value, str) or value not in choices:
        *others, last = (f'"{choice}"' for choice in choices)
        raise ParameterError(f"{name} must be {', '.join(others)} or {last}, got {brief(value)}")
    return value


def require_numbers(value: object, task: str) -> None:
    """Raise if a model, a law, an expression or a tuple of these holds symbols, which the `task` cannot work with."""
    if unknown := symbols_in(value):
        raise ParameterError(f"{task} needs numbers; give {', '.join(sorted(map(str, unknown)))} a value")


def finite_surplus(u: object) -> np.ndarray:
    """Return one or many initial surpluses as an array. NaN stands for a missing one, and passes."""
    surplus = real_array(u, "u")
    wrong = (surplus < 0) | np.isinf(surplus)
    if wrong.any():
        raise ParameterError(f"u must be finite and zero or positive, got {brief(surplus[wrong].flat[0])}")
    return surplus


def nonnegative_number(value: object, name: str) -> float:
    """Return an argument of a simulation as a float."""
    number = exact(value, name)
    if number.free_symbols:
        raise ParameterError(f"{name} must be a number for a simulation, got {brief(value)}")
    if not 0 <= float(number) < _LARGEST_SIMULATED:
        raise ParameterError(f"{name} must be zero or positive, and below 1e150, got {brief(value)}")
    return float(number)


def force_of_interest(delta: object, discount: object, is_discrete: bool, default: float) -> float:
    """Return the δ of a simulation: `delta` in continuous time, and −log(`discount`) in discrete time."""
    given, misplaced = (discount, delta) if is_discrete else (delta, discount)
    if misplaced is not None:
        raise TypeError("DiscreteTime takes the factor `discount`, and the other models the force of interest `delta`")
    if given is None:
        return default
    if not is_discrete:
        return nonnegative_number(delta, "delta")
    factor = nonnegative_number(discount, "discount")
    if not 0 < factor <= 1:
        raise ParameterError(f"discount must be above 0 and at most 1, got {brief(discount)}")
    return abs(math.log(factor))  # a minus sign would give −0.0 for the factor 1
