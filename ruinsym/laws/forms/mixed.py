"""The forms of mixtures on the half-line."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import chain

import numpy as np

from ruinsym.algebra.balls import is_zero, to_float
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.graph import ONE, ZERO, Node, Symbol, add
from ruinsym.algebra.simplification import simplified
from ruinsym.laws.forms.atom_lists import MOST_WRITTEN_ATOMS, Atoms, MappedAtoms, MergedAtoms, merged
from ruinsym.laws.forms.atoms import ConstantForm
from ruinsym.laws.forms.derived import capped, scaled
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.rational import RationalForm, mixture_sample
from ruinsym.laws.forms.signs import larger, smaller
from ruinsym.numerics.panels.measure import Measure


def mixed(weights: Sequence[Node], parts: Sequence[Form]) -> Form:
    """The simplest form of the mixture of `parts`, which are forms on the half-line."""
    kept = [(weight, part) for weight, part in zip(weights, parts, strict=True) if weight is not ZERO]
    weights, parts = zip(*kept, strict=True)
    if len(parts) == 1 and weights[0] is ONE:
        return parts[0]
    return _rational_mixture(weights, parts) or MixedForm(weights, parts)


class MixedForm(Form):
    """A mixture that is kept as its `pairs` of a weight and a part, and answers with weighted sums."""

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

    @property
    def free(self) -> frozenset[Symbol]:
        return frozenset().union(*(weight.free | part.free for weight, part in self.pairs))

    @cached_property
    def point_masses(self) -> Atoms:
        lists = [MappedAtoms(part.point_masses, weight=weight) for weight, part in self.pairs]
        return merged(chain(*lists)) if sum(map(len, lists)) <= MOST_WRITTEN_ATOMS else MergedAtoms(lists)

    @property
    def abscissa(self) -> Node | None:
        abscissas = [part.abscissa for _, part in self.pairs]
        finite = [abscissa for abscissa in abscissas if abscissa is not None]
        if not finite:
            return None
        return ZERO if ZERO in finite else reduce(smaller, finite)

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

    def own_scaled(self, factor: Node) -> Form:
        return MixedForm([weight for weight, _ in self.pairs], [scaled(part, factor) for _, part in self.pairs])

    def own_capped(self, limit: Node) -> Form:
        return MixedForm([weight for weight, _ in self.pairs], [capped(part, limit) for _, part in self.pairs])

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

    def own_scaled(self, factor: Node) -> Form:
        return ZeroModifiedForm(self.atom, self.share, self.positive.own_scaled(factor))

    def own_equilibrium(self) -> Form:
        return self.positive.own_equilibrium()

    def own_residual(self, elapsed: Node) -> Form:
        return self.positive.own_residual(elapsed)


def _rational_mixture(weights: Sequence[Node], parts: Sequence[Form]) -> Form | None:
    """The mixture with all mass at 0 gathered in one atom, or None unless its transform is rational."""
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
    share = add(*(weight for weight, _ in pairs))
    if is_zero(share):
        return None
    shares, forms = zip(*pairs, strict=True)
    if is_zero(atom):
        return RationalForm.mixed(shares, forms)
    positive = forms[0] if len(forms) == 1 else RationalForm.mixed([weight / share for weight in shares], forms)
    return ZeroModifiedForm(simplified(atom), simplified(share), positive)
