"""Text for a terminal or a file whose encoding may lack the signs of mathematics."""

from __future__ import annotations

import re
import unicodedata
from typing import TextIO

_SIGNS = {
    "−": "-", "–": "-", "—": "-", "·": "*", "×": "x", "∗": "*", "±": "+/-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~",
    "∼": "~", "∞": "oo", "→": "->", "∫": "integral", "∑": "sum", "∏": "product", "√": "sqrt", "∂": "d", "′": "'",
    "’": "'", "∈": " in ", "λ": "lambda", "Λ": "Lambda", "\u0302": "_hat", "\u0303": "_tilde", "\u0304": "_bar",
}  # fmt: skip
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴-⁹⁺⁻ⁿ]+")
_LETTER = "[A-Za-zΑ-ω∫∑∏√∂]"
_BETWEEN_LETTERS = re.compile(f"{_LETTER}(?=({_LETTER}))")  # δT must not become deltaT


def say(text: str, stream: TextIO) -> None:
    """Print the text, and spell out in ASCII whatever the stream cannot encode."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if not _fits(text, encoding):
        text = _narrowed(text, encoding)
    print(text, file=stream)


def _narrowed(text: str, encoding: str) -> str:
    def spaced(match: re.Match[str]) -> str:
        letter, following = match[0], match[1]
        return letter if _fits(letter + following, encoding) else letter + " "

    text = _SUPERSCRIPTS.sub(lambda power: "^" + unicodedata.normalize("NFKC", power[0]), text)
    text = _BETWEEN_LETTERS.sub(spaced, text)
    return text.translate({ord(sign): _spelled(sign) for sign in set(text) if not _fits(sign, encoding)})


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _spelled(sign: str) -> str:
    """Return a sign in ASCII: from the table, as the name of a Greek letter, without its accent, or else escaped."""
    if sign in _SIGNS:
        return _SIGNS[sign]
    name = unicodedata.name(sign, "")
    if name.startswith("GREEK"):
        letter = name.split(" WITH ")[0].removesuffix(" SYMBOL").split()[-1]
        return letter.capitalize() if sign.isupper() else letter.lower()
    plain = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    if plain and "SUBSCRIPT" in name:
        return "_" + plain
    return plain or sign.encode("ascii", "backslashreplace").decode()
