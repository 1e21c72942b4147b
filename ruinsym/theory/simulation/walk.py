"""A surplus process in plain numbers, as a walk from claim to claim."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.laws.continuous.constant import Constant
from ruinsym.laws.forms.form import Form
from ruinsym.laws.law import form_of
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.processes.process import Process

# With laws that have atoms, a surplus this near to 0, or a time this near to the horizon, ties. It is relative.
_ROUNDING = 1e-10


def constant(value: float) -> Form:
    """Return the law that has all its mass at this value."""
    return form_of(Constant(value))


def mean(law: Form) -> float:
    """Return the mean of a law, or inf if it has none."""
    try:
        return to_float(law.moment(1))
    except DoesNotExistError:
        return math.inf


@dataclass(frozen=True)
class Walk:
    """Each step is a wait, over which the surplus gains the premium and the diffusion, and then a claim.

    Discrete time has waits of 1. A Brownian surplus has no claims, and its waits only cut time into steps.
    """

    premium: float
    types: tuple[tuple[float, Form], ...]  # the share and the law of each type of claim
    waits: Form
    loading_sign: int  # 1 unless ruin is known to be certain
    first_wait: Form | None = None  # None if the walk starts just after a claim
    volatility: float = 0.0
    is_discrete: bool = False
    ruin_at_zero: bool = False

    @classmethod
    def in_discrete_time(cls, process: DiscreteProcess) -> Walk:
        return cls(
            premium=float(process.premium),
            types=((1.0, process.claims),),
            waits=constant(1),
            loading_sign=process.loading_sign,
            is_discrete=True,
            ruin_at_zero=process.floor == 1,
        )

    @classmethod
    def in_continuous_time(cls, process: Process) -> Walk:
        try:
            loading_sign = process.loading_sign
        except NotOfferedError:  # neither claims nor waits have a mean, so ruin is not known to be certain
            loading_sign = 1
        return cls(
            premium=to_float(process.premium),
            types=tuple((to_float(share), law) for share, law in process.claim_types),
            waits=process.waits if process.has_claims else constant(1),
            loading_sign=loading_sign,
            first_wait=None if process is process.ordinary else process.opening_wait,
            volatility=to_float(process.volatility),
        )

    @property
    def has_claims(self) -> bool:
        return bool(self.types)

    @property
    def mean_claim(self) -> float:
        """The mean over all types, which may be inf. It is 0 without claims."""
        return sum(share * mean(law) for share, law in self.types)

    @cached_property
    def has_ties(self) -> bool:
        """Whether a claim may come exactly at the horizon, or leave exactly nothing."""
        return self.waits.rational is None

    def is_ruin(self, levels: np.ndarray, claims: np.ndarray) -> np.ndarray:
        """Return whether each level of the surplus is ruin, given the claim that has left it."""
        if self.is_discrete:
            return levels <= 0 if self.ruin_at_zero else levels < 0
        return levels < (-_ROUNDING * claims if self.has_ties else 0)

    def last_time(self, horizon: float) -> float:
        """Return the latest time, as sums of waits give it, that counts as within the horizon."""
        if self.has_ties and self.has_claims and not self.is_discrete:
            return horizon * (1 + _ROUNDING)
        return horizon
