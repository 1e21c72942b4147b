"""Evaluation of graphs in ball arithmetic, to any certified number of digits, and the zero test built on it.

A ball (flint's acb) is a complex midpoint with a radius that surely holds the value. A Point maps symbols to nodes
without symbols. At the *generic point* each symbol has a fixed, arbitrary value, so an analytic expression that
vanishes there vanishes everywhere.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import mpmath
from flint import acb, arb, ctx, fmpq

from ruinsym.algebra.functions import FUNCTIONS
from ruinsym.algebra.graph import (
    ZERO,
    Add,
    Call,
    Mul,
    Named,
    Node,
    Number,
    Pow,
    Rounded,
    Select,
    Symbol,
    as_integer,
    number,
)
from ruinsym.algebra.kinks import without_kinks
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import Root, RootSet
from ruinsym.algebra.special import ONLY_WRITTEN_DOWN, Apply, Binder, NotComputableError

Point = Mapping[Any, Node]
FIRST_BITS = 128
ZERO_BITS = 2048  # a ball that still holds 0 at this precision counts as 0
LAST_BITS = 2**15
FLOAT_GOAL = 56  # correct bits that round to the right float, or to its neighbour
_SPARE_BITS = 48  # of working precision above the goal, at the first try
_ZERO_RADIUS_BITS = 1100  # a ball around 0 that is narrower than 2^-1100 holds no float but 0
_TIE_BITS = ZERO_BITS // 4  # a test whose ball still holds 0 at this precision is not positive
_DECIDING_BITS = (FIRST_BITS, 4 * FIRST_BITS, ZERO_BITS)
# Relative gaps between floats that are put down to rounding:
_SAME_FINGERPRINT, _SAME_CONJUGATE, _NEGLIGIBLE_IMAGINARY = 1e-12, 1e-13, 1e-15


class SingularError(ZeroDivisionError):
    """An expression has no finite value at a point."""


def ball(root: Node, bits: int, point: Point | None = None) -> acb:
    """Return an enclosure of the value at `point`, computed with `bits` of working precision."""
    if root.ball is not None and root.ball[0] >= bits:
        return root.ball[1]
    with precision(bits):
        return _evaluate(root, {}, bits, {} if point is None else point)


def at_balls(node: Node, values: Mapping[Symbol, acb]) -> acb:
    """An enclosure of the value where the symbols are these balls, at flint's current precision.

    No root in the graph may depend on the symbols.
    """
    bits = ctx.prec
    with precision(bits):
        return _evaluate(node, dict(values.items()), bits, {})


def _evaluate(root: Node, done: dict[Node, acb], bits: int, point: Point) -> acb:
    """The value of `root`, given those in `done`. Nodes without symbols keep theirs for later calls."""
    stack = [root]
    while stack:
        node = stack[-1]
        if node in done:
            stack.pop()
        elif (cached := node.ball) is not None and cached[0] >= bits:
            done[node] = cached[1]
        elif missing := [arg for arg in _needed(node, done, bits) if arg not in done]:
            stack.extend(missing)
        else:
            done[node] = value = _value(node, done, bits, point)
            if not node.free:
                node.ball = (bits, value)
    return done[root]


def _needed(node: Node, done: dict[Node, acb], bits: int) -> tuple[Node, ...]:
    """Return the children whose values a node needs next. A Select needs its test, and then one branch at most."""
    if type(node) is Binder:
        return ()
    if type(node) is not Select:
        return node.args
    branch = _branch(node, done, bits) if node.args[0] in done else None
    return node.args[:1] if branch is None else (branch,)


def _branch(node: Node, done: dict[Node, acb], bits: int) -> Node | None:
    """Return the branch that a Select takes, or None if the ball of its test does not tell."""
    test, if_positive, otherwise = done[node.args[0]], node.args[1], node.args[2]
    if not test.is_finite():
        return None
    if test.real > 0:
        return if_positive
    return otherwise if test.real <= 0 or bits >= _TIE_BITS else None


def _value(node: Node, done: dict[Node, acb], bits: int, point: Point) -> acb:
    """Return the ball of one node, given those of the children that it needs."""
    kind = type(node)
    if kind is Mul:
        return math.prod([done[arg] for arg in node.args[1:]], start=done[node.args[0]])
    if kind is Add:
        return sum([done[arg] for arg in node.args[1:]], start=done[node.args[0]])
    if kind is Number:
        return acb(node.data)
    if kind is Pow:
        base, whole = done[node.args[0]], as_integer(node.args[1])
        return base ** (done[node.args[1]] if whole is None else whole)
    if kind is Call:
        return FUNCTIONS[node.data].ball(*(done[arg] for arg in node.args))
    if kind is Symbol:
        return ball(point[node], bits)
    if isinstance(node, Root):
        source = node.source
        if source.free:
            source = _specialized(source, frozenset((symbol, point[symbol]) for symbol in source.free))
        return node.sign * located(source, bits)[node.position]
    if kind is Select:
        branch = _branch(node, done, bits)
        if branch is not None:
            return done[branch]
        return _undecided(node, done[node.args[0]])
    if kind is Named:
        return done[node.args[0]]
    if kind is Rounded:
        return acb(fmpq(*Fraction(node.data).as_integer_ratio()))
    if kind is Apply and not node.data.parameters:
        return node.data.ball(*(done[arg] for arg in node.args))
    raise NotComputableError(ONLY_WRITTEN_DOWN)


def _undecided(node: Node, test: acb) -> acb:
    """Return the ball of a Select whose test may have either sign: near 0 for |z| and max(z, 0), and else unknown."""
    z = node.args[0]
    if set(node.args[1:]) in ({z, ZERO}, {z, -z}):
        return test.union(-test)
    return acb(arb.nan())


@lru_cache(maxsize=64)
def _specialized(source: RootSet, values: frozenset[tuple[Node, Node]]) -> RootSet:
    """Return a RootSet with values put in. The cache keeps it alive, and with it the roots once located."""
    return source.substituted(dict(values))


def located(source: RootSet, bits: int) -> list[acb]:
    """Return the roots of a set without parameters. Its Finder may start from the rougher ones in `source.ball`."""
    with precision(bits):
        if source.ball is None or source.ball[0] < bits:
            source.ball = (bits, list(source.finder.locate(source, bits)))
        return source.ball[1]


def accurate(node: Node, goal: int = FLOAT_GOAL, point: Point | None = None) -> acb:
    """Return a ball with `goal` correct bits, or exactly 0. Raises SingularError where there is no finite value."""
    bits = FIRST_BITS
    while bits < goal + _SPARE_BITS:
        bits *= 2
    last = max(LAST_BITS, 8 * bits)
    while True:
        value = ball(node, bits, point)
        if value.is_finite():
            if value.rel_accuracy_bits() >= goal:
                return value
            is_tiny = value.contains(0) and abs(value.rad()) < arb(2) ** -_ZERO_RADIUS_BITS
            if is_tiny and bits >= max(ZERO_BITS, 4 * goal):
                return acb(0)
        elif bits >= 2 * ZERO_BITS:
            raise SingularError("the formula has no finite value here")
        if bits >= last:
            raise NotComputableError(f"{goal} correct bits were not reached with {bits} bits of working precision")
        bits *= 2


def to_complex(node: Node, point: Point | None = None) -> complex:
    return complex(accurate(node, point=point))


def to_float(node: Node, point: Point | None = None) -> float:
    """Return the real part of the value as a float."""
    return float(accurate(node, point=point).real)


def to_mpmath(value: arb) -> Any:
    """Return the midpoint as mpmath's raw tuple, which needs no global precision."""
    mantissa, exponent = value.mid().man_exp()
    return mpmath.libmp.from_man_exp(int(mantissa), int(exponent))


