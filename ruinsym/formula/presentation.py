"""A formula as a reader gets it: the result in named parts, then what each name stands for, then the conditions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from ruinsym.algebra.arrangement import Arranger, family
from ruinsym.algebra.graph import Label, Named, Node, postorder, substitute, tree_size
from ruinsym.algebra.roots import Root
from ruinsym.algebra.special import Apply
from ruinsym.algebra.variables import XI, S
from ruinsym.formula.folding import Folder
from ruinsym.formula.latex import LatexSyntax
from ruinsym.formula.printing import Printer
from ruinsym.formula.result import Result
from ruinsym.formula.rounding import decimal_text
from ruinsym.formula.syntax import Box, Syntax

_DIGITS = 6
_MOST_VALUES = 6
_LONGEST_DEFINITION = 160  # leaves; beside decimals, a quarter of it
_LARGEST_FOLDED = 40_000


def _is_open(node: Node) -> bool:
    return type(node) is not Named


def _unfolded(node: Node) -> Node:
    """A result that is only a name for an integral or an inverse is shown as that."""
    while type(node) is Apply and node.data.definition is not None:
        node = substitute(node.data.definition, dict(zip(node.data.formals, node.args, strict=True)))
    return node


class Presentation:
    """One or more results of the same derivation, with one set of names."""

    def __init__(self, results: Sequence[Result]) -> None:
        self.results, self.typical = results, results[0].case.typical()
        self.variables = tuple(dict.fromkeys(variable for result in results for variable in result.variables))
        self.taken = sorted({symbol.name for result in results for symbol in result.parameters})
        self._arranger = Arranger(self.variables, self.taken, self.typical)
        self.bodies = [r.node if r.is_arranged else self._arranger(_unfolded(r.node)) for r in results]
        self.conditions = list(dict.fromkeys(c for result in results for c in result.conditions if not c.implied))
        self._definitions: dict[Any, Node] = {}
        shown = [*self.bodies, *(side for condition in self.conditions for side in (condition.left, condition.right))]
        self._folder = Folder(self._gather(shown), self._arranger.owners, self.taken)
        self._shown = [self._folder.template(node, {}) for node in self.bodies]

    def _gather(self, nodes: list[Node]) -> list[Root]:
        """Every root in the nodes and in the definitions of their functions."""
        roots: dict[Root, None] = {}
        for node in nodes:
            for part in postorder(node):
                if isinstance(part, Root) and part not in roots:
                    roots[part] = None
                    nodes.extend(side for side in part.source.statement if side not in nodes)
                elif type(part) is Apply and part.data.definition is not None and part.data not in self._definitions:
                    self._definitions[part.data] = part.data.definition
                    nodes.append(part.data.definition)
        return list(roots)

    def latex(self) -> str:
        return self._page(LatexSyntax(self.taken))

    def text(self) -> str:
        return self._page(Syntax(self.taken))

    @cached_property
    def _names(self) -> list[tuple[Node | None, Node | None, list[Named]]]:
        """For each group of names C_1, C_2, ...: the name with a letter, its one definition, and the members."""
        found: list[tuple[Node | None, Node | None, list[Named]]] = []
        groups: dict[Any, list[Named]] = defaultdict(list)
        for part in postorder(self.bodies):
            if type(part) is Named:
                groups[part.data.text].append(part)
        for members in groups.values():
            members.sort(key=lambda name: [int(index) for index in name.data.index.split(",") if index])
            forms = {self._template(name) for name in (members if len(members) < 8 else members[:2] + members[-2:])}
            if len(forms) == 1:
                found.append((*forms.pop(), members))
            else:
                found += [(name, self._template(name, {})[1], [name]) for name in members]
        return found

    def _template(self, name: Named, bound: dict[Any, str] | None = None) -> tuple[Node, Node | None]:
        if bound is None:
            lone = sum(part.data.text == name.data.text for part in self._arranger.owners) == 1
            bound = {} if lone else dict(zip(self._folder.members(name), self._folder.letters, strict=False))
        definition, head = name.args[0], self._folder.relabelled(name, bound)
        if tree_size(definition) > _LARGEST_FOLDED:
            return head, None
        template = self._folder.template(definition, bound)
        numerical = not definition.free and not any(type(part) is Apply for part in postorder(definition))
        plain_number = numerical and not any(isinstance(part, Root) for part in postorder(definition))
        return head, None if plain_number or tree_size(template) > _LONGEST_DEFINITION / (
            4 if numerical else 1
        ) else template

    def _page(self, syntax: Syntax) -> str:
        write = Printer(syntax, (*self.variables, XI, S), self.typical)
        heads, visible = [], list(self._shown)
        for result, body in zip(self.results, self._shown, strict=True):
            arguments = [write(argument, True) for argument in result.arguments or result.variables]
            head = syntax.applied(syntax.label(result.name), arguments)
            if not (isinstance(body, Root) and body.label == result.name):
                heads.append(syntax.relation(head, "=", write(body)))
        notes = []
        for special, definition in self._definitions.items():
            head = syntax.applied(syntax.label(special.label), [write(formal) for formal in special.formals])
            visible.append(self._folder.template(definition, {}))
            notes.append(syntax.relation(head, "=", write(visible[-1])))
        for head_node, template, members in self._names:
            if template is not None and head_node is not None:
                notes.append(syntax.relation(write(head_node), "=", write(template)))
            elif any(member.free for member in members) and head_node is not None:
                notes.append(syntax.sequence([write(head_node), syntax.words("is too long to show; see expr")]))
        roots = self._gather([*self.bodies, *self._definitions.values(), *(c.gap for c in self.conditions)])
        notes += self._root_notes(roots, write)
        values = self._values(roots, write)
        if notes and heads:
            notes[0] = syntax.sequence([syntax.words("where"), notes[0]])
        notes += values
        if self.conditions:
            stated = [syntax.relation(write(c.left), c.relation, write(c.right)) for c in self.conditions]
            notes.append(syntax.sequence([syntax.words("assuming"), syntax.sequence(stated, ",")]))
        return syntax.page(heads or notes[:1], notes if heads else notes[1:])

    def _root_notes(self, roots: Iterable[Root], write: Printer) -> list[Box]:
        syntax = write.syntax
        equations: dict[Any, dict[Any, list[Root]]] = defaultdict(lambda: defaultdict(list))
        for root in roots:
            equations[root.source.statement][family(root)].append(root)
        notes = []
        for (left, right), families in equations.items():
            clauses: list[Box] = []
            for members in sorted(families.values(), key=lambda members: members[0].label.text):
                members.sort(key=lambda root: int(root.label.index or 0))
                listed = [write(root.sign * root) for root in members]
                if len(listed) > 3:
                    listed[1:-1] = [syntax.label(Label("...", r"\dots"))]
                phrase = (
                    "is the root"
                    if len(members) == 1 and not members[0].label.index
                    else "is a root"
                    if len(members) == 1
                    else "are the roots"
                )
                clauses += [syntax.words("and")] * bool(clauses)
                clauses += [syntax.listing(listed), syntax.words(f"{phrase} {members[0].where}".strip())]
            notes.append(syntax.sequence([*clauses, syntax.words("of")]))
            notes.append(syntax.indented(syntax.relation(write(left), "=", write(right))))
        return notes

    def _values(self, roots: list[Root], write: Printer) -> list[Box]:
        """Decimals for the real constants that the formula itself shows."""
        shown = {part for part in postorder(self.bodies, _is_open) if not part.free and isinstance(part, Root | Named)}
        groups: dict[Any, list[Node]] = defaultdict(list)
        for root in sorted(roots, key=lambda root: (root.label.text, int(root.label.index or 0))):
            if root in shown or (not root.free and len(roots) <= _MOST_VALUES):
                groups[root.label.text].append(root)
        for _, _, members in self._names:
            groups[members[0].data.text] += [member for member in members if member in shown]
        lines: list[list[Box]] = [[]]
        for group in groups.values():
            texts = [(part, text) for part in group[:_MOST_VALUES] if (text := decimal_text(part, _DIGITS))]
            boxes = [write.syntax.relation(write(part), "~", self._decimal(text, write.syntax)) for part, text in texts]
            if len(group) > _MOST_VALUES and boxes:
                boxes[2:] = [write.syntax.label(Label("...", r"\dots"))]
            if len(lines[-1]) + len(boxes) > 3:
                lines.append([])
            lines[-1] += boxes
        return [write.syntax.sequence(line, ",") for line in lines if line]

    @staticmethod
    def _decimal(text: str, syntax: Syntax) -> Box:
        return syntax.sum([(text.startswith("-"), syntax.decimal(text.removeprefix("-")))])
