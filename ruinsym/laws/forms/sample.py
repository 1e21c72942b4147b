"""The form of a sample with many distinct values. Its formulas are sums over the observations X(i)."""

from __future__ import annotations

import decimal
import hashlib
import math
import operator
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import sympy as sp
from flint import acb, arb, ctx, fmpq

from ruinsym.algebra.float_reading import is_computed
from ruinsym.algebra.graph import ONE, Label, Node, Symbol, call, exp, number, select
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction, Unspecified
from ruinsym.algebra.variables import XI, X
from ruinsym.laws.forms.atom_lists import Atom, LazyAtoms, count_until
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.integrals import LawTransform, PartialMoment, SpikeDensity
from ruinsym.laws.forms.signs import known_sign
from ruinsym.numerics.panels.measure import Measure

LONGEST_SHOWN = 10_000
"""The most observations that a repr lists."""
_BLOCK = 2**14  # observations that are turned into Python objects at a time
_TAYLOR_TERMS, _KEPT_SERIES = 6, 8
_PROBED = 64  # values that are looked at to tell a computed sample from a typed one
_LONG_TOTAL = 10**12  # only weights that are long floats give such counts
_INDEX = Symbol(sp.Symbol("i", integer=True), True)
_OBSERVATION = Apply(Unspecified(Label("X", "X"), (_INDEX,)), _INDEX)
_SHARE = Apply(Unspecified(Label("P", "P"), (_INDEX,)), _INDEX)


class Observations(LazyAtoms):
    """Ascending distinct `values` with their `counts`. As a sequence it holds the exact (position, mass) pairs.

    For a weighted sample the counts are Python integers of any length, in proportion to the weights.
    """

    def __init__(self, values: np.ndarray, counts: np.ndarray) -> None:
        self.values, self.counts, self.size = values, counts, int(counts.sum())
        tally = " ".join(map(hex, counts)).encode() if self.is_weighted else counts.astype("<i8").tobytes()
        self._digest = hashlib.blake2b(values.astype("<f8").tobytes() + tally).digest()

    @property
    def is_weighted(self) -> bool:
        return self.counts.dtype == object

    @cached_property
    def _has_long_floats(self) -> bool:
        """Whether a few values, spread over the sample, show that it was computed rather than typed."""
        few = self.values[:: len(self.values) // _PROBED + 1].tolist()
        return any(map(is_computed, few)) or self.size > _LONG_TOTAL

    def __len__(self) -> int:
        return len(self.values)

    def atom(self, index: int) -> Atom:
        return float_node(self.values[index]), number(int(self.counts[index]), self.size)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Observations) and other._digest == self._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        if self.is_weighted:
            return f"<{len(self)} weighted values from {self.values[0]:.6g} to {self.values[-1]:.6g}>"
        if self.size > LONGEST_SHOWN:
            return f"<{self.size} observations from {self.values[0]:.6g} to {self.values[-1]:.6g}>"
        values = np.repeat(self.values, self.counts).tolist()
        return "[" + ", ".join(repr(value).removesuffix(".0") for value in values) + "]"

    def decimals(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[str, int]]:
        """Yield each value in a range of the atoms as the decimal that was typed, with its count."""
        values, counts = self.values[start:stop], self.counts[start:stop]
        for first in range(0, len(values), _BLOCK):
            block = slice(first, first + _BLOCK)
            yield from zip(map(repr, values[block].tolist()), counts[block].tolist(), strict=True)

    def power_sum(self, k: int, start: int = 0, stop: int | None = None) -> Node:
        """Σ mass·position^k over a range of the atoms, exactly."""
        if not k:
            return number(int(self.counts[start:stop].sum()), self.size)
        with decimal.localcontext(decimal.Context(decimal.MAX_PREC, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)):
            total = sum(decimal.Decimal(text) ** k * count for text, count in self.decimals(start, stop))
        return number(fmpq(*total.as_integer_ratio()), self.size)


