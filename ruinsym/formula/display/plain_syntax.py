"""How the pieces of a formula are spelled in plain text. `LatexSyntax` overrides each of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ruinsym.algebra.graph import Label
from ruinsym.algebra.names import label_text
from ruinsym.formula.display.folding import Range

SUM, OPERATOR, PRODUCT, POWER, ATOM = range(5)


class Box(NamedTuple):
    """Written text, its width in characters and how tightly it binds. A line may break between its `pieces`."""

    text: str
    width: float
    binding: int = ATOM
    pieces: tuple[Box, ...] = ()
    is_tall: bool = False
    is_factor: bool = False  # a line that starts with it goes on with a product


def _plain(text: str, binding: int = ATOM) -> Box:
    return Box(text, len(text), binding)


def _inside(box: Box, least: int) -> str:
    return box.text if box.binding >= least else f"({box.text})"


class Syntax:
    stacks_fractions = False

    def __init__(self, taken: Sequence[str] = ()) -> None:
        self.taken = set(taken)  # a root that a user's symbol is named after gets a mark

    def words(self, text: str) -> Box:
        return _plain(text)

    def symbol(self, name: str) -> Box:
        return _plain(name if name.isprintable() else repr(name))

    def label(self, label: Label) -> Box:
        return _plain(label_text(label._replace(text=label.text + "~" * (label.text in self.taken))))

    def decimal(self, text: str) -> Box:
        return _plain(text)

    def sum(self, terms: Sequence[tuple[bool, Box]]) -> Box:
        if len(terms) == 1 and not terms[0][0]:
            return terms[0][1]
        text = "".join((" - " if negative else " + ") + _inside(box, OPERATOR) for negative, box in terms)
        return _plain("-" * terms[0][0] + text[3:], SUM)

    def product(self, factors: Sequence[Box]) -> Box:
        if len(factors) < 2:
            return factors[0] if factors else _plain("1")
        return _plain("*".join(_inside(box, PRODUCT) for box in factors), PRODUCT)

    def fraction(self, above: Sequence[Box], below: Sequence[Box], inline: bool) -> Box:
        return _plain(f"{_inside(self.product(above), PRODUCT)}/{_inside(self.product(below), POWER)}", PRODUCT)

    def power(self, base: Box, exponent: Box) -> Box:
        return _plain(f"{_inside(base, ATOM)}**{_inside(exponent, ATOM)}", POWER)

    def exponential(self, exponent: Box) -> Box:
        return self.call("exp", [exponent])

    def call(self, name: str, arguments: Sequence[Box]) -> Box:
        return self.applied(_plain({"re": "Re", "im": "Im", "i": "I"}.get(name, name)), arguments)

    def applied(self, function: Box, arguments: Sequence[Box]) -> Box:
        return _plain(f"{function.text}({', '.join(box.text for box in arguments)})") if arguments else function

    def relation(self, left: Box, relation: str, right: Box) -> Box:
        return _plain(f"{left.text} {'=' if relation == '==' else relation} {right.text}", SUM)

    def cases(self, branches: Sequence[tuple[Box, Box]]) -> Box:
        parts = (f"{value.text} {'' if when.text == 'otherwise' else 'if '}{when.text}" for value, when in branches)
        return _plain("{" + "; ".join(parts) + "}")

    def fold(self, is_sum: bool, over: Range, body: Box) -> Box:
        root = self.label(over.root).text
        if over.kind or over.skipped:
            span = {"real": f"{root} real", "upper": f"Im {root} > 0"}.get(over.kind)
            span = span or f"{over.letter} != {', '.join(over.skipped)}"
        else:
            span = f"{over.letter} = {over.first}..{over.last}" if over.first else over.letter
        return _plain(f"{'sum' if is_sum else 'prod'}({body.text} for {span})")

    def binder(self, kind: str, body: Box, variable: Box, rest: Sequence[Box]) -> Box:
        if kind == "coefficient":
            return _plain(f"coefficient({body.text}, {self.power(variable, rest[0]).text})")
        place = "..".join(box.text for box in rest)
        link = {"inverse_laplace": "->", "limit": "->", "argmax": ">="}.get(kind, "=")
        return _plain(f"{kind}({body.text}, {variable.text} {link} {place})")

    def sequence(self, boxes: Sequence[Box], separator: str = "") -> Box:
        """Words and mathematics side by side; `separator` is nothing or a comma."""
        return _plain((separator + " ").join(box.text for box in boxes), SUM)

    def listing(self, boxes: Sequence[Box]) -> Box:
        return _plain(", ".join(box.text for box in boxes), SUM)

    def indented(self, box: Box) -> Box:
        return _plain("  " + box.text)

    def page(self, heads: Sequence[Box], notes: Sequence[Box]) -> str:
        return "\n".join([*(box.text for box in heads), *("  " + box.text for box in notes)])
