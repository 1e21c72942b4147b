"""What the theory hands to a Formula: a named graph, with its variables and the conditions under which it holds."""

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

# The ranges that a result may declare.
PROBABILITY = (0.0, 1.0)
NONNEGATIVE = (0.0, math.inf)
ANY = (-math.inf, math.inf)


@dataclass(frozen=True)
class Result:
    """The statement that `node` is the value of `name(*variables)` wherever the conditions of `case` hold."""

    name: Label
    variables: tuple[Symbol, ...]
    node: Node
    case: Case
    range: tuple[float, float] = ANY  # rounding and numerical error never carry a value outside it
    whole_variables: bool = False  # whether the variables are whole numbers, as in discrete time
    is_arranged: bool = False  # whether the node is to be shown as it stands
    domain: tuple[Condition, ...] = ()  # conditions on parameters that took the place of variables
    arguments: tuple[Node, ...] | None = None  # shown after the name, once they differ from the variables
    exact: Callable[[Node, Sequence[int]], Node] | None = None  # turns the node at whole arguments into a fraction
    period: Callable[[], int] | None = None  # values far out may depend on the remainder of u by this number
    decaying: Label | None = None  # the function of u that falls like this result to the power −u

    @property
    def conditions(self) -> list[Condition]:
        """All that the parameters must satisfy for the node to be the value."""
        return [*self.case.conditions, *self.domain]

    @property
    def is_closed_form(self) -> bool:
        """Whether no variable stands in a numerical or unspecified function, an integral or an inverse transform."""
        implicit = (part for part in postorder(self.node) if type(part) in (Apply, Binder))
        return all(part.free.isdisjoint(self.variables) for part in implicit)

    @property
    def parameters(self) -> tuple[Symbol, ...]:
        """The symbols other than the variables that the node holds or that decide its form, sorted by name."""
        deciding = (condition.gap.free for condition in self.conditions if not condition.implied)
        return tuple(sorted(self.node.free.union(*deciding) - set(self.variables), key=lambda symbol: symbol.name))

    def variable_named(self, name: str) -> Symbol | None:
        return next((variable for variable in self.variables if variable.name == name), None)

    def is_whole(self, name: str) -> bool:
        """Whether `name` is that of a variable which takes whole numbers only."""
        variable = self.variable_named(name)
        return self.whole_variables and variable is not None and not is_signed(variable)

    def require_limit(self, variable: Symbol) -> None:
        """Raise unless the result has a limit as the variable tends to ∞."""
        if variable is U and self.period is not None and (period := self.period()) > 1:
            raise DoesNotExistError(
                f"the surplus moves in multiples of {period}, so far out the value depends on the remainder of u "
                "by that; take large values of u in place of inf"
            )


def is_signed(variable: Symbol) -> bool:
    """Whether a variable may be negative, as only those of transforms may: ξ, and s in discrete time."""
    return variable in (XI, S)
