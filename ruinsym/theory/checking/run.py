"""The course of a check: the equations of the quantity, and then the definitions that its formula displays."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Mapping

from ruinsym.algebra.balls import Point
from ruinsym.algebra.graph import ZERO, Node, add
from ruinsym.algebra.special import Apply
from ruinsym.algebra.traversal import postorder
from ruinsym.algebra.variables import U
from ruinsym.errors import DoesNotExistError
from ruinsym.formula.report import Check
from ruinsym.formula.result import Result
from ruinsym.theory.checking import quantities
from ruinsym.theory.checking.definitions import check_definitions
from ruinsym.theory.checking.integration.integrator import DivergentError
from ruinsym.theory.checking.quantities.survivors import Survivors
from ruinsym.theory.checking.registry import CHECKS, Quantity
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.checking.sizes import Sizes
from ruinsym.theory.discrete.coarse import DividedProcess
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.processes.process import Process

for _module in pkgutil.iter_modules(quantities.__path__, f"{quantities.__name__}."):
    importlib.import_module(_module.name)  # which declares its checks


def checks(
    quantity: Quantity,
    process: Process | DiscreteProcess,
    result: Result,
    arguments: Mapping[str, object],
    point: Point,
) -> list[Check]:
    """Return the outcomes for the `result` of a quantity, in the region of the parameters where `point` lies."""
    if quantity not in CHECKS:
        return [Check("there is no check for this quantity", None)]
    delta = arguments.get("delta", ZERO)
    assert isinstance(delta, Node)
    residuals = Residuals(point, Sizes(process, delta, point))
    try:
        CHECKS[quantity](residuals, process, result.node, **arguments)
    except DivergentError:
        residuals.require("the integrals in the equation are finite", False)
    except DoesNotExistError as reason:
        residuals.require(f"the check could not be finished: {reason}", None)
    else:
        check_definitions(residuals, result.node)
    return residuals.checks


def divided_definition_checks(divided: DividedProcess, result: Result, point: Point) -> list[Check]:
    """Return the outcomes for the definitions that a result shows on its way back from a larger unit.

    The functions that take u as it stands belong to the process itself, and the others to that in the larger unit.
    """
    functions = [part for part in postorder(result.node) if type(part) is Apply]
    outer = [part for part in functions if part.args == (U,)]
    inner = [part for part in functions if part not in outer]
    found = []
    for owner, shown in ((divided.process, outer), (divided.reduced, inner)):
        residuals = Residuals(point, Sizes(owner, ZERO, point))
        residuals.stand_ins.append(Survivors(owner))
        check_definitions(residuals, add(*shown))
        found += residuals.checks
    return found
