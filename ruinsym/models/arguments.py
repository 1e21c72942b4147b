"""The readers of the arguments of quantities. No value reaches the theory without passing through one.

An argument is read in two stages. At the call it is *stored* in an exact and hashable form, which may hold symbols.
Each time that the formula is derived, perhaps with values for those symbols, it is checked and *converted* to what the
theory takes, which for a number is a graph.

A method states the reader where it hands the argument over, as in `self._formula(quantity, rate=positive(rate))`. The
names in `SHARED_READERS` mean the same in every method, and need none.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy as sp

from ruinsym.algebra.graph import ONE, Node
from ruinsym.algebra.numbers import brief, exact, exact_expression, whole_number
from ruinsym.errors import ParameterError
from ruinsym.laws.parameters import Inputs
from ruinsym.models.penalties import penalty_graph, stored_penalty
from ruinsym.models.plain_arguments import flag, one_word

HIGHEST_MOMENT = 20

Converter: TypeAlias = Callable[[Inputs, Any, str], object]
"""It takes the checker of a call, a stored value and its name. It is pickled with a formula, so it is no lambda."""


def _unconverted(inputs: Inputs, value: object, name: str) -> object:
    return value


@dataclass(frozen=True)
class Argument:
    """What a reader returns: the user's `value`, with the functions of the two stages. Either may raise."""

    value: object
    store: Callable[[object, str], object]
    convert: Converter = _unconverted

    def stored(self, name: str) -> object:
        return self.store(self.value, name)


def real(value: object) -> Argument:
    """Read a number of any sign, which may hold symbols, as a graph."""
    return Argument(value, exact, Inputs.real)


def positive(value: object) -> Argument:
    """Read a number above 0, which may hold symbols, as a graph."""
    return Argument(value, exact, Inputs.positive)


def nonnegative(value: object) -> Argument:
    """Read a number of at least 0, which may hold symbols, as a graph."""
    return Argument(value, exact, Inputs.nonnegative)


def whole(value: object, least: int = 0, most: int | None = None) -> Argument:
    """Read a whole number from `least` to `most`, as an int. It cannot be a symbol."""
    return Argument(value, lambda given, name: whole_number(given, name, least, most))


def count_or_all(value: object) -> Argument:
    """Read a whole number of at least 1, which may hold symbols, as a graph; or infinity, as None."""
    return Argument(value, _exact_or_infinite, _count)


def word(value: object, *choices: str) -> Argument:
    """Read one of the `choices`."""
    return Argument(value, lambda given, name: one_word(given, name, *choices))


def switch(value: object) -> Argument:
    """Read True or False."""
    return Argument(value, flag)


def fixed(value: object) -> Argument:
    """Pass on a hashable value that the method has made itself, or has checked already."""
    return Argument(value, lambda given, name: given)


def _penalty(value: object) -> Argument:
    return Argument(value, stored_penalty, _penalty_graphs)


def _discount(value: object) -> Argument:
    return Argument(value, exact, _discount_factor)


def _moment_order(value: object) -> Argument:
    return whole(value, 0, HIGHEST_MOMENT)


def _variable_at_ruin(value: object) -> Argument:
    return word(value, "time", "surplus", "deficit")


def _claim_type(value: object) -> Argument:
    return fixed(None) if value is None else whole(value)


SHARED_READERS: dict[str, Callable[[object], Argument]] = {
    "penalty": _penalty,
    "delta": nonnegative,
    "discount": _discount,
    "time": _moment_order,
    "surplus": _moment_order,
    "deficit": _moment_order,
    "conditional": switch,
    "first": _variable_at_ruin,
    "second": _variable_at_ruin,
    "claim_type": _claim_type,
}


def with_reader(value: object, name: str) -> Argument:
    """Return an argument with the reader that its method stated, or else with the shared reader of its name."""
    if isinstance(value, Argument):
        return value
    if name not in SHARED_READERS:
        raise TypeError(
            f"the argument {name} has no reader; in the method, state one of those in {__name__}, "
            f"as in {name}=positive({name})"
        )
    return SHARED_READERS[name](value)


def converted(convert: Converter, inputs: Inputs, stored: object, name: str) -> Any:
    """Return what the theory gets for a stored argument. What must hold of its symbols is added to `inputs`."""
    # A value for a symbol may have divided by 0. Integrals and sums can hold such a term and still be finite.
    if isinstance(stored, sp.Basic) and stored.has(sp.zoo, sp.nan) and not stored.has(sp.Integral, sp.Sum):
        raise ParameterError(f"{name} must be finite, but it divides by 0 or is undefined")
    return convert(inputs, stored, name)


def read_now(value: object, name: str) -> Any:
    """Return an argument after both stages, for a method that makes no formula."""
    argument = with_reader(value, name)
    return converted(argument.convert, Inputs(), argument.stored(name), name)


def _exact_or_infinite(value: object, name: str) -> sp.Expr:
    return sp.oo if exact_expression(value, name) is sp.oo else exact(value, name)


def _count(inputs: Inputs, count: sp.Expr, name: str) -> Node | None:
    if count is sp.oo:
        return None
    if count.is_integer is False:
        raise ParameterError(f"{name} must be a whole number or oo, got {brief(count)}")
    if count.free_symbols:
        inputs.needs_validation = True  # no condition can say that a value is whole
    return inputs.above(count, name, 1, strictly=False)


def _discount_factor(inputs: Inputs, discount: sp.Expr, name: str) -> Node:
    factor = inputs.positive(discount, name)
    inputs.require(ONE, ">=", factor, f"{name} must be at most 1, got {brief(discount)}; it is the factor e^−δ")
    return factor


def _penalty_graphs(inputs: Inputs, stored: object, name: str) -> Node | tuple[Node, ...]:
    if isinstance(stored, tuple):
        return tuple(converted(_penalty_graphs, inputs, part, name) for part in stored)
    return penalty_graph(stored)
