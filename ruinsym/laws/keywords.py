"""The keywords of laws: which ones a law takes, and the choice among those that say the same thing."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

from ruinsym.algebra.display.decimals import as_precise_as
from ruinsym.algebra.graph import Node
from ruinsym.algebra.numbers import brief
from ruinsym.errors import ParameterError
from ruinsym.hints import Real
from ruinsym.laws.parameters import Inputs


def checking_keywords(initializer: Callable[..., None]) -> Callable[..., None]:
    """Wrap the `__init__` of a law, so that an unknown keyword is answered with the known ones."""
    known = list(inspect.signature(initializer).parameters)[1:]

    @functools.wraps(initializer)
    def checked(self: Any, /, *arguments: Any, **named: Any) -> None:
        for name in named:
            if name not in known:
                raise TypeError(
                    f"{type(self).__name__} has no parameter {brief(name)}; its parameters are {', '.join(known)}"
                )
        initializer(self, *arguments, **named)

    return checked


def one_of(**alternatives: object) -> tuple[str, object]:
    """The name and the value of the one alternative that is not None."""
    given = [name for name, value in alternatives.items() if value is not None]
    *others, last = alternatives
    wanted = f"give exactly one of {', '.join(others)} and {last}"
    if not given:
        raise TypeError(f"{wanted}, got none")
    if len(given) > 1:
        raise ParameterError(f"{wanted}, got {' and '.join(given)}")
    return given[0], alternatives[given[0]]


def gamma_rate(inputs: Inputs, shape: Node, rate: Real | None, scale: Real | None, mean: Real | None) -> Node:
    """The rate of a gamma law of this shape, from whichever of its rate, scale and mean is given."""
    name, value = one_of(rate=rate, scale=scale, mean=mean)
    node = inputs.positive(value, name)
    if name == "rate":
        return node
    return as_precise_as(1 / node, node) if name == "scale" else as_precise_as(shape / node, shape, node)
