"""The recipe of a quantity in discrete time, which takes a common divisor out of claims and premium."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ruinsym.algebra.balls import Point
from ruinsym.formula.display.derivation import Step
from ruinsym.formula.result import Result
from ruinsym.models.model import ModelRecipe
from ruinsym.theory.discrete.coarse import Coarse, is_coarse

if TYPE_CHECKING:
    from ruinsym.formula.report import Check


class DiscreteRecipe(ModelRecipe):
    """Where the quantity comes from the model in a larger unit, that model is the one explained and checked."""

    def derive(self, point: Point | None = None) -> Result:
        process, arguments = self.prepared(point)
        if not is_coarse(self.quantity, process):
            return super().derive(point)
        result = Coarse(process).derive(self.quantity, **arguments)
        self.refuse_names(*(variable.name for variable in result.variables))
        return result

    def steps(self) -> list[Step]:
        from ruinsym.theory.steps.routes import steps  # late, as in `checks`: most programs need neither

        process, arguments = self.prepared()
        if not is_coarse(self.quantity, process):
            return steps(self.quantity, process, arguments)
        coarse = Coarse(process)
        first = f"All claims and the premium are multiples of {coarse.unit}, which is the unit of money from here on."
        last = f"The surplus keeps its remainder by {coarse.unit}, which gives the result in the original amounts."
        inner = steps(self.quantity, coarse.reduced, coarse.reduced_arguments(arguments))
        return [Step(first), *inner, Step(last, (self.derive(),), stands_alone=True)]

    def checks(self, result: Result, point: Point) -> list[Check]:
        from ruinsym.theory.checking.run import checks

        process, arguments = self.prepared(point)
        if not is_coarse(self.quantity, process):
            return super().checks(result, point)
        coarse = Coarse(process)
        arguments = coarse.reduced_arguments(arguments)
        found = checks(self.quantity, coarse.reduced, self.quantity(coarse.reduced, **arguments), arguments, point)
        return [check._replace(condition=f"in units of {coarse.unit}, {check.condition}") for check in found]
