"""The sign of the loading, on which it turns whether ruin is certain."""

from ruinsym.algebra.balls import sign
from ruinsym.algebra.case import Case
from ruinsym.algebra.float_reading import ROUNDING
from ruinsym.algebra.graph import ONE, Node
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.special import NotComputableError
from ruinsym.errors import warn_of_accuracy

_ROUNDING = float_node(ROUNDING)


def loading_sign(case: Case, income: Node, cost: Node, loading: Node | None = None) -> int:
    """Return the sign of income − cost, or of `loading` if that is how the income was given.

    It warns where only the rounding of a float can have kept the loading from 0.
    """
    found = case.compare(income, cost) if loading is None else case.compare(loading)
    if not found or not case.has_long_floats:
        return found
    excess, scale = (income - cost, cost) if loading is None else (loading, ONE)
    if _is_positive_number(_ROUNDING * scale - found * excess):
        warn_of_accuracy(
            "the loading is within the rounding of a float from 0, and the result depends on its sign; "
            "if it is meant to be 0, give exact numbers such as Fraction(1, 3)"
        )
    return found


def _is_positive_number(node: Node) -> bool:
    try:
        return not node.free and sign(node) > 0
    except NotComputableError:  # it holds the mean of a Generic law
        return False
