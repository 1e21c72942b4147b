"""Results that come in groups."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from ruinsym.algebra.balls import to_complex
from ruinsym.algebra.case import Case
from ruinsym.algebra.distinct_names import Names
from ruinsym.algebra.graph import Label, Node
from ruinsym.errors import ParameterError
from ruinsym.formula.display.page import Presentation
from ruinsym.formula.display.sympy_form import sympy_form
from ruinsym.formula.formula import Formula
from ruinsym.formula.plots.axes import axes_or_new
from ruinsym.formula.result import Result
from ruinsym.settings import with_own_settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@with_own_settings
class Group:
    """Shown as a whole, and unpacked like a tuple."""

    def __iter__(self) -> Any:
        raise NotImplementedError

    def _results(self) -> list[Result]:
        return [part._result for part in self]

    def latex(self) -> str:
        """amsmath content without delimiters."""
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
        self._decaying = decaying
        self._case, self._nodes, self._is_discrete = case, (rho, R), is_discrete
        names = Names([*rho, *R])
        self.rho: tuple[sp.Expr, ...] = tuple(sympy_form(root, case, names) for root in rho)
        self.R: tuple[sp.Expr, ...] = tuple(sympy_form(root, case, names) for root in R)

    def _results(self) -> list[Result]:
        results = []
        for letter, roots in zip((Label("rho", r"\rho"), Label("R", "R")), self._nodes, strict=True):
            distinct = list(dict.fromkeys(roots))
            for count, root in enumerate(distinct, 1):
                name = letter._replace(index=str(count) if len(distinct) > 1 else "")
                decaying = self._decaying if letter.text == "R" and count == 1 else None
                results.append(Result(name, (), root, self._case, decaying=decaying))
        return results

    def __iter__(self) -> Any:
        return iter((self.rho, self.R))

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the roots in the complex plane on `ax`, or on a new figure. `style` goes to the markers.

        A repeated root is marked with its multiplicity.

        >>> rs.SparreAndersen(rs.Erlang(5, 5), rs.Erlang(3, 3), premium=1.2).lundberg_roots().plot().get_xlabel()
        'real part of $\\\\xi$'
        """
        if unknown := {symbol.name for roots in self._nodes for root in roots for symbol in root.free}:
            raise ParameterError(f"a plot of the roots needs numbers; give {', '.join(sorted(unknown))} a value")
        signs, labels = ((1, 1), (r"$\rho_j$", "$R_k$")) if self._is_discrete else ((1, -1), (r"$\rho_j$", "$-R_k$"))
        groups = [Counter(sign * to_complex(r) for r in roots) for sign, roots in zip(signs, self._nodes, strict=True)]
        ax, guide = axes_or_new(ax), {"color": "0.6", "linewidth": 0.8, "zorder": 1}
        ax.axhline(0, **guide)
        ax.axvline(0, **guide)
        if self._is_discrete:
            circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
            ax.plot(circle.real, circle.imag, linestyle="--", **guide)
        for counts, label, marker in zip(groups, labels, "ox", strict=True):
            if counts:
                points = np.array(list(counts))
                ax.plot(points.real, points.imag, marker, label=label)[0].set(**style)
            for point, count in counts.items():
                if count > 1:
                    ax.annotate(f"({count})", (point.real, point.imag), (0, 6), textcoords="offset points", ha="center")
        variable = "$s$" if self._is_discrete else r"$\xi$"
        ax.set(xlabel=f"real part of {variable}", ylabel=f"imaginary part of {variable}")
        ax.margins(0.1)
        ax.set_aspect("equal", adjustable="datalim")
        ax.legend()
        return ax


class RenewalEquation(Group):
    """The defective renewal equation φ = φ∗g + h: `g` is a Formula in y, and `h` one in u."""

    def __init__(self, g: Formula, h: Formula) -> None:
        self.g, self.h = g, h

    def __iter__(self) -> Any:
        return iter((self.g, self.h))


class CompoundGeometric(Group):
    """The law `k` (in u) of a sum of draws from the law `l` (in y), whose number is n with probability β/(1 + β)^{n+1}.

    `beta`, `l` and `k` are Formulas, named as in Li and Garrido (2002), Theorems 2 and 5.

    >>> beta, ladder, total = rs.DiscreteTime(rs.Geometric(0.25)).compound_geometric()
    >>> beta.expr
    2
    """

    def __init__(self, beta: Formula, ladder: Formula, total: Formula) -> None:
        self.beta, self.l, self.k = beta, ladder, total

    def __iter__(self) -> Any:
        return iter((self.beta, self.l, self.k))
