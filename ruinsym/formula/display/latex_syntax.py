"""How the pieces of a formula are spelled in LaTeX. `Syntax` says what each method writes.

The number beside a piece of LaTeX is its estimated width, in digits, which decides where lines are broken.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from ruinsym.algebra.display.names import label_latex, latex_name
from ruinsym.algebra.graph import Label
from ruinsym.formula.display.folding import IndexRange
from ruinsym.formula.display.latex_lines import (
    LINE_WIDTH,
    WIDEST_UNBROKEN,
    bracketed,
    inside,
    joined,
    lines_of,
    pieces_of,
    wrapped,
)
from ruinsym.formula.display.plain_syntax import ATOM, OPERATOR, POWER, PRODUCT, SUM, Box, SignedBox, Syntax

QUAD_WIDTH = 2.6  # of a comma and a \quad
_LETTER_WIDTH = 1.3
_TEXT_WIDTH = 0.92  # of a character of words
_SCRIPT = 0.75  # the scale of an index or an exponent
_WIDEST_EXPONENT = LINE_WIDTH - 16  # a wider one is written as exp(...), which can be broken
_WIDEST_RADICAND = LINE_WIDTH - 10  # and a wider one as (...)^{1/2}
_WIDEST_LEFT_SIDE = 12  # after a wider one, a line may break before the sign
_CASES_MARGIN = 14  # what the head of a formula and the brace leave unusable
_NARROWEST_CASE = 24

_RELATIONS = {"==": "=", "=": "=", "~": r"\approx", ">=": r"\ge", "<=": r"\le", ">": ">", "<": "<"}
_CONSTANTS = {"pi": r"\pi", "i": r"\mathrm{i}", "oo": r"\infty"}
_DELIMITERS = {"abs": (r"\lvert ", r"\rvert"), "floor": (r"\lfloor ", r"\rfloor")}
_OPERATORS = {
    "cos": r"\cos",
    "sin": r"\sin",
    "log": r"\ln",
    "max": r"\max",
    "gamma": r"\Gamma",
    "uppergamma": r"\Gamma",
    "lowergamma": r"\gamma",
    "re": r"\operatorname{Re}",
    "im": r"\operatorname{Im}",
    "dirac": r"\operatorname{Dirac}",
}


class LatexSyntax(Syntax):
    """Builds boxes of amsmath, which break into lines where they are too wide for a page."""

    stacks_fractions = True

    def words(self, text: str) -> Box:
        return Box(rf"\text{{{text}}}", _TEXT_WIDTH * len(text))

    def symbol(self, name: str) -> Box:
        return _name(latex_name(name))

    def label(self, label: Label) -> Box:
        if label.text in self.taken:
            label = label._replace(latex=rf"\tilde{{{label.latex}}}")
        return _name(label_latex(label))

    def decimal(self, text: str) -> Box:
        digits, _, exponent = text.partition("e")
        if not exponent:
            return Box(text, len(text))
        return Box(rf"{digits} \times 10^{{{int(exponent)}}}", len(text) + 3, PRODUCT)

    def sum(self, terms: Sequence[SignedBox]) -> Box:
        (starts_negative, first), *others = terms
        if not others and not starts_negative:
            return first
        first = inside(first, OPERATOR)
        if starts_negative:
            first = wrapped(Box("-", 1.6), first, None, SUM)._replace(text="-" + first.text)
        parts = [first]
        for is_negative, box in others:
            parts.append(wrapped(Box("-" if is_negative else "+", 2.5), inside(box, OPERATOR), None, SUM))
        return joined(parts, SUM, parts)

    def product(self, factors: Sequence[Box]) -> Box:
        if len(factors) < 2:
            return factors[0] if factors else Box("1", 1)
        parts = [inside(box, PRODUCT) for box in factors[:-1]] + [inside(factors[-1], OPERATOR)]
        for position, neighbours in enumerate(pairwise(factors), 1):
            if parts[position].text[0].isdigit():
                parts[position] = wrapped(Box(r"\cdot", 1.5), parts[position], None, PRODUCT)
            elif any(box.text.startswith(r"\mathrm") for box in neighbours):  # two words would run together
                parts[position] = wrapped(Box(r"\,", 0.4), parts[position], None, PRODUCT)
        pieces = list(pieces_of(parts[0]))
        for part in parts[1:]:
            start, *rest = pieces_of(part)
            pieces += [start._replace(is_factor=True), *rest]
        return joined(parts, min(PRODUCT, parts[-1].binding), [piece._replace(pieces=()) for piece in pieces])

    def fraction(self, above: Sequence[Box], below: Sequence[Box], inline: bool) -> Box:
        top, bottom = self.product(above), self.product(below)
        if inline:
            top, bottom = inside(top, PRODUCT), inside(bottom, POWER)
            divisor = Box("/" + bottom.text, bottom.width + 1)
            return wrapped(None, top, divisor, OPERATOR)._replace(text=top.text + divisor.text)
        # A \frac cannot be broken, so a part that is too wide for a line moves out of it.
        if bottom.width > WIDEST_UNBROKEN and bottom.pieces:
            return self.product([*above, *(self.power(box, Box("-1", 2)) for box in below)])
        if top.width > WIDEST_UNBROKEN and top.pieces:
            return self.product([self.fraction([], below, inline), *above])
        return Box(rf"\frac{{{top.text}}}{{{bottom.text}}}", max(top.width, bottom.width) + 0.6, POWER, is_tall=True)

    def power(self, base: Box, exponent: Box) -> Box:
        base = inside(base, ATOM)
        if "^" in base.text and not base.text.endswith(")"):  # LaTeX refuses a double superscript
            base = base._replace(text=f"{{{base.text}}}")
        script = Box(f"^{{{exponent.text}}}", _SCRIPT * exponent.width)
        return wrapped(None, base, script, POWER)._replace(text=base.text + script.text)

    def exponential(self, exponent: Box) -> Box:
        if exponent.width > _WIDEST_EXPONENT:
            return self.applied(Box(r"\exp", 3.2), [exponent])
        return self.power(Box("e", 1), exponent)

    def call(self, name: str, arguments: Sequence[Box]) -> Box:
        if not arguments:
            return Box(_CONSTANTS[name], 1.5)
        first, *others = arguments
        if name == "sqrt" and first.width > _WIDEST_RADICAND:
            return self.power(bracketed(first), Box("1/2", 3))
        if name == "sqrt":
            return Box(rf"\sqrt{{{first.text}}}", first.width + 2, POWER, is_tall=True)
        if name in _DELIMITERS:
            return bracketed(first, *_DELIMITERS[name])
        if name == "expint":
            return self.applied(Box(f"E_{{{first.text}}}", 1.5 + _SCRIPT * first.width), others)
        if name == "binomial":
            top, bottom = arguments
            return Box(rf"\binom{{{top.text}}}{{{bottom.text}}}", max(top.width, bottom.width) + 3, is_tall=True)
        function = Box(_OPERATORS.get(name, rf"\operatorname{{{name}}}"), len(name) + 0.5)
        if name in ("re", "im", "arg") and first.binding == ATOM:
            return joined([function, first], PRODUCT)
        return self.applied(function, arguments)

    def applied(self, function: Box, arguments: Sequence[Box]) -> Box:
        if not arguments:
            return function
        brackets = bracketed(arguments[0] if len(arguments) == 1 else self.listing(arguments))
        return wrapped(function, brackets, None, ATOM)._replace(text=function.text + brackets.text)

    def relation(self, left: Box, relation: str, right: Box) -> Box:
        sign = Box(_RELATIONS[relation], 2.7)
        start, *rest = pieces_of(right)
        if left.width > _WIDEST_LEFT_SIDE or left.width + sign.width + start.width > LINE_WIDTH - 2:
            pieces = [*pieces_of(left), joined([sign, start], SUM), *rest]
        else:
            pieces = [joined([left, sign, start], SUM), *rest]
        return joined([left, sign, right], SUM, pieces)

    def cases(self, branches: Sequence[tuple[Box, Box]]) -> Box:
        widest_value = max(value.width for value, _ in branches)
        widest_condition = max(when.width for _, when in branches)
        room = LINE_WIDTH - _CASES_MARGIN - widest_condition
        rows = [
            rf"\displaystyle {_stacked(lines_of(value, max(room, _NARROWEST_CASE)))}, & {when.text}"
            for value, when in branches
        ]
        gap = r" \\[2.5ex] " if any(value.is_tall for value, _ in branches) else r" \\ "
        width = min(room, widest_value) + widest_condition + 5
        return Box(r"\begin{cases} " + gap.join(rows) + r" \end{cases}", width, PRODUCT, is_tall=True)

    def fold(self, is_sum: bool, over: IndexRange, body: Box) -> Box:
        root = self.label(over.root).text
        if over.kind == "real":
            limits = rf"_{{{root} \text{{ real}}}}"
        elif over.kind == "upper":
            limits = rf"_{{\operatorname{{Im}} {root} > 0}}"
        elif over.skipped:
            limits = rf"_{{{over.letter} \ne {', '.join(over.skipped)}}}"
        elif over.first:
            limits = f"_{{{over.letter}={over.first}}}^{{{over.last}}}"
        else:
            limits = f"_{{{over.letter}}}"
        sign = Box((r"\sum" if is_sum else r"\prod") + limits, 7 if over.kind else 3.6, is_tall=True)
        return wrapped(sign, inside(body, OPERATOR), None, OPERATOR)

    def binder(self, kind: str, body: Box, variable: Box, bounds: Sequence[Box]) -> Box:
        z, first, last = variable.text, bounds[0].text, bounds[-1].text
        after: Box | None = None
        if kind == "inverse_laplace":
            before = rf"\mathcal{{L}}^{{-1}}_{{{z} \to {first}}}"
            body = bracketed(body, "[", "]")
        elif kind == "integral":
            before = rf"\int_{{{first}}}^{{{last}}}"
            after = Box(rf"\, d{z}", 2.6)
        elif kind == "sum":
            before = rf"\sum_{{{z}={first}}}^{{{last}}}"
        elif kind == "product":
            before = rf"\prod_{{{z}={first}}}^{{{last}}}"
        elif kind == "argmax":
            before = rf"\operatorname*{{arg\,max}}_{{{z} \ge {first}}}"
        elif kind == "derivative":
            before = rf"\frac{{\partial}}{{\partial {z}}}"
            if first != z:
                after = Box(rf"\Big|_{{{z}={first}}}", 2 + _SCRIPT * bounds[0].width)
        elif kind == "coefficient":
            before = rf"\,[{z}^{{{first}}}]\,"
        else:
            before = rf"\lim_{{{z} \to {first}}}"
        width = 4 + _SCRIPT * max(box.width for box in bounds)
        return wrapped(Box(before, width, is_tall=True), inside(body, OPERATOR), after, OPERATOR)

    def sequence(self, boxes: Sequence[Box], separator: str = "") -> Box:
        gap = Box(separator + r"\quad", QUAD_WIDTH) if separator else Box(r"\;", 0.6)
        parts = [wrapped(None, box, gap, SUM)._replace(text=box.text + gap.text) for box in boxes[:-1]]
        parts.append(boxes[-1])
        return joined(parts, SUM, parts)

    def listing(self, boxes: Sequence[Box]) -> Box:
        # Braces keep a leading minus from being spaced as a subtraction.
        text = ", ".join(f"{{{box.text}}}" if box.text.startswith("-") else box.text for box in boxes)
        return Box(text, sum(box.width + 1 for box in boxes) - 1, SUM, is_tall=any(box.is_tall for box in boxes))

    def indented(self, box: Box) -> Box:
        indent = Box(r"\quad", 2)
        start, *rest = box.pieces
        return joined([indent, box], SUM, [joined([indent, start], SUM), *rest])

    def page(self, heads: Sequence[Box], notes: Sequence[Box]) -> str:
        rows = [" \\\\\n& \\qquad ".join(lines_of(box, LINE_WIDTH)) for box in (*heads, *notes)]
        if len(rows) == 1 and r"\qquad" not in rows[0]:
            return rows[0]
        return "\\begin{aligned}\n& " + " \\\\[0.5ex]\n& ".join(rows) + "\n\\end{aligned}"


def _name(latex: str) -> Box:
    """Return the box of a name, measured by the letters of its stem and of its index."""
    stem, _, index = re.sub(r"\\(mathrm|hat|overline|tilde)|[{}]", "", latex).partition("_")
    return Box(latex, _LETTER_WIDTH * _letter_count(stem) + _SCRIPT * _letter_count(index))


def _letter_count(latex: str) -> int:
    """Count the characters, with a command such as that of a Greek letter as one."""
    return len(re.sub(r"\\[A-Za-z]+", "x", latex))


def _stacked(lines: Sequence[str]) -> str:
    """Return lines as one block, with all but the first indented."""
    if len(lines) == 1:
        return lines[0]
    return r"\begin{aligned} & " + r" \\ & \quad ".join(lines) + r"\end{aligned}"
