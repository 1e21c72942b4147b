"""Mixtures of laws."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import chain
from typing import Any

import numpy as np

from ruinsym.algebra.balls import is_zero, sign, to_float
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.public import HIGHEST_ORDER
from ruinsym.algebra.graph import ONE, ZERO, Node, add
from ruinsym.algebra.simplification import simplified
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.adapters.as_law import as_law
from ruinsym.laws.forms.atoms import MOST_WRITTEN_ATOMS, ConstantForm, MappedAtoms, MergedAtoms, merged
from ruinsym.laws.forms.form import Atoms, Form
from ruinsym.laws.forms.integrals import larger, smaller
from ruinsym.laws.forms.rational import RationalForm, mixture_sample
from ruinsym.laws.law import Law, form_of
from ruinsym.laws.parameters import Inputs, listed
from ruinsym.numerics.panels.measure import Measure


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


class ZeroModifiedForm(MixedForm):
    """The mass `atom` at 0, and the mass `share` on a law with a rational transform, its `positive` part."""

    def __init__(self, atom: Node, share: Node, positive: RationalForm) -> None:
        super().__init__([atom, share], [ConstantForm(ZERO), positive])
        self.atom, self.share, self.positive = atom, share, positive

    @cached_property
    def rational_with_atom(self) -> RationalFunction:
        function = self.positive.rational
        top = self.atom * function.bottom + self.share * function.top
        return RationalFunction(function.variable, top, function.factors.items(), function.letter)

    def moment(self, k: int) -> Node:
        return simplified(super().moment(k))

    def scaled(self, factor: Node) -> Form:
        return ZeroModifiedForm(self.atom, self.share, self.positive.scaled(factor))

    def equilibrium(self) -> Form:
        return self.positive.equilibrium()

    def residual(self, elapsed: Node) -> Form:
        return self.positive.residual(elapsed)


def _rational_mixture(weights: Sequence[Node], parts: Sequence[Form]) -> Form | None:
    """The mixture if its transform is rational, with all mass at 0 gathered in one atom."""
    atom: Node = ZERO
    pairs: list[tuple[Node, RationalForm]] = []
    for weight, part in zip(weights, parts, strict=True):
        if isinstance(part, RationalForm):
            pairs.append((weight, part))
        elif isinstance(part, ZeroModifiedForm):
            atom += weight * part.atom
            pairs.append((weight * part.share, part.positive))
        elif part.end is ZERO:
            atom += weight
        else:
            return None
    if is_zero(share := add(*(weight for weight, _ in pairs))):
        return None
    shares, forms = zip(*pairs, strict=True)
    if is_zero(atom):
        return RationalForm.mixed(shares, forms)
    positive = forms[0] if len(forms) == 1 else RationalForm.mixed([weight / share for weight in shares], forms)
    return ZeroModifiedForm(simplified(atom), simplified(share), positive)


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
