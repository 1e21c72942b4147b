"""The `ruinsym` command. Its subcommands and their options are read off the public methods of the models."""

from __future__ import annotations

import argparse
import inspect
import math
import os
import sys
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np
import sympy as sp

import ruinsym
from ruinsym.algebra.display.names import latex_name
from ruinsym.command_output import say
from ruinsym.command_text import model_classes, read_value
from ruinsym.settings import own_settings

_MOST_ROWS = 10**6
_LONGEST_MODEL = 300  # characters
_NOT_QUANTITIES = ("simulate", "sample_paths", "quota_share", "excess_of_loss")
_CONTINUOUS_OPTIONS = ("rate", "loading", "volatility", "waits", "first_wait", "drift")
_IN_DISCRETE_TIME = "in discrete time; --rate or --loading selects continuous time"
_MODEL_OPTIONS = {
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
_EXAMPLES = """examples:
  ruinsym ruin-probability --claims "Erlang(3, 3)" --waits "Erlang(2, 2)" --premium 1.2 --at u=0,5,10
  ruinsym gerber-shiu --claims "Exponential(beta)" --rate lambda --premium c --delta delta --format latex
  ruinsym gerber-shiu --claims "Erlang(2, 2)" --loading 0.2 --penalty "y > 1" --at u=0:10:11 --format csv
  ruinsym finite-time-ruin-probability --claims "Gamma(2.5, 2.5)" --premium 1.2 --at u=5 --at t=10,100
  ruinsym required-capital --claims "Lomax(3, 2)" --loading 0.2 --probability 0.005
  ruinsym ruin-probability --claims "Geometric(1/3)" --steps

Names other than the variables become symbols; --at gives them values too."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ruinsym.ParameterError(f"{message}; see {self.prog} --help")

    def print_help(self, file: Any = None) -> None:
        say(self.format_help().rstrip(), file or sys.stdout)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _quantity_flag(name: str) -> str:
    """The loading that a quantity takes is the reinsurer's, and --loading is the model's."""
    return _flag("reinsurer_" + name if name in _MODEL_OPTIONS else name)


def _quantities() -> dict[str, list[Any]]:
    """Each quantity's methods, over all models."""
    found: dict[str, list[Any]] = defaultdict(list)
    for model in model_classes():
        for name, method in inspect.getmembers(model, inspect.isfunction):
            if not name.startswith("_") and name not in _NOT_QUANTITIES and method not in found[name]:
                found[name].append(method)
    return dict(sorted(found.items()))


def _arguments(method: Any) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(method).parameters.items()
    return {name: p for name, p in parameters if name != "self" and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}


def _parser() -> _Parser:
    layout: dict[str, Any] = {"formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}
    parser = _Parser("ruinsym", description="Ruin theory as formulas, LaTeX and numbers.", epilog=_EXAMPLES, **layout)
    parser.add_argument("--version", action="version", version=f"ruinsym {ruinsym.__version__}")
    commands = parser.add_subparsers(dest="quantity", required=True, metavar="QUANTITY")
    for name, methods in _quantities().items():
        text = (inspect.getdoc(methods[0]) or "").split("\n\n>>>")[0]
        summary = " ".join(text.split("\n\n")[0].split()).replace("%", "%%")
        command = commands.add_parser(_flag(name)[2:], help=summary, description=text, epilog=_EXAMPLES, **layout)
        group = command.add_argument_group("the model")
        group.add_argument("--model", help='a whole model, such as "CramerLundberg.pooled([...], premium=2)"')
        for option, meaning in _MODEL_OPTIONS.items():
            group.add_argument(_flag(option), help=meaning)
        group = command.add_argument_group("the quantity")
        for option, parameter in {k: v for method in methods for k, v in _arguments(method).items()}.items():
            how: dict[str, Any] = {"nargs": "?", "const": "True"} if parameter.default is False else {}
            meaning = "required" if parameter.default is parameter.empty else f"default {parameter.default}"
            how |= {"dest": "argument_" + option, "metavar": option.upper(), "help": meaning}
            group.add_argument(_quantity_flag(option), **how)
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
    return parser


def _call(function: Any, given: dict[str, Any], owner: str, flag: Callable[[str], str]) -> Any:
    accepted = _arguments(function)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in inspect.signature(function).parameters.values())
    if not takes_any and (extra := [name for name in given if name not in accepted]):
        raise ruinsym.ParameterError(
            f"{owner} takes no {flag(extra[0])}; it takes {', '.join(map(flag, accepted)) or 'no option'}"
        )
    if missing := [name for name, p in accepted.items() if p.default is p.empty and name not in given]:
        raise ruinsym.ParameterError(f"{owner} needs {flag(missing[0])}")
    return function(**given)


def _is_on_integers(claims: Any) -> bool:
    return isinstance(claims, ruinsym.Law) and claims.is_discrete


def _model_class(given: dict[str, Any]) -> type:
    if _is_on_integers(given.get("claims")) and given.keys().isdisjoint(_CONTINUOUS_OPTIONS):
        return ruinsym.DiscreteTime
    if "drift" in given:
        return ruinsym.Brownian
    return ruinsym.SparreAndersen if "waits" in given else ruinsym.CramerLundberg


def _model(options: argparse.Namespace, notes: list[str]) -> Any:
    """Claims on the integers serve in discrete and in continuous time, so `notes` is told which was taken."""
    texts = {name: text for name in _MODEL_OPTIONS if (text := getattr(options, name)) is not None}
    if options.model is not None:
        model = read_value(options.model, "--model")
        if texts or not isinstance(model, tuple(model_classes())):
            raise ruinsym.ParameterError(
                '--model takes a whole model, such as "Brownian(1, 2)", and no other model option'
            )
        return model
    given = {name: text if text == "stationary" else read_value(text, _flag(name)) for name, text in texts.items()}
    kind = _model_class(given)
    if _is_on_integers(given.get("claims")):
        notes.append(_IN_DISCRETE_TIME if kind is ruinsym.DiscreteTime else "in continuous time")
    if options.quantity == "required-premium" and "claims" in given and "loading" not in given:
        given.setdefault("premium", 1)  # the answer does not depend on it
    return _call(kind, given, kind.__name__, _flag)


def _result(model: Any, options: argparse.Namespace) -> Any:
    name = options.quantity.replace("-", "_")
    if not hasattr(model, name):
        offering = ", ".join(kind.__name__ for kind in model_classes() if hasattr(kind, name))
        raise ruinsym.NotOfferedError(f"{options.quantity} is offered by {offering}")
    method, given = getattr(model, name), {}
    for key, text in vars(options).items():
        if key.startswith("argument_") and text is not None:
            argument = key.removeprefix("argument_")
            parameter = _arguments(method).get(argument)
            is_word = parameter is not None and (parameter.annotation == "str" or isinstance(parameter.default, str))
            given[argument] = text if is_word else read_value(text, _quantity_flag(argument))
    return _call(method, given, f"{options.quantity} of {type(model).__name__.lstrip('_')}", _quantity_flag)


def _grid(settings: Sequence[str]) -> dict[str, Any]:
    """A column for each name. A single value stays exact."""
    axes: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not name.isidentifier() or name in axes:
            raise ruinsym.ParameterError(
                f"--at takes NAME=VALUES, once for each name, such as u=0,5,10; got {setting[:60]!r}"
            )
        values = read_value(text.replace(":", ",") + ",", f"--at {name}")
        if not all(
            isinstance(value, sp.Expr) and value.is_number and (value.is_extended_real or value is sp.nan)
            for value in values
        ):
            raise ruinsym.ParameterError(f"--at {name} must be real numbers, got {text[:60]!r}")
        if ":" in text:
            if (
                len(values) != 3
                or not (values[2].is_Integer and 0 < values[2] <= _MOST_ROWS)
                or not sp.Add(*values).is_finite
            ):
                raise ruinsym.ParameterError(f"--at {name} takes START:STOP:COUNT with a count from 1 to {_MOST_ROWS}")
            values = np.linspace(float(values[0]), float(values[1]), int(values[2]))
        axes[name] = values
    if math.prod(map(len, axes.values())) > _MOST_ROWS:
        raise ruinsym.ParameterError(f"--at asks for more than {_MOST_ROWS} rows; use Python for more")
    mesh = np.meshgrid(*(np.array(values, float) for values in axes.values()), indexing="ij")
    return {name: v[0] if len(v) == 1 else column.ravel() for (name, v), column in zip(axes.items(), mesh, strict=True)}


def _table(formulas: Sequence[ruinsym.Formula], options: argparse.Namespace) -> list[list[str]]:
    """One formula gives the column `value`; a pair of bounds, `lower` and `upper`."""
    grid = _grid(options.at)
    for symbol in (*formulas[0].variables, *formulas[0].parameters):
        if grid.keys().isdisjoint((symbol.name, symbol.name + "_")):
            raise ruinsym.ParameterError(f"the values depend on {symbol}; add --at {symbol}=VALUES")
    found = (*grid.values(), *(formula(**grid) for formula in formulas))
    columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(column, float)) for column in found))
    rows = zip(*(column.tolist() for column in columns), strict=True)
    names = ["value"] if len(formulas) == 1 else ["lower", "upper"]
    return [[*grid, *names], *([_number(value, options) for value in row] for row in rows)]


