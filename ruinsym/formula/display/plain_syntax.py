"""How the pieces of a formula are spelled in plain text. `LatexSyntax` overrides each of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ruinsym.algebra.display.names import label_text
from ruinsym.algebra.graph import Label
from ruinsym.formula.display.folding import IndexRange

# How tightly written text binds, from loosest to tightest. An OPERATOR, such as Σ, takes in all that follows it.
SUM, OPERATOR, PRODUCT, POWER, ATOM = range(5)

_FUNCTION_NAMES = {"re": "Re", "im": "Im", "i": "I"}
_BINDER_LINKS = {"inverse_laplace": "->", "limit": "->", "argmax": ">="}  # the others take "="


class Box(NamedTuple):
    """Written text, its width in characters and how tightly it binds. A line may break between its `pieces`."""

    text: str
    width: float
    binding: int = ATOM
    pieces: tuple[Box, ...] = ()
    is_tall: bool = False  # brackets around it must grow
    is_factor: bool = False  # a line that starts with it goes on with a product


SignedBox = tuple[bool, Box]  # whether a term has a minus, and the rest of it


def _plain(text: str, binding: int = ATOM) -> Box:
    return Box(text, len(text), binding)


def _inside(box: Box, least: int) -> str:
    """Return the text of a box, in brackets unless it binds at least so tightly."""
    return box.text if box.binding >= least else f"({box.text})"


class Syntax:
    """Builds boxes from smaller ones. A label that is `taken`, as the name of a user's symbol, gets a mark."""

    stacks_fractions = False

    def __init__(self, taken: Sequence[str] = ()) -> None:
        self.taken = set(taken)

    def words(self, text: str) -> Box:
        """Write words of the package, such as "where"."""
        return _plain(text)

    def symbol(self, name: str) -> Box:
        """Write a user's symbol, whose name may hold any character."""
        return _plain(name if name.isprintable() else repr(name))

    def label(self, label: Label) -> Box:
        """Write a name that the package gave."""
        if label.text in self.taken:
            label = label._replace(text=label.text + "~")
        return _plain(label_text(label))

    def decimal(self, text: str) -> Box:
        """Write a number without a sign, given as in Python: 12, 0.5 or 1e-07."""
        return _plain(text)

    def sum(self, terms: Sequence[SignedBox]) -> Box:
        (starts_negative, first), *others = terms
        if not others and not starts_negative:
            return first
        parts = [("-" if starts_negative else "") + _inside(first, OPERATOR)]
        parts += [("- " if is_negative else "+ ") + _inside(box, OPERATOR) for is_negative, box in others]
        return _plain(" ".join(parts), SUM)

    def negated(self, box: Box) -> Box:
        return self.sum([(True, box)])

    def product(self, factors: Sequence[Box]) -> Box:
        """Write the factors side by side, or 1 if there are none."""
        if len(factors) < 2:
            return factors[0] if factors else _plain("1")
        return _plain("*".join(_inside(box, PRODUCT) for box in factors), PRODUCT)

    def fraction(self, above: Sequence[Box], below: Sequence[Box], inline: bool) -> Box:
        """Write one product over another. An `inline` fraction takes a slash in any syntax."""
        return _plain(f"{_inside(self.product(above), PRODUCT)}/{_inside(self.product(below), POWER)}", PRODUCT)

    def power(self, base: Box, exponent: Box) -> Box:
        return _plain(f"{_inside(base, ATOM)}**{_inside(exponent, ATOM)}", POWER)

    def exponential(self, exponent: Box) -> Box:
        return self.call("exp", [exponent])

    def call(self, name: str, arguments: Sequence[Box]) -> Box:
        """Write a standard function by its name in the graph. Without arguments it is a constant, such as π."""
        return self.applied(_plain(_FUNCTION_NAMES.get(name, name)), arguments)

    def applied(self, function: Box, arguments: Sequence[Box]) -> Box:
        """Write f(arguments), or f alone if there are none."""
        return _plain(f"{function.text}({', '.join(box.text for box in arguments)})") if arguments else function

    def relation(self, left: Box, relation: str, right: Box) -> Box:
        """Write a comparison. The `relation` is one of Python's, or "=", or "~" for approximately."""
        return _plain(f"{left.text} {'=' if relation == '==' else relation} {right.text}", SUM)

    def cases(self, branches: Sequence[tuple[Box, Box]]) -> Box:
        """Write values, each with the condition under which it applies."""
        parts = [
            f"{value.text} otherwise" if when.text == "otherwise" else f"{value.text} if {when.text}"
            for value, when in branches
        ]
        return _plain("{" + "; ".join(parts) + "}")

    def fold(self, is_sum: bool, over: IndexRange, body: Box) -> Box:
        """Write a sum or a product over roots."""
        root = self.label(over.root).text
        if over.kind == "real":
            span = f"{root} real"
        elif over.kind == "upper":
            span = f"Im {root} > 0"
        elif over.skipped:
            span = f"{over.letter} != {', '.join(over.skipped)}"
        elif over.first:
            span = f"{over.letter} = {over.first}..{over.last}"
        else:
            span = over.letter
        return _plain(f"{'sum' if is_sum else 'prod'}({body.text} for {span})")

    def binder(self, kind: str, body: Box, variable: Box, bounds: Sequence[Box]) -> Box:
        """Write an integral, a limit or another `kind` of Binder."""
        if kind == "coefficient":
            return _plain(f"coefficient({body.text}, {self.power(variable, bounds[0]).text})")
        place = "..".join(box.text for box in bounds)
        return _plain(f"{kind}({body.text}, {variable.text} {_BINDER_LINKS.get(kind, '=')} {place})")

    def sequence(self, boxes: Sequence[Box], separator: str = "") -> Box:
        """Write words and mathematics side by side. The `separator` is nothing or a comma."""
        return _plain((separator + " ").join(box.text for box in boxes), SUM)

    def listing(self, boxes: Sequence[Box]) -> Box:
        """Write short items with commas between them. No line breaks there."""
        return _plain(", ".join(box.text for box in boxes), SUM)

    def indented(self, box: Box) -> Box:
        return _plain("  " + box.text)

    def page(self, heads: Sequence[Box], notes: Sequence[Box]) -> str:
        """Return the finished text: a line for each statement of a result, then one for each note on them."""
        return "\n".join([*(box.text for box in heads), *("  " + box.text for box in notes)])
