"""Mixtures of laws."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import chain
from typing import Any

import numpy as np

from ruinsym.algebra.balls import sign, to_float
from ruinsym.algebra.graph import ONE, ZERO, Node, add
from ruinsym.algebra.operators import HIGHEST_ORDER
from ruinsym.algebra.simplification import simplified
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.atom_forms import MOST_WRITTEN_ATOMS, MappedAtoms, MergedAtoms, merged
from ruinsym.laws.base import Law, form_of
from ruinsym.laws.expectations import larger, smaller
from ruinsym.laws.foreign import as_law
from ruinsym.laws.form import Atoms, Form
from ruinsym.laws.rational_form import RationalForm, mixture_sample
from ruinsym.laws.record import Inputs, listed
from ruinsym.numerics.measure import Measure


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
        self._define(checked_mixture(shares, list(map(form_of, parts)), inputs), inputs, weights=shares, laws=parts)


class MixedForm(Form):
    """A mixture whose transform is not rational."""

    def __init__(self, weights: Sequence[Node], parts: Sequence[Form]) -> None:
        self.pairs = [(weight, part) for weight, part in zip(weights, parts, strict=True) if weight is not ZERO]
        parts = [part for _, part in self.pairs]
        self.mass = simplified(add(*(weight * part.mass for weight, part in self.pairs)))
        self.is_unspecified = any(part.is_unspecified for part in parts)
        self.is_analytic = all(part.is_analytic for part in parts)
        self.has_exact_density = all(part.has_exact_density for part in parts)
        self.kinks = tuple(dict.fromkeys(kink for part in parts for kink in part.kinks))
        ends = [part.end for part in parts if part.end is not None]
        self.end = reduce(larger, ends) if len(ends) == len(parts) else None
        self.atoms = self.point_masses if all(part.atoms for part in parts) else ()

    @cached_property
    def point_masses(self) -> Atoms:
        lists = [MappedAtoms(part.point_masses, weight=weight) for weight, part in self.pairs]
        return merged(chain(*lists)) if sum(map(len, lists)) <= MOST_WRITTEN_ATOMS else MergedAtoms(lists)

    @property
    def abscissa(self) -> Node | None:
        finite = [abscissa for _, part in self.pairs if (abscissa := part.abscissa) is not None]
        return ZERO if ZERO in finite else reduce(smaller, finite) if finite else None

    def density(self, z: Node) -> Node:
        return add(*(weight * part.density(z) for weight, part in self.pairs))

    def survival(self, z: Node) -> Node:
        return add(*(weight * part.survival(z) for weight, part in self.pairs))

    def transform(self, xi: Node) -> Node:
        return add(*(weight * part.transform(xi) for weight, part in self.pairs))

    def moment(self, k: int) -> Node:
        return add(*(weight * part.moment(k) for weight, part in self.pairs))

    def moment_above(self, k: int, z: Node) -> Node:
        return add(*(weight * part.moment_above(k, z) for weight, part in self.pairs))

    def moment_below(self, k: int, z: Node) -> Node:
        return add(*(weight * part.moment_below(k, z) for weight, part in self.pairs))

    def scaled(self, factor: Node) -> Form:
        return MixedForm(*zip(*((weight, part.scaled(factor)) for weight, part in self.pairs), strict=True))

    def capped(self, limit: Node) -> Form:
        return MixedForm(*zip(*((weight, part.capped(limit)) for weight, part in self.pairs), strict=True))

    def _measure(self) -> Measure:
        return Measure.mixed([to_float(weight) for weight, _ in self.pairs], [part.measure for _, part in self.pairs])

    def tilted_sample(self, generator: np.random.Generator, size: int, r: float) -> np.ndarray:
        return mixture_sample(self.pairs, generator, size, r)

    def tidied(self, node: Node) -> Node:
        for _, part in self.pairs:
            node = part.tidied(node)
        return node


def mixed(weights: Sequence[Node], parts: Sequence[Form]) -> Form:
    if all(part.is_discrete for part in parts):
        return parts[0].mixture(weights, parts)
    kept = [(weight, part.on_half_line) for weight, part in zip(weights, parts, strict=True) if weight is not ZERO]
    weights, parts = zip(*kept, strict=True)
    if len(parts) == 1 and weights[0] is ONE:
        return parts[0]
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
        where = f"at {point:.6g}" if point < math.inf else "far out"
        raise ParameterError(f"{name} must give a density that is nowhere negative, but it is negative {where}")
