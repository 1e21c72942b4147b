"""A law as the theory sees it: graphs of its density, survival function, transform and moments.

X is a variable with the law, p is its density, and p̂(ξ) = E[e^{−ξX}] is its transform.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.graph import ONE, ZERO, Node, Symbol, add, call, mul
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.traversal import rewrite
from ruinsym.algebra.variables import X
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.laws.forms.atom_lists import Atoms
from ruinsym.laws.forms.integrals import LawTransform, partial_moment
from ruinsym.laws.forms.signs import known_sign
from ruinsym.numerics.panels.measure import Measure


class Form(ABC):
    """A law on [0, ∞), whose parameters are graphs and may hold symbols.

    A subclass supplies `density`, `survival`, `moment`, `abscissa` and `_measure`, and sets `end`, `kinks` and `atoms`
    if the law has any. All else has a default, which it replaces where it knows a closed form or a quicker way.
    """

    rational: RationalFunction | None = None
    """The transform in XI, in lowest terms and strictly proper, if it is rational."""
    mass: Node = ONE
    """The total mass as written. It is 1 by a condition, but with symbolic weights it does not look it."""
    atoms: Atoms = ()
    """(position, mass) for a law that has nothing else. For a large sample they are made one by one, on demand."""
    kinks: tuple[Node, ...] = ()
    """The points where the density is not smooth."""
    end: Node | None = None
    """The top of the support, if it has one."""
    is_analytic = False
    """The density is smooth on (0, ∞), and the transform is quick in ball arithmetic at complex points."""
    has_exact_density = True
    """If not, the density is known in floating point alone, and so is whatever is integrated from it."""
    is_unspecified = False
    """The law is, or is made from, one that is known by its name alone."""
    is_discrete = False
    """A law on the integers: its density is a mass function, and its transform a generating function."""
    transform_subscript = ""
    """The subscript of p̂, where the transform is shown by its name."""

    # What every law supplies.

    @abstractmethod
    def density(self, z: Node) -> Node:
        """The density p(z) for z ≥ 0. An atom is a Dirac spike in it."""

    @abstractmethod
    def survival(self, z: Node) -> Node:
        """P(X > z) for z ≥ 0. Without a closed form, return `partial_moment(self, 0, z, above=True)`."""

    @abstractmethod
    def moment(self, k: int) -> Node:
        """E[X^k] for k ≥ 0. Where it is infinite, raise the error that `infinite_moment` returns."""

    @property
    @abstractmethod
    def abscissa(self) -> Node | None:
        """The supremum of the r with E[e^{rX}] finite: ZERO for a heavy tail, and None where it is infinite."""

    @abstractmethod
    def _measure(self) -> Measure:
        """Build the law in floating point. This is called once, and only if the parameters are numbers."""

    # What follows from that.

    @property
    def free(self) -> frozenset[Symbol]:
        """The parameter symbols."""
        return self.density(X).free - {X}

    @cached_property
    def measure(self) -> Measure:
        """The law in floating point. Its tail is cut off, so only `abscissa` tells whether that is light."""
        if self.free or self.is_unspecified:
            raise NotComputableError("give the parameters of the law values to get numbers")
        return self._measure()

    def transform(self, xi: Node) -> Node:
        """E[e^{−ξX}]. By default it is shown by its name, and computed from the density."""
        return self._named_transform.at(xi)

    def explicit_transform(self) -> Node | None:
        """A formula in XI that defines the named transform. Unlike `transform`, it may be 0/0 at some points."""
        return None

    @cached_property
    def _named_transform(self) -> LawTransform:
        return LawTransform(self, self.transform_subscript, self.explicit_transform())

    @property
    def rational_with_atom(self) -> RationalFunction | None:
        """The transform in XI if it is rational. Unlike `rational`, it may tend to a mass at 0 as ξ grows."""
        return self.rational

    @property
    def point_masses(self) -> Atoms:
        """All atoms, whether or not there is a density beside them."""
        return self.atoms

    def density_above_zero(self, z: Node) -> Node:
        """The density without the spike of an atom at 0. A claim of that size never ruins."""
        spike = call("dirac", z)
        return rewrite(self.density(z), lambda part: ZERO if part is spike else part)

    def mass_left(self, elapsed: Node) -> Node:
        """P(X > elapsed), on which a residual law is conditioned. Raises if it is known to be 0."""
        left = self.survival(elapsed)
        if known_sign(left) == 0:
            raise ParameterError(f"elapsed must be below the largest value of the law, got {brief(to_sympy(elapsed))}")
        return left

    def moment_above(self, k: int, z: Node) -> Node:
        """E[X^k; X > z]."""
        return partial_moment(self, k, z, above=True) if k else self.survival(z)

    def moment_below(self, k: int, z: Node) -> Node:
        """E[X^k; X ≤ z], which is finite for every law."""
        try:
            return self.moment(k) - self.moment_above(k, z)
        except DoesNotExistError:
            return partial_moment(self, k, z, above=False)

    def stop_loss(self, k: int, z: Node) -> Node:
        """E[(X − z)^k; X > z]."""
        self.moment(k)  # raises where it is infinite
        return add(*(mul(math.comb(k, j), (-z) ** (k - j), self.moment_above(j, z)) for j in range(k + 1)))

    def _moment_above_by_stop_loss(self, k: int, z: Node) -> Node:
        """E[X^k; X > z], for a subclass that has a `stop_loss` of its own."""
        return add(*(mul(math.comb(k, j), z ** (k - j), self.stop_loss(j, z)) for j in range(k + 1)))

    def tidied(self, node: Node) -> Node:
        """The node with the transform of this law and its derivatives at 0 written as moments."""
        return node

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return self.tilted_sample(generator, size, 0.0)

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        """Draw from the density e^{rx}p(x)/E[e^{rX}], for r of either sign below the abscissa."""
        return self.measure.sample(generator, size, r)

    # Derived laws. The functions `scaled` and `capped` (derived.py) and `equilibrium` and `residual` (tails.py) ask
    # these first, and build a general form where the answer is None.

    def own_scaled(self, factor: Node) -> Form | None:
        """The form of factor·X, if it is simpler than the general one."""
        return None

    def own_capped(self, limit: Node) -> Form | None:
        """The form of min(X, limit), if it is simpler than the general one."""
        return None

    def own_equilibrium(self) -> Form | None:
        """The form with the density P(X > x)/E[X], if it is simpler than the general one."""
        return None

    def own_residual(self, elapsed: Node) -> Form | None:
        """The form of X − elapsed given X > elapsed, if it is simpler than the general one."""
        return None

    # Caches.

    @cached_property
    def _known_moments(self) -> dict[int, Any]:
        """The moments found so far, by their order, for a subclass whose moments are slow."""
        return {0: ONE}

    def __getstate__(self) -> dict[str, Any]:
        """The attributes to pickle. The caches are left out, since they are large and may lead back here."""
        kind = type(self)
        return {k: v for k, v in vars(self).items() if not isinstance(getattr(kind, k, None), cached_property)}


def infinite_moment(k: int, reason: str) -> DoesNotExistError:
    """The error which says that E[X^k] is infinite, and why."""
    subject = "the mean" if k == 1 else f"the moment of order {k}"
    return DoesNotExistError(f"{subject} is infinite: {reason}")
