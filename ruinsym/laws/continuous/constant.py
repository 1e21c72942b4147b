"""The law of a constant."""

from __future__ import annotations

import sympy as sp

from ruinsym.hints import Real
from ruinsym.laws.forms.atoms import ConstantForm
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs


class Constant(Law):
    """The law that always takes the same `value`. Its density is a DiracDelta.

    >>> rs.Constant(2).transform
    exp(-2*xi)
    """

    def __init__(self, value: Real) -> None:
        inputs = Inputs()
        position = inputs.nonnegative(value, "value")
        self._define(ConstantForm(position), inputs, value=position)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._rescaled(factor, value=1)
