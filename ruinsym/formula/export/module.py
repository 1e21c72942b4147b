"""A closed form as the source of a module that needs NumPy alone."""

from __future__ import annotations

import builtins
import contextlib
import functools
import inspect
import itertools
import re
import textwrap
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ruinsym.algebra.balls import SingularError, accurate, generic_value, is_zero, to_complex
from ruinsym.algebra.graph import (
    ZERO,
    Add,
    Label,
    Mul,
    Named,
    Node,
    Number,
    Rounded,
    Select,
    Symbol,
    is_call,
    mul,
    select,
)
from ruinsym.algebra.names import label_text
from ruinsym.algebra.root_node import Root, RootSet
from ruinsym.algebra.roots.isolation import PolynomialFinder
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.traversal import postorder, substitute, tree_size
from ruinsym.errors import NotOfferedError
from ruinsym.formula.display.naming import Arranged
from ruinsym.formula.export import runtime as standalone
from ruinsym.formula.export.expressions import Coder, Identifiers, rank
from ruinsym.formula.result import Result, is_signed
from ruinsym.numerics.kernels.graph_functions import array_function

_MOST_NODES, _SHORT_BITS, _SHARED_LEAVES = 20_000, 24, 5
_SAFE_ERROR, _WORST_ERROR = 1e-11, 1e-9
_HELPERS = ("_variable", "_parameter", "_Bounded", "_result", "_where", "_require", "_roots")
_OTHERWISE = "use lambdify, which changes to higher precision where it must"


def python_source(result: Result, model: str) -> str:
    if not result.is_closed_form:
        raise NotOfferedError("to_python needs a closed form, and this formula has none; use lambdify")
    return _Module(result).source(model)