def _number(value: float, options: argparse.Namespace) -> str:
    return repr(value) if options.format == "csv" else f"{value:.12g}"


def _formula_text(formula: ruinsym.Formula, options: argparse.Namespace) -> str:
    shown = formula.radicals() if options.radicals else formula
    shown = shown if options.rounded is None else shown.rounded(options.rounded)
    if options.format == "python":
        if options.at or options.steps:
            raise ruinsym.ParameterError("--format python prints source alone; leave out --at and --steps")
        return shown.to_python().rstrip()
    subject: Any = shown.derivation() if options.steps else shown
    return subject.latex() if options.format == "latex" else str(subject)


def _write_formulas(formulas: Sequence[ruinsym.Formula], options: argparse.Namespace) -> None:
    if options.format == "csv":
        say("\n".join(map(",".join, _table(formulas, options))), sys.stdout)
        return
    lines = [_formula_text(formula, options) for formula in formulas]
    is_constant = not (formulas[0].variables or formulas[0].parameters)
    if options.format == "latex" and options.at:
        names, *rows = _table(formulas, options)
        lines += ["", rf"\begin{{array}}{{{'r' * len(names)}}}", " & ".join(map(latex_name, names)) + r" \\ \hline"]
        lines += [*(" & ".join(row) + r" \\" for row in rows), r"\end{array}"]
    elif options.format == "text" and (options.at or is_constant):
        cells = _table(formulas, options)
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines += ["", *("  ".join(map(str.rjust, row, widths)) for row in cells)]
    say("\n".join(lines), sys.stdout)


