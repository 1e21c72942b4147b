"""Every quantity of the models, found by inspection, so that a new method is tested without being listed.

Each table maps a name to `make(model, rate)`, which returns one formula. The rate is the force of interest, or in
discrete time the discount.
"""

import ast
import doctest
import inspect
from typing import get_type_hints

import numpy as np
import sympy as sp

import ruinsym as rs
from ruinsym.formula.groups import FormulaGroup, Group

# Any other argument keeps its default or, if it has none, takes its value from the example in the method's docstring.
USUAL_ARGUMENTS = {"n": 2, "terms": 3, "time": 1, "first": "time", "second": "surplus"}


def displayed_methods(model_class):
    """The name and the return type of each public method that returns a formula, or a group that is shown as one."""
    found = {}
    for name, method in inspect.getmembers(model_class, inspect.isfunction):
        if not name.startswith("_"):
            returned = get_type_hints(method)["return"]
            if inspect.isclass(returned) and issubclass(returned, rs.Formula | Group):
                found[name] = returned
    return found


def call(model, name, rate, **chosen):
    """What a method returns at this rate, with the `chosen` arguments and the usual ones."""
    method = getattr(model, name)
    parameters = inspect.signature(method).parameters
    usual = USUAL_ARGUMENTS | {"delta": rate, "discount": rate}
    arguments = {key: value for key, value in usual.items() if key in parameters} | chosen
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in arguments:
            arguments[key] = _example_arguments(method)[key]
    return method(**arguments)


def _example_arguments(method):
    """The arguments, by name, of the first call of a bound method in its own docstring."""
    for example in doctest.DocTestParser().get_examples(inspect.getdoc(method)):
        for node in ast.walk(ast.parse(example.source)):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", None) == method.__name__:
                bound = ast.unparse(ast.Call(ast.Name("bind"), node.args, node.keywords))
                return eval(bound, {"bind": inspect.signature(method).bind, "np": np, "rs": rs, "sp": sp}).arguments
    raise LookupError(f"the docstring of {method.__name__} has no example that calls it")


def maker(name, part=None, **chosen):
    """The `make` of a method, or of one part of the group that it returns."""

    def make(model, rate):
        result = call(model, name, rate, **chosen)
        return result if part is None else getattr(result, part)

    return make


def _makers(model_class):
    found = {}
    for name, returned in displayed_methods(model_class).items():
        if returned is rs.Formula:
            found[name] = maker(name)
        elif issubclass(returned, FormulaGroup):
            found |= {part: maker(name, part) for part in inspect.get_annotations(returned)}
    return found


_OTHER_ARGUMENTS = {
    "of deficit": maker("gerber_shiu", penalty=rs.y),
    "of both": maker("gerber_shiu", penalty=rs.x * rs.y),
    "moment": maker("moment", conditional=True),
    "h": maker("renewal_equation", "h", penalty=rs.y),
}

DISCRETE_QUANTITIES = _makers(rs.DiscreteTime) | _OTHER_ARGUMENTS
DISCRETE_QUANTITIES["factorial moment"] = maker("moment", time=2, deficit=2, factorial=True)

ALL_QUANTITIES = _makers(rs.CramerLundberg) | _OTHER_ARGUMENTS
ALL_QUANTITIES["three injections"] = maker("capital_injections", count=3)
ALL_QUANTITIES["creeping"] = ALL_QUANTITIES.pop("ruin_by_creeping")
ALL_QUANTITIES["at claim"] = ALL_QUANTITIES.pop("ruin_at_claim")
ALL_QUANTITIES["density at claim"] = maker("joint_density_at_claim", n=3)
del ALL_QUANTITIES["joint_density_at_claim"]

_NEVER_CLOSED = ("finite_time_ruin_probability", "ruin_time_density", "optimal_barrier")
_APPROXIMATE = ("_approximation", "_asymptote", "_series")

QUANTITIES = {
    name: make for name, make in ALL_QUANTITIES.items() if name not in _NEVER_CLOSED and not name.endswith(_APPROXIMATE)
}
"""Those of continuous time that are exact, and are closed forms for all rational claims."""
