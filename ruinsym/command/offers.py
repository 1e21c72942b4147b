"""The laws, models and quantities that the command offers. All are read off the public names of the package."""

from __future__ import annotations

import inspect
from collections import defaultdict
from collections.abc import Callable
from typing import TypeVar

import ruinsym
from ruinsym.models.model import Model

Base = TypeVar("Base")

_NOT_PRINTED = ("Self", "Simulation", "SamplePaths")  # return types that are of use to a program alone


def _public_subclasses(base: type[Base]) -> list[type[Base]]:
    values = (getattr(ruinsym, name) for name in ruinsym.__all__)
    return [value for value in values if isinstance(value, type) and issubclass(value, base) and value is not base]


def law_classes() -> list[type[ruinsym.Law]]:
    return _public_subclasses(ruinsym.Law)


def model_classes() -> list[type[Model]]:
    """Return the public models, the classical one first."""
    models = _public_subclasses(Model)  # type: ignore[type-abstract]
    return sorted(models, key=lambda model: model is not ruinsym.CramerLundberg)


def quantities() -> dict[str, list[Callable[..., object]]]:
    """Return the name of each method whose result can be printed, with its versions in the different models."""
    found: dict[str, list[Callable[..., object]]] = defaultdict(list)
    for model in model_classes():
        for name, method in inspect.getmembers(model, inspect.isfunction):
            is_printed = method.__annotations__.get("return") not in _NOT_PRINTED
            if not name.startswith("_") and is_printed and method not in found[name]:
                found[name].append(method)
    return dict(sorted(found.items()))


def parameters_of(function: Callable[..., object]) -> dict[str, inspect.Parameter]:
    """Return the parameters of a method or of a constructor, without `self` and any starred ones."""
    return {
        name: parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self" and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }


def required_by(function: Callable[..., object]) -> list[str]:
    """Return the names of the parameters that have no default."""
    return [name for name, parameter in parameters_of(function).items() if parameter.default is parameter.empty]
