"""The law with finitely many whole values, given by a table of its masses."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from ruinsym.algebra.graph import (
    ZERO,
)
from ruinsym.algebra.numbers import whole_number
from ruinsym.errors import ParameterError
from ruinsym.hints import Masses
from ruinsym.laws.integer_forms.derived import summing_to_one
from ruinsym.laws.integer_forms.finite import FiniteForm
from ruinsym.laws.integer_forms.tables import LARGEST_AMOUNT, LONGEST_TABLE
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs, listed
from ruinsym.laws.source import source
from ruinsym.symbols import s, x


class Finite(Law):
    """The law with the given `masses`: a list for the values 0, 1, 2, ..., or a dict from values to masses.

    A list of pairs (value, mass) stands for the dict.

    >>> rs.Finite({0: 0.7, 2: 0.3}).transform
    3*s**2/10 + 7/10
    """

    def __init__(self, masses: Masses) -> None:
        inputs = Inputs()
        places, values = _places_and_masses(masses)
        for value in values:
            inputs.nonnegative(value, "masses")
        shares = inputs.weights(values, "masses")
        form = FiniteForm(dict(zip(places, summing_to_one(shares), strict=True)))
        given = dict(zip(places, inputs.reals(values, "masses"), strict=True))
        if form.largest < LONGEST_TABLE:
            self._define(form, inputs, masses=[given.get(k, ZERO) for k in range(int(form.largest) + 1)])
        else:  # a list with all the zeros would be too long
            self._define(form, inputs, masses=[(k, given[k]) for k in sorted(given) if given[k] is not ZERO])

    @cached_property
    def density(self) -> sp.Expr:
        """P(X = x), as an expression in `ruinsym.x`.

        >>> rs.Finite({0: 0.75, 2: 0.25}).density
        Piecewise((3/4, Eq(x, 0)), (1/4, Eq(x, 2)), (0, True))
        """
        held = ((mass, sp.Eq(x, k, evaluate=False)) for k, mass in self._masses_in("x").items())
        return sp.Piecewise(*held, (0, True), evaluate=False)

    @cached_property
    def survival(self) -> sp.Expr:
        """P(X > x), as an expression in `ruinsym.x`.

        >>> rs.Finite({0: 0.75, 2: 0.25}).survival
        Piecewise((1/4, x < 2), (0, True))
        """
        masses = self._masses_in("x")
        tails = list(itertools.accumulate(reversed(masses.values())))[::-1]
        steps = [(tail, sp.Lt(x, k, evaluate=False)) for k, tail in zip(masses, tails, strict=True) if k]
        return sp.Piecewise(*steps, (0, True), evaluate=False) if steps else sp.S.Zero

    @cached_property
    def transform(self) -> sp.Expr:
        """The generating function E[s^X], as a polynomial in `ruinsym.s`.

        >>> rs.Finite([0.5, 0.5]).transform
        s/2 + 1/2
        """
        return sp.Add(*(mass * s**k for k, mass in self._masses_in("s").items()))

    def _masses_in(self, variable: str) -> dict[int, sp.Expr]:
        """The masses other than 0, for a formula in `variable`, whose name no parameter may have."""
        if any(symbol.name == variable for symbol in self._symbols()):
            raise ParameterError(f"the parameter {variable} has the name of the law's variable; rename it")
        return self._held

    @property
    def _held(self) -> dict[int, sp.Expr]:
        """The masses other than 0, by rising value."""
        pairs = self.masses if isinstance(self.masses[0], tuple) else enumerate(self.masses)
        return {k: mass for k, mass in pairs if mass != 0}

    def __repr__(self) -> str:
        held = self._held
        is_dense = 3 * len(held) > 2 * (max(held) + 1)
        if is_dense:
            return super().__repr__()
        return "Finite({" + ", ".join(f"{k}: {source(mass)}" for k, mass in held.items()) + "})"


def _places_and_masses(masses: Any) -> tuple[list[int], Sequence[Any]]:
    """The values and their masses, from a list of masses, a list of pairs or a mapping."""
    is_table = hasattr(masses, "items")
    entries = listed(list(masses.items()) if is_table else masses, "masses", LONGEST_TABLE)
    if not all(isinstance(entry, tuple) and len(entry) == 2 for entry in entries):
        return list(range(len(entries))), entries
    remedy = "; for other values use Empirical(values, weights)"
    places = [whole_number(key, "each key of masses", 0, LARGEST_AMOUNT, remedy) for key, _ in entries]
    if len(set(places)) < len(places):
        raise ParameterError("masses gives one value twice; add up its masses")
    return places, [mass for _, mass in entries]
