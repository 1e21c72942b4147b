"""Like terms over a family of roots, folded into Σ and Π.

A family is the roots of one equation that share a letter: R_1, R_2 and so on. A constant such as C_2 carries the
index of the root that it belongs to. Terms fold if they are the same once their own index is replaced by a letter.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Literal, NamedTuple, Self

from ruinsym.algebra.balls import is_complex
from ruinsym.algebra.display.distinct_names import INDEX_LETTERS
from ruinsym.algebra.graph import ONE, Add, Label, Mul, Named, Node, split_coefficient
from ruinsym.algebra.root_node import Root, family
from ruinsym.algebra.traversal import is_open, postorder, rewrite

FEWEST_FOLDED = 3
_SPARE_LETTERS = ["i'", "j'", "k'", "l'"]


class RootIndex(NamedTuple):
    """The index of one root, such as "2", within its family."""

    family: Hashable
    number: str


Letters = Mapping[RootIndex, str]  # the letter that stands for each index that is bound by a Σ or a Π


class IndexRange(NamedTuple):
    """The indices that `letter` runs through: `first` to `last` without `skipped`, or those of a `kind` of root.

    `root` is the label with the letter as its index. A `first` of 0 says that the indices have gaps. The kind
    "upper" takes one root of each conjugate pair.
    """

    letter: str
    root: Label
    first: int
    last: int
    skipped: tuple[str, ...] = ()
    kind: Literal["", "real", "upper"] = ""


class Fold(Node):
    """For display only: the sum or the product of its only child over a range of indices."""

    __slots__ = ()

    def __new__(cls, is_sum: bool, over: IndexRange, body: Node) -> Self:
        return cls.intern((is_sum, over), (body,))

    @property
    def is_sum(self) -> bool:
        return self.data[0]

    @property
    def over(self) -> IndexRange:
        return self.data[1]


class Folder:
    """Folds nodes over the families of `roots`.

    `owners` gives the roots whose indices each named constant carries. Names that are `taken` do not serve as letters.
    """

    def __init__(self, roots: Sequence[Root], owners: Mapping[Node, tuple[Root, ...]], taken: Sequence[str]) -> None:
        self._owners = dict(owners)
        self._families: dict[Hashable, dict[str, Root]] = defaultdict(dict)
        for root in roots:
            if root.label.index:
                self._families[family(root)][root.label.index] = root
        self._letters = [letter for letter in INDEX_LETTERS if letter not in taken] + _SPARE_LETTERS

    def letters_for(self, name: Named) -> Letters:
        """Return a letter for each index of a constant, which make C_1,2 into C_j,k."""
        return dict(zip(self._indices(name), self._letters, strict=False))

    def _indices(self, node: Node) -> list[RootIndex]:
        """Return the indices that a root or a named constant carries. Other nodes carry none."""
        roots = (node,) if isinstance(node, Root) else self._owners.get(node, ())
        return [RootIndex(family(root), root.label.index) for root in roots if root.label.index]

    def relabelled(self, node: Node, letters: Letters) -> Node:
        """Return the node with letters for some indices. A name with a letter has no value, and is defined as 1."""

        def rename(part: Node) -> Node:
            indices = self._indices(part)
            if not any(index in letters for index in indices):
                return part
            assert isinstance(part, Root | Named)
            shown = ",".join(letters.get(index, index.number) for index in indices)
            return Named(part.label._replace(index=shown), ONE)

        return rewrite(node, rename, is_open)

    def folded(self, node: Node, bound: Letters | None = None) -> Node:
        """Return the node with its like terms and factors folded, and with letters for the indices in `bound`."""
        letters = bound or {}
        done: dict[Node, Node] = {}

        def visit(part: Node) -> Node:
            if part not in done:
                if not part.args or not is_open(part):
                    done[part] = self.relabelled(part, letters)
                elif type(part) in (Add, Mul):
                    folds, rest = self._folds(part, letters)
                    done[part] = part.rebuilt([*map(visit, rest), *folds])
                else:
                    done[part] = part.rebuilt(list(map(visit, part.args)))
            return done[part]

        return visit(node)

    def _folds(self, node: Node, bound: Letters) -> tuple[list[Node], Sequence[Node]]:
        """Return the folds among the terms of a sum or the factors of a product, and those that are left over."""
        if len(bound) >= len(self._letters):
            return [], node.args
        letter = self._letters[len(bound)]
        alike: dict[tuple[Hashable, Node], dict[str, Node]] = defaultdict(dict)  # by family and pattern, then by index
        for arg in node.args:
            index = self._own_index(arg, bound)
            if index is not None:
                pattern = self.folded(arg, {**bound, index: letter})
                alike[index.family, pattern][index.number] = arg
        patterns: dict[IndexRange, list[Node]] = defaultdict(list)
        used: set[Node] = set()
        for (key, pattern), args in alike.items():
            over = self._range(key, set(args), letter, bound) if len(args) > 1 else None
            if over is not None:
                patterns[over].append(pattern)
                used.update(args.values())
        folds = [_fold(type(node) is Add, over, node.rebuilt(parts)) for over, parts in patterns.items()]
        return folds, [arg for arg in node.args if arg not in used]

    def _own_index(self, term: Node, bound: Letters) -> RootIndex | None:
        """Return the index that a term is about: the commonest that is not yet bound. None if there is a tie."""
        if self._indices(term):
            uses = [term]
        else:
            uses = [arg for part in postorder(term, is_open) if is_open(part) for arg in part.args]
        counts = Counter(index for use in uses for index in self._indices(use) if index not in bound)
        ranked = [index for index, _ in counts.most_common() if len(self._families[index.family]) >= FEWEST_FOLDED]
        if not ranked:
            return None
        best, *others = ranked
        is_tied = any(other.family == best.family and counts[other] == counts[best] for other in others)
        return None if is_tied else best

    def _range(self, key: Hashable, indices: set[str], letter: str, bound: Letters) -> IndexRange | None:
        """Return the range that is just these `indices` of the family `key`, or None if there is no simple one."""
        roots = self._families[key]
        first, last = min(map(int, roots)), max(map(int, roots))
        has_gaps = last - first >= len(roots)  # explicit roots have taken some of the numbers
        label = next(iter(roots.values())).label._replace(index=letter)
        whole = IndexRange(letter, label, 0 if has_gaps else first, last)
        missing = roots.keys() - indices
        outer = {index.number: name for index, name in bound.items() if index.family == key}
        if indices == roots.keys():
            return whole
        if indices == roots.keys() - outer.keys():
            return whole._replace(skipped=tuple(outer.values()))
        if len(indices) < FEWEST_FOLDED:
            return None
        if len(missing) == 1 and not outer:
            return whole._replace(skipped=tuple(missing))
        if any(root.free for root in roots.values()):
            return None
        not_real = {index for index, root in roots.items() if is_complex(root)}
        if indices == roots.keys() - not_real:
            return whole._replace(kind="real")
        if indices <= not_real and 2 * len(indices) == len(not_real):
            return whole._replace(kind="upper")
        return None


def _fold(is_sum: bool, over: IndexRange, body: Node) -> Node:
    """Return the Fold, with a minus in front of a Σ and not inside it."""
    if is_sum and split_coefficient(body)[0] < 0:
        return -Fold(is_sum, over, -body)
    return Fold(is_sum, over, body)
