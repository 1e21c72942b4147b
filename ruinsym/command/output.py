"""The text of a result, in the format that the options ask for."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

import ruinsym
from ruinsym.algebra.display.names import latex_name
from ruinsym.command.grid import grid

Table = list[list[str]]
"""The names of the columns, and then the rows."""


def result_text(result: Any, options: argparse.Namespace) -> str:
    """Return the text of what a method gave: a formula, a pair of bounds, numbers, an equation or another object."""
    formulas = result if type(result) is tuple else (result,)  # a named tuple is one result
    if isinstance(formulas[0], ruinsym.Formula):
        return _formulas_text(formulas, options)
    if isinstance(result, int | float | np.number | np.ndarray):
        _require_format(options, "text", "latex", "csv")
        header = ["value"] if options.format == "csv" else []
        return "\n".join(header + [_number(value, options) for value in np.ravel(result).tolist()])
    if isinstance(result, sp.Eq):
        _require_format(options, "text", "latex")
        return _equation_latex(result) if options.format == "latex" else f"{result.lhs} = {result.rhs}"
    if hasattr(result, "latex"):
        _require_format(options, "text", "latex")
        return result.latex() if options.format == "latex" else str(result)
    _require_format(options, "text")
    return str(result)


def _require_format(options: argparse.Namespace, *formats: str) -> None:
    """Raise for any other format, and for the options that only a formula has."""
    if options.at or options.steps or options.radicals or options.rounded is not None or options.format not in formats:
        raise ruinsym.ParameterError(
            f"{options.quantity} gives no single formula; its only output option is --format {'|'.join(formats)}"
        )


def _formulas_text(formulas: Sequence[ruinsym.Formula], options: argparse.Namespace) -> str:
    """Return the formulas, and below them any values that were asked for. CSV holds the values alone."""
    if options.format == "csv":
        return "\n".join(map(",".join, _table(formulas, options)))
    lines = [_formula_text(formula, options) for formula in formulas]
    is_constant = not (formulas[0].variables or formulas[0].parameters)
    if options.format == "latex" and options.at:
        lines += ["", *_latex_lines(_table(formulas, options))]
    elif options.format == "text" and (options.at or is_constant):
        lines += ["", *_aligned_lines(_table(formulas, options))]
    return "\n".join(lines)


def _formula_text(formula: ruinsym.Formula, options: argparse.Namespace) -> str:
    if options.radicals:
        formula = formula.radicals()
    if options.rounded is not None:
        formula = formula.rounded(options.rounded)
    if options.format == "python":
        if options.at or options.steps:
            raise ruinsym.ParameterError("--format python prints source alone; leave out --at and --steps")
        return formula.to_python().rstrip()
    shown = formula.derivation() if options.steps else formula
    return shown.latex() if options.format == "latex" else str(shown)


def _table(formulas: Sequence[ruinsym.Formula], options: argparse.Namespace) -> Table:
    """Return the values on the grid. One formula gives the column `value`; a pair of bounds, `lower` and `upper`."""
    points = grid(options.at)
    for symbol in (*formulas[0].variables, *formulas[0].parameters):
        if points.keys().isdisjoint((symbol.name, symbol.name + "_")):  # as in Python, lambda_ may stand for lambda
            raise ruinsym.ParameterError(f"the values depend on {symbol}; add --at {symbol}=VALUES")
    names = ["value"] if len(formulas) == 1 else ["lower", "upper"]
    found = (*points.values(), *(formula(**points) for formula in formulas))
    columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(column, float)) for column in found))
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [[*points, *names], *([_number(value, options) for value in row] for row in rows)]


def _aligned_lines(table: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in table]


def _latex_lines(table: Table) -> list[str]:
    names, *rows = table
    return [
        rf"\begin{{array}}{{{'r' * len(names)}}}",
        " & ".join(map(latex_name, names)) + r" \\ \hline",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\end{array}",
    ]


def _number(value: float, options: argparse.Namespace) -> str:
    return repr(value) if options.format == "csv" else f"{value:.12g}"


def _equation_latex(equation: sp.Eq) -> str:
    """Return an equation with the names of its symbols escaped. SymPy would pass them through as LaTeX."""
    return sp.latex(equation, symbol_names={symbol: latex_name(symbol.name) for symbol in equation.free_symbols})
