"""Tables of the masses of a law on the integers."""

from ruinsym.algebra.special import NotComputableError

LONGEST_TABLE = 2**18
LARGEST_AMOUNT = 10**15  # floats hold every whole number up to here


class TooLongError(NotComputableError):
    """The masses of a law do not die out within the longest table."""
