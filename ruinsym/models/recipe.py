"""A quantity of a model, kept so that it can be derived again with other values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from ruinsym.algebra.balls import Point
from ruinsym.algebra.case import Case
from ruinsym.algebra.display.decimals import holds_long_floats, with_floats
from ruinsym.errors import ParameterError
from ruinsym.formula.result import Result
from ruinsym.laws.as_law import as_law
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.record import substituted, symbols_in
from ruinsym.models.arguments import PENALTY_SYMBOLS, checked_argument
from ruinsym.theory.trace import derivation

if TYPE_CHECKING:
    from ruinsym.formula.display.derivation import Step
    from ruinsym.formula.report import Check
    from ruinsym.models.model import Model


@dataclass(frozen=True)
class Recipe:
    """`quantity` is a function in `theory`. It takes the model's process, and the arguments as graphs."""

    model: Model
    quantity: Callable[..., Result]
    arguments: tuple[tuple[str, Any], ...]

    @cached_property
    def symbols(self) -> set[Any]:
        return symbols_in((self.model, self.arguments)) - set(PENALTY_SYMBOLS.values())

    def substituted(self, values: Mapping[Any, Any]) -> Recipe:
        values = {
            old: new if isinstance(old, sp.Symbol) else as_law(new, f"the law for {old}")
            for old, new in values.items()
            if old in self.symbols
        }
        recipe = replace(self, model=substituted(self.model, values), arguments=substituted(self.arguments, values))
        recipe.prepared()
        return recipe

    def prepared(self, point: Point | None = None) -> tuple[Any, dict[str, Any]]:
        """The process and the checked arguments."""
        names = Counter(symbol.name for symbol in self.symbols)
        if twice := [name for name, count in names.items() if count > 1]:
            raise ParameterError(
                f"two different symbols are named {twice[0]}; give them the same assumptions, or rename one"
            )
        inputs = Inputs()
        inputs.include(self.model)
        arguments = {name: checked_argument(name, value, inputs) for name, value in self.arguments}
        case = Case(point, inputs.conditions)
        case.needs_validation = inputs.needs_validation
        case.has_long_floats = holds_long_floats((self.model, self.arguments))
        return self.model._process(case), arguments

    def derive(self, point: Point | None = None) -> Result:
        process, arguments = self.prepared(point)
        result = self.quantity(process, **arguments)
        self.refuse_names(*(variable.name for variable in result.variables))
        return result

    def steps(self) -> list[Step]:
        """How `derive` comes to its result."""
        return derivation(self.quantity, *self.prepared())

    def checks(self, result: Result, point: Point) -> list[Check]:
        """`result` put into the equations of the model, for the region of parameters in which `point` lies."""
        from ruinsym.theory.checking.catalogue import checks

        process, arguments = self.prepared(point)
        return checks(self.quantity, process, result, arguments, point)

    def describe(self) -> str:
        shown = {symbol: sp.Symbol(name) for name, symbol in PENALTY_SYMBOLS.items()}
        given = ((name, value) for name, value in self.arguments if value is not None and not callable(value))
        return ", ".join(
            [repr(self.model), *(f"{name} = {with_floats(substituted(value, shown))}" for name, value in given)]
        )

    def natural_unit(self, of_time: bool) -> sp.Expr:
        return self.model._natural_unit(of_time)

    def refuse_names(self, *variables: str) -> None:
        for symbol in self.symbols:
            if isinstance(symbol, sp.Symbol) and symbol.name in variables:
                raise ParameterError(
                    f"the parameter {symbol.name} has the name of a variable of this result; rename it"
                )
