"""The steps that gave a formula, as text, LaTeX and Markdown."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ruinsym.algebra.display.distinct_names import ranked_equations, shown_parts
from ruinsym.algebra.graph import Node
from ruinsym.algebra.root_node import Root
from ruinsym.formula.display.latex_syntax import LatexSyntax
from ruinsym.formula.display.page import Presentation
from ruinsym.formula.display.plain_syntax import Syntax
from ruinsym.formula.result import Result

# Patterns of LaTeX inside a sentence, and the plain text for each.
_PLAIN = (
    (r"\\hat\{\\?(\w+)\}", r"\1_hat"),
    (r" \\ast ", "*"),
    (r"\\le\b", "<="),
    (r"\\ge\b", ">="),
    (r"\\to\b", "->"),
    (r"\\infty", "oo"),
    (r"e\^\{([^{}]*)\}", r"exp(\1)"),
    (r"\^\{([^{}]*)\}", r"^(\1)"),
    (r"\\,", "*"),
    (r"[\\{}]", ""),
)
# A word that holds a command or a script, without the punctuation after it.
_MATHEMATICAL_WORD = re.compile(r"\S*[\\_^]\S*?(?=[.,;]?(?: |$))")
_RESERVED_BY_LATEX = {"%": " percent", "&": "and", "#": "", "$": ""}
_TEXT_WIDTH = 100
_DOCUMENT = "\\documentclass{article}\n\\usepackage{amsmath,amssymb}\n\\begin{document}\n%s\n\\end{document}\n"


class Paper(NamedTuple):
    """A work as it is cited in a step, and in full."""

    short: str
    full: str


@dataclass(frozen=True)
class Step:
    """A `sentence`, with mathematics between dollar signs, and the `equations` of a `paper` that it rests on.

    It shows the `sides` of an equation and then `results`. Unless it `stands_alone`, roots are not explained again.
    """

    sentence: str
    results: tuple[Result, ...] = ()
    paper: Paper | None = None
    equations: str = ""
    sides: tuple[Node, Node] | None = None
    stands_alone: bool = False
    is_edit: bool = False

    @property
    def key(self) -> tuple[object, ...]:
        """What two steps share if one merely repeats the other."""
        return self.sentence, self.sides, *(result.node for result in self.results)

    @property
    def words(self) -> str:
        """The sentence with its citation."""
        if self.paper is None:
            return self.sentence
        return f"{self.sentence.removesuffix('.')} ({', '.join(filter(None, [self.paper.short, self.equations]))})."

    @property
    def roots(self) -> list[Root]:
        """The roots that the step shows, in the order in which they get their names."""
        nodes = [result.node for result in self.results]
        roots = [part for part in shown_parts(nodes) if isinstance(part, Root)]
        equations = ranked_equations(nodes)
        return sorted(roots, key=lambda root: equations.index(root.source.statement))

    @property
    def shares_roots(self) -> bool:
        """Whether its roots are those of the other steps, which they are not after an edit or under a derivative."""
        parameters = {symbol for result in self.results for symbol in result.parameters}
        return not self.is_edit and all(root.free <= parameters for root in self.roots)

    def showing(self, *results: Result) -> Step:
        """Return the same step with other results."""
        return replace(self, results=results)

    def shown(self, syntax: type[Syntax], beside: Sequence[Root] = ()) -> str:
        """Return the mathematics of the step, under names that the roots `beside` it do not have."""
        if not self.results:
            return ""
        page = Presentation(self.results, brief=not self.stands_alone, beside=beside if self.shares_roots else ())
        return page.written(syntax) if self.sides is None else page.equation(self.sides, syntax)


def as_sentence(text: str) -> str:
    """Return plain words of the package as a step's sentence. A word with a Greek letter or a script is mathematics."""
    spelled = "".join(map(_in_ascii, text))
    return _MATHEMATICAL_WORD.sub(r"$\g<0>$", spelled)


