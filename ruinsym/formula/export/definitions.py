"""The lines of an exported module that define the parts of a formula: constants, roots and shared expressions."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Sequence

from ruinsym.algebra.balls import SingularError, accurate
from ruinsym.algebra.display.distinct_names import Names
from ruinsym.algebra.display.names import label_text
from ruinsym.algebra.graph import Add, Label, Mul, Named, Node, Number, Rounded, Symbol
from ruinsym.algebra.root_node import Root, RootSet
from ruinsym.algebra.roots.isolation import PolynomialFinder
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.traversal import postorder, tree_size
from ruinsym.errors import NotOfferedError
from ruinsym.formula.export.accuracy import USE_LAMBDIFY
from ruinsym.formula.export.expressions import Coder, Identifiers

_NAMELESS = Label("", "")  # of a constant that the printed formula does not name
_SHORT_BITS = 24  # a fraction of such integers is written out where it is used
_MOST_REPEATED_LEAVES = 5  # a longer part that is used twice gets a line of its own
_CONSTANT_BITS = 60
_LARGEST_CONSTANT = 1e280
_SMALLEST_CONSTANT = 1e-280
_NEGLIGIBLE_IMAGINARY = 1e-17  # of the real part


class Definitions:
    """Writes the lines that nodes need, each once, and tells its `coder` their names.

    `constants` go at the top of the module, `body` into the function, and `equations` are functions of their own.
    `symbols` are the arguments of the function, and `shown` gives the names of the printed formula.
    """

    def __init__(self, symbols: Sequence[Symbol], shown: Names, identifier: Identifiers) -> None:
        self.coder = Coder({symbol: identifier(symbol.name) for symbol in symbols})
        self.constants: list[str] = []
        self.body: list[str] = []
        self.equations: list[str] = []
        self._symbols, self._shown, self._identifier = symbols, shown, identifier
        self._originals: dict[Node, Node] = {}  # what each node was before its constants were gathered
        self._root_lists: dict[RootSet, str] = {}
        self._counts: Counter[str] = Counter()

    def prepared(self, whole: Node) -> Node:
        """Write the lines that a node needs, and return it in the form that the coder can write in their terms."""
        whole, names = self._with_gathered_constants(whole), self.coder.names

        def is_unwritten(node: Node) -> bool:
            return bool(node.free) and node not in names

        parts = list(postorder(whole, is_unwritten))
        uses = Counter(arg for node in parts if is_unwritten(node) for arg in node.args)
        for node in parts:
            if node in names or type(node) is Rounded or _is_short(node):
                continue
            if not node.free:
                self._define_constant(node)
            elif isinstance(node, Root):
                self._define_root(node)
            elif type(node) is Named:
                self._assign(node, self._shown_name(node), node.args[0])
            elif uses[node] > 1 and tree_size(node) > _MOST_REPEATED_LEAVES:
                self._assign(node, self._numbered("part"), node)
        return whole

    def _with_gathered_constants(self, whole: Node) -> Node:
        """Return a node with a name for each long number, and one for all the constants of a sum or a product."""
        done: dict[Node, Node] = {}
        for node in postorder(whole, lambda node: node.free):
            if type(node) is Number and not _is_short(node):
                done[node] = Named(_NAMELESS, node)
            elif not node.free or not node.args:
                done[node] = node
            else:
                args = [done[arg] for arg in node.args]
                fixed = [arg for arg in node.args if not arg.free]
                if type(node) in (Add, Mul) and sum(not _is_short(arg) for arg in fixed) > 1:
                    args = [Named(_NAMELESS, node.rebuilt(fixed)), *(done[arg] for arg in node.args if arg.free)]
                done[node] = node.rebuilt(args)
                self._originals[done[node]] = node
        return done[whole]

    def _assign(self, node: Node, name: str, definition: Node) -> None:
        self.body.append(self.coder.statement(f"{name} = ", definition))
        self.coder.names[node] = name

    def _define_constant(self, node: Node) -> None:
        try:
            ball = accurate(node, _CONSTANT_BITS)
        except (NotComputableError, SingularError):
            raise NotOfferedError("a constant of the formula cannot be had to full precision; use lambdify") from None
        value = complex(ball)
        if not ball.is_zero() and not _SMALLEST_CONSTANT < abs(value) < _LARGEST_CONSTANT:
            raise NotOfferedError(f"a constant of the formula is too large or small for float64; {USE_LAMBDIFY}")
        has_name = isinstance(node, Root | Named) and node.label != _NAMELESS
        name = self._shown_name(node) if has_name else self._numbered("K")
        self.coder.names[node] = name
        is_real = abs(value.imag) <= _NEGLIGIBLE_IMAGINARY * abs(value.real)
        self.constants.append(f"{name} = {value.real if is_real else value!r}")

    def _define_root(self, root: Root) -> None:
        if root.source not in self._root_lists:
            self._solve(root.source)
        name = self.coder.names[root] = self._shown_name(root)
        sign = "-" if root.sign < 0 else ""
        self.body.append(f"    {name} = {sign}{self._root_lists[root.source]}[{root.position}]")

    def _solve(self, source: RootSet) -> None:
        """Write the equation of some roots as a function, and the line that finds the list of them."""
        finder, names = source.finder, self.coder.names
        if type(finder) is not PolynomialFinder:
            raise NotOfferedError("the roots are not those of a polynomial; give the parameters values first")
        inner_roots = [part for part in postorder(source.equation) if isinstance(part, Root) and part.free]
        for root in inner_roots:
            self.prepared(root)
        equation = self._with_gathered_constants(source.equation)
        for part in postorder(equation, lambda node: node.free):
            if not part.free:
                self.prepared(part)

        given = [*(symbol for symbol in self._symbols if symbol in source.free), *inner_roots]
        visible = {node: name for node, name in names.items() if not node.free or node in given}
        body = Coder({**visible, source.variable: self._unknown}).statement("return ", equation)
        function, arguments = "_" + self._numbered("equation"), [names[node] for node in given]
        self.equations.append(f"def {function}({', '.join([self._unknown, *arguments])}):\n{body}")

        if finder.removed:
            arguments.append(f"known={finder.removed}")
        if finder.by_modulus:
            arguments.append("by_modulus=True")
        self._root_lists[source] = self._numbered("roots")
        self.body.append(f"    {self._root_lists[source]} = _roots({', '.join([function, *arguments])})")

    @functools.cached_property
    def _unknown(self) -> str:
        """The name of the unknown in every equation."""
        return self._identifier("z")

    def _shown_name(self, node: Node) -> str:
        """Return a new identifier for a root or a named constant, after its name in the printed formula."""
        shown = self._shown(self._originals.get(node, node))
        assert isinstance(shown, Root | Named)
        return self._identifier(label_text(shown.label).replace("~", "_tilde"))

    def _numbered(self, stem: str) -> str:
        """Return the next identifier of a series, such as K_1, K_2 and so on."""
        self._counts[stem] += 1
        return self._identifier(f"{stem}_{self._counts[stem]}")


def _is_short(node: Node) -> bool:
    return type(node) is Number and node.data.height_bits() <= _SHORT_BITS
