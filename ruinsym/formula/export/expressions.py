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
    base_and_exponent,
    factors_of,
    split_coefficient,
    terms_of,
)
from ruinsym.errors import NotOfferedError

SUM, PRODUCT, POWER, ATOM = range(4)
_WIDTH = 100
_FUNCTIONS = ("exp", "log", "cos", "sin", "floor")


class Identifiers:
    """Hands out each name once."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._taken = set(reserved)

    def __call__(self, wish: str) -> str:
        spelled = "".join(c if c.isascii() else unicodedata.name(c, "_").split()[-1].lower() for c in wish)
        name = re.sub(r"\W+", "_", spelled.replace("lamda", "lambda"), flags=re.ASCII).strip("_")[:40]
        name = name if name[:1].isalpha() else f"p_{name}"
        while keyword.iskeyword(name) or name in self._taken:
            name += "_"
        self._taken.add(name)
        return name


class Coder:
    """Writes a node in terms of the nodes that have `names`."""

    def __init__(self) -> None:
        self.names: dict[Node, str] = {}
        self._spelled: dict[Node, tuple[str, int]] = {}

    def statement(self, start: str, node: Node, end: str = "") -> str:
        """A line of a function's body, or several if it is long."""
        line = f"    {start}{self.code(node)}{end}"
        return line if len(line) <= _WIDTH or node in self.names else f"    {start}{self._broken(node, 4)}{end}"

    def _broken(self, node: Node, indent: int) -> str:
        inner = " " * (indent + 4)
        if type(node) is Select:
            lines = [f"{self._fitted(arg, indent + 4)}," for arg in node.args]
            return "_where(\n" + "".join(f"{inner}{line}\n" for line in lines) + " " * indent + ")"
        if type(node) is Add:
            pieces = [("- " if negative else "+ ", term) for negative, term in self._terms(node)]
            lines = [
                (sign if k else sign.strip("+ ")) + self._fitted(term, indent + 4, PRODUCT)
                for k, (sign, term) in enumerate(pieces)
            ]
        elif type(node) is Mul:
            negative, above, below = self._fraction(node)
            parts = [*(("* ", factor) for factor in above or [ONE]), *(("/ ", factor) for factor in below)]
            lines = [
                (sign if k else "-" * negative) + self._fitted(f, indent + 4, POWER)
                for k, (sign, f) in enumerate(parts)
            ]
        else:
            return self.code(node)
        return "(\n" + "".join(f"{inner}{line}\n" for line in lines) + " " * indent + ")"

    def _fitted(self, node: Node, indent: int, least: int = SUM) -> str:
        text = self.code(node, least)
        is_breakable = node not in self.names and type(node) in (Add, Mul, Select)
        return self._broken(node, indent) if is_breakable and indent + len(text) + 2 > _WIDTH else text

    def code(self, node: Node, least: int = SUM) -> str:
        if node not in self.names and node not in self._spelled:
            self._spelled[node] = self._spell(node)
        text, binding = (self.names[node], ATOM) if node in self.names else self._spelled[node]
        return text if binding >= least else f"({text})"

    def _spell(self, node: Node) -> tuple[str, int]:
        """The text, and how tightly it binds."""
        kind = type(node)
        if kind is Rounded:
            return repr(float(node.data)), ATOM
        if kind is Number and node.data.q == 1 and node.data >= 0:
            return str(node.data), ATOM
        if kind is Add:
            text = "".join((" - " if minus else " + ") + self.code(term, PRODUCT) for minus, term in self._terms(node))
            return "-" * text.startswith(" -") + text[3:], SUM
        if kind in (Mul, Number) or _is_inverted(node):
            negative, above, below = self._fraction(node)
            top = " * ".join(self.code(factor, POWER) for factor in above) or "1"
            bottom = " * ".join(self.code(factor, POWER) for factor in below)
            text = top + (f" / ({bottom})" if len(below) > 1 else f" / {bottom}" * len(below))
            return "-" * negative + text, SUM if negative else PRODUCT
        if kind is Pow:
            base, exponent = node.args
            if exponent is HALF:
                return f"np.sqrt({self.code(base)})", ATOM
            return f"{self.code(base, ATOM)}**{self.code(exponent, ATOM)}", POWER
        if kind is Select:
            return f"_where({', '.join(map(self.code, node.args))})", ATOM
        if kind is Call and node.data in ("re", "im"):
            return f"{self.code(node.args[0], ATOM)}.{'real' if node.data == 're' else 'imag'}", ATOM
        if kind is Call and node.data in _FUNCTIONS:
            return f"np.{node.data}({self.code(node.args[0])})", ATOM
        if kind is Call:
            raise NotOfferedError(f"the formula holds the function {node.data}, which NumPy lacks; use lambdify")
        raise NotOfferedError("part of the formula has no closed form; give its parameters values, or use lambdify")

    def _terms(self, node: Node) -> list[tuple[bool, Node]]:
        """In an order that does not depend on how the sum was built."""
        signed = [(t not in self.names and split_coefficient(t)[0] < 0, t) for t in terms_of(node)]
        terms = sorted(((minus, -t if minus else t) for minus, t in signed), key=lambda pair: rank(self.code(pair[1])))
        first = next((term for term in terms if not term[0]), terms[0])
        return [first, *(term for term in terms if term is not first)]

    def _fraction(self, node: Node) -> tuple[bool, list[Node], list[Node]]:
        coefficient, rest = split_coefficient(node)
        factors = [factor for factor in factors_of(rest) if factor is not ONE]
        inverted = [
            factor for factor in factors if _is_inverted(factor) and (factor is node or factor not in self.names)
        ]
        above, below = [factor for factor in factors if factor not in inverted], [factor**-1 for factor in inverted]
        for side, whole in ((above, abs(coefficient.p)), (below, coefficient.q)):
            side.sort(key=lambda factor: (type(factor) is Call, factor not in self.names, rank(self.code(factor))))
            side[:0] = [ONE * int(whole)] * (whole != 1)
        return coefficient < 0, above, below


def _is_inverted(node: Node) -> bool:
    exponent = base_and_exponent(node)[1]
    return type(exponent) is Number and exponent.data < 0


def rank(text: str) -> str:
    """R_10 after R_9."""
    return re.sub(r"\d+", lambda match: match[0].zfill(4), text)
