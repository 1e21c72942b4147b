"""Values put into a finished result, with a limit where its expression has no value there."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from ruinsym.algebra.balls import accurate, sign
from ruinsym.algebra.case import Case, Condition
from ruinsym.algebra.display.decimals import holds_long_floats
from ruinsym.algebra.display.names import label_text
from ruinsym.algebra.graph import ZERO, Node, Symbol, as_integer, call
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply, NotComputableError, opaque_functions_in
from ruinsym.algebra.sympy_bridge.conversion import from_sympy, to_sympy
from ruinsym.algebra.traversal import postorder, rewrite, substitute
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.formula.result import Result, is_signed
from ruinsym.formula.values.limits import Limit
from ruinsym.numerics.roots.finder import evaluable_root

Replacements = dict[Any, Node]  # the new node for each Symbol
_TRIAL_BITS = 8  # enough to tell that an expression has a value


def substituted_result(result: Result, values: Mapping[str, sp.Expr]) -> Result:
    """Return the result with `values` for the variables and parameters of these names. A variable may become ∞."""
    variables = {variable.name: variable for variable in result.variables}
    present = result.node.free.union(result.variables, *(condition.gap.free for condition in result.conditions))
    nodes = {symbol: from_sympy(values[symbol.name], variables) for symbol in present if symbol.name in values}
    brought_in = frozenset().union(*(node.free for node in nodes.values()))
    remaining = tuple(variable for variable in result.variables if variable not in nodes or variable in brought_in)
    arguments = tuple(substitute(argument, nodes) for argument in result.arguments or result.variables)

    domain = _domain_after(result, nodes)
    _require_inside(result, domain)
    case = Case(conditions=[_condition_after(condition, nodes) for condition in result.case.conditions])
    case.needs_validation = result.case.needs_validation
    case.has_long_floats = result.case.has_long_floats or holds_long_floats(tuple(values.values()))

    node = _value_or_limit(result, nodes, [symbol for symbol in nodes if values[symbol.name] is sp.oo], case)
    wholes = [whole for whole in map(as_integer, arguments) if whole is not None]
    if result.exact is not None and not node.free and len(wholes) == len(arguments):
        node = result.exact(node, wholes)
    on_parameters = tuple(condition for condition in domain if condition.gap.free - set(remaining))
    return replace(result, node=node, variables=remaining, case=case, domain=on_parameters, arguments=arguments)


def _domain_after(result: Result, nodes: Replacements) -> list[Condition]:
    """Return the conditions that whatever stands in the place of a variable is not negative, and whole if need be."""
    bounded = [node for symbol, node in nodes.items() if symbol in result.variables and not is_signed(symbol)]
    domain = [Condition(node, ">=", implied=True) for node in bounded]
    if result.whole_variables:
        domain += [Condition(call("floor", node), ">=", node, implied=True) for node in bounded]
    return domain + [condition.substituted(nodes) for condition in result.domain]


def _require_inside(result: Result, domain: list[Condition]) -> None:
    """Refuse numbers that have come to stand where a variable stood, and that the variable could not be."""
    for condition in domain:
        if condition.right is ZERO:
            value, wanted = condition.left, "zero or positive"
        else:
            value, wanted = condition.right, "a whole number in discrete time"
        if not value.free and call("oo") not in postorder(value) and not condition.holds():
            name = label_text(result.name)
            raise ParameterError(f"an argument of {name} must be {wanted}, got {brief(to_sympy(value))}")


def _condition_after(condition: Condition, nodes: Replacements) -> Condition:
    """Return the condition at the values. Raise if they lie on the edge between two forms of the formula.

    A derivative exists on the edge of a region only if there is nothing beyond the edge, as at δ = 0.
    """
    after = condition.substituted(nodes)
    has_other_side = not condition.implied and condition.relation == ">" and type(condition.gap) is not Symbol
    is_now_number = condition.gap.free and not after.gap.free and not opaque_functions_in(after.gap)
    if has_other_side and is_now_number and sign(after.gap) == 0:
        raise DoesNotExistError("the formula changes its form at these values; substitute them before diff or rounded")
    return after


def _value_or_limit(result: Result, nodes: Replacements, endless: list[Symbol], case: Case) -> Node:
    """Return the node of the result at the values, or its limit if it is 0/0 there or some symbols are `endless`."""
    for symbol in endless:
        result.require_limit(symbol)
    node = None if endless else _regular_substitution(result.node, nodes, case)
    if node is not None:
        return node
    limit = Limit(result, {symbol: None if symbol in endless else value for symbol, value in nodes.items()})
    return Apply(limit, *limit.formals)


def _regular_substitution(node: Node, nodes: Replacements, case: Case) -> Node | None:
    """Return the node at the values, or None where it is 0/0."""
    try:
        node = rewrite(substitute(node, nodes), _evaluable)
        if not opaque_functions_in(node):
            accurate(node, _TRIAL_BITS, case.typical())
    except ZeroDivisionError:
        return None
    except NotComputableError:
        pass
    return node


def _evaluable(part: Node) -> Node:
    """A root that has lost its last parameter needs another way to its value if its law is known in floats alone."""
    return evaluable_root(part) if isinstance(part, Root) else part
