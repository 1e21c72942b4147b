"""Mixtures of laws."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ruinsym.algebra.balls import sign
from ruinsym.algebra.graph import Node, add
from ruinsym.algebra.operators import HIGHEST_ORDER
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.base import Law, form_of
from ruinsym.laws.foreign import as_law
from ruinsym.laws.form import Form
from ruinsym.laws.rational_form import RationalForm
from ruinsym.laws.record import Inputs, listed


class Mixture(Law):
    """A draw from one of `laws`, picked with the probabilities `weights`.

    Among laws with a rational transform weights may be negative, as long as the density is not.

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
        self._define(checked_mixture(shares, list(map(form_of, parts)), inputs), inputs, weights=shares, laws=parts)


class MixedForm(Form):
    """A mixture whose transform is not rational."""

    def __init__(self, weights: Sequence[Node], parts: Sequence[Form]) -> None:
        self.pairs = list(zip(weights, parts, strict=True))
        self.is_unspecified = any(part.is_unspecified for part in parts)

    def density(self, z: Node) -> Node:
        return add(*(weight * part.density(z) for weight, part in self.pairs))

    def survival(self, z: Node) -> Node:
        return add(*(weight * part.survival(z) for weight, part in self.pairs))

    def transform(self, xi: Node) -> Node:
        return add(*(weight * part.transform(xi) for weight, part in self.pairs))

    def moment(self, k: int) -> Node:
        return add(*(weight * part.moment(k) for weight, part in self.pairs))

    def tidied(self, node: Node) -> Node:
        for _, part in self.pairs:
            node = part.tidied(node)
        return node


def mixed(weights: Sequence[Node], parts: Sequence[Form]) -> Form:
    if any(part.is_discrete for part in parts):
        if not all(part.is_discrete for part in parts):
            raise ParameterError("laws must all be on the integers, or none; use Empirical or Constant for the atoms")
        return parts[0].mixture(weights, parts)
    rational = [part for part in parts if isinstance(part, RationalForm)]
    return RationalForm.mixed(weights, rational) if len(rational) == len(parts) else MixedForm(weights, parts)


def checked_mixture(weights: Sequence[Node], parts: Sequence[Form], inputs: Inputs) -> Form:
    form = mixed(weights, parts)
    if any(not weight.free and sign(weight) < 0 for weight in weights):
        if not isinstance(form, RationalForm):
            raise NotOfferedError("weights may be negative only among laws with a rational transform")
        check_density(form, inputs, "weights")
    return form


def check_density(form: RationalForm, inputs: Inputs, name: str) -> None:
    if form.rational.node.free - {form.rational.variable}:
        inputs.needs_validation = True
    elif (point := form.negative_point()) is not None:
        raise ParameterError(f"{name} must give a density that is nowhere negative, but it is at {point:.6g}")
