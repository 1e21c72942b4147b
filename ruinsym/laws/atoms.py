"""Laws that put all their mass on a few points."""

from __future__ import annotations

from typing import Any

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE, Node, call, exp, select
from ruinsym.laws.base import Law
from ruinsym.laws.form import Form
from ruinsym.laws.record import Inputs


class Constant(Law):
    """The law that always takes the same `value`. Its density is a DiracDelta.

    >>> rs.Constant(2).transform
    exp(-2*xi)
    """

    def __init__(self, value: Any) -> None:
        inputs = Inputs()
        position = inputs.nonnegative(value, "value")
        self._define(ConstantForm(position), inputs, value=position)


class ConstantForm(Form):
    def __init__(self, position: Node) -> None:
        self.position, self.atoms = position, ((position, ONE),)

    def density(self, z: Node) -> Node:
        return call("dirac", z - self.position)

    def survival(self, z: Node) -> Node:
        return select(self.position - z, 1, 0)

    def transform(self, xi: Node) -> Node:
        return exp(-self.position * xi)

    def moment(self, k: int) -> Node:
        return self.position**k

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return np.full(size, to_float(self.position))
