"""Results that come in groups."""

from __future__ import annotations

from typing import Any

import sympy as sp

from ruinsym.algebra.case import Case
from ruinsym.algebra.graph import Label, Node
from ruinsym.algebra.sympy_bridge import to_sympy
from ruinsym.formula.formula import Formula
from ruinsym.formula.presentation import Presentation
from ruinsym.formula.result import Result


class _Group:
    """Shown as a whole, and unpacked like a pair."""

    def _results(self) -> list[Result]:
        raise NotImplementedError

    def latex(self) -> str:
        """amsmath content without delimiters."""
        return Presentation(self._results()).latex()

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        return Presentation(self._results()).text()


class LundbergRoots(_Group):
    """The roots of Lundberg's equation with multiplicity, as exact SymPy expressions.

    `rho` holds those on the right. Those on the left are −`R`, with the adjustment coefficient first.
    """

    def __init__(self, case: Case, rho: tuple[Node, ...], R: tuple[Node, ...]) -> None:
        self._case, self._nodes = case, (rho, R)
        self.rho: tuple[sp.Expr, ...] = tuple(map(to_sympy, rho))
        self.R: tuple[sp.Expr, ...] = tuple(map(to_sympy, R))

    def _results(self) -> list[Result]:
        results = []
        for letter, roots in zip((Label("rho", r"\rho"), Label("R", "R")), self._nodes, strict=True):
            distinct = list(dict.fromkeys(roots))
            for count, root in enumerate(distinct, 1):
                name = letter._replace(index=str(count) if len(distinct) > 1 else "")
                results.append(Result(name, (), root, self._case))
        return results

    def __iter__(self) -> Any:
        return iter((self.rho, self.R))


class RenewalEquation(_Group):
    """The defective renewal equation φ = φ∗g + h: `g` is a Formula in y, and `h` one in u."""

    def __init__(self, g: Formula, h: Formula) -> None:
        self.g, self.h = g, h

    def _results(self) -> list[Result]:
        return [self.g._result, self.h._result]

    def __iter__(self) -> Any:
        return iter((self.g, self.h))
