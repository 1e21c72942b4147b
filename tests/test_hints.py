"""Every public signature has real types. `typed_program.py` shows what a type checker makes of them."""

import inspect
import typing
from typing import Any

import numpy as np
import pytest
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

import ruinsym as rs
import typed_program
from ruinsym import cli
from ruinsym.command.offers import model_classes
from ruinsym.laws.record import Record
from ruinsym.models.simulation_results import Simulation
from support.public import exported, is_ours, members

PUBLIC_SPECIAL_METHODS = ("__call__", "__contains__", "__getitem__", "__iter__")
NEED_ARGUMENTS = (list, tuple, dict, set, np.ndarray, typing.get_origin(typing.Callable))  # or these stand for Any


def annotations(thing):
    """The types that a function or a class states, with those of inherited attributes."""
    return typing.get_type_hints(thing, localns={"Axes": Axes, "Colormap": Colormap})


def leaves(annotation):
    """The types that an annotation is built from. Of an array that is its dtype, for NumPy leaves the shape open."""
    if isinstance(annotation, typing.TypeVar):
        return leaves(annotation.__bound__ or Any)
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if isinstance(annotation, list):  # the arguments of a Callable
        parts = annotation
    elif not parts:
        return [annotation]
    elif origin is np.ndarray:
        parts = parts[1:]
    return [*([origin] if is_ours(origin) else []), *(leaf for part in parts for leaf in leaves(part))]


def attributes(cls):
    return {name: kind for name, kind in annotations(cls).items() if not name.startswith("_")}


def methods(cls):
    special = (getattr(cls, name, None) for name in PUBLIC_SPECIAL_METHODS)
    return [*members(cls), *(method for method in special if inspect.isfunction(method) and is_ours(method))]


def reachable():
    """The public functions and classes, with every class that they return and its members."""
    found, waiting = {}, [*exported(), cli.main]
    waiting += [cls.__init__ for cls in exported() if is_law_or_model(cls)]
    while waiting:
        thing = waiting.pop()
        name = f"{thing.__module__}.{thing.__qualname__}"
        if name in found:
            continue
        found[name] = thing
        if inspect.isclass(thing):
            waiting += methods(thing)
            given_out = attributes(thing).values()
        else:
            given_out = [annotations(thing).get("return")]
        waiting += [leaf for kind in given_out for leaf in leaves(kind) if inspect.isclass(leaf) and is_ours(leaf)]
    return found


def is_law_or_model(value):
    return inspect.isclass(value) and issubclass(value, Record) and value is not rs.Law


def faults(thing):
    """The names in a signature, or among the attributes of a class, whose type is missing or holds Any."""
    if inspect.isclass(thing):
        stated = attributes(thing)
    else:
        names = [name for name in inspect.signature(thing).parameters if name not in ("self", "cls")]
        stated = dict.fromkeys([*names, "return"], Any) | annotations(thing)
    return [name for name, kind in stated.items() if any(leaf in (Any, *NEED_ARGUMENTS) for leaf in leaves(kind))]


def test_no_public_type_is_missing_or_holds_any():
    found = reachable()
    assert Simulation.gerber_shiu in found.values()  # it is reached only through what `simulate` returns
    assert {name: faults(thing) for name, thing in found.items() if faults(thing)} == {}


def test_the_faults_are_found():
    def function(bare, nested: list[Any] | None, array: np.ndarray, fine: int, *rest: Any):
        pass

    assert faults(function) == ["bare", "nested", "array", "rest", "return"]


@pytest.mark.parametrize("model", model_classes())
def test_each_argument_of_a_model_is_a_declared_attribute(model):
    assert set(inspect.signature(model).parameters) <= {*attributes(model), *dir(model)}


def test_the_calls_that_mypy_accepts_do_run():
    typed_program.right_calls()


@pytest.mark.parametrize("call", typed_program.WRONG_CALLS)
def test_the_calls_that_mypy_flags_do_fail(call):
    with pytest.raises((TypeError, AttributeError, rs.ParameterError)):
        call()
