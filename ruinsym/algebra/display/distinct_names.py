"""One name for one thing: the pass that keeps roots, constants, functions and users' symbols apart in a display."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ruinsym.algebra.display.names import label_latex, label_text, latex_name
from ruinsym.algebra.graph import Call, Label, Named, Node, Number, Symbol
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply, OpaqueFunction, Unspecified
from ruinsym.algebra.traversal import postorder, rewrite, tree_size
from ruinsym.algebra.variables import U

INDEX_LETTERS = "kjilmn"  # what a display may put for the index in a sum over roots
Equation = tuple[Node, Node]  # its two sides


def numbered(label: Label, count: int) -> Label:
    """The name for the first, second, ... thing of one kind: C, C2, C3, which are typeset C, C⁽²⁾, C⁽³⁾."""
    if count == 1:
        return label
    base = f"{{{label.latex}}}" if re.search(r"[\^_']", label.latex) else label.latex
    return Label(f"{label.text}{count}", f"{base}^{{({count})}}", label.index)


def shown_parts(nodes: Iterable[Node]) -> list[Node]:
    """Every part of the nodes, of the equations of their roots and of the definitions of their functions."""
    parts: dict[Node, None] = {}
    pending = list(nodes)
    for node in pending:  # it grows on the way
        for part in postorder(node, lambda part: part not in parts):
            if part in parts:
                continue
            parts[part] = None
            if isinstance(part, Root):
                pending.extend(part.source.statement)
            elif type(part) is Apply and part.data.definition is not None:
                pending.append(part.data.definition)
    return list(parts)


def ranked_equations(nodes: Iterable[Node]) -> list[Equation]:
    """The equations whose roots the nodes show. The longest, as a rule the one with discounting, comes first."""

    def length(sides: Equation) -> tuple[int, int]:
        bits = sum(part.data.height_bits() for part in postorder(sides) if type(part) is Number)
        return sum(map(tree_size, sides)), bits

    equations = dict.fromkeys(part.source.statement for part in shown_parts(nodes) if isinstance(part, Root))
    return sorted(equations, key=length, reverse=True)


def _appearances(text: str, latex: str) -> set[str]:
    """Return how a name reads in text and when typeset. Two names clash if they share either."""
    return {text, re.sub(r"\\mathrm|[{} ]", "", latex)}


def _label_appearances(label: Label) -> set[str]:
    return _appearances(label_text(label), label_latex(label))


class Names:
    """Distinct names for all that `nodes` show. Calling it gives a node with its roots and constants so named.

    A name that reads like a parameter, or like one of the symbols `taken`, gets a tilde. Where things share a name,
    the later ones are numbered. `heads` are the names of the results themselves, which no constant may take. The
    roots `beside` the nodes are named first, in their order. `functions` has the name of each OpaqueFunction.
    """

    def __init__(
        self, nodes: Sequence[Node], taken: Iterable[str] = (), heads: Sequence[Label] = (), beside: Sequence[Root] = ()
    ) -> None:
        parts = shown_parts([*beside, *nodes])
        parameters = (part.name for part in parts if type(part) is Symbol and not part.is_variable)
        self._taken = {look for name in (*taken, *parameters) for look in _appearances(name, latex_name(name))}
        self._used: set[str] = set()  # the names given out so far, as text
        self._marked: set[str] = set()  # the letters that get a tilde
        self._labels: dict[Node, Label] = {}  # of the roots and constants whose names change
        self._renamed: dict[Node, Node] = {}
        self.functions: dict[OpaqueFunction, Label] = {}

        roots = [part for part in parts if isinstance(part, Root)]
        constants = [part for part in parts if type(part) is Named]
        functions = list(dict.fromkeys(part.function for part in parts if type(part) is Apply))
        given = [function for function in functions if type(function) is Unspecified and not _stands_in(function)]
        computed = [function for function in functions if function not in given]

        self._name_users_functions(given)
        self._mark([*heads, *(c.label for c in constants), *(r.label for r in roots), *(f.label for f in computed)])
        self._name_roots(roots, [*(root.source.statement for root in beside), *ranked_equations(nodes)])
        self._name_functions(computed)
        results = {node.label for node in nodes if type(node) is Named}
        self._used.update(label_text(self.marked(head)) for head in heads if head not in results)
        self._name_constants(constants)

    def __call__(self, node: Node) -> Node:
        if not self._labels:
            return node
        for part in postorder(node, lambda part: part not in self._renamed):
            if part not in self._renamed:
                self._renamed[part] = self._relabelled(part, tuple(self._renamed[arg] for arg in part.args))
        return self._renamed[node]

    def _relabelled(self, part: Node, args: tuple[Node, ...]) -> Node:
        if part not in self._labels:
            return part if args == part.args else part.rebuilt(args)
        if isinstance(part, Root):
            return Root(part.source, part.position, part.sign, self._labels[part], part.where)
        return Named(self._labels[part], args[0])

    def marked(self, label: Label) -> Label:
        """The label, with a tilde if a user's symbol reads like it or like one of its kind."""
        if label.text not in self._marked:
            return label
        return Label(label.text + "~", rf"\tilde{{{label.latex}}}", label.index)

    def _mark(self, labels: Iterable[Label]) -> None:
        """Choose, among these labels alone, the letters that get a tilde."""
        self._marked = {label.text for label in labels if self._reads_like_a_symbol(label)}

    def _reads_like_a_symbol(self, label: Label) -> bool:
        """Whether a label clashes with a taken name: as it is, without its index, or with a letter for the index."""
        indices = [label.index, "", *INDEX_LETTERS] if label.index else [""]
        return any(self._taken & _label_appearances(label._replace(index=index)) for index in indices)

    def _is_free(self, label: Label) -> bool:
        return label_text(label) not in self._used and self._taken.isdisjoint(_label_appearances(label))

    def _name_together(self, labels: dict[Node, Label], also: Sequence[Label] = ()) -> None:
        """Give all the lowest number that leaves each of them, and the labels `also`, a name of its own."""
        for count in itertools.count(1):
            wanted = [numbered(self.marked(label), count) for label in (*labels.values(), *also)]
            if all(map(self._is_free, wanted)):
                self._used.update(map(label_text, wanted))
                self._labels |= {node: new for node, new in zip(labels, wanted, strict=False) if new != labels[node]}
                return

    def _name_roots(self, roots: Sequence[Root], equations: Sequence[Equation]) -> None:
        """The roots of one equation share their number."""
        for sides in dict.fromkeys([*equations, *(root.source.statement for root in roots)]):
            for group in _without_namesakes([root for root in roots if root.source.statement == sides]):
                # R is another name for R_1, so neither may go to another equation.
                firsts = [root.label for root in group if root.label.index in ("", "1")]
                aliases = [label._replace(index="" if label.index else "1") for label in firsts]
                also = [label for label in aliases if not self._reads_like_a_symbol(label)]
                self._name_together({root: root.label for root in group}, also)

    def _name_users_functions(self, functions: Sequence[OpaqueFunction]) -> None:
        """The user has chosen the names of unspecified laws and penalties, so the package's own make way for them."""
        self._mark(function.label for function in functions)
        self._name_functions(functions)
        self._taken.update(look for function in functions for look in _label_appearances(function.label))

    def _name_functions(self, functions: Sequence[OpaqueFunction]) -> None:
        """Functions with one name and one definition are one function. Others are told apart by an index."""
        by_meaning: dict[tuple[Label, Node | None], Label] = {}
        wished = {function.label for function in functions}
        for function in sorted(functions, key=_stands_in):
            label = self._borrowed_label(function)
            if label is None:
                key = function.label, None if function.definition is None else _meaning(function.definition)
                if key not in by_meaning:
                    by_meaning[key] = self._claim(function.label, wished)
                label = by_meaning[key]
            self.functions[function] = label

    def _borrowed_label(self, function: OpaqueFunction) -> Label | None:
        """Return the name of the function or the root that this function only stands for, if there is one."""
        if _stands_in(function):
            for other, label in self.functions.items():
                if other.label == function.label and U in other.formals:
                    return label
        definition = function.definition
        if isinstance(definition, Root) and definition.label == function.label:
            return self._labels.get(definition, function.label)
        return None

    def _claim(self, wanted: Label, wished: set[Label]) -> Label:
        """Take the label, or else the first with a further index that is free and that no other function wishes for."""
        label, count = self.marked(wanted), 1
        while not self._is_free(label) or (count > 1 and label in wished):
            count += 1
            label = label._replace(index=f"{wanted.index},{count}" if wanted.index else str(count))
        self._used.add(label_text(label))
        return label

    def _name_constants(self, constants: Sequence[Named]) -> None:
        """Constants of one letter form groups in which no index occurs twice, and a group shares its number."""
        kinds: dict[str, list[dict[Label, Named]]] = defaultdict(list)
        for constant in constants:
            groups = kinds[constant.label.text]
            if all(constant.label in group for group in groups):
                groups.append({})
            first_open = next(group for group in groups if constant.label not in group)
            first_open[constant.label] = constant
        # First groups come first, so that a second C does not take the name of a C2.
        for groups_of_one_rank in itertools.zip_longest(*kinds.values()):
            for group in filter(None, groups_of_one_rank):
                self._name_together({constant: label for label, constant in group.items()})


def _stands_in(function: OpaqueFunction) -> bool:
    """Whether a function only stands for its namesake, as within the recursion in u that defines that one."""
    return function.definition is None and U in function.formals


def _without_namesakes(roots: Sequence[Root]) -> list[list[Root]]:
    """The roots of one equation, in groups within which a name has one value."""

    def clash(one: Root, other: Root) -> bool:
        return one.label == other.label and (one.position, one.sign) != (other.position, other.sign)

    groups: list[list[Root]] = []
    for root in roots:
        group = next((group for group in groups if not any(clash(root, other) for other in group)), None)
        if group is None:
            groups.append([root])
        else:
            group.append(root)
    return groups


def _meaning(definition: Node) -> Node:
    """A definition with the functions in it written out, so that equal ones are the same node."""

    def written_out(part: Node) -> Node:
        if type(part) is not Apply or part.data.definition is None:
            return part
        return Call.intern("apply", (_meaning(part.data.definition), *part.args))

    return rewrite(definition, written_out)
