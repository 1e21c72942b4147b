"""The base of all models, and the recipe by which a method of a model makes its formula.

A method names a *quantity*, which is a function in `theory` from a process and checked arguments to a `Result`. The
model, the quantity and the arguments are kept as a recipe, so that the formula can be derived anew for other values.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import sympy as sp

from ruinsym.algebra.balls import Point
from ruinsym.algebra.case import Case
from ruinsym.algebra.display.decimals import holds_long_floats, with_floats
from ruinsym.errors import ParameterError
from ruinsym.formula.formula import Formula
from ruinsym.formula.recipes import Edited
from ruinsym.formula.result import Result
from ruinsym.laws.as_law import as_law
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.record import Record, substituted, symbols_in
from ruinsym.models.arguments import Converter, converted, with_reader
from ruinsym.models.penalties import PENALTY_SYMBOLS
from ruinsym.theory.trace import derivation

if TYPE_CHECKING:
    from ruinsym.formula.display.derivation import Step
    from ruinsym.formula.report import Check


@dataclass(frozen=True)
class ModelRecipe:
    """A `quantity` of a `model`. The methods without a docstring are those of the protocol `Recipe`."""

    model: Model
    quantity: Callable[..., Result]
    arguments: tuple[tuple[str, Any], ...]  # each name with its stored value, which may hold symbols
    converters: Mapping[str, Converter] = field(compare=False)  # by name; they make what the quantity takes

    @cached_property
    def symbols(self) -> set[Any]:
        return symbols_in((self.model, self.arguments)) - set(PENALTY_SYMBOLS.values())

    def substituted(self, values: Mapping[Any, Any]) -> ModelRecipe:
        values = {
            old: new if isinstance(old, sp.Symbol) else as_law(new, f"the law for {old}")
            for old, new in values.items()
            if old in self.symbols
        }
        recipe = replace(self, model=substituted(self.model, values), arguments=substituted(self.arguments, values))
        recipe.prepared()  # so that a value that an argument cannot have is refused now
        return recipe

    def prepared(self, point: Point | None = None) -> tuple[Any, dict[str, Any]]:
        self._refuse_namesakes()
        inputs = Inputs()
        inputs.include(self.model)
        arguments = {name: converted(self.converters[name], inputs, value, name) for name, value in self.arguments}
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
        return derivation(self.quantity, *self.prepared())

    def checks(self, result: Result, point: Point) -> list[Check]:
        from ruinsym.theory.checking.run import checks  # late, since most programs verify nothing

        process, arguments = self.prepared(point)
        return checks(self.quantity, process, result, arguments, point)

    def describe(self) -> str:
        plain_names = {symbol: sp.Symbol(name) for name, symbol in PENALTY_SYMBOLS.items()}
        parts = [repr(self.model)]
        for name, value in self.arguments:
            if value is not None and not callable(value):
                parts.append(f"{name} = {with_floats(substituted(value, plain_names))}")
        return ", ".join(parts)

    def natural_unit(self, of_time: bool) -> sp.Expr:
        return self.model._natural_unit(of_time)

    def refuse_names(self, *variables: str) -> None:
        """Raise if a parameter has the name of one of these variables, for a call could not tell them apart."""
        for symbol in self.symbols:
            if isinstance(symbol, sp.Symbol) and symbol.name in variables:
                raise ParameterError(
                    f"the parameter {symbol.name} has the name of a variable of this result; rename it"
                )

    def _refuse_namesakes(self) -> None:
        for name, count in Counter(symbol.name for symbol in self.symbols).items():
            if count > 1:
                raise ParameterError(
                    f"two different symbols are named {name}; give them the same assumptions, or rename one"
                )


class Model(Record, ABC):
    """A surplus process as users meet it. Its methods read their arguments and hand over to `theory`."""

    _is_discrete: ClassVar[bool] = False  # whether time and money come in whole numbers
    _recipe_class: ClassVar[type[ModelRecipe]] = ModelRecipe

    @abstractmethod
    def ruin_probability(self) -> Formula:
        """Return ψ(u), the probability of ever being ruined from the initial surplus u."""

    @abstractmethod
    def _process(self, case: Case) -> Any:
        """Return the process that the quantities of this model take. It records the signs it decides in `case`."""

    def _natural_unit(self, of_time: bool) -> sp.Expr:
        """Return a typical span of time, or else a typical amount of money. Plots take their ranges from it."""
        return sp.S.One

    def _formula(self, quantity: Callable[..., Result], **arguments: object) -> Formula:
        """Return the formula of `quantity(process, **arguments)`. Each argument needs a reader of `arguments.py`."""
        return Formula(Edited(self._recipe(quantity, **arguments)))

    def _recipe(self, quantity: Callable[..., Result], **arguments: object) -> ModelRecipe:
        stored, converters = [], {}
        for name, value in arguments.items():
            argument = with_reader(value, name)
            stored.append((name, argument.stored(name)))
            converters[name] = argument.convert
        return self._recipe_class(self, quantity, tuple(stored), converters)
