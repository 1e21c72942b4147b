"""Graphs as Python expressions. Users' names become safe identifiers, and nothing else of theirs gets into code."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Iterable

from ruinsym.algebra.graph import (
    HALF,
    ONE,
    Add,
    Call,
    Mul,
    Node,
    Number,
    Pow,
    Rounded,
    Select,
    factors_of,
    number,
    split_coefficient,
    terms_of,
)
from ruinsym.errors import NotOfferedError
from ruinsym.formula.display.products import has_negative_power

SUM, PRODUCT, POWER, ATOM = range(4)  # how tightly code binds, from loosest to tightest
LINE_LENGTH = 100
_INDENT = 4
_LONGEST_NAME = 40
_NUMPY_FUNCTIONS = ("exp", "log", "cos", "sin", "floor")
_ATTRIBUTES = {"re": "real", "im": "imag"}


class Identifiers:
    """Hands out valid names in ASCII, each once, and none that is `reserved`."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._taken = set(reserved)

    def __call__(self, wish: str) -> str:
        spelled = "".join(map(_in_ascii, wish)).replace("lamda", "lambda")  # as Unicode spells it
        name = re.sub(r"\W+", "_", spelled, flags=re.ASCII).strip("_")[:_LONGEST_NAME]
        if not name[:1].isalpha():
            name = f"p_{name}"
        while keyword.iskeyword(name) or name in self._taken:
            name += "_"
        self._taken.add(name)
        return name


def _in_ascii(character: str) -> str:
    """Return a character, or the last word of its name in Unicode: "beta" for β."""
    return character if character.isascii() else unicodedata.name(character, "_").split()[-1].lower()


class Coder:
    """Writes a node in terms of the nodes that have `names`."""

    def __init__(self, names: dict[Node, str]) -> None:
        self.names = names
        self._spelled: dict[Node, tuple[str, int]] = {}

    def statement(self, start: str, node: Node, end: str = "") -> str:
        """Return a line of a function's body with the node between `start` and `end`, or several if it is long."""
        start = " " * _INDENT + start
        line = start + self.code(node) + end
        if len(line) <= LINE_LENGTH or node in self.names:
            return line
        return start + self._broken(node, _INDENT) + end

    def code(self, node: Node, least: int = SUM) -> str:
        """Return a node on one line, in brackets unless it binds at least so tightly."""
        if node in self.names:
            return self.names[node]
        if node not in self._spelled:
            self._spelled[node] = self._spell(node)
        text, binding = self._spelled[node]
        return text if binding >= least else f"({text})"

    def _spell(self, node: Node) -> tuple[str, int]:
        """Return the text of a node, and how tightly it binds."""
        kind = type(node)
        if kind is Rounded:
            return repr(float(node.data)), ATOM
        if kind is Number and node.data.q == 1 and node.data >= 0:
            return str(node.data), ATOM
        if kind is Add:
            return " ".join(sign + self.code(term, PRODUCT) for sign, term in self._signed_terms(node)), SUM
        if kind in (Mul, Number) or has_negative_power(node):
            return self._spell_fraction(node)
        if kind is Pow:
            base, exponent = node.args
            if exponent is HALF:
                return f"np.sqrt({self.code(base)})", ATOM
            return f"{self.code(base, ATOM)}**{self.code(exponent, ATOM)}", POWER
        if kind is Select:
            return f"_where({', '.join(map(self.code, node.args))})", ATOM
        if kind is Call and node.data in _ATTRIBUTES:
            return f"{self.code(node.args[0], ATOM)}.{_ATTRIBUTES[node.data]}", ATOM
        if kind is Call and node.data in _NUMPY_FUNCTIONS:
            return f"np.{node.data}({self.code(node.args[0])})", ATOM
        if kind is Call:
            raise NotOfferedError(f"the formula holds the function {node.data}, which NumPy lacks; use lambdify")
        raise NotOfferedError("part of the formula has no closed form; give its parameters values, or use lambdify")

    def _spell_fraction(self, node: Node) -> tuple[str, int]:
        is_negative, above, below = self._fraction(node)
        text = " * ".join(self.code(factor, POWER) for factor in above)
        divisor = " * ".join(self.code(factor, POWER) for factor in below)
        if len(below) > 1:
            text += f" / ({divisor})"
        elif below:
            text += f" / {divisor}"
        return ("-" + text, SUM) if is_negative else (text, PRODUCT)

    def _broken(self, node: Node, indent: int) -> str:
        """Return a node in brackets, with a line for each of its parts. The closing bracket has this `indent`."""
        inner = indent + _INDENT
        if type(node) is Select:
            opening, lines = "_where(", [self._fitted(arg, inner) + "," for arg in node.args]
        elif type(node) is Add:
            opening, lines = "(", [sign + self._fitted(term, inner, PRODUCT) for sign, term in self._signed_terms(node)]
        elif type(node) is Mul:
            is_negative, (first, *above), below = self._fraction(node)
            parts = [("-" if is_negative else "", first)]
            parts += [("* ", factor) for factor in above] + [("/ ", factor) for factor in below]
            opening, lines = "(", [sign + self._fitted(factor, inner, POWER) for sign, factor in parts]
        else:
            return self.code(node)
        return "\n".join([opening, *(" " * inner + line for line in lines), " " * indent + ")"])

    def _fitted(self, node: Node, indent: int, least: int = SUM) -> str:
        """Return a node on one line if it fits after the `indent` and a sign, or cannot be broken. Else break it."""
        text = self.code(node, least)
        is_breakable = node not in self.names and type(node) in (Add, Mul, Select)
        return self._broken(node, indent) if is_breakable and indent + len("+ " + text) > LINE_LENGTH else text

    def _signed_terms(self, node: Node) -> list[tuple[str, Node]]:
        """Return the terms of a sum, each after the text of its sign. One without a minus leads, if there is one.

        Their order does not depend on how the sum was built.
        """
        terms = []
        for term in terms_of(node):
            has_minus = term not in self.names and split_coefficient(term)[0] < 0
            terms.append((has_minus, -term if has_minus else term))
        terms.sort(key=lambda pair: in_natural_order(self.code(pair[1])))
        leading = next((position for position, (has_minus, _) in enumerate(terms) if not has_minus), 0)
        starts_with_minus, first = terms.pop(leading)
        others = [("- " if has_minus else "+ ", term) for has_minus, term in terms]
        return [("-" if starts_with_minus else "", first), *others]

    def _fraction(self, node: Node) -> tuple[bool, list[Node], list[Node]]:
        """Return whether a product is negative, the factors of its numerator, at least one, and of its denominator."""
        coefficient, rest = split_coefficient(node)
        above, below = [], []
        for factor in factors_of(rest):
            if has_negative_power(factor) and (factor is node or factor not in self.names):
                below.append(factor**-1)
            elif factor is not ONE:
                above.append(factor)
        above, below = self._in_order(abs(int(coefficient.p)), above), self._in_order(int(coefficient.q), below)
        return coefficient < 0, above or [ONE], below

    def _in_order(self, whole: int, factors: list[Node]) -> list[Node]:
        """Return an integer, unless it is 1, then the factors with names, then the others, and functions last."""

        def rank(factor: Node) -> tuple[bool, bool, str]:
            return type(factor) is Call, factor not in self.names, in_natural_order(self.code(factor))

        ordered = sorted(factors, key=rank)
        return ordered if whole == 1 else [number(whole), *ordered]


def in_natural_order(text: str) -> str:
    """Return a key for sorting that puts R_10 after R_9."""
    return re.sub(r"\d+", lambda match: match[0].zfill(4), text)
