"""The exceptions and the warning that the package raises. Every exception here is a ValueError."""

import sys
import warnings
from types import FrameType


class ParameterError(ValueError):
    """An input has a value that makes no sense, or lies past a stated limit.

    >>> rs.Exponential(-1)
    Traceback (most recent call last):
    ruinsym.errors.ParameterError: rate must be positive, got -1
    """


class DoesNotExistError(ValueError):
    """The quantity does not exist for this model: a divergent expectation, or R for a heavy tail.

    >>> rs.CramerLundberg(rs.Exponential(1), premium=1).moment(time=1)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    ruinsym.errors.DoesNotExistError: ...infinite...
    """


class NotOfferedError(NotImplementedError, ValueError):
    """The quantity may exist, but ruinsym does not compute it for this model. The message says where it does.

    >>> rs.SparreAndersen(rs.Exponential(1), rs.Erlang(2, 2), premium=2).scale_function()  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    ruinsym.errors.NotOfferedError: ...CramerLundberg...
    """


class AccuracyWarning(UserWarning):
    """A value missed its accuracy target. The message says what was reached.

    To make it an error:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", rs.AccuracyWarning)
    ...     value = rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability()(0)
    """


def warn_of_accuracy(message: str) -> None:
    """Issue an AccuracyWarning that points at the user's own line, however deep in the package it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and _is_inside_a_call(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


def _is_inside_a_call(frame: FrameType) -> bool:
    """Return whether a frame is the package's own, or that of one of its cached properties."""
    package, _, _ = frame.f_globals.get("__name__", "").partition(".")
    return package in ("ruinsym", "functools")
