"""Names in text and LaTeX. A user's name stays text: only letters, Greek names and a subscript are interpreted."""

import re
import unicodedata

from ruinsym.algebra.graph import Label

_GREEK = frozenset(
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi rho "  # noqa: SIM905
    "varrho sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega "
    "ell".split()
)
_ALIASES = {"lam": "lambda", "lamda": "lambda", "lambda_": "lambda", "Lamda": "Lambda"}
_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\backslash ",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    " ": r"\ ",
    "'": r"{\prime}",
}
_ACCENTS = {"\u0300": "grave", "\u0301": "acute", "\u0302": "hat", "\u0303": "tilde", "\u0308": "ddot"}
_SUBSCRIPTED = re.compile(r"(.+?)(?:_\{([^{}]+)\}|_([^_{}]+)|(\d+))", re.DOTALL)  # a_{ij}, a_ij or a1


def _greek(word: str) -> str | None:
    """Return the LaTeX command for a Greek letter, given by name or as itself, and None for any other word."""
    word = _ALIASES.get(word, word).removeprefix("\\")
    if len(word) == 1 and (match := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(word, ""))):
        word = match[2].lower() if match[1] == "SMALL" else match[2].capitalize()
        word = _ALIASES.get(word, word)
    return "\\" + word if word in _GREEK else None


def _character(character: str) -> str:
    """Return LaTeX that shows one character in math mode. One that LaTeX lacks is shown as its code point."""
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isascii() and character.isprintable():
        return character if character.isalnum() else f"{{{character}}}"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    greek = _greek(character)
    return greek + " " if greek else f"{{[}}U{ord(character):04X}{{]}}"


def _word(word: str) -> str:
    """Return the LaTeX of a name without a subscript. Longer words are set upright."""
    if (greek := _greek(word)) is not None:
        return greek
    if re.fullmatch(r"[A-Za-z]|[0-9,]+", word):
        return word
    return r"\mathrm{" + "".join(map(_character, word)) + "}"


def label_text(label: Label) -> str:
    return label.text + "_" + label.index.replace(",", "_") if label.index else label.text


def label_latex(label: Label) -> str:
    return f"{label.latex}_{{{label.index}}}" if label.index else label.latex


def latex_name(name: str) -> str:
    """Return the LaTeX of a symbol's name, such as \\beta_{1} for beta1."""
    match = None if name in _ALIASES else _SUBSCRIPTED.fullmatch(name)
    if match is None:
        return _word(name)
    return f"{_word(match[1])}_{{{_word(match[2] or match[3] or match[4])}}}"