def _in_ascii(character: str) -> str:
    """Return one character as LaTeX can take it: a Greek letter becomes its command, and an accent is dropped."""
    if character.isascii():
        return _RESERVED_BY_LATEX.get(character, character)
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL"):
        letter = name.split()[-1].lower().replace("lamda", "lambda")  # as Unicode spells it
        return f"\\{letter}{{}}"
    if "DASH" in name or "MINUS" in name:
        return "-"
    return re.sub(r"[^ -~]", "", unicodedata.normalize("NFKD", character))


class Derivation:
    """What `Formula.derivation` gives: numbered steps, then the works that they cite."""

    def __init__(self, steps: Iterable[Step]) -> None:
        self._steps = list({step.key: step for step in steps}.values())
        self._papers = list({step.paper.full: step.paper for step in self._steps if step.paper is not None}.values())

    def _numbered(self, syntax: type[Syntax]) -> Iterator[tuple[int, str, str]]:
        """Yield the number, the sentence and the mathematics of each step."""
        # From the end, so that the last step reads as the formula itself does.
        roots = [root for step in reversed(self._steps) if step.shares_roots for root in step.roots]
        return ((count, step.words, step.shown(syntax, roots)) for count, step in enumerate(self._steps, 1))

    def __repr__(self) -> str:
        blocks = []
        for count, words, shown in self._numbered(Syntax):
            plain = re.sub(r"\$([^$]*)\$", lambda match: _plain(match[1]), words)
            head = textwrap.fill(f"{count}. {plain}", _TEXT_WIDTH, subsequent_indent="   ", break_on_hyphens=False)
            blocks.append("\n".join(filter(None, [head, textwrap.indent(shown, " " * 7)])))
        sources = [textwrap.fill(paper.full, _TEXT_WIDTH, subsequent_indent="   ") for paper in self._papers]
        return "\n\n".join(filter(None, [*blocks, "\n".join(sources)]))

    def latex(self, document: bool = False) -> str:
        r"""An enumerate environment that needs amsmath and amssymb; with `document`, a whole file for pdflatex.

        >>> steps = rs.Brownian(1, 2).ruin_probability().derivation()
        >>> steps.latex(document=True).startswith(r"\documentclass")
        True
        """
        items = [f"\\item {words}{_latex_display(shown)}" for _, words, shown in self._numbered(LatexSyntax)]
        lines = [r"{\allowdisplaybreaks\sloppy", r"\begin{enumerate}", *items, r"\end{enumerate}"]
        fragment = "\n".join([*lines, *(rf"\par\noindent{{\small {paper.full}}}" for paper in self._papers), r"\par}"])
        return _DOCUMENT % fragment if document else fragment

    def markdown(self) -> str:
        """Markdown with mathematics between dollar signs, as notebooks and code hosts show it.

        >>> print(rs.Brownian(1, 2).ruin_probability().derivation().markdown())
        **1.** ...
        """
        blocks = []
        for count, words, shown in self._numbered(LatexSyntax):
            blocks.append(f"**{count}.** {words}")
            if shown:
                blocks.append(f"$$\n{shown}\n$$")
        return "\n\n".join(filter(None, [*blocks, "\n".join(f"- {paper.full}" for paper in self._papers)]))

    def _repr_markdown_(self) -> str:
        return self.markdown()


def _latex_display(mathematics: str) -> str:
    """Return the mathematics of a step as a display on lines of its own, or "" if there is none."""
    if not mathematics:
        return ""
    # An aligned block cannot break across pages, and the rows of align* can.
    if rows := re.fullmatch(r"\\begin\{aligned\}\n(.*)\n\\end\{aligned\}", mathematics, re.DOTALL):
        return f"\n\\begin{{align*}}\n{rows[1]}\n\\end{{align*}}"
    return f"\n\\[ {mathematics} \\]"


def _plain(mathematics: str) -> str:
    """Return the LaTeX inside a sentence as plain text."""
    for pattern, replacement in _PLAIN:
        mathematics = re.sub(pattern, replacement, mathematics)
    return mathematics
