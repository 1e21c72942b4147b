"""The steps of a derivation, recorded by the code that computes.

Every process carries a `Trace`. It is `SILENT` unless a user has asked for a derivation, so a step costs next to
nothing otherwise. Code tells a step right after the line that does it, and shows the very graph that it got. Telling
must decide no sign and find no root that the result did not need.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from ruinsym.algebra.case import Case
from ruinsym.algebra.graph import Label, Node, Symbol
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.formula.display.derivation import Step, as_sentence
from ruinsym.formula.result import Result
from ruinsym.theory.labels import indexed
from ruinsym.theory.papers import Citation

UNEXPLAINED = "This gives the result."
"""The last step of a quantity that does not tell its own."""


class Shown(NamedTuple):
    """The line `name(*variables) = value` under a step. A value that takes work to write comes as a function."""

    name: Label
    variables: tuple[Symbol, ...]
    value: Node | Callable[[], Node]

    @property
    def node(self) -> Node:
        return self.value if isinstance(self.value, Node) else self.value()


def shown_roots(name: Label, roots: tuple[Node, ...]) -> list[Shown]:
    """Return a line for each distinct root. Those that are written out are numbered like the others."""
    distinct = list(dict.fromkeys(roots))
    lines = []
    for position, root in enumerate(distinct, 1):
        label = indexed(name, str(position)) if len(distinct) > 1 else name
        lines.append(Shown(root.label if isinstance(root, Root) else label, (), root))
    return lines


class Trace:
    """The steps told so far for the region `case` of the parameters. Without a case it records nothing."""

    def __init__(self, case: Case | None = None, whole_variables: bool = False) -> None:
        self._case, self._whole_variables = case, whole_variables
        self.steps: list[Step] = []

    @property
    def listens(self) -> bool:
        return self._case is not None

    def tell(
        self, sentence: str, *shown: Shown, cite: Citation | None = None, sides: tuple[Node, Node] | None = None
    ) -> None:
        """Record a step, unless it repeats an earlier one. Mathematics in the sentence stands between dollar signs.

        The step shows either the lines `shown`, or the two `sides` of an equation.
        """
        if (case := self._case) is None:
            return
        if sides is not None:
            shown = tuple(Shown(Label("", ""), tuple(_variables_in(sides)), side) for side in sides)
        results = tuple(
            Result(line.name, line.variables, line.node, case, whole_variables=self._whole_variables) for line in shown
        )
        paper, equations = cite or (None, "")
        step = Step(sentence, results, paper, equations, sides)
        if all(step.key != earlier.key for earlier in self.steps):
            self.steps.append(step)

    def tell_methods(self, node: Node) -> None:
        """Record how each numerical function in a graph is computed."""
        if self.listens:
            for function in opaque_functions_in(node):
                if function.method:
                    self.tell(as_sentence(function.method))

    def conclude(self, result: Result) -> None:
        """Make the last step show the result of the quantity that has just told its steps.

        That step is either a solver's, which shows the graph already, or the quantity's own, which shows nothing.
        """
        if not self.listens:
            return
        if self.steps and [shown.node for shown in self.steps[-1].results] in ([], [result.node]):
            self.steps[-1] = self.steps[-1].showing(result)
        else:
            self.steps.append(Step(UNEXPLAINED, (result,)))

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Forget the steps of a block that raises, since another route will be taken."""
        count = len(self.steps)
        try:
            yield
        except Exception:
            del self.steps[count:]
            raise

    @contextmanager
    def muted(self) -> Iterator[None]:
        """Record nothing during a block that is no part of the argument."""
        case, self._case = self._case, None
        try:
            yield
        finally:
            self._case = case


SILENT = Trace()


def _variables_in(sides: tuple[Node, Node]) -> list[Symbol]:
    return sorted((symbol for symbol in sides[0].free | sides[1].free if symbol.is_variable), key=lambda s: s.name)


@dataclass(frozen=True, kw_only=True)
class Traced:
    """What every process carries through one derivation: the signs decided so far, and the steps told so far."""

    case: Case = field(default_factory=Case)
    trace: Trace = field(default=SILENT, compare=False)

    def in_case(self, case: Case) -> Self:
        """Return the same process for a derivation of its own, which tells no steps."""
        return replace(self, case=case, trace=SILENT)

    def new_trace(self) -> Trace:
        """Return a trace that listens."""
        return Trace(self.case)


def derivation(quantity: Callable[..., Result], process: Traced, arguments: Mapping[str, object]) -> list[Step]:
    """Compute a quantity and return the steps that it told, the last of which shows the result."""
    trace = process.new_trace()
    result = quantity(replace(process, trace=trace), **arguments)
    trace.conclude(result)
    last = trace.steps.pop()
    trace.tell_methods(result.node)
    return [*trace.steps, replace(last, stands_alone=True)]
