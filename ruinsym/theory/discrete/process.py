"""A surplus process in discrete time, as graphs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruinsym.algebra.graph import ZERO, number
from ruinsym.algebra.variables import S
from ruinsym.errors import DoesNotExistError
from ruinsym.laws.integer_forms.finite import FiniteForm
from ruinsym.laws.integer_forms.form import IntegerForm
from ruinsym.numerics.lattices.number_types import FLOATS
from ruinsym.theory.processes.loading import loading_sign
from ruinsym.theory.trace import Trace, Traced

_NUMERICAL_MASSES, _SYMBOLIC_MASSES = 2**14, 12


@dataclass(frozen=True)
class DiscreteProcess(Traced):
    """U(t) = u + premium·t − X_1 − ... − X_t. Ruin is U(t) < `floor` for a t ≥ 1, and the floor is 1 or 0."""

    claims: IntegerForm
    premium: int
    floor: int

    def new_trace(self) -> Trace:
        return Trace(self.case, whole_variables=True)

    @property
    def has_claims(self) -> bool:
        return True

    @property
    def unit(self) -> int:
        """A common divisor of the premium and all claims."""
        return math.gcd(self.premium, self.claims.span)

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
            return loading_sign(self.case, number(self.premium), self.claims.moment(1))
        except DoesNotExistError:
            return -1

    def period(self) -> int:
        """The greatest common divisor of the steps of the surplus, judged by the first masses of a long law."""
        claims = self.claims
        if isinstance(claims, FiniteForm):
            sizes = list(claims.masses)
        elif claims.transform(S).free == {S}:
            sizes = np.flatnonzero(claims.table(FLOATS, needed=_NUMERICAL_MASSES).masses > 0).tolist()
        else:
            count = claims.largest + 1 if claims.largest < math.inf else claims.smallest + _SYMBOLIC_MASSES
            masses = claims.first_masses(int(min(count, _NUMERICAL_MASSES)))
            sizes = [k for k, mass in enumerate(masses) if mass is not ZERO]
        return max(math.gcd(*(size - self.premium for size in sizes)), 1)
