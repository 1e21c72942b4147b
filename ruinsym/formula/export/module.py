"""A closed form as the source of a module that needs NumPy alone.

The module has a header, the constants, one public function, the equations of its roots, and the helpers that it needs.
"""

from __future__ import annotations

import builtins
import textwrap

from ruinsym.algebra.case import Condition
from ruinsym.algebra.display.names import label_text
from ruinsym.algebra.graph import Node, Symbol
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.traversal import postorder
from ruinsym.errors import NotOfferedError
from ruinsym.formula.display.naming import Arranged
from ruinsym.formula.export.accuracy import USE_LAMBDIFY, needs_guard, with_exact_zeros
from ruinsym.formula.export.definitions import Definitions
from ruinsym.formula.export.expressions import LINE_LENGTH, Identifiers, in_natural_order
from ruinsym.formula.export.helpers import helper_sources
from ruinsym.formula.result import Result, is_signed

_MOST_NODES = 20_000
_LONGEST_DESCRIPTION = 2000  # characters


def python_source(result: Result, description: str) -> str:
    """Return the source for a result. The `description` of its model and arguments goes into a comment."""
    if not result.is_closed_form:
        raise NotOfferedError("to_python needs a closed form, and this formula has none; use lambdify")
    arranged = Arranged([result])
    (node,) = arranged.bodies
    if sum(1 for _ in postorder(node, lambda part: part.free)) > _MOST_NODES:
        raise NotOfferedError(f"the formula has more than {_MOST_NODES} parts, too many to read; {USE_LAMBDIFY}")

    symbols = (*result.variables, *result.parameters)
    identifier = Identifiers(["np", *dir(builtins)])
    definitions = Definitions(symbols, arranged.names, identifier)
    arguments = {symbol: definitions.coder.names[symbol] for symbol in symbols}
    name = identifier(label_text(result.name).replace("b_star", "barrier"))
    signature = f"{name}({', '.join(arguments.values())})"

    function = _function(result, node, signature, arguments, definitions)
    header = _header(signature, _notes(result, description, arguments))
    constants = "\n".join(sorted(definitions.constants, key=in_natural_order))
    parts = [header, constants, function, *definitions.equations, *helper_sources(function)]
    return "\n\n\n".join(filter(None, parts)) + "\n"


def _header(signature: str, notes: list[str]) -> str:
    """Return the top of the module. The notes hold users' text, so they go below the lines that declare an encoding."""
    comments = [textwrap.fill(note, LINE_LENGTH, initial_indent="# ", subsequent_indent="# ") for note in notes]
    return "\n".join([f'"""{signature} in NumPy."""', "", *comments, "", "import numpy as np"])


def _notes(result: Result, description: str, arguments: dict[Symbol, str]) -> list[str]:
    """Return the comments for the header, with all that is not printable ASCII escaped."""
    escaped = ascii(description)[1:-1].replace("\\'", "'")
    notes = [f"Written by ruinsym for {escaped[:_LONGEST_DESCRIPTION]}"]
    for symbol, name in arguments.items():
        if name.rstrip("_") != symbol.name:
            notes.append(f"{name} is the parameter {symbol.name!a}.")
    if result.case.needs_validation:
        notes.append("That the parameters make a valid law is checked only as far as the conditions below go.")
    return notes


def _function(
    result: Result, node: Node, signature: str, arguments: dict[Symbol, str], definitions: Definitions
) -> str:
    """Return the public function, which checks its arguments and the conditions and then computes the `node`."""
    is_guarded, coder = needs_guard(node, result), definitions.coder
    for condition in _conditions_to_check(result, set(arguments)):
        gap, left, right = map(definitions.prepared, (condition.gap, condition.left, condition.right))
        text = f"{coder.code(left)} {condition.relation} {coder.code(right)}"
        definitions.body.append(coder.statement("_require(", gap, f', "{condition.relation}", "{text}")'))
    head = [f"def {signature}:"]
    if is_guarded:
        head.insert(0, '@np.errstate(all="ignore")')
        node = definitions.prepared(with_exact_zeros(node, result.variables))
        variables = "".join(f", {arguments[variable]}" for variable in result.variables)
        last = coder.statement("return _result(", node, f"{variables})")
    else:
        last = coder.statement("return ", definitions.prepared(node))
    inputs = [f"    {name} = {_checked_input(result, symbol, name, is_guarded)}" for symbol, name in arguments.items()]
    return "\n".join([*head, *inputs, *definitions.body, last])


def _checked_input(result: Result, symbol: Symbol, name: str, is_guarded: bool) -> str:
    """Return the call that checks the argument `name` and converts it."""
    if symbol not in result.variables:
        return f'_parameter({name}, "{name}")'
    options = ""
    if is_signed(symbol):
        options = ", lowest=-np.inf"
    elif result.whole_variables:
        options = ", whole=True"
    variable = f'_variable({name}, "{name}"{options})'
    return f"_Bounded({variable})" if is_guarded else variable


def _conditions_to_check(result: Result, symbols: set[Symbol]) -> list[Condition]:
    """Return the conditions on the `symbols`, each once. Those without roots come first, as roots may need them."""
    conditions = [
        condition
        for condition in dict.fromkeys(result.conditions)
        if condition.gap.free and condition.gap.free <= symbols
    ]
    positive = {condition.gap for condition in conditions if condition.relation == ">"}
    distinct = {
        (condition.gap, condition.relation): condition
        for condition in conditions
        if condition.relation != ">=" or condition.gap not in positive
    }
    return sorted(distinct.values(), key=lambda condition: _has_root(condition.gap))


def _has_root(node: Node) -> bool:
    return any(isinstance(part, Root) for part in postorder(node))
