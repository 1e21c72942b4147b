"""Results that come in groups: the roots of Lundberg's equation, and formulas that are shown together."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING

import sympy as sp

from ruinsym.algebra.case import Case
from ruinsym.algebra.display.distinct_names import Names
from ruinsym.algebra.graph import Label, Node
from ruinsym.formula.display.page import Presentation
from ruinsym.formula.display.sympy_form import sympy_form
from ruinsym.formula.formula import Formula, result_of
from ruinsym.formula.plots.roots import draw_roots
from ruinsym.formula.result import Result
from ruinsym.settings import with_own_settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@with_own_settings
class Group(ABC):
    """Results that are shown as a whole, under one set of names. A subclass also unpacks like a tuple."""

    @abstractmethod
    def _results(self) -> list[Result]:
        """Return what is shown, in order."""

    def latex(self) -> str:
        """The members, then what each name in them stands for: amsmath content without delimiters."""
        return Presentation(self._results()).latex()

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        return Presentation(self._results()).text()


@with_own_settings
class LundbergRoots(Group):
    """The roots of Lundberg's equation with multiplicity, as exact SymPy expressions.

    `rho` holds those on the right. Those on the left are −`R`, with the adjustment coefficient first. In discrete
    time the roots are in s: `rho` holds those inside the unit circle, and `R` those outside.
    """

    def __init__(
        self,
        case: Case,
        rho: tuple[Node, ...],
        R: tuple[Node, ...],
        is_discrete: bool = False,
        decaying: Label | None = None,
    ) -> None:
        self._case = case
        self._rho_nodes, self._R_nodes = rho, R
        self._is_discrete = is_discrete
        self._decaying = decaying  # the function that falls like the first of R to the power −u
        names = Names([*rho, *R])
        self.rho: tuple[sp.Expr, ...] = tuple(sympy_form(root, case, names) for root in rho)
        self.R: tuple[sp.Expr, ...] = tuple(sympy_form(root, case, names) for root in R)

    def _results(self) -> list[Result]:
        return [
            *self._numbered(Label("rho", r"\rho"), self._rho_nodes),
            *self._numbered(Label("R", "R"), self._R_nodes, self._decaying),
        ]

    def _numbered(self, letter: Label, roots: tuple[Node, ...], decaying: Label | None = None) -> Iterator[Result]:
        """Yield a result for each distinct root, with an index if there are several. The first gets `decaying`."""
        distinct = list(dict.fromkeys(roots))
        for count, root in enumerate(distinct, 1):
            name = letter._replace(index=str(count) if len(distinct) > 1 else "")
            yield Result(name, (), root, self._case, decaying=decaying if count == 1 else None)

    def __iter__(self) -> Iterator[tuple[sp.Expr, ...]]:
        return iter((self.rho, self.R))

    def plot(self, ax: Axes | None = None, **style: object) -> Axes:
        """Draw the roots in the complex plane on `ax`, or on a new figure. `style` goes to the markers.

        A repeated root is marked with its multiplicity.

        >>> rs.SparreAndersen(rs.Erlang(5, 5), rs.Erlang(3, 3), premium=1.2).lundberg_roots().plot().get_xlabel()
        'real part of $\\\\xi$'
        """
        return draw_roots(self._rho_nodes, self._R_nodes, self._is_discrete, ax, style)


class FormulaGroup(Group):
    """A group whose members are Formulas."""

    @abstractmethod
    def __iter__(self) -> Iterator[Formula]: ...

    def _results(self) -> list[Result]:
        return [result_of(formula) for formula in self]


class RenewalEquation(FormulaGroup):
    """The defective renewal equation φ = φ∗g + h: `g` is a Formula in y, and `h` one in u."""

    g: Formula
    h: Formula

    def __init__(self, g: Formula, h: Formula) -> None:
        self.g, self.h = g, h

    def __iter__(self) -> Iterator[Formula]:
        return iter((self.g, self.h))


class CompoundGeometric(FormulaGroup):
    """The law `k` (in u) of a sum of draws from the law `l` (in y), whose number is n with probability β/(1 + β)^{n+1}.

    `beta`, `l` and `k` are Formulas, named as in Li and Garrido (2002), Theorems 2 and 5.

    >>> beta, ladder, total = rs.DiscreteTime(rs.Geometric(0.25)).compound_geometric()
    >>> beta.expr
    2
    """

    beta: Formula
    l: Formula  # noqa: E741
    k: Formula

    def __init__(self, beta: Formula, ladder: Formula, total: Formula) -> None:
        self.beta, self.l, self.k = beta, ladder, total

    def __iter__(self) -> Iterator[Formula]:
        return iter((self.beta, self.l, self.k))
