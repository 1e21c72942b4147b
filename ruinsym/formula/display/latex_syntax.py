"""How the pieces of a formula are spelled in LaTeX, and broken into lines."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ruinsym.algebra.graph import Label
from ruinsym.algebra.names import label_latex, latex_name
from ruinsym.formula.display.folding import Range
from ruinsym.formula.display.plain_syntax import ATOM, OPERATOR, POWER, PRODUCT, SUM, Box, Syntax

LINE_WIDTH = 60  # in digits; the text of a default article is 69 wide
_SCRIPT = 0.75
_RELATIONS = {"==": "=", "=": "=", "~": r"\approx", ">=": r"\ge", "<=": r"\le", ">": ">", "<": "<"}
_CONSTANTS = {"pi": r"\pi", "i": r"\mathrm{i}", "oo": r"\infty"}
_OPERATORS = {"cos": r"\cos", "sin": r"\sin", "log": r"\ln", "gamma": r"\Gamma", "uppergamma": r"\Gamma"} | {
    "max": r"\max",
    "lowergamma": r"\gamma",
    "re": r"\operatorname{Re}",
    "im": r"\operatorname{Im}",
    "dirac": r"\operatorname{Dirac}",
}


def _name(text: str) -> Box:
    stem, _, index = re.sub(r"\\(mathrm|hat|overline|tilde)|[{}]", "", text).partition("_")
    letters = [len(re.sub(r"\\[A-Za-z]+", "x", part)) for part in (stem, index)]
    return Box(text, 1.3 * letters[0] + _SCRIPT * letters[1])


def _joined(boxes: Sequence[Box], binding: int, pieces: Sequence[Box] = ()) -> Box:
    text, width = " ".join(box.text for box in boxes), sum(box.width for box in boxes)
    return Box(text, width, binding, tuple(pieces), any(box.is_tall for box in boxes), boxes[0].is_factor)


def _pieces(box: Box) -> Iterator[Box]:
    """A box that fits a line stays whole."""
    if box.width <= LINE_WIDTH - 8 or not box.pieces:
        yield box
    else:
        for piece in box.pieces:
            yield from _pieces(piece)


def _wrapped(before: Box | None, box: Box, after: Box | None, binding: int) -> Box:
    """Glue text to both ends of a box, also for when it gets broken."""

    def glued(*boxes: Box | None) -> Box:
        return _joined([box for box in boxes if box is not None], binding)

    pieces = list(_pieces(box))
    if len(pieces) > 1:
        pieces = [glued(before, pieces[0]), *pieces[1:-1], glued(pieces[-1], after)]
    return glued(before, box, after)._replace(pieces=tuple(pieces) if len(pieces) > 1 else ())


def _bracketed(box: Box, left: str = "(", right: str = ")") -> Box:
    # \left and \right cannot span lines.
    broken = len(list(_pieces(box))) > 1
    sizes = (r"\biggl", r"\biggr") if broken else (r"\left", r"\right") if box.is_tall else ("", "")
    width = 1.5 if box.is_tall else 0.8
    result = _wrapped(Box(sizes[0] + left, width), box, Box(sizes[1] + right, width), ATOM)
    return result if broken else result._replace(text=f"{sizes[0]}{left}{box.text}{sizes[1]}{right}")


def _inside(box: Box, least: int) -> Box:
    return box if box.binding >= least else _bracketed(box)


class LatexSyntax(Syntax):
    stacks_fractions = True

    def words(self, text: str) -> Box:
        return Box(rf"\text{{{text}}}", 0.92 * len(text))

    def symbol(self, name: str) -> Box:
        return _name(latex_name(name))

    def label(self, label: Label) -> Box:
        return _name(
            label_latex(label._replace(latex=rf"\tilde{{{label.latex}}}") if label.text in self.taken else label)
        )

    def decimal(self, text: str) -> Box:
        digits, _, exponent = text.partition("e")
        if not exponent:
            return Box(text, len(text))
        return Box(rf"{digits} \times 10^{{{int(exponent)}}}", len(text) + 3, PRODUCT)

    def sum(self, terms: Sequence[tuple[bool, Box]]) -> Box:
        if len(terms) == 1 and not terms[0][0]:
            return terms[0][1]
        parts = []
        for position, (negative, box) in enumerate(terms):
            part = _inside(box, OPERATOR)
            if position:
                part = _wrapped(Box("-" if negative else "+", 2.5), part, None, SUM)
            elif negative:
                part = _wrapped(Box("-", 1.6), part, None, SUM)._replace(text="-" + part.text)
            parts.append(part)
        return _joined(parts, SUM, parts)

    def product(self, factors: Sequence[Box]) -> Box:
        if len(factors) < 2:
            return factors[0] if factors else Box("1", 1)
        parts = [_inside(box, PRODUCT) for box in factors[:-1]] + [_inside(factors[-1], OPERATOR)]
        for position, part in enumerate(parts):
            if position and part.text[0].isdigit():
                parts[position] = _wrapped(Box(r"\cdot", 1.5), part, None, PRODUCT)
            elif position and any(box.text.startswith(r"\mathrm") for box in factors[position - 1 : position + 1]):
                parts[position] = _wrapped(Box(r"\,", 0.4), part, None, PRODUCT)  # or two words would run together
        pieces = [
            piece._replace(pieces=(), is_factor=piece.is_factor or (k > 0 and n == 0))
            for k, part in enumerate(parts)
            for n, piece in enumerate(_pieces(part))
        ]
        return _joined(parts, min(PRODUCT, parts[-1].binding), pieces)

    def fraction(self, above: Sequence[Box], below: Sequence[Box], inline: bool) -> Box:
        top, bottom = self.product(above), self.product(below)
        if inline:
            top, bottom = _inside(top, PRODUCT), _inside(bottom, POWER)
            return _wrapped(None, top, Box("/" + bottom.text, bottom.width + 1), OPERATOR)._replace(
                text=f"{top.text}/{bottom.text}"
            )
        if bottom.width > LINE_WIDTH - 8 and bottom.pieces:
            return self.product([*above, *(self.power(box, Box("-1", 2)) for box in below)])
        if top.width > LINE_WIDTH - 8 and top.pieces:
            return self.product([self.fraction([], below, inline), *above])
        return Box(rf"\frac{{{top.text}}}{{{bottom.text}}}", max(top.width, bottom.width) + 0.6, POWER, is_tall=True)

    def power(self, base: Box, exponent: Box) -> Box:
        base = _inside(base, ATOM)
        base = base._replace(text=f"{{{base.text}}}") if "^" in base.text and not base.text.endswith(")") else base
        script = Box(f"^{{{exponent.text}}}", _SCRIPT * exponent.width)
        return _wrapped(None, base, script, POWER)._replace(text=base.text + script.text)

    def exponential(self, exponent: Box) -> Box:
        if exponent.width > LINE_WIDTH - 16:
            return self.applied(Box(r"\exp", 3.2), [exponent])
        return self.power(Box("e", 1), exponent)

    def call(self, name: str, arguments: Sequence[Box]) -> Box:
        if not arguments:
            return Box(_CONSTANTS[name], 1.5)
        if name == "sqrt":
            if arguments[0].width > LINE_WIDTH - 10:
                return self.power(_bracketed(arguments[0]), Box("1/2", 3))
            return Box(rf"\sqrt{{{arguments[0].text}}}", arguments[0].width + 2, POWER, is_tall=True)
        if name == "abs":
            return _bracketed(arguments[0], r"\lvert ", r"\rvert")
        if name == "expint":
            return self.applied(Box(f"E_{{{arguments[0].text}}}", 1.5 + _SCRIPT * arguments[0].width), arguments[1:])
        if name == "floor":
            return _bracketed(arguments[0], r"\lfloor ", r"\rfloor")
        if name == "binomial":
            top, bottom = arguments
            return Box(rf"\binom{{{top.text}}}{{{bottom.text}}}", max(top.width, bottom.width) + 3, is_tall=True)
        function = Box(_OPERATORS.get(name, rf"\operatorname{{{name}}}"), len(name) + 0.5)
        if name in ("re", "im", "arg") and arguments[0].binding == ATOM:
            return _joined([function, arguments[0]], PRODUCT)
        return self.applied(function, arguments)

    def applied(self, function: Box, arguments: Sequence[Box]) -> Box:
        if not arguments:
            return function
        inside = _bracketed(arguments[0] if len(arguments) == 1 else self.listing(arguments))
        return _wrapped(function, inside, None, ATOM)._replace(text=function.text + inside.text)

    def relation(self, left: Box, relation: str, right: Box) -> Box:
        pieces = list(_pieces(right))
        sign = Box(_RELATIONS[relation], 2.7)
        if left.width > 12 or left.width + sign.width + pieces[0].width > LINE_WIDTH - 2:
            pieces = [*_pieces(left), _joined([sign, pieces[0]], SUM), *pieces[1:]]
        else:
            pieces[0] = _joined([left, sign, pieces[0]], SUM)
        return _joined([left, sign, right], SUM, pieces)

    def cases(self, branches: Sequence[tuple[Box, Box]]) -> Box:
        room = LINE_WIDTH - 14 - max(when.width for _, when in branches)
        rows = []
        for value, when in branches:
            lines = _lines(value, max(room, 24))
            text = (
                lines[0] if len(lines) == 1 else r"\begin{aligned} & " + r" \\ & \quad ".join(lines) + r"\end{aligned}"
            )
            rows.append(rf"\displaystyle {text}, & {when.text}")
        width = min(room, max(value.width for value, _ in branches)) + max(when.width for _, when in branches) + 5
        gap = r" \\[2.5ex] " if any(value.is_tall for value, _ in branches) else r" \\ "
        return Box(r"\begin{cases} " + gap.join(rows) + r" \end{cases}", width, PRODUCT, is_tall=True)

    def fold(self, is_sum: bool, over: Range, body: Box) -> Box:
        root = self.label(over.root).text
        if over.kind:
            limits = rf"_{{{root} \text{{ real}}}}" if over.kind == "real" else rf"_{{\operatorname{{Im}} {root} > 0}}"
        elif over.skipped:
            limits = rf"_{{{over.letter} \ne {', '.join(over.skipped)}}}"
        else:
            limits = f"_{{{over.letter}={over.first}}}^{{{over.last}}}" if over.first else f"_{{{over.letter}}}"
        sign = Box((r"\sum" if is_sum else r"\prod") + limits, 7 if over.kind else 3.6, is_tall=True)
        return _wrapped(sign, _inside(body, OPERATOR), None, OPERATOR)

    def binder(self, kind: str, body: Box, variable: Box, rest: Sequence[Box]) -> Box:
        z, first = variable.text, rest[0].text
        after: Box | None = None
        if kind == "inverse_laplace":
            before, body = rf"\mathcal{{L}}^{{-1}}_{{{z} \to {first}}}", _bracketed(body, "[", "]")
        elif kind == "integral":
            before, after = rf"\int_{{{first}}}^{{{rest[1].text}}}", Box(rf"\, d{z}", 2.6)
        elif kind in ("sum", "product"):
            before = rf"\{kind[:4]}_{{{z}={first}}}^{{{rest[1].text}}}"
        elif kind == "argmax":
            before = rf"\operatorname*{{arg\,max}}_{{{z} \ge {first}}}"
        elif kind == "derivative":
            before = rf"\frac{{\partial}}{{\partial {z}}}"
            after = None if first == z else Box(rf"\Big|_{{{z}={first}}}", 2 + _SCRIPT * rest[0].width)
        else:
            before = rf"\,[{z}^{{{first}}}]\," if kind == "coefficient" else rf"\lim_{{{z} \to {first}}}"
        width = 4 + _SCRIPT * max(box.width for box in rest)
        return _wrapped(Box(before, width, is_tall=True), _inside(body, OPERATOR), after, OPERATOR)

    def sequence(self, boxes: Sequence[Box], separator: str = "") -> Box:
        gap = Box(separator + (r"\quad" if separator else r"\;"), 2.6 if separator else 0.6)
        parts = [*(_wrapped(None, box, gap, SUM)._replace(text=box.text + gap.text) for box in boxes[:-1]), boxes[-1]]
        return _joined(parts, SUM, parts)

    def listing(self, boxes: Sequence[Box]) -> Box:
        # Braces keep a leading minus from being spaced as a subtraction.
        text = ", ".join(f"{{{box.text}}}" if box.text.startswith("-") else box.text for box in boxes)
        return Box(text, sum(box.width + 1 for box in boxes) - 1, SUM, is_tall=any(box.is_tall for box in boxes))

    def indented(self, box: Box) -> Box:
        return _wrapped(Box(r"\quad", 2), box, None, SUM)._replace(
            pieces=(_joined([Box(r"\quad", 2), box.pieces[0]], SUM), *box.pieces[1:])
        )

    def page(self, heads: Sequence[Box], notes: Sequence[Box]) -> str:
        rows = [r" \\" "\n" r"& \qquad ".join(_lines(box, LINE_WIDTH)) for box in (*heads, *notes)]
        if len(rows) == 1 and r"\qquad" not in rows[0]:
            return rows[0]
        return "\\begin{aligned}\n& " + " \\\\[0.5ex]\n& ".join(rows) + "\n\\end{aligned}"


def _lines(box: Box, room: float) -> list[str]:
    """Fill lines greedily. A product that goes on in a new line gets a ×."""
    if box.width <= room or not box.pieces:
        return [box.text]
    lines: list[str] = []
    used = 0.0
    for piece in (inner for outer in box.pieces for inner in _pieces(outer)):
        if lines and used + piece.width <= room:
            lines[-1], used = f"{lines[-1]} {piece.text}", used + piece.width
        else:
            lead = "" if not lines else r"{} \times " if piece.is_factor else "{} " * (piece.text[0] in "+-=")
            lines, used = [*lines, lead + piece.text], piece.width + 6 * bool(lines)
    return lines