@lru_cache(maxsize=4096)
def generic_value(symbol: Symbol, attempt: int = 0) -> Node:
    """Return a value in [1/2, 3/2) that depends on name and `attempt` alone, and meets no relation by accident."""
    digest = hashlib.sha256(f"{symbol.name} {symbol.is_variable} {attempt}".encode("utf-8", "replace")).digest()
    return number(2**39 + int.from_bytes(digest[:5]), 2**40)


def generic_point(node: Node, attempt: int = 0) -> dict[Symbol, Node]:
    return {symbol: generic_value(symbol, attempt) for symbol in node.free}


def sign(node: Node, point: Point | None = None) -> int:
    """Return the sign of the real part at a point. What cannot be told from 0 with ZERO_BITS counts as 0."""
    if type(node) is Number:
        if node is ZERO:
            return 0
        return 1 if node.data > 0 else -1
    for bits in _DECIDING_BITS:
        value = ball(node, bits, point).real
        if value > 0 or value < 0:
            return 1 if value > 0 else -1
        if value.is_zero():
            break
    if not value.is_finite():
        raise SingularError("the formula has no finite value here")
    return 0


def is_zero(node: Node) -> bool:
    """Whether a node vanishes for all values of its symbols. What cannot be computed counts as non-zero.

    It is judged at a generic point, which speaks for all points only where the node is analytic. So a node with kinks
    must vanish whichever branches it takes.
    """
    if type(node) is Number:
        return node is ZERO
    try:
        if not _vanishes_at(node, _point_apart(node)):
            return False
        smooth = without_kinks(node)
        return smooth is node or _vanishes_at(smooth, _point_apart(smooth))
    except (NotComputableError, ZeroDivisionError):
        return False


