"""A formula as a reader gets it: the result in named parts, then what each name stands for, then the conditions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ruinsym.algebra.display.decimals import digits_needed
from ruinsym.algebra.graph import Named, Node, Number, Select, factors_of
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, S
from ruinsym.formula.display.glossary import Glossary, decimal_value
from ruinsym.formula.display.latex_syntax import LatexSyntax
from ruinsym.formula.display.naming import Arranged, condition_sides, stated_conditions
from ruinsym.formula.display.plain_syntax import Box, Syntax
from ruinsym.formula.display.printer import Printer
from ruinsym.formula.result import Result

_WIDEST_CASE = 42  # wider branches each get lines of their own


class Presentation:
    """One or more results of the same derivation, with one set of names.

    A `brief` one leaves out the conditions and the equations of roots, and their values too unless the roots are the
    results. The names differ from those of other roots `beside` the results.
    """

    def __init__(self, results: Sequence[Result], brief: bool = False, beside: Sequence[Root] = ()) -> None:
        self._results, self._is_brief = results, brief
        unfolded = [
            result if result.is_arranged else replace(result, node=_unfolded(result.node)) for result in results
        ]
        self._arranged = Arranged(unfolded, beside=beside)
        self._names = self._arranged.names
        self._conditions = stated_conditions(results)
        bodies = self._arranged.bodies
        self._glossary = self._glossary_for(bodies)
        if len(bodies) == 1 and type(bodies[0]) is Named and self._glossary.entries[0].definition is not None:
            self._glossary = self._glossary_for(bodies[0].args)  # a name for the whole would add nothing

    def _glossary_for(self, bodies: Sequence[Node]) -> Glossary:
        arranged = self._arranged
        return Glossary(bodies, condition_sides(self._results), arranged.owners, arranged.taken, self._names)

    def text(self) -> str:
        return self.written(Syntax)

    def latex(self) -> str:
        return self.written(LatexSyntax)

    def written(self, syntax_class: type[Syntax]) -> str:
        """Return the whole page in one syntax."""
        write = self._printer(syntax_class)
        syntax, glossary = write.syntax, self._glossary
        value = self._decimal_value(write)
        if value is not None and type(glossary.bodies[0]) is Named:  # the exact form is not worth reading
            return syntax.page([value], self._remarks(syntax))

        heads, definitions = self._heads(write), glossary.definitions(write)
        equations = [] if self._is_brief else glossary.equations(write)
        notes = definitions + equations if heads else equations + definitions
        if heads and notes:
            notes[0] = syntax.sequence([syntax.words("where"), notes[0]])
        is_about_roots = any(isinstance(body, Root) for body in glossary.bodies)
        notes += glossary.values(write, with_roots=is_about_roots or not self._is_brief)
        if value is not None:
            notes.append(value)
        if not self._is_brief:
            notes += self._assumptions(write) + self._remarks(syntax)
        if heads:
            return syntax.page(heads, notes)
        return syntax.page(notes[:1], notes[1:]) if notes else ""  # as for symbolic roots, in brief

    def equation(self, sides: tuple[Node, Node], syntax_class: type[Syntax]) -> str:
        """Return an equation alone, under the names of this page."""
        write = self._printer(syntax_class)
        left, right = (write(self._names(side)) for side in sides)
        return write.syntax.page([write.syntax.relation(left, "=", right)], [])

    def _printer(self, syntax_class: type[Syntax]) -> Printer:
        arranged, digits = self._arranged, None
        if any(result.case.has_long_floats for result in self._results):
            digits = max(digits_needed(body, arranged.typical) for body in self._glossary.bodies)
        return Printer(
            syntax_class(arranged.taken),
            (*arranged.variables, XI, S),
            arranged.typical,
            self._names.functions,
            whole_variables=self._results[0].whole_variables,
            decimal_digits=digits,
        )

    def _left_side(self, result: Result, write: Printer) -> Box:
        """Write the name of a result with its arguments."""
        arguments = [write(self._names(argument), inline=True) for argument in result.arguments or result.variables]
        return write.syntax.applied(write.syntax.label(self._names.marked(result.name)), arguments)

    def _decimal_value(self, write: Printer) -> Box | None:
        """Write the decimals of a lone result that is a constant. A fraction needs none, and a root has its own."""
        result, body = self._results[0], self._glossary.bodies[0]
        if len(self._results) > 1 or body.free or isinstance(body, Number | Root):
            return None
        return decimal_value(body if result.node.free else result.node, write, self._left_side(result, write))

    def _heads(self, write: Printer) -> list[Box]:
        """Write name(variables) = value, for each result that is more than a root under its own name."""
        heads = []
        for result, body in zip(self._results, self._glossary.bodies, strict=True):
            whole = _unfolded(result.node)
            if not (isinstance(whole, Root) and whole.label == result.name and isinstance(body, Root)):
                heads += _statement(self._left_side(result, write), self._glossary.folder.folded(body), write)
        return heads

    def _assumptions(self, write: Printer) -> list[Box]:
        """Write the conditions in one line, if there are any. A number stands on the right of each."""
        syntax, stated = write.syntax, []
        for condition in self._conditions:
            left, right = write(self._names(condition.left)), write(self._names(condition.right))
            if type(condition.left) is Number:
                stated.append(syntax.relation(right, condition.relation.replace(">", "<"), left))
            else:
                stated.append(syntax.relation(left, condition.relation, right))
        return [syntax.sequence([syntax.words("assuming"), syntax.sequence(stated, ",")])] if stated else []

    def _remarks(self, syntax: Syntax) -> list[Box]:
        """Say that a root in discrete time is the base of the decay, as textbooks give its name to the logarithm."""
        u, remarks = syntax.symbol("u"), []
        for result in self._results:
            if result.decaying is not None:
                function, base = syntax.applied(syntax.label(result.decaying), [u]), syntax.label(result.name)
                decay = [function, syntax.words("falls like"), syntax.power(base, syntax.negated(u))]
                rate = [syntax.words("at the exponential rate"), syntax.call("log", [base])]
                remarks.append(syntax.sequence([*decay, *rate]))
        return remarks


def _unfolded(node: Node) -> Node:
    """Return a result that is only a name for an integral or an inverse as that, and any other as it is."""
    while type(node) is Apply and node.function.definition is not None:
        node = substitute(node.function.definition, dict(zip(node.function.formals, node.args, strict=True)))
    return node


def _statement(left: Box, value: Node, write: Printer) -> list[Box]:
    """Write left = value. If the value has cases that are too wide, write it once under the condition of each."""
    syntax = write.syntax
    choice = next((factor for factor in factors_of(value) if type(factor) is Select), None)
    branches = []
    if choice is not None:
        branches = [(write(part * (value / choice)), when) for part, when in write.branches(choice)]
    if all(box.width < _WIDEST_CASE for box, _ in branches):
        return [syntax.relation(left, "=", write(value))]
    lines = []
    for position, (box, when) in enumerate(branches):
        lines.append(syntax.sequence([*map(syntax.words, _opening(position, len(branches))), when]))
        lines.append(syntax.indented(syntax.relation(left, "=", box)))
    return lines


def _opening(position: int, count: int) -> list[str]:
    """Return the words before the condition of a branch. The last of more than two reads "otherwise" by itself."""
    if position == 0 or count == 2:
        return ["for"]
    return ["else for"] if position < count - 1 else []
