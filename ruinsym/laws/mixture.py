"""Mixtures of laws."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ruinsym.algebra.balls import sign
from ruinsym.algebra.exponentials.public import HIGHEST_ORDER
from ruinsym.algebra.graph import ONE, ZERO, Node
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.as_law import as_law
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.mixed import MixedForm, ZeroModifiedForm, _rational_mixture
from ruinsym.laws.forms.rational import RationalForm
from ruinsym.laws.law import Law, form_of
from ruinsym.laws.parameters import Inputs, listed


class Mixture(Law):
    """A draw from one of `laws`, picked with the probabilities `weights`.

    Among laws with a rational transform weights may be negative, as long as the density is not. The mixture is a law
    on the integers if all of `laws` are.

    >>> rs.Mixture([0.5, 0.5], [rs.Exponential(1), rs.Erlang(2, 1)]).mean
    3/2
    """

    def __init__(self, weights: Sequence[Any], laws: Sequence[Any]) -> None:
        inputs = Inputs()
        parts = [as_law(law, "laws") for law in listed(laws, "laws", HIGHEST_ORDER)]
        if len(listed(weights, "weights", HIGHEST_ORDER)) != len(parts):
            raise ParameterError(f"weights and laws must have the same length, got {len(weights)} and {len(parts)}")
        for part in parts:
            inputs.include(part)
        shares = inputs.weights(weights, "weights")
        form = checked_mixture(shares, list(map(form_of, parts)), inputs)
        self._define(form, inputs, weights=inputs.reals(weights, "weights"), laws=parts)


def mixed(weights: Sequence[Node], parts: Sequence[Form]) -> Form:
    if all(part.is_discrete for part in parts):
        return parts[0].mixture(weights, parts)
    kept = [(weight, part.on_half_line) for weight, part in zip(weights, parts, strict=True) if weight is not ZERO]
    weights, parts = zip(*kept, strict=True)
    if len(parts) == 1 and weights[0] is ONE:
        return parts[0]
    return _rational_mixture(weights, parts) or MixedForm(weights, parts)


def checked_mixture(weights: Sequence[Node], parts: Sequence[Form], inputs: Inputs) -> Form:
    form = mixed(weights, parts)
    if any(not weight.free and sign(weight) < 0 for weight in weights):
        positive = form
        if isinstance(form, ZeroModifiedForm):
            for mass in (form.atom, form.share):
                inputs.require(mass, ">=", ZERO, "weights must leave no negative mass, at 0 or above it")
            positive = form.positive
        if not isinstance(positive, RationalForm):
            raise NotOfferedError("weights may be negative only among laws with a rational transform")
        check_density(positive, inputs, "weights")
    return form


def check_density(form: RationalForm, inputs: Inputs, name: str) -> None:
    if form.rational.node.free - {form.rational.variable}:
        inputs.needs_validation = True
    elif (point := form.negative_point()) is not None:
        where = f"at {point:.6g}" if point < math.inf else "far out"
        raise ParameterError(f"{name} must give a density that is nowhere negative, but it is negative {where}")
