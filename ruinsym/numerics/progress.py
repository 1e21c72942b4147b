"""Opt-in reports on work that takes long."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import TypeVar

from ruinsym.algebra.numbers import brief
from ruinsym.errors import ParameterError

Item = TypeVar("Item")
_REFRESH = 0.25  # seconds


class _Display:
    """The line on stderr, which one loop at a time may take, and the seconds before it is first shown."""

    def __init__(self, delay: float) -> None:
        self.delay, self.is_taken = delay, False


_DISPLAY: ContextVar[_Display | None] = ContextVar("ruinsym_progress", default=None)


@contextmanager
def progress(delay: float = 2.0) -> Iterator[None]:
    """Inside the block, a computation that has run for `delay` seconds reports on stderr how far it has come.

    It applies to the thread that enters the block. Without it ruinsym prints nothing.

    >>> with rs.progress():
    ...     value = rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability()(0)
    """
    if isinstance(delay, bool) or not isinstance(delay, Real):
        raise TypeError(f"delay must be a number of seconds, got {brief(delay)}")
    if not float(delay) >= 0:
        raise ParameterError(f"delay must be zero or positive, got {brief(delay)}")
    token = _DISPLAY.set(_Display(float(delay)))
    try:
        yield
    finally:
        _DISPLAY.reset(token)


def tracked(items: Iterable[Item], label: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items of a long loop, and report on them inside a `progress` block.

    Of nested loops, the outermost with more than one item reports.
    """
    display = _DISPLAY.get()
    if total is None and isinstance(items, Sized):
        total = len(items)
    if display is None or display.is_taken or total == 1:
        return iter(items)
    return _reported(items, label, total, display)


def _reported(items: Iterable[Item], label: str, total: int | None, display: _Display) -> Iterator[Item]:
    start, done, shown = time.monotonic(), 0, False
    due = start + display.delay

    def show(end: str) -> None:
        count = f"{done}" if total is None else f"{done} of {total}"
        print(f"\r{label}: {count}, {time.monotonic() - start:.0f} s", end=end, file=sys.stderr, flush=True)

    display.is_taken = True
    try:
        for item in items:
            if time.monotonic() >= due:
                show("")
                due, shown = time.monotonic() + _REFRESH, True
            yield item
            done += 1
    finally:
        display.is_taken = False
        if shown:
            show("\n")
