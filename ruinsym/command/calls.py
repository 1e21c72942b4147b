"""From the parsed options to a model, and from the model to the result of one of its methods."""

from __future__ import annotations

import argparse
import inspect
from collections.abc import Callable, Mapping
from typing import TypeVar

import ruinsym
from ruinsym.command.offers import model_classes, parameters_of, required_by
from ruinsym.command.options import ARGUMENT_PREFIX, flag, model_options, quantity_flag
from ruinsym.command.reading import read_value
from ruinsym.models.model import Model

Returned = TypeVar("Returned")

IN_DISCRETE_TIME = "in discrete time; --rate or --loading selects continuous time"


def chosen_model(options: argparse.Namespace, notes: list[str]) -> Model:
    """Return the model that the options describe.

    Claims on the integers serve in discrete and in continuous time, so `notes` is told which was taken. That happens
    before the model is built, since the choice may be why it is refused.
    """
    texts = {name: getattr(options, name) for name in model_options() if getattr(options, name) is not None}
    if options.model is not None:
        model = read_value(options.model, "--model")
        if texts or not isinstance(model, Model):
            raise ruinsym.ParameterError(
                '--model takes a whole model, such as "Brownian(1, 2)", and no other model option'
            )
        return model
    given = {name: text if text == "stationary" else read_value(text, flag(name)) for name, text in texts.items()}
    model_class = _model_class(given)
    if _has_whole_claims(given):
        notes.append(IN_DISCRETE_TIME if model_class._is_discrete else "in continuous time")
    if options.quantity == "required-premium" and "claims" in given and "loading" not in given:
        given.setdefault("premium", 1)  # the answer does not depend on it
    return _call(model_class, given, model_class.__name__, flag)


def _has_whole_claims(given: Mapping[str, object]) -> bool:
    claims = given.get("claims")
    return isinstance(claims, ruinsym.Law) and claims.is_discrete


def _model_class(given: Mapping[str, object]) -> type[Model]:
    """Return the first model whose constructor fits the given options. Claims on the integers favour discrete time.

    If none fits, return the one that was most likely meant, so that the error can say what it takes.
    """
    continuous = [model for model in model_classes() if not model._is_discrete]
    discrete = [model for model in model_classes() if model._is_discrete and _has_whole_claims(given)]
    for model in (*discrete, *continuous):
        if set(required_by(model)) <= given.keys() <= parameters_of(model).keys():
            return model
    not_classical = given.keys() - parameters_of(ruinsym.CramerLundberg).keys()
    return max(continuous, key=lambda model: len(not_classical.intersection(required_by(model))))


def result_of_method(model: Model, options: argparse.Namespace) -> object:
    """Return what the method of the subcommand gives for the arguments among the options."""
    name = options.quantity.replace("-", "_")
    if not hasattr(model, name):
        # The first is the classical model, which refuses the least.
        offering = next(other for other in model_classes() if hasattr(other, name))
        raise ruinsym.NotOfferedError(f"{options.quantity} is offered by {offering.__name__}")
    method = getattr(model, name)
    words = [argument for argument, parameter in parameters_of(method).items() if _takes_a_word(parameter)]
    given = {}
    for option, text in vars(options).items():
        if option.startswith(ARGUMENT_PREFIX) and text is not None:
            argument = option.removeprefix(ARGUMENT_PREFIX)
            given[argument] = text if argument in words else read_value(text, quantity_flag(argument))
    return _call(method, given, f"{options.quantity} of {type(model).__name__.lstrip('_')}", quantity_flag)


def _takes_a_word(parameter: inspect.Parameter) -> bool:
    """Return whether an argument is text, such as "deficit", which would otherwise be read as a symbol."""
    return parameter.annotation in ("str", str) or isinstance(parameter.default, str)


def _call(
    function: Callable[..., Returned], given: Mapping[str, object], subject: str, option_for: Callable[[str], str]
) -> Returned:
    """Return `function(**given)`. A surplus or missing argument is named by its option, in an error about `subject`."""
    accepted = parameters_of(function)
    for name in given:
        if name not in accepted:
            options = ", ".join(map(option_for, accepted)) or "no option"
            raise ruinsym.ParameterError(f"{subject} takes no {option_for(name)}; it takes {options}")
    for name in required_by(function):
        if name not in given:
            raise ruinsym.ParameterError(f"{subject} needs {option_for(name)}")
    return function(**given)
