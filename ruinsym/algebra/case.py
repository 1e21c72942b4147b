"""Decisions about signs, taken so that they hold together and written down as conditions.

A derivation with symbols must often know whether one expression exceeds another. It asks its Case, which picks an
answer that some values of the parameters bear out, and records it. The formula then holds under those conditions.
"""

from __future__ import annotations

import random
from collections.abc import Iterable
from typing import Any, NamedTuple

from ruinsym.algebra.balls import Point, generic_value, is_zero, sign
from ruinsym.algebra.graph import ZERO, Add, Mul, Node, Pow, Symbol, is_call, number
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply, NotComputableError
from ruinsym.algebra.traversal import postorder, substitute

_ATTEMPTS = 400  # the trial points in a search for values that satisfy the conditions
_COSTLY_ATTEMPTS = 10  # of those, how many may locate roots or call numerical functions
_SPREADS = (2, 4, 8, 40)  # trial values lie within so many powers of 2 from 1, in turn
_NEGATIVE_SHARE = 0.3  # of the values in the later half of the trials, where a symbol allows it
_COARSE_STRIDE = 7  # between the trials of a quick search; it shares no factor with the number of spreads
_ALLOWED_SIGNS = {">": (1,), ">=": (0, 1), "==": (0,)}


class Condition(NamedTuple):
    """A statement such as left > right, or with >= or ==. It is `implied` if it only says that an input is valid."""

    left: Node
    relation: str = ">"
    right: Node = ZERO
    implied: bool = False

    @property
    def gap(self) -> Node:
        return self.left - self.right

    @property
    def is_stated(self) -> bool:
        """Whether a reader needs telling: not if it only repeats what a symbol was declared to be."""
        if self.implied:
            return False
        gap = self.gap
        return not (type(gap) is Symbol and gap.sympy.is_positive)

    def holds(self, point: Point | None = None) -> bool:
        return sign(self.gap, point) in _ALLOWED_SIGNS[self.relation]

    def substituted(self, values: dict[Any, Any]) -> Condition:
        return self._replace(left=substitute(self.left, values), right=substitute(self.right, values))


