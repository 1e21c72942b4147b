"""What each name in a formula stands for: the definitions of functions and constants, and the equations of roots."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ruinsym.algebra.display.distinct_names import Names, shown_parts
from ruinsym.algebra.graph import IMAGINARY, Label, Named, Node, call
from ruinsym.algebra.root_node import Root, family
from ruinsym.algebra.special import Apply
from ruinsym.algebra.traversal import is_open, postorder, tree_size
from ruinsym.formula.display.folding import Folder
from ruinsym.formula.display.latex_lines import LINE_WIDTH
from ruinsym.formula.display.latex_syntax import QUAD_WIDTH
from ruinsym.formula.display.plain_syntax import Box, SignedBox, Syntax
from ruinsym.formula.display.printer import Printer
from ruinsym.formula.display.rounding import decimal_text

_DIGITS = 6
_MOST_VALUES = 6  # for one letter; of more, only the first two are given
_MOST_LISTED_ROOTS = 3  # of more, only the first and the last are named
_MOST_COMPARED = 7  # constants of one letter; of more, those at the two ends stand for all
_MOST_BESIDE_DECIMALS = 2  # long definitions of constants whose values are given too
# The sizes of definitions, in leaves.
_LONGEST_SHORT = 2
_LONGEST_BESIDE_DECIMALS = 24
_LONGEST_DEFINITION = 200
_LARGEST_FOLDED = 40_000
_DOTS = Label("...", r"\dots")


class Entry(NamedTuple):
    """The names C_1, C_2, ... as `head` C_k with one `definition`, which is None if it is not worth reading."""

    head: Node
    definition: Node | None
    members: list[Named]

    @property
    def letter(self) -> str:
        return self.members[0].label.text

    @property
    def is_long(self) -> bool:
        return self.definition is not None and tree_size(self.definition) > _LONGEST_SHORT


class Glossary:
    """Explains the names in the arranged `bodies`, and in `others` such as the sides of conditions.

    All of it is shown under `names`. `owners` and `taken` are as for a Folder.
    """

    def __init__(
        self,
        bodies: Sequence[Node],
        others: Sequence[Node],
        owners: Mapping[Node, tuple[Root, ...]],
        taken: Sequence[str],
        names: Names,
    ) -> None:
        self._names = names
        self.bodies = list(map(names, bodies))
        parts = shown_parts([*bodies, *others])
        functions = (part.function for part in parts if type(part) is Apply)
        self._functions = {
            function: names(function.definition) for function in functions if function.definition is not None
        }
        self._constants = [part for part in map(names, parts) if type(part) is Named]
        self._roots = sorted(self._renamed_roots(parts), key=lambda root: (root.label.text, _index_numbers(root)))
        renamed_owners = {names(name): tuple(self._renamed_roots(roots)) for name, roots in owners.items()}
        self.folder = Folder(self._roots, renamed_owners, taken)

    def _renamed_roots(self, parts: Sequence[Node]) -> list[Root]:
        return [root for root in dict.fromkeys(map(self._names, parts)) if isinstance(root, Root)]

    @cached_property
    def entries(self) -> list[Entry]:
        """The named constants, with one entry for all those of a letter if they follow one pattern."""
        by_letter: dict[str, list[Named]] = defaultdict(list)
        for constant in self._constants:
            by_letter[constant.label.text].append(constant)
        entries = []
        for letter in sorted(by_letter, key=_letter_rank):
            entries += self._entries_of(sorted(by_letter[letter], key=_index_numbers))
        return _without_needless_definitions(entries)

    def _entries_of(self, members: list[Named]) -> list[Entry]:
        sample = members if len(members) <= _MOST_COMPARED else members[:2] + members[-2:]
        patterns = {self._head_and_definition(name, by_letter=len(members) > 1) for name in sample}
        if len(patterns) == 1:
            return [Entry(*patterns.pop(), members)]
        return [Entry(*self._head_and_definition(name, by_letter=False), [name]) for name in members]

    def _head_and_definition(self, name: Named, by_letter: bool) -> tuple[Node, Node | None]:
        """Return a constant and its folded definition, or None if that is not worth reading.

        With `by_letter`, letters take the place of its indices.
        """
        (definition,) = name.args
        letters = self.folder.letters_for(name) if by_letter else {}
        head = self.folder.relabelled(name, letters)
        has_value = _has_value(definition)
        parts = set(postorder(definition))
        is_instructive = IMAGINARY not in parts and any(isinstance(part, Root) for part in parts)
        if tree_size(definition) > _LARGEST_FOLDED or (has_value and not is_instructive):
            return head, None
        folded = self.folder.folded(definition, letters)
        longest = _LONGEST_BESIDE_DECIMALS if has_value else _LONGEST_DEFINITION
        return head, folded if tree_size(folded) <= longest else None

    def definitions(self, write: Printer) -> list[Box]:
        """Return the lines that define the functions, and then the constants."""
        syntax, lines, short = write.syntax, [], []
        for label, function in {self._names.functions[function]: function for function in self._functions}.items():
            definition = self._functions[function]
            if not (isinstance(definition, Root) and definition.label == label):  # else its equation defines it
                head = syntax.applied(syntax.label(label), [write(formal) for formal in function.formals])
                lines.append(syntax.relation(head, "=", write(self.folder.folded(definition))))
        for entry in self.entries:
            if entry.definition is not None:
                statement = syntax.relation(write(entry.head), "=", write(entry.definition))
                if entry.is_long:
                    lines.append(statement)
                else:
                    short.append(statement)
            elif any(member.free for member in entry.members):
                lines.append(syntax.sequence([write(entry.head), syntax.words("is too long to show; see expr")]))
        return lines + _side_by_side(short, syntax)

    def equations(self, write: Printer) -> list[Box]:
        """Return the lines that say of which equation, and where, each family holds the roots."""
        syntax, lines = write.syntax, []
        equations: dict[tuple[Node, Node], dict[Hashable, list[Root]]] = defaultdict(lambda: defaultdict(list))
        for root in self._roots:
            equations[root.source.statement][family(root)].append(root)
        for (left, right), families in equations.items():
            *earlier, last = families.values()
            lines += [_are_the_roots(roots, "and", write) for roots in earlier]
            lines.append(_are_the_roots(last, "of", write))
            lines.append(syntax.indented(syntax.relation(write(self._names(left)), "=", write(self._names(right)))))
        return lines

    def values(self, write: Printer, with_roots: bool = True) -> list[Box]:
        """Return decimals for the constants that the formula itself shows, and for a few real roots beside them."""
        shown = {part for part in postorder(self.bodies, is_open) if not part.free and isinstance(part, Root | Named)}
        by_letter: dict[str, list[Node]] = defaultdict(list)
        if with_roots:
            are_few = len(self._roots) <= _MOST_VALUES
            for root in self._roots:
                if root in shown or (are_few and not root.free and decimal_text(root, 1)):
                    by_letter[root.label.text].append(root)
        for entry in sorted(self.entries, key=lambda entry: not entry.letter.islower()):
            by_letter[entry.letter] += [member for member in entry.members if member in shown]
        boxes = [box for names in by_letter.values() for box in _decimal_values(names, write)]
        return _side_by_side(boxes, write.syntax)


def _index_numbers(name: Root | Named) -> list[int]:
    return [int(index) for index in name.label.index.split(",") if index.isdigit()]


def _letter_rank(letter: str) -> tuple[bool, str, str]:
    """Return a key that puts coefficients first, with A, B and C together for each suffix, and then rates."""
    return (True, "", letter) if letter.islower() else (False, letter[1:], letter)


def _has_value(node: Node) -> bool:
    return not node.free and decimal_text(call("re", node), 1) is not None


def _without_needless_definitions(entries: list[Entry]) -> list[Entry]:
    """Drop long definitions of numbers if there are many, and then those that rest on a name without one."""
    numerical = [entry for entry in entries if entry.is_long and _has_value(entry.members[0])]
    if len(numerical) > _MOST_BESIDE_DECIMALS:
        entries = [entry._replace(definition=None) if entry in numerical else entry for entry in entries]
    # 2·Re C_k tells nothing unless C_k is defined.
    undefined = {member for entry in entries if entry.definition is None for member in entry.members}
    return [
        entry if undefined.isdisjoint(postorder(entry.members[0].args[0])) else entry._replace(definition=None)
        for entry in entries
    ]


def _are_the_roots(roots: list[Root], last_word: str, write: Printer) -> Box:
    """Write a line such as "R_1, R_2 are the roots with negative real part of"."""
    syntax = write.syntax
    listed = [write(root.sign * root) for root in roots]
    if len(listed) > _MOST_LISTED_ROOTS:
        listed[1:-1] = [syntax.label(_DOTS)]
    if len(roots) > 1:
        verb = "are the roots"
    elif roots[0].label.index:
        verb = "is a root"
    else:
        verb = "is the root"
    phrase = " ".join(filter(None, [verb, roots[0].where, last_word]))
    return syntax.sequence([syntax.listing(listed), syntax.words(phrase)])


def _decimal_values(names: list[Node], write: Printer) -> list[Box]:
    """Return the decimals of the names of one letter, or those of the first two and dots if there are many."""
    are_many = len(names) > _MOST_VALUES
    values = (decimal_value(name, write) for name in (names[:2] if are_many else names))
    boxes = [box for box in values if box is not None]
    if boxes and are_many:
        boxes[-1] = write.syntax.sequence([boxes[-1], write.syntax.label(_DOTS)], ",")
    return boxes


def _side_by_side(statements: Sequence[Box], syntax: Syntax) -> list[Box]:
    """Return short statements in as few lines as they fit."""
    rows: list[list[Box]] = []
    for box in statements:
        if not rows or sum(other.width + QUAD_WIDTH for other in rows[-1]) + box.width > LINE_WIDTH:
            rows.append([])
        rows[-1].append(box)
    return [syntax.sequence(row, ",") for row in rows]


def decimal_value(node: Node, write: Printer, head: Box | None = None) -> Box | None:
    """Write that a node, or the `head` that stands for it, is about its decimals. Return None if it has no value."""
    syntax = write.syntax

    def term(text: str, *units: Box) -> SignedBox:
        return text.startswith("-"), syntax.product([syntax.decimal(text.removeprefix("-")), *units])

    if text := decimal_text(node, _DIGITS):
        terms = [term(text)]
    else:
        real, imaginary = (decimal_text(call(part, node), _DIGITS) for part in ("re", "im"))
        if real is None or imaginary is None:
            return None
        terms = [term(real), term(imaginary, syntax.call("i", []))]
    return syntax.relation(head or write(node), "~", syntax.sum(terms))
