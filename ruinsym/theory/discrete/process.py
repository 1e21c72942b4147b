"""A surplus process in discrete time, as graphs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ruinsym.algebra.case import Case
from ruinsym.algebra.graph import number
from ruinsym.errors import DoesNotExistError
from ruinsym.laws.integer_form import IntegerForm


@dataclass(frozen=True)
class Process:
    """U(t) = u + premium·t − X_1 − ... − X_t. Ruin is U(t) < `floor` for a t ≥ 1, and the floor is 1 or 0."""

    case: Case
    claims: IntegerForm
    premium: int
    floor: int

    @property
    def least_deficit(self) -> int:
        return 1 - self.floor

    @property
    def can_fall(self) -> bool:
        return self.claims.largest > self.premium

    @property
    def largest_rise(self) -> int:
        return max(self.premium - self.claims.smallest, 0)

    @cached_property
    def loading_sign(self) -> int:
        try:
            return self.case.compare(number(self.premium), self.claims.moment(1))
        except DoesNotExistError:
            return -1
