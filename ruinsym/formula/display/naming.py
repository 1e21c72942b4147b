"""Results arranged for a reader, under names that are distinct."""

from __future__ import annotations

from collections.abc import Sequence

from ruinsym.algebra.case import Condition
from ruinsym.algebra.display.distinct_names import Names
from ruinsym.algebra.exponentials.readable_form import READABLE_LEAVES, Arranger
from ruinsym.algebra.graph import Node
from ruinsym.algebra.root_node import Root
from ruinsym.formula.result import Result


def stated_conditions(results: Sequence[Result]) -> list[Condition]:
    """Return the conditions of the results that a reader needs to be told, each once."""
    conditions = (condition for result in results for condition in result.conditions)
    return list(dict.fromkeys(condition for condition in conditions if condition.is_stated))


def condition_sides(results: Sequence[Result]) -> list[Node]:
    """Return both sides of each stated condition, since the names in them are shown too."""
    return [side for condition in stated_conditions(results) for side in (condition.left, condition.right)]


class Arranged:
    """The `bodies` of results as they are read, and the `names` to show them under.

    A constant of more than `most_leaves` gets a name, and `owners` tells to which roots each such name belongs.
    Names differ from those of the parameters, which are `taken`, and from those of the roots `beside` the results,
    in the other steps of a derivation.
    """

    def __init__(
        self, results: Sequence[Result], most_leaves: int = READABLE_LEAVES, beside: Sequence[Root] = ()
    ) -> None:
        self.variables = tuple(dict.fromkeys(variable for result in results for variable in result.variables))
        self.taken = sorted({symbol.name for result in results for symbol in result.parameters})
        self.typical = results[0].case.typical()
        arranger = Arranger(self.variables, self.taken, self.typical, most_leaves)
        self.bodies = [result.node if result.is_arranged else arranger(result.node) for result in results]
        self.owners = arranger.owners
        nodes = [*self.bodies, *condition_sides(results)]
        self.names = Names(nodes, self.taken, [result.name for result in results], beside)
