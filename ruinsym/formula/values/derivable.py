"""What the values of a formula need from it: its result, and ways to derive that anew for other parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

import sympy as sp

from ruinsym.algebra.balls import Point
from ruinsym.formula.result import Result


class Derivable(Protocol):
    """A formula that can be derived anew. It is immutable and picklable; `Edited` in `recipes.py` is one."""

    @property
    def result(self) -> Result:
        """The generic result, which holds in the region of parameters that the theory prefers."""

    @property
    def symbols(self) -> Mapping[str, sp.Symbol]:
        """Every parameter that may be given a value, by name, whether or not the result depends on it."""

    def derived(self, point: Point | None = None) -> Result:
        """Return the generic result for the region of parameters in which `point` lies."""

    def substituted(self, values: Mapping[Any, Any]) -> Derivable:
        """Return the formula with SymPy values for the names of parameters and variables, or laws for Generic ones."""

    def validate(self, values: Mapping[str, sp.Expr]) -> None:
        """Raise if these values of parameters make the model invalid."""

    def process_at(self, values: Mapping[sp.Symbol, sp.Expr]) -> Any:
        """Return the surplus process of the model at these values of its parameters."""

    def natural_unit(self, of_time: bool) -> sp.Expr:
        """Return a span of time that is typical of the model, or else a typical amount of money."""
