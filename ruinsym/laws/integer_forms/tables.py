"""Tables of the masses p(k) of a law on the integers, from the Taylor series of its generating function.

A table may be tilted: it then holds the law whose masses are proportional to p(k)·tilt^k.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
from flint import arb

from ruinsym.algebra.balls import ball
from ruinsym.algebra.graph import ONE, Node
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import NotComputableError
from ruinsym.errors import ParameterError
from ruinsym.numerics.lattices.number_types import FRACTIONS, Arithmetic

LONGEST_TABLE = 2**18
SHORT_TABLE = 2**12
LARGEST_AMOUNT = 10**15  # floats hold every whole number up to here
_DEEP_BITS = 1000  # a deep table runs down to 2^−1000, about where float64 underflows
_EXTRA_DEPTH = 80  # any other runs this many bits below the precision of its arithmetic
_FIRST_SPARE_BITS, _MOST_SPARE_BITS = 128, 2**13  # against cancellation in the series


class TooLongError(NotComputableError):
    """The masses of a law do not die out within the longest table."""


class MassTable(NamedTuple):
    """The first masses of a law, and P(X > k) for each. Beside rounding they err by less than `floor`.

    A complete table leaves out less than that, too.
    """

    masses: np.ndarray
    tails: np.ndarray
    floor: Any


class Tabulable(Protocol):
    """What a table asks of a law. `IntegerForm` has these members, and says what they mean."""

    smallest: int
    largest: float

    def transform(self, xi: Node) -> Node: ...
    def first_masses(self, count: int) -> list[Node]: ...
    def tilted_masses(self, tilt: Node, count: int, bits: int) -> list[arb]: ...
    def first_length(self, tilt: Node) -> int: ...


def exact_table(law: Tabulable, needed: float) -> MassTable:
    """The first `needed` masses as fractions, or all of them if there are fewer."""
    count = min(needed, law.largest + 1)
    FRACTIONS.afford(count if law.largest < math.inf else count * count, "the table is long")
    masses = FRACTIONS.array([FRACTIONS.scalar(mass) for mass in law.first_masses(int(count))])
    return MassTable(masses, 1 - np.cumsum(masses), 0)


def rounded_table(
    law: Tabulable, arithmetic: Arithmetic, tilt: Node, needed: float, deep: bool
) -> tuple[float, MassTable]:
    """Return the length up to which the table serves, which is inf if it is complete, and the table.

    The length doubles until what is left out lies below the floor; the precision rises if the series cancels.
    """
    first, spare_bits = law.first_length(tilt), _FIRST_SPARE_BITS
    count = min(first, next_power_of_two(needed, 32))
    while count <= LONGEST_TABLE and spare_bits <= _MOST_SPARE_BITS:
        is_long = count > min(max(SHORT_TABLE, 4 * first), 8 * SHORT_TABLE)
        depth = arithmetic.bits + _EXTRA_DEPTH
        if (deep and not is_long) or count > law.largest:
            depth = max(depth, _DEEP_BITS)
        with precision(depth + spare_bits):
            masses = _normalized_masses(law, tilt, count, depth + spare_bits)
            tails, floor = 1 - np.cumsum(np.array(masses, object)), arb(2) ** -depth
            if not tails[-1].rad() < floor * 2.0**-64:
                spare_bits *= 4
                continue
            _check_signs(masses)
            if tails[-1] < floor:
                length = 1 + int(np.argmax(tails < floor))
                return math.inf, _rounded(law, arithmetic, masses, tails, length, floor)
            if count >= needed:
                return count, _rounded(law, arithmetic, masses, tails, count, floor)
            if is_long and needed > LONGEST_TABLE and _length_to_reach(floor, tails) > 2 * LONGEST_TABLE:
                break
        count *= 2
    raise TooLongError(
        f"the masses of the law do not die out within {LONGEST_TABLE} values; take a coarser unit of money, or "
        "cut the tail off in a Finite law"
    )


def next_power_of_two(length: float, margin: int) -> int:
    """The first power of 2 that is at least length + margin. The length may be inf, and counts as 2^60 at most."""
    return 2 ** math.ceil(math.log2(min(length, 2**60) + margin))


def _normalized_masses(law: Tabulable, tilt: Node, count: int, bits: int) -> list[arb]:
    total = arb(1) if tilt is ONE else ball(law.transform(tilt), bits).real
    return [mass / total for mass in law.tilted_masses(tilt, count, bits)]


def _check_signs(masses: list[arb]) -> None:
    for power, mass in enumerate(masses):
        if mass < 0:
            raise ParameterError(f"the generating function has a negative coefficient at the power {power}")


def _rounded(
    law: Tabulable, arithmetic: Arithmetic, masses: list[arb], tails: np.ndarray, length: int, floor: arb
) -> MassTable:
    """The first `length` rows in the given arithmetic. A ball that may be 0 becomes 0."""

    def column(balls: list[arb] | np.ndarray) -> np.ndarray:
        return arithmetic.array([value if value > 0 else 0 for value in balls[:length]])

    loses_nothing = length > law.largest and masses[law.smallest] > floor
    return MassTable(column(masses), column(tails), arithmetic.array([0 if loses_nothing else floor])[0])


def _length_to_reach(floor: arb, tails: np.ndarray) -> float:
    """The length at which the tail meets the floor, if it falls on as in the second half of the table; 0 if flat."""
    fall = float((tails[len(tails) // 2] / tails[-1]).log())
    return len(tails) * (1 + float((tails[-1] / floor).log()) / fall / 2) if fall > 0.1 else 0.0
