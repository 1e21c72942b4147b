"""The random numbers that paths are made of.

Between two claims a diffusion of volatility σ runs from a level a to a level b within a wait v, as a Brownian bridge.
To creep is to be ruined by reaching 0 on the way.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ruinsym.laws.forms.form import Form
from ruinsym.theory.simulation.tilting import Tilt
from ruinsym.theory.simulation.walk import Walk, constant

_STOCK_SIZE = 2**16


class _Stock:
    """Draws made many at a time, since a call to a law costs as much as thousands of values."""

    def __init__(self, draw: Callable[[int], np.ndarray]) -> None:
        self._draw, self._left = draw, np.empty(0)

    def __call__(self, size: int) -> np.ndarray:
        if size > len(self._left):
            fresh = np.asarray(self._draw(max(size - len(self._left), _STOCK_SIZE)), float)
            self._left = np.concatenate([self._left, fresh]) if len(self._left) else fresh
        taken, self._left = self._left[:size], self._left[size:]
        return taken


class Draws:
    """The random numbers of a walk under a tilt. `waits` and `first_waits` return as many as they are asked for."""

    def __init__(self, walk: Walk, tilt: Tilt, generator: np.random.Generator) -> None:
        self.walk, self._generator = walk, generator
        self._drift = walk.premium - tilt.theta * walk.volatility**2
        self.waits = self._stock(walk.waits, -tilt.damping)
        self.first_waits = self.waits if walk.first_wait is None else self._stock(walk.first_wait, -tilt.damping)
        laws = [law for _, law in walk.types] if walk.has_claims else [constant(0)]
        self._claims = [self._stock(law, tilt.theta) for law in laws]
        self._type_edges = np.cumsum(tilt.shares or [share for share, _ in walk.types])[:-1]

    def _stock(self, law: Form, exponent: float) -> _Stock:
        """Return draws from the law with its density multiplied by e^{exponent·x}."""
        if exponent == 0 or len(law.atoms) == 1:
            return _Stock(lambda size: law.sample(self._generator, size))
        return _Stock(lambda size: law.tilted_sample(self._generator, size, exponent))

    def claims(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Return so many claims, and the type of each."""
        types = np.zeros(size, np.int16)
        if len(self._claims) == 1:
            return self._claims[0](size), types
        picks, claims = self._generator.random(size), np.empty(size)
        for edge in self._type_edges:
            types += picks >= edge
        for position, stock in enumerate(self._claims):
            places = np.flatnonzero(types == position)
            claims[places] = stock(len(places))
        return claims, types

    def gains(self, waits: np.ndarray) -> np.ndarray:
        """Return what the surplus gains over the waits."""
        gains = self._drift * waits
        if self.walk.volatility:
            gains += self.walk.volatility * np.sqrt(waits) * self._generator.standard_normal(waits.shape)
        return gains

    def creeps(self, starts: np.ndarray, ends: np.ndarray, waits: np.ndarray) -> np.ndarray:
        """Return whether each bridge reaches 0, which has probability e^{−2ab/(σ²v)}."""
        thresholds = self.walk.volatility**2 / 2 * waits * self._generator.standard_exponential(waits.shape)
        return starts * ends <= thresholds

    def creeping_times(self, starts: np.ndarray, ends: np.ndarray, waits: np.ndarray) -> np.ndarray:
        """Return when each bridge, which is known to reach 0, first does so.

        For that time τ, τ/(v − τ) is inverse Gaussian with mean a/|b| and shape a²/(σ²v). It is drawn by the method
        of Michael, Schucany and Haas, in a form that neither cancels nor divides by a or b.
        """
        product = starts * np.abs(ends)
        noise = self.walk.volatility**2 / 2 * waits * self._generator.standard_normal(len(waits)) ** 2
        root = product + noise + np.sqrt(noise * (2 * product + noise))
        takes_other_root = self._generator.random(len(waits)) * (root + product) > root
        root[takes_other_root] = product[takes_other_root] ** 2 / root[takes_other_root]
        return waits * np.divide(starts**2, starts**2 + root, out=np.zeros(len(waits)), where=starts > 0)
