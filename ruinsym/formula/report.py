"""The report of a check of a formula against the equations that define it."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

# The methods of a check, as the report names them.
ALGEBRA = "exact"
BALLS = "ball arithmetic"
FLOATS = "numerical"

Status = Literal["passed", "failed", "not checked"]

_SLACK = 1e-9  # the relative residual that is allowed beyond the stated errors
_COARSEST_TOLERANCE = 1e-3  # under a larger one, passing would tell nothing
_MARKS = {True: "ok", False: "FAIL", None: "?"}
_WIDTH = 110


class Check(NamedTuple):
    """One `condition`, whether it `passed` (None if that could not be told), and by which `method`.

    The `residual` is relative to the size of the terms, and so is the `tolerance` that it was held to.
    """

    condition: str
    passed: bool | None
    method: str = ""
    residual: float = math.nan
    tolerance: float = 0.0

    def __str__(self) -> str:
        if not self.method:
            return self.condition
        parts = [self.method]
        if not math.isnan(self.residual):
            parts.append(f"residual {self.residual:.2g}")
            if self.tolerance > 0:
                parts.append(f"tolerance {self.tolerance:.1g}")
        return f"{self.condition} [{', '.join(parts)}]"


class Remark(Check):
    """A sentence that comes among the checks, but is shown below them and has no say in the status."""


class Verification:
    """What `Formula.verify` found. It is true only if every check passed.

    `status` is "passed", "failed" or "not checked"; `residual` is the largest relative residual; `checks` holds
    each condition with its own outcome.
    """

    def __init__(self, checks: Iterable[Check], remarks: Iterable[str] = ()) -> None:
        distinct = list(dict.fromkeys(checks))
        self.checks: tuple[Check, ...] = tuple(check for check in distinct if not isinstance(check, Remark))
        self.status: Status = _status({check.passed for check in self.checks})
        residuals = (check.residual for check in self.checks if not math.isnan(check.residual))
        self.residual: float = max(residuals, default=math.nan)
        self._remarks = (*(check.condition for check in distinct if isinstance(check, Remark)), *remarks)

    def __bool__(self) -> bool:
        return self.status == "passed"

    def __repr__(self) -> str:
        head = self.status if math.isnan(self.residual) else f"{self.status}, residual {self.residual:.2g}"
        checks = [_row(_MARKS[check.passed], str(check)) for check in self.checks]
        remarks = [_row("", remark) for remark in self._remarks]
        return "\n".join([head, *checks, *remarks])


def _status(outcomes: set[bool | None]) -> Status:
    if False in outcomes:
        return "failed"
    return "passed" if outcomes == {True} else "not checked"


def _row(mark: str, text: str) -> str:
    margin = f"  {mark:5}"
    return textwrap.fill(text, _WIDTH, initial_indent=margin, subsequent_indent=" " * len(margin))


def compared(condition: str, values: np.ndarray, errors: np.ndarray, least: float = 0.0) -> Check:
    """Return the verdict on whether terms (the rows of `values`) add up to 0 at each point (the columns).

    Each point is held to twice its own `errors`. It is measured by the size of the terms where they are largest, or
    by `least` if that is more, since numerical methods may be accurate in absolute terms only.
    """
    with np.errstate(all="ignore"):
        sizes = np.abs(values).sum(axis=0)
        size = max(float(sizes.max()), least) or 1.0
        gaps = np.abs(values.sum(axis=0))
        allowed = 2 * errors.sum(axis=0) + _SLACK * sizes + _SLACK**1.5 * size
        residual, tolerance = float(gaps.max() / size), float(allowed.max() / size)
    if np.any(gaps > allowed):
        worst = np.argmax(gaps - allowed)
        return Check(condition, False, FLOATS, residual, float(allowed[worst] / size))
    if not tolerance <= _COARSEST_TOLERANCE or not math.isfinite(size):
        return Check(f"{condition}: the errors are too large to tell", None)
    return Check(condition, True, FLOATS, residual, tolerance)
