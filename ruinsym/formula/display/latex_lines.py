"""Boxes of LaTeX joined, bracketed and broken into lines.

Widths are estimates, in units of the width of a digit. A box that is too wide for a line keeps `pieces`, between which
it may be broken.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ruinsym.formula.display.plain_syntax import ATOM, Box

LINE_WIDTH = 60  # the text of a default article is 69 wide
WIDEST_UNBROKEN = LINE_WIDTH - 8
_CONTINUATION_INDENT = 6


def joined(boxes: Sequence[Box], binding: int, pieces: Sequence[Box] = ()) -> Box:
    """Return the boxes side by side as one, which may break between the given `pieces`."""
    text, width = " ".join(box.text for box in boxes), sum(box.width for box in boxes)
    return Box(text, width, binding, tuple(pieces), any(box.is_tall for box in boxes), boxes[0].is_factor)


def pieces_of(box: Box) -> Iterator[Box]:
    """Yield the parts into which a box is broken. One that fits a line stays whole."""
    if box.width <= WIDEST_UNBROKEN or not box.pieces:
        yield box
    else:
        for piece in box.pieces:
            yield from pieces_of(piece)


def wrapped(before: Box | None, box: Box, after: Box | None, binding: int) -> Box:
    """Return a box with others glued to its ends. If it gets broken, they stay with its first and last piece."""

    def glued(*boxes: Box | None) -> Box:
        return joined([box for box in boxes if box is not None], binding)

    whole, pieces = glued(before, box, after), list(pieces_of(box))
    if len(pieces) == 1:
        return whole
    return whole._replace(pieces=(glued(before, pieces[0]), *pieces[1:-1], glued(pieces[-1], after)))


def bracketed(box: Box, left: str = "(", right: str = ")") -> Box:
    """Return a box between brackets that are tall enough for it."""
    is_broken = len(list(pieces_of(box))) > 1
    if is_broken:  # \left and \right cannot span lines
        left, right = r"\biggl" + left, r"\biggr" + right
    elif box.is_tall:
        left, right = r"\left" + left, r"\right" + right
    width = 1.5 if box.is_tall else 0.8
    whole = wrapped(Box(left, width), box, Box(right, width), ATOM)
    return whole if is_broken else whole._replace(text=left + box.text + right)


def inside(box: Box, least: int) -> Box:
    """Return a box, in brackets unless it binds at least so tightly."""
    return box if box.binding >= least else bracketed(box)


def lines_of(box: Box, room: float) -> list[str]:
    """Return a box as lines of the width `room`, each filled as far as it goes."""
    if box.width <= room or not box.pieces:
        return [box.text]
    first, *others = (inner for outer in box.pieces for inner in pieces_of(outer))
    lines, used = [first.text], first.width
    for piece in others:
        if used + piece.width <= room:
            lines[-1] += " " + piece.text
            used += piece.width
        else:
            lines.append(_continuation(piece) + piece.text)
            used = piece.width + _CONTINUATION_INDENT
    return lines


def _continuation(piece: Box) -> str:
    """Return what goes before a piece that starts a line: × in a product, and {} to space a sign as an operator."""
    if piece.is_factor:
        return r"{} \times "
    return "{} " if piece.text[0] in "+-=" else ""
