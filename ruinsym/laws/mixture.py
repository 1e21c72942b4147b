"""Mixtures of laws."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from ruinsym.algebra.exponentials.user_input import HIGHEST_ORDER
from ruinsym.errors import ParameterError
from ruinsym.hints import Vector
from ruinsym.laws.as_law import as_law
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.mixed import mixed
from ruinsym.laws.forms.nonnegativity import check_weights
from ruinsym.laws.integer_forms.derived import MixedIntegerForm
from ruinsym.laws.law import Law, LawLike, half_line_form, integer_form_of
from ruinsym.laws.parameters import Inputs, listed
from ruinsym.laws.record import replaced


class Mixture(Law):
    """A draw from one of `laws`, picked with the probabilities `weights`.

    Among laws with a rational transform weights may be negative, as long as the density is not. The mixture is a law
    on the integers if all of `laws` are.

    >>> rs.Mixture([0.5, 0.5], [rs.Exponential(1), rs.Erlang(2, 1)]).mean
    3/2
    """

    def __init__(self, weights: Vector, laws: Sequence[LawLike]) -> None:
        inputs = Inputs()
        parts = [as_law(law, "laws") for law in listed(laws, "laws", HIGHEST_ORDER)]
        given = listed(weights, "weights", HIGHEST_ORDER)
        if len(given) != len(parts):
            raise ParameterError(f"weights and laws must have the same length, got {len(given)} and {len(parts)}")
        for part in parts:
            inputs.include(part)
        shares = inputs.weights(given, "weights")
        form: Form
        if all(part.is_discrete for part in parts):
            form = MixedIntegerForm(shares, [integer_form_of(part) for part in parts])
        else:
            form = mixed(shares, [half_line_form(part) for part in parts])
        check_weights(form, shares, inputs)
        self._define(form, inputs, weights=inputs.reals(given, "weights"), laws=parts)

    def _scaled(self, factor: sp.Expr) -> Law:
        if self.is_discrete:
            return super()._scaled(factor)
        return replaced(self, laws=[part.scaled(factor) for part in self.laws])
