"""Which check belongs to which quantity. A check says so itself, by `@verifies`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from ruinsym.formula.result import Result

Quantity = Callable[..., Result]
QuantityCheck = Callable[..., None]
"""It takes a `Residuals` to report to, the process, the graph to be checked, and the arguments of its quantity."""

CHECKS: dict[Quantity, QuantityCheck] = {}
_Declared = TypeVar("_Declared", bound=QuantityCheck)


def verifies(*quantities: Quantity) -> Callable[[_Declared], _Declared]:
    """Return a decorator which declares a function to be the check of these quantities."""

    def declare(check: _Declared) -> _Declared:
        CHECKS.update(dict.fromkeys(quantities, check))
        return check

    return declare
