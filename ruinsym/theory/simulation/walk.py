"""A surplus process in plain numbers, as a walk from claim to claim."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.errors import NotOfferedError
from ruinsym.laws.continuous.constant import Constant
from ruinsym.laws.forms.form import Form
from ruinsym.laws.law import form_of
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.processes.process import Process

# With laws that have atoms, a surplus this near to 0, or a time this near to the horizon, ties. It is relative.
ROUNDING = 1e-10
_STOCK = 2**16


def constant(value: float) -> Form:
    return form_of(Constant(value))


@dataclass(frozen=True)
class Walk:
    """Each step is a wait, over which the surplus gains the premium and the diffusion, and then a claim.

    Discrete time has waits of 1. A Brownian surplus has no claims, and its waits only cut time into steps.
    """

    premium: float
    types: tuple[tuple[float, Form], ...]  # the share and the law of each type of claim
    waits: Form
    loading_sign: int
    first_wait: Form | None = None
    volatility: float = 0.0
    is_discrete: bool = False
    ruin_at_zero: bool = False

    @classmethod
    def of(cls, process: Process | DiscreteProcess) -> Walk:
        if isinstance(process, DiscreteProcess):
            walk = cls(float(process.premium), ((1.0, process.claims),), constant(1), process.loading_sign)
            return replace(walk, is_discrete=True, ruin_at_zero=process.floor == 1)
        types = tuple((to_float(share), law) for share, law in process.claim_types)
        waits, volatility = process.waits if process.has_claims else constant(1), to_float(process.volatility)
        try:
            sign = process.loading_sign
        except NotOfferedError:  # neither claims nor waits have a mean, so ruin is not known to be certain
            sign = 1
        return cls(to_float(process.premium), types, waits, sign, process.first_wait, volatility)

    @cached_property
    def has_ties(self) -> bool:
        """Whether a claim may come exactly at the horizon, or leave exactly nothing."""
        return self.waits.rational is None

    def is_ruin(self, levels: np.ndarray, claims: np.ndarray) -> np.ndarray:
        """For the levels that the claims have left."""
        if self.is_discrete:
            return levels <= 0 if self.ruin_at_zero else levels < 0
        return levels < (-ROUNDING * claims if self.has_ties else 0)

    def last_time(self, horizon: float) -> float:
        return horizon * (1 + ROUNDING) if self.has_ties and self.types and not self.is_discrete else horizon


@dataclass(frozen=True)
class Tilt:
    """A change of measure. A path that is ruined at T with deficit y weighs e^{offset − θ(u + y) + κT}.

    Claims have their density multiplied by e^{θx}, and waits by e^{−damping·v}. With `kills` nothing is tilted, and
    each path is stopped at an exponential time of rate κ instead.
    """

    theta: float = 0.0
    kappa: float = 0.0
    damping: float = 0.0
    shares: tuple[float, ...] = ()
    offset: float = 0.0
    kills: bool = False


class Stock:
    """Draws made many at a time, since a call to a law costs as much as thousands of values."""

    def __init__(self, draw: Callable[[int], np.ndarray]) -> None:
        self._draw, self._left = draw, np.empty(0)

    def __call__(self, size: int) -> np.ndarray:
        if size > len(self._left):
            fresh = np.asarray(self._draw(max(size - len(self._left), _STOCK)), float)
            self._left = np.concatenate([self._left, fresh]) if len(self._left) else fresh
        taken, self._left = self._left[:size], self._left[size:]
        return taken


class Draws:
    """The random numbers of a walk under a tilt."""

    def __init__(self, walk: Walk, tilt: Tilt, generator: np.random.Generator) -> None:
        self.walk, self.generator = walk, generator
        self.drift = walk.premium - tilt.theta * walk.volatility**2
        self.waits = self._stock(walk.waits, -tilt.damping)
        self.first_waits = self.waits if walk.first_wait is None else self._stock(walk.first_wait, -tilt.damping)
        self._claims = [self._stock(law, tilt.theta) for _, law in walk.types or ((1.0, constant(0)),)]
        self._edges = np.cumsum(tilt.shares or [share for share, _ in walk.types])[:-1]

    def _stock(self, law: Form, exponent: float) -> Stock:
        if exponent == 0 or len(law.atoms) == 1:
            return Stock(lambda size: law.sample(self.generator, size))
        return Stock(lambda size: law.tilted_sample(self.generator, size, exponent))

    def claims(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """The claims, and the type of each."""
        types = np.zeros(size, np.int16)
        if len(self._claims) == 1:
            return self._claims[0](size), types
        picks, claims = self.generator.random(size), np.empty(size)
        for edge in self._edges:
            types += picks >= edge
        for position, stock in enumerate(self._claims):
            places = np.flatnonzero(types == position)
            claims[places] = stock(len(places))
        return claims, types

    def gains(self, waits: np.ndarray) -> np.ndarray:
        """What the surplus gains over the waits."""
        gains = self.drift * waits
        if self.walk.volatility:
            gains += self.walk.volatility * np.sqrt(waits) * self.generator.standard_normal(waits.shape)
        return gains

    def creeps(self, starts: np.ndarray, ends: np.ndarray, waits: np.ndarray) -> np.ndarray:
        """Whether the Brownian bridge from a to b reaches 0 within v, which has probability e^{−2ab/(σ²v)}."""
        return self.walk.volatility**2 / 2 * waits * self.generator.standard_exponential(waits.shape) >= starts * ends

    def creeping_times(self, starts: np.ndarray, ends: np.ndarray, waits: np.ndarray) -> np.ndarray:
        """When a bridge that reaches 0 first does so.

        For that time τ, τ/(v − τ) is inverse Gaussian with mean a/|b| and shape a²/(σ²v). It is drawn by the method
        of Michael, Schucany and Haas, in a form that neither cancels nor divides by a or b.
        """
        product = starts * np.abs(ends)
        noise = self.walk.volatility**2 / 2 * waits * self.generator.standard_normal(len(waits)) ** 2
        root = product + noise + np.sqrt(noise * (2 * product + noise))
        other = self.generator.random(len(waits)) * (root + product) > root
        root[other] = product[other] ** 2 / root[other]
        return waits * np.divide(starts**2, starts**2 + root, out=np.zeros(len(waits)), where=starts > 0)