def _point_apart(node: Node) -> dict[Symbol, Node]:
    """Return the generic point, but with values of their own for different symbols that share a name."""
    point = generic_point(node)
    if len(set(point.values())) == len(point):
        return point
    return {symbol: generic_value(symbol, attempt) for attempt, symbol in enumerate(point)}


def _vanishes_at(node: Node, point: Point) -> bool:
    for bits in _DECIDING_BITS:
        value = ball(node, bits, point)
        if not value.contains(0):
            return False
    return value.is_finite()


def fingerprint(node: Node) -> complex:
    """Return the value at the generic point, or NaN if it has none. It screens candidates for equality."""
    if node.fingerprint is None:
        try:
            node.fingerprint = to_complex(node, generic_point(node))
        except (NotComputableError, ZeroDivisionError):
            node.fingerprint = complex("nan")
    return node.fingerprint


def modulus(z: complex) -> float:
    """Return |z| for a fingerprint. `abs` may raise OverflowError for a NaN, if an earlier call of C has overflowed."""
    return math.hypot(z.real, z.imag)


def equal(first: Node, second: Node) -> bool:
    """Whether two nodes are the same function of their symbols."""
    if first is second:
        return True
    if {type(first), type(second)} == {Number} or _separate_roots(first, second):
        return False
    a, b = fingerprint(first), fingerprint(second)
    return modulus(a - b) <= _SAME_FINGERPRINT * modulus(a) and is_zero(first - second)


def in_conjugate_pairs(rows: Sequence[Sequence[complex]]) -> bool:
    """Whether each row has its conjugate among them. On the integers a sum can be real without that. NaN matches."""

    def mirrors(row: Sequence[complex], other: Sequence[complex]) -> bool:
        return len(row) == len(other) and not any(
            modulus(z.conjugate() - w) > _SAME_CONJUGATE * modulus(z) for z, w in zip(row, other, strict=True)
        )

    return all(any(other is not row and mirrors(row, other) for other in rows) for row in rows)


def _separate_roots(first: Node, second: Node) -> bool:
    """Whether these are (multiples of) two roots of one equation with parameters, which spares locating them."""
    one, other = (node.args[1] if type(node) is Mul and len(node.args) == 2 else node for node in (first, second))
    if not (isinstance(one, Root) and isinstance(other, Root) and one.free):
        return False
    return one.source is other.source and one.position != other.position


def is_complex(node: Node) -> bool:
    """Whether a node has an imaginary part; one with symbols is judged at the generic point."""
    return has_imaginary_part(fingerprint(node))


def has_imaginary_part(value: Any) -> Any:
    """Whether a complex float, or each in an array, is further from the real line than rounding explains."""
    return abs(value.imag) > _NEGLIGIBLE_IMAGINARY * abs(value.real)
