"""What all models share, in continuous and in discrete time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from ruinsym.algebra.case import Case
from ruinsym.algebra.numbers import brief, whole_number
from ruinsym.errors import ParameterError
from ruinsym.formula.formula import Formula
from ruinsym.formula.recipes import Edited
from ruinsym.formula.result import Result
from ruinsym.laws.record import Record
from ruinsym.models.arguments import stored_argument
from ruinsym.models.recipe import Recipe

HIGHEST_MOMENT = 20
_AT_RUIN = ("time", "surplus", "deficit")


class Model(Record):
    """A surplus process. Its methods check their arguments and hand over to `theory`."""

    def _process(self, case: Case) -> Any:
        raise NotImplementedError

    def _natural_unit(self, of_time: bool) -> sp.Expr:
        """A typical span of time, or else a typical amount of money. Plots take their ranges from it."""
        return sp.S.One

    def _recipe(self, quantity: Callable[..., Result], **arguments: Any) -> Recipe:
        return Recipe(self, quantity, tuple((name, stored_argument(name, value)) for name, value in arguments.items()))

    def _formula(self, quantity: Callable[..., Result], **arguments: Any) -> Formula:
        return Formula(Edited(self._recipe(quantity, **arguments)))


def moment_orders(**orders: Any) -> dict[str, int]:
    return {name: whole_number(order, name, 0, HIGHEST_MOMENT) for name, order in orders.items()}


def covariance_pair(**pair: Any) -> dict[str, str]:
    for name, value in pair.items():
        if not isinstance(value, str) or value not in _AT_RUIN:
            raise ParameterError(f'{name} must be "time", "surplus" or "deficit", got {brief(value)}')
    return pair
