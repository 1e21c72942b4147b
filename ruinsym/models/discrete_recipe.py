"""The recipe of a quantity in discrete time, which takes a common divisor out of claims and premium."""

from __future__ import annotations

from functools import partial

from ruinsym.algebra.balls import Point
from ruinsym.formula.display.derivation import Step
from ruinsym.formula.report import Check
from ruinsym.formula.result import Result
from ruinsym.models.model import ModelRecipe
from ruinsym.theory.discrete.coarse import DividedProcess, in_best_unit, is_coarse
from ruinsym.theory.trace import derivation


class DiscreteRecipe(ModelRecipe):
    """A recipe whose quantity may come from the model in a larger unit. That model is then the one checked."""

    def derive(self, point: Point | None = None) -> Result:
        process, arguments = self.prepared(point)
        result = in_best_unit(self.quantity, process, **arguments)
        self.refuse_names(*(variable.name for variable in result.variables))
        return result

    def steps(self) -> list[Step]:
        return derivation(partial(in_best_unit, self.quantity), *self.prepared())

    def checks(self, result: Result, point: Point) -> list[Check]:
        from ruinsym.theory.checking.run import checks, divided_definition_checks  # late: most programs verify nothing

        process, arguments = self.prepared(point)
        if not is_coarse(self.quantity, process):
            return super().checks(result, point)
        divided = DividedProcess(process)
        arguments = divided.reduced_arguments(arguments)
        found = checks(self.quantity, divided.reduced, self.quantity(divided.reduced, **arguments), arguments, point)
        found = [check._replace(condition=f"in units of {divided.unit}, {check.condition}") for check in found]
        return found + divided_definition_checks(divided, result, point)
