"""Laws that put all their mass on a few points."""

from __future__ import annotations

from typing import Any

from ruinsym.algebra.graph import ONE
from ruinsym.laws.atom_forms import AtomForm
from ruinsym.laws.base import Law
from ruinsym.laws.record import Inputs


class Constant(Law):
    """The law that always takes the same `value`. Its density is a DiracDelta.

    >>> rs.Constant(2).transform
    exp(-2*xi)
    """

    def __init__(self, value: Any) -> None:
        inputs = Inputs()
        position = inputs.nonnegative(value, "value")
        self._define(AtomForm([(position, ONE)]), inputs, value=position)
