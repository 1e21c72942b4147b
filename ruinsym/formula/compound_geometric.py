"""The compound geometric form of the discrete model."""

from __future__ import annotations

from typing import Any

from ruinsym.formula.formula import Formula
from ruinsym.formula.records import Group
from ruinsym.formula.result import Result


class CompoundGeometric(Group):
    """The law `k` (in u) of a sum of draws from the law `l` (in y), whose number is n with probability β/(1 + β)^{n+1}.

    `beta`, `l` and `k` are Formulas, named as in Li and Garrido (2002), Theorems 2 and 5.

    >>> beta, ladder, total = rs.DiscreteTime(rs.Geometric(0.25)).compound_geometric()
    >>> beta.expr
    2
    """

    def __init__(self, beta: Formula, ladder: Formula, total: Formula) -> None:
        self.beta, self.l, self.k = beta, ladder, total

    def _results(self) -> list[Result]:
        return [part._result for part in self]

    def __iter__(self) -> Any:
        return iter((self.beta, self.l, self.k))