class _Module:
    def __init__(self, result: Result) -> None:
        self.result, self.coder, self.arranged = result, Coder(), Arranged([result])
        self.identifier = Identifiers(["np", *dir(builtins)])
        self.symbols = (*result.variables, *result.parameters)
        self.coder.names |= {symbol: self.identifier(symbol.name) for symbol in self.symbols}
        self.function = self.identifier(label_text(result.name).replace("b_star", "barrier"))
        self.constants: list[str] = []
        self.equations: list[str] = []
        self.body: list[str] = []
        self._gathered: dict[Node, Node] = {}
        self._originals: dict[Node, Node] = {}
        self._solved: dict[RootSet, str] = {}
        self._counts: Counter[str] = Counter()

    def source(self, model: str) -> str:
        result = self.result
        node = self.arranged.bodies[0]
        if sum(1 for _ in postorder(node, lambda part: part.free)) > _MOST_NODES:
            raise NotOfferedError(f"the formula has more than {_MOST_NODES} parts, too many to read; {_OTHERWISE}")
        is_plain = not result.parameters and _is_safe(node, result)
        self._check_conditions()
        node = self._prepared(node if is_plain else _with_exact_zeros(node, result.variables))
        names = [self.coder.names[symbol] for symbol in self.symbols]
        given = "".join(f", {name}" for name in names[: len(result.variables)])
        last = self.coder.statement(*(("return ", node) if is_plain else ("return _result(", node, f"{given})")))
        head = ['@np.errstate(all="ignore")'] * (not is_plain) + [f"def {self.function}({', '.join(names)}):"]
        function = "\n".join([*head, *self._inputs(is_plain), *self.body, last])
        parts = [self._header(model, names), "\n".join(sorted(self.constants, key=rank)), function, *self.equations]
        return "\n\n\n".join([*filter(None, parts), *_helpers(function)]) + "\n"

    def _header(self, model: str, names: Sequence[str]) -> str:
        """The model holds users' text, so it goes into comments, below the two lines that may declare an encoding."""
        notes = ["Written by ruinsym for " + ascii(model)[1:-1].replace("\\'", "'")[:2000]]
        notes += [
            f"{name} is the parameter {symbol.name!a}."
            for name, symbol in zip(names, self.symbols, strict=True)
            if name.rstrip("_") != symbol.name
        ]
        if self.result.case.needs_validation:
            notes.append("That the parameters make a valid law is checked only as far as the conditions below go.")
        comments = [textwrap.fill(note, 100, initial_indent="# ", subsequent_indent="# ") for note in notes]
        return "\n".join(
            [f'"""{self.function}({", ".join(names)}) in NumPy."""', "", *comments, "", "import numpy as np"]
        )

    def _inputs(self, is_plain: bool) -> list[str]:
        lines = []
        for symbol in self.symbols:
            name = self.coder.names[symbol]
            options = ", lowest=-np.inf" if is_signed(symbol) else ", whole=True" * self.result.whole_variables
            variable = f'_variable({name}, "{name}"{options})'
            if symbol in self.result.variables:
                lines.append(f"    {name} = {variable if is_plain else f'_Bounded({variable})'}")
            else:
                lines.append(f'    {name} = _parameter({name}, "{name}")')
        return lines

    def _check_conditions(self) -> None:
        """Those on the parameters alone come first, since roots may not exist without them."""
        conditions = [
            c for c in dict.fromkeys(self.result.conditions) if c.gap.free and c.gap.free <= set(self.symbols)
        ]
        strict = {condition.gap for condition in conditions if condition.relation == ">"}
        conditions = list(
            {(c.gap, c.relation): c for c in conditions if c.relation != ">=" or c.gap not in strict}.values()
        )
        for condition in sorted(conditions, key=lambda c: any(isinstance(part, Root) for part in postorder(c.gap))):
            gap, left, right = (self._prepared(side) for side in (condition.gap, condition.left, condition.right))
            text = f"{self.coder.code(left)} {condition.relation} {self.coder.code(right)}"
            self.body.append(self.coder.statement("_require(", gap, f', "{condition.relation}", "{text}")'))

    def _prepared(self, root: Node) -> Node:
        """The node, once the lines that it needs are written: constants, roots, coefficients and shared parts."""
        root, names = self._with_constants(root), self.coder.names
        parts = list(postorder(root, lambda node: node.free and node not in names))
        uses = Counter(arg for node in parts if node.free and node not in names for arg in node.args)
        for node in parts:
            if node in names or type(node) is Rounded or _is_short(node):
                continue
            if not node.free:
                self._constant(node)
            elif isinstance(node, Root):
                found = f"{'-' * (node.sign < 0)}{self._roots(node.source)}[{node.position}]"
                names[node] = self._name(node)
                self.body.append(f"    {names[node]} = {found}")
            elif type(node) is Named or (uses[node] > 1 and tree_size(node) > _SHARED_LEAVES):
                name = self._name(node) if type(node) is Named else self._numbered("part")
                definition = node.args[0] if type(node) is Named else node
                self.body.append(self.coder.statement(f"{name} = ", definition))
                names[node] = name
        return root

    def _with_constants(self, root: Node) -> Node:
        """Numbers that are too long to write out, and several constants in one sum or product, become one constant."""
        done = self._gathered
        for node in postorder(root, lambda node: node.free):
            if not node.free or not node.args:
                done[node] = (
                    node if node.free or _is_short(node) or type(node) is not Number else Named(_NAMELESS, node)
                )
                continue
            args = [done[arg] for arg in node.args]
            fixed = [arg for arg in node.args if not arg.free]
            if type(node) in (Add, Mul) and sum(not _is_short(arg) for arg in fixed) > 1:
                args = [Named(_NAMELESS, node.rebuilt(fixed)), *(done[arg] for arg in node.args if arg.free)]
            done[node] = node.rebuilt(args)
            self._originals[done[node]] = node
        return done[root]

    def _name(self, node: Node) -> str:
        """The identifier of a root or a named constant, after its name in the printed formula."""
        shown = self.arranged.names(self._originals.get(node, node))
        label = shown.label if isinstance(shown, Root) else shown.data
        return self.identifier(label_text(label).replace("~", "_tilde"))

    def _numbered(self, stem: str) -> str:
        self._counts[stem] += 1
        return self.identifier(f"{stem}_{self._counts[stem]}")

    def _constant(self, node: Node) -> None:
        try:
            ball = accurate(node, 60)
        except (NotComputableError, SingularError):
            raise NotOfferedError("a constant of the formula cannot be had to full precision; use lambdify") from None
        value = complex(ball)
        if not ball.is_zero() and not 1e-280 < abs(value) < 1e280:
            raise NotOfferedError(f"a constant of the formula is too large or small for float64; {_OTHERWISE}")
        label = node.label if isinstance(node, Root) else node.data if type(node) is Named else _NAMELESS
        name = self._numbered("K") if label == _NAMELESS else self._name(node)
        self.coder.names[node] = name
        self.constants.append(f"{name} = {value if abs(value.imag) > 1e-17 * abs(value.real) else value.real!r}")

    def _roots(self, source: RootSet) -> str:
        if source not in self._solved:
            finder, names = source.finder, self.coder.names
            if type(finder) is not PolynomialFinder:
                raise NotOfferedError("the roots are not those of a polynomial; give the parameters values first")
            inner = [part for part in postorder(source.equation) if isinstance(part, Root) and part.free]
            for root in inner:
                self._prepared(root)
            equation = self._with_constants(source.equation)
            for part in postorder(equation, lambda node: node.free):
                self._prepared(part) if not part.free else None
            given = [*(symbol for symbol in self.symbols if symbol in source.free), *inner]
            local = Coder()
            local.names = {node: name for node, name in names.items() if not node.free or node in given}
            local.names[source.variable] = self._unknown
            function, self._solved[source] = "_" + self._numbered("equation"), self._numbered("roots")
            arguments = "".join(f", {names[node]}" for node in given)
            self.equations.append(
                f"def {function}({self._unknown}{arguments}):\n{local.statement('return ', equation)}"
            )
            options = f", known={finder.removed}" * bool(finder.removed) + ", by_modulus=True" * finder.by_modulus
            self.body.append(f"    {self._solved[source]} = _roots({function}{arguments}{options})")
        return self._solved[source]

    @functools.cached_property
    def _unknown(self) -> str:
        return self.identifier("z")


