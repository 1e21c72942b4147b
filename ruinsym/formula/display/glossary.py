"""What each name in a formula stands for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from ruinsym.algebra.distinct_names import Names, shown_parts
from ruinsym.algebra.graph import IMAGINARY, Label, Named, Node, call
from ruinsym.algebra.root_node import Root, family
from ruinsym.algebra.special import Apply
from ruinsym.algebra.traversal import is_open, postorder, tree_size
from ruinsym.formula.display.folding import Folder
from ruinsym.formula.display.latex_syntax import LINE_WIDTH
from ruinsym.formula.display.plain_syntax import Box
from ruinsym.formula.display.printer import Printer
from ruinsym.formula.display.rounding import decimal_text

_DIGITS = 6
_MOST_VALUES = 6
_LONGEST_DEFINITION = 200  # leaves
_LONGEST_BESIDE_DECIMALS = 24
_MOST_BESIDE_DECIMALS = 2  # definitions
_LARGEST_FOLDED = 40_000
_DOTS = Label("...", r"\dots")


class Entry(NamedTuple):
    """The names C_1, C_2, ... as `head` C_k with one `definition`, which is None if it is not worth reading."""

    head: Node
    definition: Node | None
    members: list[Named]


def _indices(node: Any) -> list[int]:
    label = node.label if isinstance(node, Root) else node.data
    return [int(index) for index in label.index.split(",") if index.isdigit()]


def _has_value(node: Node) -> bool:
    return not node.free and decimal_text(call("re", node), 1) is not None


def _is_long(definition: Node | None) -> bool:
    return definition is not None and tree_size(definition) > 2


class Glossary:
    """For the arranged `bodies`; what `others` hold is explained too. All of it is shown under `names`."""

    def __init__(
        self,
        bodies: Sequence[Node],
        others: Sequence[Node],
        owners: Mapping[Node, tuple[Root, ...]],
        taken: Sequence[str],
        names: Names,
    ) -> None:
        self.bodies, self.names, self.labels = list(map(names, bodies)), names, names.functions
        parts = shown_parts([*bodies, *others])
        specials = (part.data for part in parts if type(part) is Apply and part.data.definition is not None)
        self.functions = {special: names(special.definition) for special in specials}
        self.constants = [constant for part in parts if type(constant := names(part)) is Named]
        self.roots = self._renamed_roots(parts)
        self.roots.sort(key=lambda root: (root.label.text, _indices(root)))
        renamed = {names(name): tuple(self._renamed_roots(roots)) for name, roots in owners.items()}
        self.folder = Folder(self.roots, renamed, taken)

    def _renamed_roots(self, parts: Sequence[Node]) -> list[Root]:
        return [root for root in dict.fromkeys(map(self.names, parts)) if isinstance(root, Root)]

    @cached_property
    def entries(self) -> list[Entry]:
        groups: dict[str, list[Named]] = defaultdict(list)
        for constant in self.constants:
            groups[constant.data.text].append(constant)
        entries = []
        for text in sorted(groups, key=lambda text: (text.islower(), "" if text.islower() else text[1:], text)):
            members = sorted(groups[text], key=_indices)
            sample = members if len(members) < 8 else members[:2] + members[-2:]
            forms = {self._template(name, by_letter=len(members) > 1) for name in sample}
            if len(forms) == 1:
                entries.append(Entry(*forms.pop(), members))
            else:
                entries += [Entry(*self._template(name, by_letter=False), [name]) for name in members]
        numerical = [entry for entry in entries if _is_long(entry.definition) and _has_value(entry.members[0])]
        if len(numerical) > _MOST_BESIDE_DECIMALS:
            entries = [entry._replace(definition=None) if entry in numerical else entry for entry in entries]
        # 2·Re C_k tells nothing unless C_k is defined.
        hidden = {member for entry in entries if entry.definition is None for member in entry.members}
        return [
            entry if hidden.isdisjoint(postorder(entry.members[0].args[0])) else entry._replace(definition=None)
            for entry in entries
        ]

    def _template(self, name: Named, by_letter: bool) -> tuple[Node, Node | None]:
        folder, definition = self.folder, name.args[0]
        bound = dict(zip(folder.members(name), folder.letters, strict=False)) if by_letter else {}
        head = folder.relabelled(name, bound)
        has_value = _has_value(definition)
        parts = set(postorder(definition))
        is_instructive = IMAGINARY not in parts and any(isinstance(part, Root) for part in parts)
        if tree_size(definition) > _LARGEST_FOLDED or (has_value and not is_instructive):
            return head, None
        template = folder.template(definition, bound)
        return head, template if tree_size(template) <= (
            _LONGEST_BESIDE_DECIMALS if has_value else _LONGEST_DEFINITION
        ) else None

    def definitions(self, write: Printer) -> list[Box]:
        syntax, lines = write.syntax, []
        for label, special in {self.labels[special]: special for special in self.functions}.items():
            definition = self.functions[special]
            if isinstance(definition, Root) and definition.label == label:
                continue
            head = syntax.applied(syntax.label(label), [write(formal) for formal in special.formals])
            lines.append(syntax.relation(head, "=", write(self.folder.template(definition, {}))))
        short: list[Box] = []
        for head_node, template, members in self.entries:
            if template is not None:
                (lines if _is_long(template) else short).append(syntax.relation(write(head_node), "=", write(template)))
            elif any(member.free for member in members):
                lines.append(syntax.sequence([write(head_node), syntax.words("is too long to show; see expr")]))
        return lines + _rows(short, write)

    def equations(self, write: Printer) -> list[Box]:
        syntax, lines = write.syntax, []
        equations: dict[Any, dict[Any, list[Root]]] = defaultdict(lambda: defaultdict(list))
        for root in self.roots:
            equations[root.source.statement][family(root)].append(root)
        for (left, right), families in equations.items():
            for position, members in enumerate(families.values(), 1):
                listed = [write(root.sign * root) for root in members]
                if len(listed) > 3:
                    listed[1:-1] = [syntax.label(_DOTS)]
                verb = "are the roots" if len(members) > 1 else "is a root" if members[0].label.index else "is the root"
                phrase = " ".join(filter(None, [verb, members[0].where, "of" if position == len(families) else "and"]))
                lines.append(syntax.sequence([syntax.listing(listed), syntax.words(phrase)]))
            lines.append(syntax.indented(syntax.relation(write(self.names(left)), "=", write(self.names(right)))))
        return lines

    def values(self, write: Printer, with_roots: bool = True) -> list[Box]:
        """Decimals for the constants that the formula itself shows, and for a few real roots beside them."""
        shown = {part for part in postorder(self.bodies, is_open) if not part.free and isinstance(part, Root | Named)}
        groups: dict[str, list[Node]] = defaultdict(list)
        for root in self.roots if with_roots else ():
            if root in shown or (not root.free and len(self.roots) <= _MOST_VALUES and decimal_text(root, 1)):
                groups[root.label.text].append(root)
        for entry in sorted(self.entries, key=lambda entry: not entry.members[0].data.text.islower()):
            groups[entry.members[0].data.text] += [member for member in entry.members if member in shown]
        boxes = []
        for group in groups.values():
            whole = len(group) <= _MOST_VALUES
            found = [box for part in (group if whole else group[:2]) if (box := decimal_value(part, write))]
            if found and not whole:
                found[-1] = write.syntax.sequence([found[-1], write.syntax.label(_DOTS)], ",")
            boxes += found
        return _rows(boxes, write)


def _rows(boxes: Sequence[Box], write: Printer) -> list[Box]:
    """Short statements side by side."""
    rows: list[list[Box]] = []
    for box in boxes:
        if not rows or sum(other.width + 2.6 for other in rows[-1]) + box.width > LINE_WIDTH:
            rows.append([])
        rows[-1].append(box)
    return [write.syntax.sequence(row, ",") for row in rows]


def decimal_value(node: Node, write: Printer, head: Box | None = None) -> Box | None:
    """node ≈ its decimals, if it has any."""
    syntax = write.syntax
    real = decimal_text(node, _DIGITS)
    parts = [real] if real else [decimal_text(call(part, node), _DIGITS) for part in ("re", "im")]
    terms = []
    for text, unit in zip(parts, ([], [syntax.call("i", [])]), strict=False):
        if text is None:
            return None
        terms.append((text.startswith("-"), syntax.product([syntax.decimal(text.removeprefix("-")), *unit])))
    return syntax.relation(head or write(node), "~", syntax.sum(terms))
