"""A law as the theory sees it: graphs of its density, survival function, transform and moments."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.graph import ONE, ZERO, Node, Symbol, add, call, mul
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.traversal import rewrite
from ruinsym.algebra.variables import XI
from ruinsym.errors import DoesNotExistError
from ruinsym.numerics.panels.measure import Measure

Atoms = Sequence[tuple[Node, Node]]


class Form(ABC):
    """Four methods make a law. The others have general versions, which a subclass replaces where it knows better.

    Those versions are forms themselves, which is why they are imported late.
    """

    rational: RationalFunction | None = None
    """The transform in XI, in lowest terms and strictly proper, if it is rational."""
    mass: Node = ONE
    """The total mass as written. It is 1 by a condition, but with symbolic weights it does not look it."""
    atoms: Atoms = ()
    """(position, mass) for a law that has nothing else. For a large sample they are made one by one, on demand."""
    kinks: tuple[Node, ...] = ()
    """Where the density is not smooth."""
    end: Node | None = None
    """The top of the support, if it has one."""
    is_analytic = False
    """The density is smooth on (0, ∞), and the transform is quick in ball arithmetic at complex points."""
    has_exact_density = True
    """If not, the density is known in floating point alone, and so is whatever is integrated from it."""
    is_unspecified = False
    is_discrete = False
    """A law on the integers: its density is a mass function, and its transform a generating function."""

    def __getstate__(self) -> dict[str, Any]:
        """Without the caches, which are large and may lead back here."""
        return {k: v for k, v in vars(self).items() if not isinstance(getattr(type(self), k, None), cached_property)}

    @cached_property
    def _known_moments(self) -> dict[int, Any]:
        return {0: ONE}

    @abstractmethod
    def density(self, z: Node) -> Node: ...

    @abstractmethod
    def survival(self, z: Node) -> Node: ...

    @abstractmethod
    def transform(self, xi: Node) -> Node: ...

    @abstractmethod
    def moment(self, k: int) -> Node:
        """Raises DoesNotExistError where it is infinite."""

    @property
    def free(self) -> frozenset[Symbol]:
        """The parameter symbols."""
        return self.transform(XI).free - {XI}

    @property
    def rational_with_atom(self) -> RationalFunction | None:
        """The transform in XI if it is rational. Unlike `rational`, it may tend to a mass at 0 as ξ grows."""
        return self.rational

    def density_above_zero(self, z: Node) -> Node:
        """The density without the spike of an atom at 0. A claim of that size never ruins."""
        spike = call("dirac", z)
        return rewrite(self.density(z), lambda part: ZERO if part is spike else part)

    @property
    def point_masses(self) -> Atoms:
        """All atoms, whether or not there is a density beside them."""
        return self.atoms

    @property
    def abscissa(self) -> Node | None:
        """The supremum of the r with E[e^{rX}] finite: ZERO for a heavy tail, and None where it is infinite."""
        raise NotComputableError("the tail of an unspecified law is unknown; substitute a law for it")

    @cached_property
    def measure(self) -> Measure:
        """The law in floating point. Its tail is cut off, so only `abscissa` tells whether that is light."""
        if self.free or self.is_unspecified:
            raise NotComputableError("give the parameters of the law values to get numbers")
        return self._measure()

    def _measure(self) -> Measure:
        raise NotComputableError("this law has no density or atoms to compute with")

    def moment_above(self, k: int, z: Node) -> Node:
        """E[X^k; X > z]."""
        from ruinsym.laws.forms.integrals import partial_moment

        return partial_moment(self, k, z, True) if k else self.survival(z)

    def moment_below(self, k: int, z: Node) -> Node:
        """E[X^k; X ≤ z], which is finite for every law."""
        from ruinsym.laws.forms.integrals import partial_moment

        try:
            return self.moment(k) - self.moment_above(k, z)
        except DoesNotExistError:
            return partial_moment(self, k, z, False)

    def stop_loss(self, k: int, z: Node) -> Node:
        """E[(X − z)^k; X > z]."""
        self.moment(k)
        return add(*(mul(math.comb(k, j), (-z) ** (k - j), self.moment_above(j, z)) for j in range(k + 1)))

    def mixture(self, weights: Sequence[Node], parts: Sequence[Form]) -> Form:
        """For laws on the integers: the mixture of `parts`, of which this is the first."""
        raise NotImplementedError

    @property
    def on_half_line(self) -> Form:
        """The law as continuous time sees it. Only a law on the integers changes: its masses become atoms."""
        return self

    def tidied(self, node: Node) -> Node:
        """A node in which the transform and its derivatives at 0 are written as moments."""
        return node

    def equilibrium(self) -> Form:
        """The law with density P(X > x)/E[X]."""
        from ruinsym.laws.forms.tails import EquilibriumForm

        return EquilibriumForm(self)

    def residual(self, elapsed: Node) -> Form:
        """The law of X − elapsed, given X > elapsed."""
        from ruinsym.laws.forms.tails import ResidualForm

        return self if elapsed is ZERO and not self.point_masses else ResidualForm(self, elapsed)

    def scaled(self, factor: Node) -> Form:
        """The law of factor·X."""
        from ruinsym.laws.forms.derived import ScaledForm

        return self if factor is ONE else ScaledForm(self, factor)

    def capped(self, limit: Node) -> Form:
        """The law of min(X, limit)."""
        from ruinsym.laws.forms.derived import capped_form

        return capped_form(self, limit)

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return self.tilted_sample(generator, size, 0.0)

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        """Draws from e^{rx}p(x)/E[e^{rX}], for r of either sign below the abscissa."""
        return self.measure.sample(generator, size, r)


def infinite_moment(k: int, reason: str) -> DoesNotExistError:
    return DoesNotExistError(f"{'the mean' if k == 1 else f'the moment of order {k}'} is infinite: {reason}")
