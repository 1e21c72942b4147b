"""What a derivation hands to a Formula, and what a Formula needs in order to derive itself again."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ruinsym.algebra.case import Case, Condition
from ruinsym.algebra.graph import Label, Node, Symbol
from ruinsym.algebra.special import Apply, Binder
from ruinsym.algebra.traversal import postorder
from ruinsym.algebra.variables import XI, S, U
from ruinsym.errors import DoesNotExistError

PROBABILITY = (0.0, 1.0)
NONNEGATIVE = (0.0, math.inf)
ANY = (-math.inf, math.inf)


@dataclass(frozen=True)
class Result:
    """`node` is the value of `name(*variables)` wherever the conditions of `case` hold."""

    name: Label
    variables: tuple[Symbol, ...]
    node: Node
    case: Case
    range: tuple[float, float] = ANY  # rounding and numerical error never carry a value outside it
    whole_variables: bool = False
    is_arranged: bool = False  # whether the node is to be shown as it stands
    domain: tuple[Condition, ...] = ()  # on parameters that took the place of variables
    arguments: tuple[Node, ...] | None = None  # shown after the name, once they differ from the variables
    exact: Callable[[Node, Sequence[int]], Node] | None = None  # turns the node at whole arguments into a fraction
    period: Callable[[], int] | None = None  # where values far out may depend on the remainder of u by it
    decaying: Label | None = None  # the function of u that falls like this result to the power −u

    def require_limit(self, variable: Symbol) -> None:
        """Raise unless the variable may be ∞."""
        if variable is U and self.period is not None and (period := self.period()) > 1:
            raise DoesNotExistError(
                f"the surplus moves in multiples of {period}, so far out the value depends on the remainder of u "
                "by that; take large values of u in place of inf"
            )

    @property
    def conditions(self) -> list[Condition]:
        return [*self.case.conditions, *self.domain]

    @property
    def is_closed_form(self) -> bool:
        return all(
            part.free.isdisjoint(self.variables) for part in postorder(self.node) if type(part) in (Apply, Binder)
        )

    @property
    def parameters(self) -> tuple[Symbol, ...]:
        deciding = (condition.gap.free for condition in self.conditions if not condition.implied)
        return tuple(sorted(self.node.free.union(*deciding) - set(self.variables), key=lambda symbol: symbol.name))


def is_signed(variable: Symbol) -> bool:
    """Only the variables of transforms may be negative."""
    return variable in (XI, S)
