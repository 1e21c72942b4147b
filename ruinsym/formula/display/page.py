"""A formula as a reader gets it: the result in named parts, then what each name stands for, then the conditions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ruinsym.algebra.decimals import digits_needed
from ruinsym.algebra.graph import Named, Node, Number, Select, factors_of
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, S
from ruinsym.formula.display.glossary import Glossary, decimal_value
from ruinsym.formula.display.latex_syntax import LatexSyntax
from ruinsym.formula.display.naming import Arranged, condition_sides
from ruinsym.formula.display.plain_syntax import Box, Syntax
from ruinsym.formula.display.printer import Printer
from ruinsym.formula.result import Result

_WIDEST_CASE = 42  # wider branches each get lines of their own


def _unfolded(node: Node) -> Node:
    """A result that is only a name for an integral or an inverse is shown as that."""
    while type(node) is Apply and node.data.definition is not None:
        node = substitute(node.data.definition, dict(zip(node.data.formals, node.args, strict=True)))
    return node


class Presentation:
    """One or more results of the same derivation, with one set of names. `brief` leaves out roots and conditions.

    The names differ from those of other roots `beside` them.
    """

    def __init__(self, results: Sequence[Result], brief: bool = False, beside: Sequence[Root] = ()) -> None:
        self.results, self.brief = results, brief
        unfolded = [r if r.is_arranged else replace(r, node=_unfolded(r.node)) for r in results]
        arranged = Arranged(unfolded, beside=beside)
        self.variables, self.typical, self.names = arranged.variables, arranged.typical, arranged.names
        self.taken = arranged.taken
        self.conditions = list(dict.fromkeys(c for result in results for c in result.conditions if c.is_stated))

        def glossary(bodies: Sequence[Node]) -> Glossary:
            return Glossary(bodies, condition_sides(results), arranged.owners, self.taken, self.names)

        self.glossary = glossary(arranged.bodies)
        body = arranged.bodies[0]
        if len(results) == 1 and type(body) is Named and self.glossary.entries[0].definition:
            self.glossary = glossary(body.args)  # a name for the whole would add nothing
        self.bodies = self.glossary.bodies

    def latex(self) -> str:
        return self._page(LatexSyntax(self.taken))

    def text(self) -> str:
        return self._page(Syntax(self.taken))

    def printer(self, syntax: Syntax) -> Printer:
        printer = Printer(syntax, (*self.variables, XI, S), self.typical, self.glossary.labels)
        printer.whole_variables = self.results[0].whole_variables
        if any(result.case.has_long_floats for result in self.results):
            printer.decimal_digits = max(digits_needed(body, self.typical) for body in self.bodies)
        return printer

    def _head(self, result: Result, write: Printer) -> Box:
        arguments = [write(self.names(argument), True) for argument in result.arguments or result.variables]
        return write.syntax.applied(write.syntax.label(self.names.marked(result.name)), arguments)

    def heads(self, write: Printer) -> list[Box]:
        """name(variables) = value, for each result that is more than a root under its own name."""
        syntax, heads = write.syntax, []
        for result, body in zip(self.results, self.bodies, strict=True):
            head = self._head(result, write)
            whole = _unfolded(result.node)
            if isinstance(whole, Root) and whole.label == result.name and isinstance(body, Root):
                continue
            shown = self.glossary.folder.template(body, {})
            choice = next((factor for factor in factors_of(shown) if type(factor) is Select), None)
            branches = (
                [] if choice is None else [(value * (shown / choice), when) for value, when in write.branches(choice)]
            )
            if all(write(value).width < _WIDEST_CASE for value, _ in branches):
                heads.append(syntax.relation(head, "=", write(shown)))
                continue
            for position, (value, when) in enumerate(branches):
                words = (
                    []
                    if position == len(branches) - 1 > 1
                    else [syntax.words("else for" if 0 < position < len(branches) - 1 else "for")]
                )
                heads += [syntax.sequence([*words, when]), syntax.indented(syntax.relation(head, "=", write(value)))]
        return heads

    def assumptions(self, write: Printer) -> list[Box]:
        syntax = write.syntax
        stated = []
        for condition in self.conditions:
            left, right = write(self.names(condition.left)), write(self.names(condition.right))
            if type(condition.left) is Number:
                stated.append(syntax.relation(right, condition.relation.replace(">", "<"), left))
            else:
                stated.append(syntax.relation(left, condition.relation, right))
        return [syntax.sequence([syntax.words("assuming"), syntax.sequence(stated, ",")])] if stated else []

    def remarks(self, syntax: Syntax) -> list[Box]:
        """A root in discrete time is the base of the decay, where textbooks give that name to its logarithm."""
        u, remarks = syntax.symbol("u"), []
        for result in self.results:
            if result.decaying is not None:
                function, base = syntax.applied(syntax.label(result.decaying), [u]), syntax.label(result.name)
                decay = [function, syntax.words("falls like"), syntax.power(base, syntax.sum([(True, u)]))]
                rate = [syntax.words("at the exponential rate"), syntax.call("log", [base])]
                remarks.append(syntax.sequence([*decay, *rate]))
        return remarks

    def _page(self, syntax: Syntax) -> str:
        write = self.printer(syntax)
        body, result = self.bodies[0], self.results[0]
        is_number = len(self.bodies) == 1 and not body.free and type(body) is not Number and not isinstance(body, Root)
        value = (
            decimal_value(body if result.node.free else result.node, write, self._head(result, write))
            if is_number
            else None
        )
        if value is not None and type(body) is Named:
            return syntax.page([value], self.remarks(syntax))
        heads, notes = self.heads(write), self.glossary.definitions(write)
        equations = [] if self.brief else self.glossary.equations(write)
        notes = notes + equations if heads else equations + notes
        if notes and heads:
            notes[0] = syntax.sequence([syntax.words("where"), notes[0]])
        notes += self.glossary.values(write, with_roots=not self.brief) + ([value] if value else [])
        notes += [] if self.brief else self.assumptions(write) + self.remarks(syntax)
        return syntax.page(heads or notes[:1], notes if heads else notes[1:])
