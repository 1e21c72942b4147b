"""A formula as a recipe and a chain of edits.

Values go into the recipe wherever they can, and the formula is derived anew. That is how a call stays right where
the generic expression degenerates. A symbol that an edit depends on is replaced afterwards instead.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import sympy as sp

from ruinsym.algebra.balls import Point, accurate, sign
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.case import Case, Condition
from ruinsym.algebra.decimals import holds_long_floats
from ruinsym.algebra.graph import ZERO, Label, Node, Symbol, as_integer, call
from ruinsym.algebra.names import label_latex, label_text, latex_name
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.roots.polynomial import with_radicals
from ruinsym.algebra.special import Apply, NotComputableError, opaque_functions_in
from ruinsym.algebra.sympy_bridge.conversion import from_sympy, to_sympy
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.formula.display.derivation import Step
from ruinsym.formula.display.rounding import rounded
from ruinsym.formula.report import Check
from ruinsym.formula.result import ANY, Result, is_signed
from ruinsym.formula.values.limits import Limit
from ruinsym.formula.values.slope import Slope


class Recipe(Protocol):
    """A quantity of a model. It is hashable and picklable."""

    @property
    def quantity(self) -> Callable[..., Result]:
        """The function of the theory that derives it."""

    @property
    def symbols(self) -> set[Any]:
        """The SymPy symbols and unspecified laws in the model and the arguments."""

    def substituted(self, values: Mapping[Any, Any]) -> Recipe:
        """Raises if the values make the model invalid."""

    def prepared(self, point: Point | None = None) -> tuple[Any, dict[str, Any]]:
        """The process and the checked arguments."""

    def derive(self, point: Point | None = None) -> Result:
        """Signs that depend on parameters are decided as they fall at `point`."""

    def steps(self) -> list[Step]:
        """How `derive` comes to its result."""

    def checks(self, result: Result, point: Point) -> list[Check]:
        """A result of `derive` put into the equations of the model."""

    def natural_unit(self, of_time: bool) -> Any:
        """A span of time that is typical of the model, or else an amount of money."""

    def describe(self) -> str:
        """The model and the arguments, for a reader."""


class Edit(NamedTuple):
    """diff (of a name), subs (of pairs of a name and a value), radicals, or rounded (to digits)."""

    kind: str
    data: Any = None


@dataclass(frozen=True)
class Edited:
    recipe: Recipe
    edits: tuple[Edit, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return {"recipe": self.recipe, "edits": self.edits}

    @cached_property
    def result(self) -> Result:
        return self.derived()

    @cached_property
    def symbols(self) -> dict[str, sp.Symbol]:
        """Every parameter that may be given a value, whether or not the result depends on it."""
        found = dict(self._in_recipe)
        for edit in self.edits:
            if edit.kind == "subs":
                found = {name: symbol for name, symbol in found.items() if name not in dict(edit.data)}
                found |= {symbol.name: symbol for _, value in edit.data for symbol in value.free_symbols}
        variables = {variable.name for variable in self.result.variables}
        return {name: symbol for name, symbol in found.items() if name not in variables}

    @cached_property
    def _in_recipe(self) -> dict[str, sp.Symbol]:
        return {symbol.name: symbol for symbol in self.recipe.symbols if isinstance(symbol, sp.Symbol)}

    def edited(self, kind: str, data: Any = None) -> Edited:
        state = Edited(self.recipe, (*self.edits, Edit(kind, data)))
        if kind != "subs" or all(name not in self.symbols for name, _ in data):
            state.__dict__["result"] = state._applied(self.result, len(self.edits))
        return state

    def substituted(self, values: Mapping[Any, Any]) -> Edited:
        """Keys are names of parameters and variables, or unspecified laws."""
        variables = {variable.name for variable in self.result.variables}
        held = variables | self._held_names()
        early = {
            key: value
            for key, value in values.items()
            if not isinstance(key, str) or held.isdisjoint([key, *(symbol.name for symbol in value.free_symbols)])
        }
        late = tuple((key, value) for key, value in values.items() if key not in early)
        state = self
        if early:
            recipe = self.recipe.substituted({self._in_recipe.get(key, key): value for key, value in early.items()})
            state = Edited(recipe, tuple(_with_values(edit, early) for edit in self.edits))
        return state.edited("subs", late) if late else state

    def validate(self, values: Mapping[str, sp.Expr]) -> None:
        """Raise if the values make the model invalid."""
        self.recipe.substituted({symbol: values[name] for name, symbol in self._in_recipe.items() if name in values})

    def _held_names(self) -> set[str]:
        """Those that must stay symbols until the edits are through."""
        held = {edit.data for edit in self.edits if edit.kind == "diff"}
        held |= {name for edit in self.edits if edit.kind == "subs" for name, _ in edit.data}
        if all(edit.kind != "rounded" for edit in self.edits):
            return held
        # A numerical function has no values until the parameters hidden in it are in the recipe.
        hidden = {symbol.name for special in opaque_functions_in(self.result.node) for symbol in special.parameters}
        return held | (self.symbols.keys() - hidden)

    def derived(self, point: Point | None = None) -> Result:
        """The result for the region of parameter space in which `point` lies."""
        known = {symbol.name: value for symbol, value in (point or {}).items()}
        for edit in reversed(self.edits):
            if edit.kind == "subs":
                nodes = {name: from_sympy(value) for name, value in edit.data if value.is_finite is not False}
                nodes = {
                    name: substitute(v, {s: known[s.name] for s in v.free if s.name in known})
                    for name, v in nodes.items()
                }
                known = {name: v for name, v in (known | nodes).items() if not v.free}
        fixed = {Symbol(symbol): known[name] for name, symbol in self._in_recipe.items() if name in known}
        if fixed and self.edits:
            self.validate({symbol.name: to_sympy(value) for symbol, value in fixed.items()})
        result = self.recipe.derive(fixed)
        for position in range(len(self.edits)):
            result = self._applied(result, position)
        return result

    def _applied(self, result: Result, position: int) -> Result:
        kind, data = self.edits[position]
        if kind == "radicals":
            return replace(result, node=with_radicals(result.node, result.case.typical()))
        if kind == "rounded":
            return replace(rounded(result, data), exact=None)
        if kind == "diff":
            return _differentiated(result, data, Edited(self.recipe, self.edits[:position]))
        return _with_late_values(result, dict(data))


def _with_values(edit: Edit, values: Mapping[Any, Any]) -> Edit:
    if edit.kind != "subs":
        return edit
    pairs = (
        (name, v.xreplace({s: values[s.name] for s in v.free_symbols if s.name in values})) for name, v in edit.data
    )
    return Edit("subs", tuple(pairs))


def _differentiated(result: Result, name: str, before: Edited) -> Result:
    symbols = (*result.variables, *result.parameters)
    symbol = next((symbol for symbol in symbols if symbol.name == name), Symbol(sp.Symbol(name)))
    try:
        node = differentiate(result.node, symbol)
    except NotComputableError:
        node = Apply(Slope(result, symbol, before), *symbols)
    label = Label(f"d_{name}_{label_text(result.name)}", rf"\partial_{{{latex_name(name)}}}{label_latex(result.name)}")
    return replace(result, name=label, node=node, range=ANY, is_arranged=False, exact=None, decaying=None)


def _with_late_values(result: Result, values: dict[str, sp.Expr]) -> Result:
    variables = {variable.name: variable for variable in result.variables}
    present = result.node.free.union(result.variables, *(condition.gap.free for condition in result.conditions))
    nodes = {symbol: from_sympy(values[symbol.name], variables) for symbol in present if symbol.name in values}
    needed = frozenset().union(*(node.free for node in nodes.values()))
    remaining = tuple(variable for variable in result.variables if variable not in nodes or variable in needed)
    bounded = {s: node for s, node in nodes.items() if s in result.variables and not is_signed(s)}
    domain = [Condition(node, ">=", implied=True) for node in bounded.values()]
    if result.whole_variables:
        domain += [Condition(call("floor", node), ">=", node, implied=True) for node in bounded.values()]
    domain += [condition.substituted(nodes) for condition in result.domain]
    arguments = tuple(substitute(argument, nodes) for argument in result.arguments or result.variables)
    _check_domain(result, domain)
    case = Case(conditions=[_checked(condition, nodes) for condition in result.case.conditions])
    case.needs_validation = result.case.needs_validation
    case.has_long_floats = result.case.has_long_floats or holds_long_floats(tuple(values.values()))
    endless = [symbol for symbol in nodes if values[symbol.name] is sp.oo]
    for symbol in endless:
        result.require_limit(symbol)
    node = None if endless else _regular_substitution(result.node, nodes, case)
    if node is None:
        limit = Limit(result, {s: None if values[s.name] is sp.oo else value for s, value in nodes.items()})
        node = Apply(limit, *limit.formals)
    wholes = [whole for argument in arguments if (whole := as_integer(argument)) is not None]
    if result.exact is not None and not node.free and len(wholes) == len(arguments):
        node = result.exact(node, wholes)
    kept = tuple(condition for condition in domain if condition.gap.free - set(remaining))
    return replace(result, node=node, variables=remaining, case=case, domain=kept, arguments=arguments)


def _check_domain(result: Result, domain: list[Condition]) -> None:
    """Refuse the numbers that have come to stand where a variable stood."""
    for condition in domain:
        value = condition.left if condition.right is ZERO else condition.right
        if not value.free and call("oo") not in postorder(value) and not condition.holds():
            wanted = "zero or positive" if condition.right is ZERO else "a whole number in discrete time"
            raise ParameterError(
                f"an argument of {label_text(result.name)} must be {wanted}, got {brief(to_sympy(value))}"
            )


def _checked(condition: Condition, values: dict[Any, Node]) -> Condition:
    """A derivative exists on the edge of a region only if there is nothing beyond the edge, as at δ = 0."""
    new = condition.substituted(values)
    two_sided = not condition.implied and condition.relation == ">" and type(condition.gap) is not Symbol
    if (
        two_sided
        and condition.gap.free
        and not new.gap.free
        and not opaque_functions_in(new.gap)
        and sign(new.gap) == 0
    ):
        raise DoesNotExistError("the formula changes its form at these values; substitute them before diff or rounded")
    return new


def _regular_substitution(node: Node, values: dict[Any, Node], case: Case) -> Node | None:
    """None where the expression is 0/0 at the values."""
    try:
        node = substitute(node, values)
        if not opaque_functions_in(node):
            accurate(node, 8, case.typical())
    except ZeroDivisionError:
        return None
    except NotComputableError:
        pass
    return node
