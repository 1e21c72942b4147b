"""Results arranged for a reader, under names that are distinct."""

from __future__ import annotations

from collections.abc import Sequence

from ruinsym.algebra.distinct_names import Names
from ruinsym.algebra.exponentials.readable_form import READABLE_LEAVES, Arranger
from ruinsym.algebra.graph import Node
from ruinsym.algebra.root_node import Root
from ruinsym.formula.result import Result


def condition_sides(results: Sequence[Result]) -> list[Node]:
    stated = (condition for result in results for condition in result.conditions if condition.is_stated)
    return [side for condition in stated for side in (condition.left, condition.right)]


class Arranged:
    """The `bodies` of results as they are read, and the `names` to show them under.

    `beside` holds the roots of the other steps of a derivation.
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
