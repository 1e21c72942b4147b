"""Phase-type laws, with the initial probabilities α, the generator T and the exit rates t = −T·1."""

from __future__ import annotations

from typing import Any

import sympy as sp
from flint import fmpq

from ruinsym.algebra.balls import is_zero
from ruinsym.algebra.exponentials.linear import characteristic_polynomial
from ruinsym.algebra.exponentials.user_input import HIGHEST_ORDER, rational_function
from ruinsym.algebra.graph import ONE, ZERO, Node, Number, add
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.variables import XI
from ruinsym.errors import ParameterError
from ruinsym.hints import Matrix, Vector
from ruinsym.laws.forms.mixed import ZeroModifiedForm
from ruinsym.laws.forms.rational import POLE, RationalForm
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs, listed

_MOST_SYMBOLIC_PHASES = 12
_ROUNDING = fmpq(1, 10**15)  # what each float may add to the miss of a sum
_Rows = list[list[Node]]


class PhaseType(Law):
    """The time until a Markov chain ends: it starts by the probabilities `initial` α and moves by the `generator` T.

    The transform is α(ξI − T)^{−1}t with t = −T·1, brought to lowest terms. T has no negative entry off its
    diagonal and no positive row sum. What α lacks of the sum 1 is the probability of the value 0.

    >>> rs.PhaseType([1, 0], [[-3, 1], [0, -2]]).transform
    2/(xi + 2)
    """

    def __init__(self, initial: Vector, generator: Matrix) -> None:
        inputs = Inputs()
        written_initial = inputs.reals(listed(initial, "initial", HIGHEST_ORDER), "initial")
        given = _probabilities(written_initial, inputs, brief(initial))
        total = simplified(add(*given))
        start = [share / total for share in given]  # given that the chain starts at all
        rows = listed(generator.tolist() if hasattr(generator, "tolist") else generator, "generator", HIGHEST_ORDER)
        matrix = _sub_generator(rows, len(start), inputs)
        written_generator = [inputs.reals(row, "generator") for row in rows]
        transform = _transform(start, matrix)
        positive = RationalForm(rational_function(transform, XI, POLE, "generator"))
        form = positive if total is ONE else ZeroModifiedForm(1 - total, total, positive)
        inputs.needs_validation = bool(transform.free - {XI})
        self._define(form, inputs, initial=written_initial, generator=written_generator)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._rescaled(factor, generator=-1)


def _transform(start: list[Node], matrix: _Rows) -> Node:
    """The transform α(ξI − T)^{−1}t in XI, for an α that sums to 1. Raises if the chain may go on for ever."""
    exits = [-add(*row) for row in matrix]
    if never := _endless_phases(matrix, exits):
        raise ParameterError(f"generator must let every phase end, but row {min(never) + 1} leads to no exit")
    # With a restart at each exit the characteristic polynomial gains the factor 1 − transform.
    restarting = [
        [rate if ZERO in (exit, share) else rate + exit * share for rate, share in zip(row, start, strict=True)]
        for row, exit in zip(matrix, exits, strict=True)
    ]
    return 1 - characteristic_polynomial(restarting, XI) / characteristic_polynomial(matrix, XI)


def _probabilities(shares: list[Node], inputs: Inputs, as_typed: str) -> list[Node]:
    """The checked probabilities of the phases. A sum that misses 1 by rounding alone is made 1."""
    for share in shares:
        inputs.require(share, ">=", ZERO, f"initial must hold no negative probability, got {as_typed}")
    total = simplified(add(*shares))
    if type(total) is Number and abs(total.data - 1) <= 4 * _ROUNDING:
        return [share / total for share in shares]
    inputs.require(total, ">", ZERO, "initial must give some phase a positive probability")
    inputs.require(ONE, ">=", total, f"initial must sum to 1 or less, got a sum of {brief(to_sympy(total))}")
    inputs.derive_anew_at_zero(*shares, 1 - total)  # a phase, or the atom at 0, loses its mass there
    return shares


def _sub_generator(rows: list[Any], size: int, inputs: Inputs) -> _Rows:
    """The checked matrix T. A row whose sum misses 0 by rounding alone is made to sum to 0."""
    matrix = [
        [inputs.real(entry, "generator") for entry in listed(row, "generator's rows", HIGHEST_ORDER)] for row in rows
    ]
    if len(matrix) != size or any(len(row) != size for row in matrix):
        raise ParameterError(f"generator must be a {size} by {size} matrix, to match initial")
    if size > _MOST_SYMBOLIC_PHASES and any(type(entry) is not Number for row in matrix for entry in row):
        raise ParameterError(f"generator may hold symbols or irrational numbers up to {_MOST_SYMBOLIC_PHASES} phases")
    for i, row in enumerate(matrix):
        total = add(*row)
        are_numbers = type(total) is Number and type(row[i]) is Number
        if are_numbers and abs(total.data) <= abs(row[i].data) * size * _ROUNDING:
            row[i] = row[i] - total
        wrong = f"generator is not a sub-generator: row {i + 1}, {brief(list(rows[i]))},"
        for entry in row[:i] + row[i + 1 :]:
            if type(entry) is not Number or entry.data < 0:
                inputs.require(entry, ">=", ZERO, f"{wrong} has a negative entry off the diagonal")
        inputs.require(ZERO, ">=", add(*row), f"{wrong} has a positive sum")
    return matrix


def _endless_phases(matrix: _Rows, exits: list[Node]) -> set[int]:
    """The phases from which no path leads to an exit."""
    endless = {i for i, rate in enumerate(exits) if is_zero(rate)}
    ending = [i for i in range(len(exits)) if i not in endless]
    while ending:
        target = ending.pop()
        reaching = [i for i in endless if not is_zero(matrix[i][target])]
        endless.difference_update(reaching)
        ending += reaching
    return endless
