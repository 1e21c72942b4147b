"""Like terms over a family of roots, folded into Σ and Π."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from ruinsym.algebra.balls import is_complex
from ruinsym.algebra.distinct_names import INDEX_LETTERS
from ruinsym.algebra.graph import ONE, Add, Label, Mul, Named, Node, split_coefficient
from ruinsym.algebra.root_node import Root, family
from ruinsym.algebra.traversal import is_open, postorder, rewrite

Member = tuple[Any, str]  # a family and an index
FEWEST_FOLDED = 3


class Range(NamedTuple):
    """The indices that `letter` runs through: `first` to `last` without `skipped`, or those of a `kind` of root."""

    letter: str
    root: Label
    first: int
    last: int
    skipped: tuple[str, ...] = ()
    kind: str = ""  # "real" or "upper"


class Fold(Node):
    """A sum or product of its only child; `data` is (is_sum, Range)."""

    __slots__ = ()

    def __new__(cls, is_sum: bool, over: Range, body: Node) -> Self:
        return cls.intern((is_sum, over), (body,))


def _fold(whole: Node, over: Range, body: Node) -> Node:
    if type(whole) is Add and split_coefficient(body)[0] < 0:
        return -Fold(True, over, -body)
    return Fold(type(whole) is Add, over, body)


class Folder:
    """`owners` tells which roots' indices each name carries."""

    def __init__(self, roots: Sequence[Root], owners: Mapping[Node, tuple[Root, ...]], taken: Sequence[str]) -> None:
        self.owners = dict(owners)
        self.families: dict[Any, dict[str, Root]] = defaultdict(dict)
        for root in roots:
            if root.label.index:
                self.families[family(root)][root.label.index] = root
        self.letters = [letter for letter in INDEX_LETTERS if letter not in taken] + ["i'", "j'", "k'", "l'"]

    def members(self, node: Node) -> list[Member]:
        """The indices that a root or a name carries."""
        roots = (node,) if isinstance(node, Root) else self.owners.get(node, ())
        return [(family(root), root.label.index) for root in roots if root.label.index]

    def relabelled(self, node: Node, letters: Mapping[Member, str]) -> Node:
        def rename(part: Node) -> Node:
            members = self.members(part)
            if not any(member in letters for member in members):
                return part
            label = part.label if isinstance(part, Root) else part.data
            return Named(label._replace(index=",".join(letters.get(member, member[1]) for member in members)), ONE)

        return rewrite(node, rename, is_open)

    def template(self, node: Node, bound: Mapping[Member, str]) -> Node:
        """The node folded, with letters for the indices in `bound`."""
        done: dict[Node, Node] = {}

        def visit(part: Node) -> Node:
            if part not in done:
                if not part.args or not is_open(part):
                    done[part] = self.relabelled(part, bound)
                else:
                    folds, rest = self._folds(part, bound) if type(part) in (Add, Mul) else ([], part.args)
                    done[part] = part.rebuilt([*map(visit, rest), *folds])
            return done[part]

        return visit(node)

    def _own_member(self, node: Node, bound: Mapping[Member, str]) -> Member | None:
        """The index that a term is about: the commonest one that is not yet bound."""
        counts: Counter[Member] = Counter()
        for part in postorder(node, is_open):
            for arg in (part,) if part is node and self.members(part) else part.args if is_open(part) else ():
                counts.update(member for member in self.members(arg) if member not in bound)
        ranked = [m for m, _ in counts.most_common() if len(self.families[m[0]]) >= FEWEST_FOLDED]
        if not ranked:
            return None
        rivals = [m for m in ranked[1:] if m[0] == ranked[0][0] and counts[m] == counts[ranked[0]]]
        return None if rivals else ranked[0]

    def _folds(self, node: Node, bound: Mapping[Member, str]) -> tuple[list[Node], Sequence[Node]]:
        if len(bound) >= len(self.letters):
            return [], node.args
        letter = self.letters[len(bound)]
        groups: dict[tuple[Any, Node], dict[str, Node]] = defaultdict(dict)
        for arg in node.args:
            if (member := self._own_member(arg, bound)) is not None:
                groups[member[0], self.template(arg, {**bound, member: letter})][member[1]] = arg
        bodies: dict[Range, list[Node]] = defaultdict(list)
        used: set[Node] = set()
        for (key, body), args in groups.items():
            if len(args) > 1 and (over := self._range(key, set(args), letter, bound)) is not None:
                bodies[over].append(body)
                used.update(args.values())
        folds = [_fold(node, over, node.rebuilt(parts)) for over, parts in bodies.items()]
        return folds, [arg for arg in node.args if arg not in used]

    def _range(self, key: Any, indices: set[str], letter: str, bound: Mapping[Member, str]) -> Range | None:
        roots = self.families[key]
        skipped = {index: name for (other, index), name in bound.items() if other == key}
        numbers = sorted(map(int, roots))
        whole = Range(letter, next(iter(roots.values())).label._replace(index=letter), numbers[0], numbers[-1])
        if numbers[-1] - numbers[0] >= len(numbers):
            whole = whole._replace(first=0)  # explicit roots have taken some of the numbers
        if indices == roots.keys():
            return whole
        if indices == roots.keys() - skipped.keys():
            return whole._replace(skipped=tuple(skipped.values()))
        if len(missing := roots.keys() - indices) == 1 and len(indices) >= FEWEST_FOLDED and not skipped:
            return whole._replace(skipped=tuple(missing))
        if len(indices) < FEWEST_FOLDED or any(root.free for root in roots.values()):
            return None
        turning = {index for index, root in roots.items() if is_complex(root)}
        if indices == roots.keys() - turning:
            return whole._replace(kind="real")
        return whole._replace(kind="upper") if indices <= turning and 2 * len(indices) == len(turning) else None
