"""A sum that SymPy must not evaluate term by term, such as the inverse of a transform with close poles."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.display.decimals import with_decimals
from ruinsym.algebra.graph import Named, Node, Symbol
from ruinsym.algebra.sympy_bridge.named_values import NamedValue, named_value


class CancellingSum(NamedValue):
    """A sum whose terms cancel beyond what floats hold. It prints as the sum, and is evaluated as a whole.

    `doit` gives the plain sum, and so do integrals, limits and series.
    """

    def graph(self, variables: Mapping[str, Symbol] | None = None) -> Node:
        return super().graph(variables).args[0]

    def doit(self, **hints: Any) -> sp.Expr:
        return self._in_arguments(self.node.args[0])

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        symbol = self.symbols[argindex - 1]
        slope = Named(self.label, differentiate(self.node, symbol))
        return self._at_arguments(named_value(slope, self.digits, kind=self.shared_class))

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any = None, cdir: int = 0) -> sp.Expr:
        return self.doit()._eval_nseries(x, n=n, logx=logx, cdir=cdir)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any = None, cdir: int = 0) -> sp.Expr:
        return self.doit().as_leading_term(x, logx=logx, cdir=cdir)

    def _eval_rewrite_as_tractable(self, *args: Any, limitvar: Any = None, **hints: Any) -> sp.Expr:
        return self.doit().rewrite("tractable", limitvar=limitvar)

    def _eval_Integral(self, *limits: Any, **hints: Any) -> sp.Expr:
        return sp.Integral(self.doit(), *limits, **hints)


class CancellingSumInDecimals(CancellingSum):
    """A CancellingSum that follows from long floats. It prints in decimals, with the digits that will cancel."""

    def _written_out(self) -> sp.Expr | None:
        if self.is_number or self.digits is None:
            return super()._written_out()
        return self._in_arguments(with_decimals(self.node.args[0], self.digits))
