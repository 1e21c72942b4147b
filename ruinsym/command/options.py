"""The command line: a subcommand for each quantity, with options for the model, the quantity and the output."""

from __future__ import annotations

import argparse
import functools
import inspect
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import ruinsym
from ruinsym.command.offers import model_classes, parameters_of, quantities
from ruinsym.command.terminal import say

EXAMPLES = """examples:
  ruinsym ruin-probability --claims "Erlang(3, 3)" --waits "Erlang(2, 2)" --premium 1.2 --at u=0,5,10
  ruinsym gerber-shiu --claims "Exponential(beta)" --rate lambda --premium c --delta delta --format latex
  ruinsym gerber-shiu --claims "Erlang(2, 2)" --loading 0.2 --penalty "y > 1" --at u=0:10:11 --format csv
  ruinsym finite-time-ruin-probability --claims "Gamma(2.5, 2.5)" --premium 1.2 --at u=5 --at t=10,100
  ruinsym required-capital --claims "Lomax(3, 2)" --loading 0.2 --probability 0.005
  ruinsym ruin-probability --claims "Geometric(1/3)" --steps

Names other than the variables become symbols; --at gives them values too."""

ARGUMENT_PREFIX = "argument_"  # in the parsed options, it keeps the arguments of a quantity apart from all else

_MODEL_HELP = {
    "claims": 'the law of the claims, such as "Erlang(3, 3)"; a law on the integers selects discrete time, unless '
    "--rate, --loading, --volatility or --waits is given",
    "waits": "the law of the time between claims; selects the Sparre Andersen model",
    "rate": "the Poisson rate of claims (default 1)",
    "premium": "the premium rate",
    "loading": "the relative loading, instead of --premium",
    "volatility": "adds a Brownian motion",
    "drift": "with --volatility and no claims, selects the Brownian model",
    "first_wait": "the law of the first wait, or stationary",
    "ruin_at_zero": "in discrete time, whether a surplus of 0 is ruin (default True)",
}
_LAYOUT: dict[str, Any] = {
    "formatter_class": argparse.RawDescriptionHelpFormatter,
    "allow_abbrev": False,
    "epilog": EXAMPLES,
}


class _Parser(argparse.ArgumentParser):
    """A parser that raises where argparse would exit, and whose help fits the encoding of the terminal."""

    def error(self, message: str) -> NoReturn:
        raise ruinsym.ParameterError(f"{message}; see {self.prog} --help")

    def print_help(self, file: Any = None) -> None:
        say(self.format_help().rstrip(), file or sys.stdout)


def flag(name: str) -> str:
    """Return the option for a name in Python: --first-wait for first_wait."""
    return "--" + name.replace("_", "-")


def quantity_flag(name: str) -> str:
    """Return the option for an argument of a quantity. Where a model has one of that name, it gets a prefix."""
    if name == "loading":
        return flag("reinsurer_loading")
    return flag(f"quantity_{name}" if name in model_options() else name)


@functools.lru_cache(maxsize=1)
def model_options() -> dict[str, str]:
    """Return the name of each argument of any model, with its line of help."""
    options = dict(_MODEL_HELP)
    for model in model_classes():
        for name in parameters_of(model):
            options.setdefault(name, f"an argument of {model.__name__}")
    return options


def parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line. It leaves values as text."""
    main = _Parser("ruinsym", description="Ruin theory as formulas, LaTeX and numbers.", **_LAYOUT)
    main.add_argument("--version", action="version", version=f"ruinsym {ruinsym.__version__}")
    commands = main.add_subparsers(dest="quantity", required=True, metavar="QUANTITY")
    for name, methods in quantities().items():
        description, _, _ = (inspect.getdoc(methods[0]) or "").partition("\n\n>>>")
        first_paragraph, _, _ = description.partition("\n\n")
        summary = " ".join(first_paragraph.split()).replace("%", "%%")  # argparse formats help with %
        command = commands.add_parser(name.replace("_", "-"), help=summary, description=description, **_LAYOUT)
        _add_model_options(command)
        _add_quantity_options(command, methods)
        _add_output_options(command)
    return main


def _add_model_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the model")
    group.add_argument("--model", help='a whole model, such as "CramerLundberg.pooled([...], premium=2)"')
    for name, meaning in model_options().items():
        group.add_argument(flag(name), help=meaning)


def _add_quantity_options(command: argparse.ArgumentParser, methods: list[Callable[..., object]]) -> None:
    """Add an option for each parameter that the method has in any model."""
    group = command.add_argument_group("the quantity")
    parameters: dict[str, inspect.Parameter] = {}
    for method in methods:
        parameters |= parameters_of(method)
    for name, parameter in parameters.items():
        meaning = "required" if parameter.default is parameter.empty else f"default {parameter.default}"
        settings: dict[str, Any] = {"dest": ARGUMENT_PREFIX + name, "metavar": name.upper(), "help": meaning}
        if parameter.default is False:
            settings |= {"nargs": "?", "const": "True"}  # the option alone switches it on
        group.add_argument(quantity_flag(name), **settings)


def _add_output_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the output")
    group.add_argument(
        "--at",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="u=0,5,10 or u=START:STOP:COUNT; several make a grid",
    )
    group.add_argument("--format", choices=("text", "latex", "csv", "python"), default="text")
    group.add_argument("--steps", action="store_true", help="show the derivation")
    group.add_argument("--radicals", action="store_true", help="write out the roots of quadratics")
    group.add_argument("--rounded", type=int, metavar="DIGITS", help="show the formula with decimal coefficients")