_NAMELESS = Label("", "")


def _is_short(node: Node) -> bool:
    return type(node) is Number and node.data.height_bits() <= _SHORT_BITS


def _with_exact_zeros(node: Node, variables: Sequence[Symbol]) -> Node:
    """Terms that cancel altogether where a variable is 0 would be refused there as inaccurate.

    The test for 0 sees one branch only, so each branch is taken by itself.
    """
    parts = list(postorder(node, lambda part: not part.free.isdisjoint(variables)))
    if any(type(part) is Select or is_call(part, "floor") for part in parts):
        if type(node) is Select:
            return select(node.args[0], *(_with_exact_zeros(arg, variables) for arg in node.args[1:]))
        return mul(*(_with_exact_zeros(arg, variables) for arg in node.args)) if type(node) is Mul else node
    guarded = node
    for variable in variables if any(type(part) is Add for part in parts) else ():
        with contextlib.suppress(ZeroDivisionError):
            if variable in node.free and not is_signed(variable) and is_zero(substitute(node, {variable: ZERO})):
                guarded = select(variable, guarded, 0)
    return guarded


def _is_safe(node: Node, result: Result) -> bool:
    """Whether a formula without parameters needs no guard. Raises if float64 cannot hold it at all."""
    variables = result.variables
    if not variables:
        return True
    sizes = [
        abs(to_complex(part.args[0], {v: generic_value(v) for v in variables}))
        for part in postorder(node)
        if is_call(part, "exp") and part.free
    ]
    scale = 1 / max(min(sizes, default=1.0), 1e-250)
    line = np.concatenate([[0.0], np.geomspace(1e-12, 1e3, 600 if len(variables) == 1 else 12)]) * scale
    line = np.floor(line) if result.whole_variables else line
    columns = np.array(list(itertools.product(line, repeat=len(variables)))).T
    values, errors = array_function(node, variables)(*columns)
    values = values.real
    with np.errstate(all="ignore"):
        lost, tight = (~(errors <= bound * np.abs(values) + 1e-290) for bound in (_WORST_ERROR, _SAFE_ERROR))
    middle = (columns >= 1e-3 * scale).all(axis=0) & (columns <= 10 * scale).all(axis=0)
    if middle.any() and lost[middle].mean() > 0.5:
        raise NotOfferedError(f"the terms of the formula cancel beyond what float64 holds; {_OTHERWISE}")
    is_simple = len(variables) == 1 and variables[0] in node.free and not is_signed(variables[0])
    is_simple &= not any(type(part) is Select for part in postorder(node))
    return (
        is_simple and not tight.any() and bool(np.isfinite(values).all() and (values.min() >= 0 or values.max() <= 0))
    )


@functools.cache
def _helper_sources() -> dict[str, str]:
    """Without their annotations, which would need an import."""
    sources = {}
    for name in _HELPERS:
        text = inspect.getsource(getattr(standalone, name)).rstrip()
        sources[name] = re.sub(r"(?m)^\s*def .*:$", lambda match: _unannotated(match[0]), text)
    return sources


def _unannotated(line: str) -> str:
    line = re.sub(r": (?:Any|str|float|bool|tuple\[int, \.\.\.\])( = )?", lambda match: "=" * bool(match[1]), line)
    return re.sub(r" -> \w+:$", ":", line)


def _helpers(function: str) -> list[str]:
    sources = _helper_sources()
    used = {name for name in sources if re.search(rf"\b{name}\(", function)}
    used |= {name for name in sources for user in list(used) if re.search(rf"\b{name}\b", sources[user])}
    return [text for name, text in sources.items() if name in used]