def _equation_latex(equation: sp.Eq) -> str:
    """SymPy would pass the names of symbols through as LaTeX."""
    return sp.latex(equation, symbol_names={symbol: latex_name(symbol.name) for symbol in equation.free_symbols})


def _write(result: Any, options: argparse.Namespace) -> None:
    formulas = result if type(result) is tuple else (result,)
    if isinstance(formulas[0], ruinsym.Formula):
        _write_formulas(formulas, options)
        return
    is_number = isinstance(result, int | float | np.number | np.ndarray)
    has_latex = is_number or hasattr(result, "latex") or isinstance(result, sp.Eq)
    formats = ["text", *["latex"] * has_latex, *["csv"] * is_number]
    if options.at or options.steps or options.radicals or options.rounded is not None or options.format not in formats:
        raise ruinsym.ParameterError(
            f"{options.quantity} gives no single formula; its only output option is --format {'|'.join(formats)}"
        )
    if is_number:
        header = ["value"] if options.format == "csv" else []
        print("\n".join(header + [_number(value, options) for value in np.ravel(result).tolist()]))
    elif isinstance(result, sp.Eq):
        say(_equation_latex(result) if options.format == "latex" else f"{result.lhs} = {result.rhs}", sys.stdout)
    else:
        say(result.latex() if options.format == "latex" else str(result), sys.stdout)


def _report(kind: str, message: object) -> None:
    say(" ".join([f"ruinsym: {kind}:", *str(message).split()]), sys.stderr)


@own_settings
def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Bad input gives one line on stderr and the status 2."""
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught, ruinsym.progress():
            warnings.simplefilter("always", ruinsym.AccuracyWarning)
            options = _parser().parse_args(arguments)
            model = _model(options, notes)
            _write(_result(model, options), options)
        sys.stdout.flush()
    except (ValueError, TypeError, ZeroDivisionError) as error:
        _report("error", f"{error} (the model is {_IN_DISCRETE_TIME})" if _IN_DISCRETE_TIME in notes else error)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return 1
    except KeyboardInterrupt:
        return 130
    for note in notes:
        _report("model", f"{textwrap.shorten(repr(model), _LONGEST_MODEL, placeholder=' ...')}, {note}")
    for warning in caught:
        _report("warning", warning.message)
    return 0