class SampleForm(Form):
    """The law with the mass 1/n on each of X(1), ..., X(n), or with the mass P(i) on X(i) if they are weighted."""

    atoms: Observations

    def __init__(self, observations: Observations) -> None:
        self.atoms, self.end = observations, observations[-1][0]

    @property
    def abscissa(self) -> None:
        return None

    @property
    def free(self) -> frozenset[Symbol]:
        return frozenset()

    @cached_property
    def recent_series(self) -> list[_TaylorSeries]:
        """The last few Taylor series of the transform, newest first."""
        return []

    def average(self, term: Node) -> Node:
        """The mean of a term in X(i) over the sample, as a sum for display."""
        if self.atoms.is_weighted:
            return Binder("sum", _SHARE * term, _INDEX, ONE, number(len(self.atoms)))
        return Binder("sum", term, _INDEX, ONE, number(self.atoms.size)) / self.atoms.size

    @cached_property
    def _density(self) -> OpaqueFunction:
        return SpikeDensity(self, "n", self.average(call("dirac", X - _OBSERVATION)))

    def density(self, z: Node) -> Node:
        return Apply(self._density, z)

    def survival(self, z: Node) -> Node:
        return self.moment_above(0, z)

    @cached_property
    def _named_transform(self) -> LawTransform:
        return _SampleTransform(self, "n")

    def moment(self, k: int) -> Node:
        if k not in self._known_moments:
            self._known_moments[k] = self.atoms.power_sum(k)
        return self._known_moments[k]

    def moment_above(self, k: int, z: Node) -> Node:
        if z.free or known_sign(z) is None:
            return Apply(_SampleMoment(self, k, above=True), z)
        return self.atoms.power_sum(k, count_until(self.atoms, z))

    def _measure(self) -> Measure:
        return Measure(None, self.atoms.values, (self.atoms.counts / self.atoms.size).astype(float))


class _SampleTransform(LawTransform):
    """The transform of a sample, or a derivative of it, as a sum over the observations."""

    form: SampleForm

    @property
    def definition(self) -> Node:
        return self.form.average((-_OBSERVATION) ** self.order * exp(-XI * _OBSERVATION))

    def ball(self, *arguments: acb) -> acb:
        """One pass over the sample gives a Taylor series, which serves all the steps of a search for a root."""
        (z,), form = arguments, self.form
        if not z.is_finite():
            return z
        for series in form.recent_series:
            if (value := series.accurate_at(z, self.order)) is not None:
                return value
        series = _TaylorSeries(form.atoms, z.mid(), self.order + _TAYLOR_TERMS)
        form.recent_series[:] = [series, *form.recent_series][:_KEPT_SERIES]
        return series.at(z, self.order)[0]


class _TaylorSeries:
    """The Taylor series of the transform about `centre`, kept as the `sums` E[X^k e^{−centre·X}] for k < count."""

    def __init__(self, atoms: Observations, centre: acb, count: int) -> None:
        self.centre, self.bits, self.largest = centre, ctx.prec + 64, arb(float(atoms.values[-1])) * 1.001
        self.sums = [arb(0)] * count
        rate = -centre.real if centre.imag.is_zero() else -centre  # real balls are quicker
        with precision(self.bits + 24):
            for start in range(0, len(atoms), _BLOCK):
                values, counts = zip(*atoms.decimals(start, start + _BLOCK), strict=True)
                positions = list(map(arb, values))
                terms = [(rate * x).exp() * n for x, n in zip(positions, counts, strict=True)]
                for k in range(count):
                    terms = list(map(operator.mul, terms, positions)) if k else terms
                    self.sums[k] += sum(terms) / atoms.size

    def at(self, z: acb, order: int) -> tuple[acb, arb]:
        """The derivative of the transform at z, and the relative size of the first term left out."""
        step, sums = self.centre - z, self.sums[order:]
        total = sum(value * step**k / math.factorial(k) for k, value in enumerate(sums))
        rest = ((step.abs_upper() * self.largest) ** len(sums)).upper()
        return (-1) ** order * acb(total) * (1 + arb(0, rest)), rest

    def accurate_at(self, z: acb, order: int) -> acb | None:
        """The derivative of the transform at z, or None if the series cannot give it to flint's precision."""
        if self.bits < ctx.prec or order + 1 >= len(self.sums):
            return None
        value, rest = self.at(z, order)
        return value if rest < arb(2) ** -ctx.prec else None


class _SampleMoment(PartialMoment):
    """The function x ↦ E[X^order; X > x] of a sample, as a sum over the observations."""

    form: SampleForm

    @property
    def definition(self) -> Node:
        return self.form.average(select(_OBSERVATION - X, _OBSERVATION**self.order, 0))

    def ball(self, *arguments: acb) -> acb:
        """An observation that the argument cannot be told from counts as not above it."""
        atoms, x = self.form.atoms, arguments[0].real
        start = bisect_right(atoms, False, key=lambda atom: bool(arb(atom[0].data) > x))
        return acb(atoms.power_sum(self.order, start).data)
