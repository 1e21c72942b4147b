"""Root nodes for equations that are no polynomials, such as those that hold the transform of a law.

A caller makes an `Equation` with a `HalfPlane` as its finder. Its roots then stand in graphs like any others, and
`root_search` finds their values when they are asked for.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from ruinsym.algebra.balls import FIRST_BITS, ball
from ruinsym.algebra.graph import ZERO, Node
from ruinsym.algebra.root_node import Root, RootSet
from ruinsym.algebra.special import Apply, NotComputableError, OpaqueFunction
from ruinsym.algebra.traversal import substitute
from ruinsym.numerics.estimates import UNIT, ValuesAndErrors
from ruinsym.numerics.kernels.graph_functions import estimate
from ruinsym.numerics.roots.root_search import RootSearch

_GOOD_ENOUGH = 1e-12  # the relative error of a root in floats


class HalfPlane(NamedTuple):
    """The Finder of the roots `side`·s with Re s > 0, of an equation that is positive for small real s.

    With `poles`, the equation is a multiple of Π(1 − s/pole) − `factor`(s) as in `half_plane.Balance`, and all its
    roots are found; the first is 0 if it `has_zero`. Without, only the real one below `end` is.
    """

    side: int
    name: str  # what error messages call the equation
    poles: tuple[Node, ...] = ()
    factor: Node = ZERO
    end: Node | None = None
    has_zero: bool = False

    def locate(self, roots: RootSet, bits: int) -> Sequence[acb]:
        return [self.side * root for root in _search(roots).refined(bits)]

    def estimate(self, root: Root) -> tuple[complex, float]:
        return float_root(root)


class Equation(RootSet):
    """A RootSet whose finder is a HalfPlane. Parameters are substituted in the finder too."""

    __slots__ = ()

    def substituted(self, values: dict[Node, Node]) -> RootSet:
        plain, finder = super().substituted(values), self.finder
        poles = tuple(substitute(pole, values) for pole in finder.poles)
        factor = substitute(finder.factor, {old: new for old, new in values.items() if old is not self.variable})
        end = None if finder.end is None else substitute(finder.end, values)
        finder = finder._replace(poles=poles, factor=factor, end=end)
        return Equation(plain.equation, plain.variable, finder, plain.statement)


class _Inexact(OpaqueFunction):
    """A root of an equation whose law is known in floating point alone."""

    method = "The root is found in floating point, and its error follows from that of the law's transform."

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        value, error = float_root(self._root)
        return np.array([value if value.imag else value.real]), np.array([error])

    def ball(self, *arguments: acb) -> acb:
        value, error = float_root(self._root)
        return acb(arb(value.real, error), arb(value.imag, error if value.imag else 0))

    @property
    def _root(self) -> Node:
        assert self.definition is not None
        return self.definition


@lru_cache(maxsize=256)
def evaluable_root(root: Node) -> Node:
    """Return the root as a node that a kernel can evaluate: an opaque one, if its equation has no balls."""
    if not isinstance(root, Root) or type(root.source) is not Equation or root.free:
        return root
    return root if _search(root.source).has_balls else Apply(_Inexact(root.label, (), root))


def float_root(root: Node) -> tuple[complex, float]:
    """Return the value of a root and its error. Unlike `estimate`, it spares the balls where floats do well."""
    if not isinstance(root, Root) or type(root.source) is not Equation:
        return estimate(root)
    values, errors = _search(root.source).floats
    if errors[root.position] > _GOOD_ENOUGH * abs(values[root.position]):
        with contextlib.suppress(NotComputableError):
            value = ball(root, FIRST_BITS)
            return complex(value), float(value.rad()) + 2 * UNIT * float(np.abs(complex(value)))
    return complex(root.sign * root.source.finder.side * values[root.position]), float(errors[root.position])


@lru_cache(maxsize=32)
def _search(source: RootSet) -> RootSearch:
    return RootSearch(source)
