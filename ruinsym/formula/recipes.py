"""How a formula is made, and so how it is made anew: a quantity of a model, then a chain of operations.

Values go into the recipe wherever they can, and the formula is derived anew. That is how a call stays right where
the generic expression degenerates. A symbol that an operation depends on is replaced afterwards instead.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import sympy as sp

from ruinsym.algebra.balls import Point
from ruinsym.algebra.graph import Symbol
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.formula.display.derivation import Step
from ruinsym.formula.operations import Operation, Substitution
from ruinsym.formula.report import Check
from ruinsym.formula.result import Result


class Recipe(Protocol):
    """A quantity of a model, with its arguments. It is hashable and picklable."""

    @property
    def quantity(self) -> Callable[..., Result]:
        """The function of the theory that derives it."""

    @property
    def symbols(self) -> set[Any]:
        """The SymPy symbols and unspecified laws in the model and the arguments."""

    def substituted(self, values: Mapping[Any, Any]) -> Recipe:
        """Return the recipe with values for some of its `symbols`. Raise if they make the model invalid."""

    def prepared(self, point: Point | None = None) -> tuple[Any, dict[str, Any]]:
        """Return the surplus process and the checked arguments."""

    def derive(self, point: Point | None = None) -> Result:
        """Return the result. Signs that depend on parameters are decided as they fall at `point`."""

    def steps(self) -> list[Step]:
        """Return the steps by which `derive` comes to its result."""

    def checks(self, result: Result, point: Point) -> list[Check]:
        """Put a result of `derive` into the equations of the model, and return the outcome for each."""

    def natural_unit(self, of_time: bool) -> sp.Expr:
        """Return a span of time that is typical of the model, or else a typical amount of money."""

    def describe(self) -> str:
        """Return the model and the arguments as text for a reader."""


@dataclass(frozen=True)
class Edited:
    """A `recipe` and the `edits` made to its result, in order. This is all that a Formula holds.

    Its methods without a docstring are those of `Derivable`.
    """

    recipe: Recipe
    edits: tuple[Operation, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return {"recipe": self.recipe, "edits": self.edits}  # without the cached result, which need not pickle

    @cached_property
    def result(self) -> Result:
        return self.derived()

    @cached_property
    def symbols(self) -> dict[str, sp.Symbol]:
        found = self._in_recipe
        for substitution in self.substitutions:
            found = substitution.symbols_after(found)
        variables = {variable.name for variable in self.result.variables}
        return {name: symbol for name, symbol in found.items() if name not in variables}

    @cached_property
    def _in_recipe(self) -> dict[str, sp.Symbol]:
        """The parameters of the model and of the arguments, by name."""
        return {symbol.name: symbol for symbol in self.recipe.symbols if isinstance(symbol, sp.Symbol)}

    @property
    def substitutions(self) -> list[Substitution]:
        """The edits that put in values which could not go into the recipe."""
        return [edit for edit in self.edits if isinstance(edit, Substitution)]

    def stages(self) -> list[Edited]:
        """Return the formula before any edit, and after each."""
        return [*map(self._before, range(len(self.edits))), self]

    def _before(self, position: int) -> Edited:
        return Edited(self.recipe, self.edits[:position])

    def steps(self) -> list[Step]:
        """Return the steps of the recipe, then one for each edit."""
        edit_steps = [after.edits[-1].step(before.result, after.result) for before, after in pairwise(self.stages())]
        return self.recipe.steps() + edit_steps

    def edited(self, operation: Operation) -> Edited:
        """Return the formula with one more edit."""
        after = Edited(self.recipe, (*self.edits, operation))
        # A value for a parameter may lie in another region. Any other edit can start from the result at hand.
        if not isinstance(operation, Substitution) or operation.names.isdisjoint(self.symbols):
            after.__dict__["result"] = operation.apply(self.result, self._before(len(self.edits)))
        return after

    def substituted(self, values: Mapping[Any, Any]) -> Edited:
        held = {variable.name for variable in self.result.variables}
        held = held.union(*(edit.held_names(self) for edit in self.edits))
        early = {key: value for key, value in values.items() if _can_go_into_recipe(key, value, held)}
        late = tuple((key, value) for key, value in values.items() if key not in early)
        formula = self
        if early:
            recipe = self.recipe.substituted({self._in_recipe.get(key, key): value for key, value in early.items()})
            formula = Edited(recipe, tuple(edit.with_values(early) for edit in self.edits))
        return formula.edited(Substitution(late)) if late else formula

    def derived(self, point: Point | None = None) -> Result:
        known = {symbol.name: value for symbol, value in (point or {}).items()}
        for substitution in reversed(self.substitutions):
            known = substitution.numbers_before(known)
        fixed = {Symbol(symbol): known[name] for name, symbol in self._in_recipe.items() if name in known}
        if fixed and self.edits:
            self.validate({symbol.name: to_sympy(value) for symbol, value in fixed.items()})
        result = self.recipe.derive(fixed)
        for position, edit in enumerate(self.edits):
            result = edit.apply(result, self._before(position))
        return result

    def validate(self, values: Mapping[str, sp.Expr]) -> None:
        self.recipe.substituted({symbol: values[name] for name, symbol in self._in_recipe.items() if name in values})

    def process_at(self, values: Mapping[sp.Symbol, sp.Expr]) -> Any:
        process, _ = self.recipe.substituted(values).prepared()
        return process

    def natural_unit(self, of_time: bool) -> sp.Expr:
        return self.recipe.natural_unit(of_time)


def _can_go_into_recipe(key: Any, value: Any, held: set[str]) -> bool:
    """A law always can. A value can if neither the name that it is for nor any of its own symbols is `held`."""
    is_law = not isinstance(key, str)
    return is_law or held.isdisjoint([key, *(symbol.name for symbol in value.free_symbols)])