class Case:
    """The region of parameter space for which a formula is being derived.

    A sign that depends on parameters is read off at `point`, if the caller is after particular values. Otherwise the
    preferred sign is taken wherever some parameter values satisfy it together with all earlier decisions.
    """

    def __init__(self, point: Point | None = None, conditions: Iterable[Condition] = ()) -> None:
        self.conditions = [condition for condition in conditions if condition.gap.free]
        self.needs_validation = False  # whether values can be invalid although all conditions hold
        self.has_long_floats = False  # whether an input is one, so that long fractions are shown as decimals
        self._fixed = dict(point or {})
        self._attempt = 0  # the number of the latest trial that satisfied the conditions
        self._checked = 0  # how many conditions there were at the latest search

    def typical(self) -> Point:
        """Return values of the parameters that satisfy the conditions so far, if the search finds any."""
        if self._checked < len(self.conditions):
            self._admit()
        return _Trial(self._fixed, self._attempt)

    def _admit(self, *extra: Condition) -> bool:
        """Search for values that satisfy the inequalities so far and the `extra` ones; return whether it found any."""
        wanted = [c for c in (*self.conditions, *extra) if c.relation != "==" and c.gap.free - self._fixed.keys()]
        self._checked = len(self.conditions)
        costly = {c for c in wanted if _is_costly(c.gap)}
        budget = _COSTLY_ATTEMPTS
        for attempt in range(self._attempt, _ATTEMPTS):
            trial = _Trial(self._fixed, attempt)
            if all(_holds(c, trial) for c in wanted if c not in costly):
                if all(_holds(c, trial) for c in costly):
                    self._attempt = attempt
                    return True
                budget -= 1
                if budget == 0:
                    break
        return False

    def compare(self, left: Node, right: Node = ZERO, prefer: int = 1) -> int:
        """Return the sign of left − right. If it depends on parameters, it is decided here and becomes a condition."""
        gap = left - right
        if not gap.free and not _is_unspecified(gap):
            return sign(gap)
        if is_zero(gap):
            return 0
        options = {1: Condition(left, ">", right), -1: Condition(right, ">", left)}
        for found, option in options.items():
            if any(known.gap is option.gap and known.relation == ">" for known in self.conditions):
                return found
        if _is_unspecified(gap):
            found = prefer
        elif gap.free <= self._fixed.keys():
            found = sign(gap, self._fixed) or prefer
        else:
            found = prefer if self._admit(options[prefer]) else -prefer
        chosen = options[found]
        is_implied = type(chosen.gap) is not Symbol and self._is_evident(chosen.gap)
        self.conditions.append(chosen._replace(implied=is_implied))
        return found

    def require(self, condition: Condition, error: Exception) -> None:
        """Raise `error` if the condition fails, or can be seen to fail for all values; else take it on."""
        gap = condition.gap
        if _is_unspecified(gap):
            possible = True
        elif gap.free <= self._fixed.keys():
            possible = condition.holds(self._fixed)
        else:
            # The search can miss a narrow region, so only a sign that is evident is refused.
            possible = self._admit(condition) or not _evidently_fails(condition)
        if not possible:
            raise error
        if (gap.free or _is_unspecified(gap)) and condition not in self.conditions:
            self.conditions.append(condition._replace(implied=condition.implied or self._is_evident(gap)))

    def _is_evident(self, gap: Node) -> bool:
        """Whether a gap is made of positive parts alone, so that a reader need not be told. It is still checked."""
        known = {condition.gap for condition in self.conditions if condition.relation != "=="}

        def is_positive(node: Node) -> bool:
            if node in known or isinstance(node, Root) or is_call(node, "exp"):
                return True
            if type(node) in (Add, Mul):
                return all(map(is_positive, node.args))
            if type(node) is Symbol:
                return bool(node.sympy.is_positive)
            if type(node) is Pow:
                return is_positive(node.args[0])
            return not node.free and sign(node) > 0

        return not _is_unspecified(gap) and is_positive(gap)

    def sorted(self, values: Iterable[Node]) -> list[Node]:
        """Return the distinct values in ascending order. Where the order is open, the given one is preferred."""
        ordered: list[Node] = []
        for value in values:
            self._insert(value, ordered)
        return ordered

    def _insert(self, value: Node, ordered: list[Node]) -> None:
        for position in reversed(range(len(ordered))):
            found = self.compare(value, ordered[position])
            if found > 0:
                ordered.insert(position + 1, value)
            if found >= 0:
                return
        ordered.insert(0, value)


class _Trial(dict[Any, Node]):
    """A point with a value for every symbol: widely spread, and in the later attempts in part negative."""

    def __init__(self, fixed: Point, attempt: int) -> None:
        super().__init__(fixed)
        self.attempt = attempt

    def __missing__(self, symbol: Symbol) -> Node:
        value = generic_value(symbol, self.attempt)
        draw = random.Random(int(value.data.p))
        spread = _SPREADS[self.attempt % len(_SPREADS)] if self.attempt else 0
        may_flip = self.attempt > _ATTEMPTS // 2 and not symbol.sympy.is_nonnegative
        flip = symbol.sympy.is_nonpositive or (may_flip and draw.random() < _NEGATIVE_SHARE)
        self[symbol] = value * number(2) ** draw.randint(-spread, spread) * (-1 if flip else 1)
        return self[symbol]


def _holds(condition: Condition, point: Point) -> bool:
    """Whether a trial point may pass: it does if the condition cannot be computed, and not if it is singular."""
    try:
        return condition.holds(point)
    except NotComputableError:
        return True
    except ZeroDivisionError:
        return False


def _is_costly(node: Node) -> bool:
    """Whether a node holds a root or a function without a closed form."""
    return any(isinstance(part, Root | Apply) for part in postorder(node))


def _is_unspecified(node: Node) -> bool:
    """Whether a node holds something that has no value even once its parameters have."""
    if not _is_costly(node):
        return False
    try:
        sign(node, _Trial({}, 0))
    except NotComputableError:
        return True
    except (ZeroDivisionError, ValueError):
        return bool(node.free)
    return False


def _evidently_fails(condition: Condition) -> bool:
    """Whether a condition, taken by itself, fails at every point of a quick search."""
    return not any(_holds(condition, _Trial({}, attempt)) for attempt in range(0, _ATTEMPTS, _COARSE_STRIDE))
