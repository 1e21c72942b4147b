"""The report of a check of a formula against the equations that define it."""

from __future__ import annotations

import contextlib
import math
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.case import Case, Condition
from ruinsym.algebra.graph import Node, Symbol, number
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.traversal import substitute
from ruinsym.formula.result import Result

ALGEBRA, BALLS, FLOATS = "exact", "ball arithmetic", "numerical"
_SLACK, _COARSEST = 1e-9, 1e-3
_MODERATE, _ROUNDS = 3, 5  # octaves from 1, and how often their number may be halved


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
            parts.append(f"residual {self.residual:.2g}" + f", tolerance {self.tolerance:.1g}" * (self.tolerance > 0))
        return f"{self.condition} [{', '.join(parts)}]"


class Verification:
    """What `Formula.verify` found. It is true only if every check passed.

    `status` is "passed", "failed" or "not checked"; `residual` is the largest relative residual; `checks` holds
    each condition with its own outcome.
    """

    def __init__(self, checks: Iterable[Check], remarks: Iterable[str] = ()) -> None:
        self.checks, self._remarks = tuple(dict.fromkeys(checks)), tuple(remarks)
        outcomes = {check.passed for check in self.checks}
        self.status = "failed" if False in outcomes else "passed" if outcomes == {True} else "not checked"
        self.residual = max((c.residual for c in self.checks if not math.isnan(c.residual)), default=math.nan)

    def __bool__(self) -> bool:
        return self.status == "passed"

    def __repr__(self) -> str:
        marks = {True: "ok", False: "FAIL", None: "?"}
        lines = [self.status + ("" if math.isnan(self.residual) else f", residual {self.residual:.2g}")]
        rows = [*((marks[check.passed], str(check)) for check in self.checks), *(("", r) for r in self._remarks)]
        lines += [textwrap.fill(text, 110, initial_indent=f"  {m:5}", subsequent_indent=" " * 7) for m, text in rows]
        return "\n".join(lines)


def compared(condition: str, values: np.ndarray, errors: np.ndarray, least: float = 0.0) -> Check:
    """The verdict on terms (rows) at points (columns). Each point is held to its own errors, and is measured by the
    largest of the terms, since numerical methods may be accurate in absolute terms only."""
    with np.errstate(all="ignore"):
        sizes = np.abs(values).sum(axis=0)
        size = max(float(sizes.max()), least) or 1.0
        gaps, allowed = np.abs(values.sum(axis=0)), 2 * errors.sum(axis=0) + _SLACK * sizes + _SLACK**1.5 * size
        residual, tolerance = float(gaps.max() / size), float(allowed.max() / size)
    if np.any(gaps > allowed):
        return Check(condition, False, FLOATS, residual, float(allowed[np.argmax(gaps - allowed)] / size))
    if not tolerance <= _COARSEST or not math.isfinite(size):
        return Check(f"{condition}: the errors are too large to tell", None)
    return Check(condition, True, FLOATS, residual, tolerance)


def sample_point(result: Result, symbols: Iterable[Symbol]) -> dict[Symbol, Node]:
    """Generic values of parameters at which the conditions of a result hold, equalities included."""
    typical = Case(conditions=result.conditions).typical() if result.domain else result.case.typical()
    point = {symbol: typical[symbol] for symbol in {*symbols}.union(*(c.gap.free for c in result.conditions))}
    point = _moderate(point, [condition for condition in result.conditions if condition.relation != "=="])
    gaps = [condition.gap for condition in result.conditions if condition.relation == "==" and condition.gap.free]
    if not gaps:
        return point
    tied = frozenset().union(*(gap.free for gap in gaps))
    for halvings in range(12):
        trial = {symbol: value / 2**halvings if symbol in tied else value for symbol, value in point.items()}
        for gap in gaps:
            symbol = max(gap.free, key=lambda symbol: symbol.name)
            trial[symbol] -= substitute(gap / differentiate(gap, symbol), trial)
        if all(condition.holds(trial) for condition in result.conditions):
            return trial
    raise NotComputableError("no values of the parameters were found that meet the conditions")


def _moderate(point: dict[Symbol, Node], conditions: list[Condition]) -> dict[Symbol, Node]:
    """The point drawn towards 1 as far as the conditions allow, since extreme values leave nothing to compare."""
    for symbol in sorted(point, key=lambda symbol: symbol.name) * _ROUNDS:
        octaves = math.frexp(to_float(point[symbol]))[1]
        if abs(octaves) > _MODERATE:
            trial = {**point, symbol: point[symbol] / number(2) ** (octaves // 2)}
            with contextlib.suppress(NotComputableError, ZeroDivisionError):
                point = trial if all(condition.holds(trial) for condition in conditions) else point
    return point
