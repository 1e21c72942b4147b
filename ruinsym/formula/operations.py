"""What can be done to a formula: `diff`, `subs`, `radicals` and `rounded`.

An operation is one class, which applies itself to a result, gives its step of the derivation, and checks itself.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from ruinsym.algebra.balls import to_complex
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.display.names import label_latex, label_text, latex_name
from ruinsym.algebra.graph import Label, Node, Symbol
from ruinsym.algebra.roots.polynomial import with_radicals
from ruinsym.algebra.special import Apply, NotComputableError, opaque_functions_in
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.formula.comparison import check_same_value, check_slope
from ruinsym.formula.display.derivation import Step, as_sentence
from ruinsym.formula.display.rounding import rounded
from ruinsym.formula.report import Check
from ruinsym.formula.result import ANY, Result
from ruinsym.formula.sample_points import NamedValues
from ruinsym.formula.substitution import substituted_result
from ruinsym.formula.values.derivable import Derivable
from ruinsym.formula.values.slope import Slope

_MOST_CHECKED_DIGITS = 50


class Operation(ABC):
    """An edit of a formula. A subclass is a frozen dataclass, so that formulas compare, hash and pickle."""

    @abstractmethod
    def apply(self, result: Result, before: Derivable) -> Result:
        """Return the edited result, where `result` is that of the formula `before` in some region of parameters."""

    @abstractmethod
    def sentence(self, before: Result, after: Result) -> str:
        """Return what a derivation says of the edit. Users' names appear in the formula only, never in this."""

    @abstractmethod
    def check(self, before: Derivable, after: Derivable, inputs: NamedValues) -> Check:
        """Tell whether the edit did what it says, at the generic `inputs` for all variables and parameters."""

    def step(self, before: Result, after: Result) -> Step:
        return Step(self.sentence(before, after), (after,), stands_alone=True, is_edit=True)

    def held_names(self, formula: Derivable) -> set[str]:
        """Return the names that must stay symbols until this edit of the `formula` is made."""
        return set()

    def with_values(self, values: Mapping[Any, Any]) -> Operation:
        """Return the operation as it reads once these values, by name, have gone into the recipe."""
        return self


@dataclass(frozen=True)
class Differentiation(Operation):
    """The derivative in the variable or parameter called `name`."""

    name: str

    def apply(self, result: Result, before: Derivable) -> Result:
        symbols = (*result.variables, *result.parameters)
        absent = Symbol(sp.Symbol(self.name))  # the result need not depend on every parameter of the model
        symbol = next((symbol for symbol in symbols if symbol.name == self.name), absent)
        try:
            node = differentiate(result.node, symbol)
        except NotComputableError:
            node = Apply(Slope(result, symbol, before), *symbols)
        text = f"d_{self.name}_{label_text(result.name)}"
        latex = rf"\partial_{{{latex_name(self.name)}}}{label_latex(result.name)}"
        label = Label(text, latex)
        return replace(result, name=label, node=node, range=ANY, is_arranged=False, exact=None, decaying=None)

    def sentence(self, before: Result, after: Result) -> str:
        if type(after.node) is Apply and isinstance(after.node.function, Slope):
            return f"The derivative has no closed form. {after.node.function.method}"
        return "Differentiating, with each root as an implicit function of the parameters, gives the derivative."

    def check(self, before: Derivable, after: Derivable, inputs: NamedValues) -> Check:
        claim = f"the derivative in {self.name} agrees with a difference quotient of the formula before diff"
        return check_slope(claim, before, after, inputs, self.name)

    def held_names(self, formula: Derivable) -> set[str]:
        return {self.name}


@dataclass(frozen=True)
class Substitution(Operation):
    """Values that cannot go into the recipe, as `pairs` of a name and a SymPy expression. All are put in at once.

    They are those of variables, and of parameters that an earlier edit holds.
    """

    pairs: tuple[tuple[str, sp.Expr], ...]

    @property
    def names(self) -> set[str]:
        return {name for name, _ in self.pairs}

    def apply(self, result: Result, before: Derivable) -> Result:
        return substituted_result(result, dict(self.pairs))

    def sentence(self, before: Result, after: Result) -> str:
        opening = "The given values are put in, with a limit where the expression has no value there."
        return " ".join([opening, *_methods_at_numbers(before.node, after.node)])

    def check(self, before: Derivable, after: Derivable, inputs: NamedValues) -> Check:
        claim = "the formula after subs agrees with the formula before it, taken at the given values"
        return check_same_value(claim, before, self.inputs_before(inputs), after, inputs)

    def held_names(self, formula: Derivable) -> set[str]:
        return self.names

    def with_values(self, values: Mapping[Any, Any]) -> Substitution:
        return Substitution(tuple((name, _replaced_by_name(value, values)) for name, value in self.pairs))

    def symbols_after(self, symbols: Mapping[str, sp.Symbol]) -> dict[str, sp.Symbol]:
        """Return the `symbols` that are not replaced, and those that the values bring in, by name."""
        kept = {name: symbol for name, symbol in symbols.items() if name not in self.names}
        return kept | {symbol.name: symbol for _, value in self.pairs for symbol in value.free_symbols}

    def inputs_before(self, inputs: NamedValues) -> NamedValues:
        """Return where the formula before the substitution must be taken to match the one after it at `inputs`."""
        return {**inputs, **{name: _replaced_by_name(value, inputs) for name, value in self.pairs}}

    def numbers_before(self, known: Mapping[str, Node]) -> dict[str, Node]:
        """Return the finite numbers that symbols stand for before the substitution, given those `known` after it."""
        found = dict(known)
        for name, value in self.pairs:
            if value.is_finite is not False:
                node = from_sympy(value)
                numbers = {symbol: known[symbol.name] for symbol in node.free if symbol.name in known}
                found[name] = substitute(node, numbers)
        return {name: node for name, node in found.items() if not node.free}


@dataclass(frozen=True)
class Radicals(Operation):
    """The roots of quadratics, written out."""

    def apply(self, result: Result, before: Derivable) -> Result:
        return replace(result, node=with_radicals(result.node, result.case.typical()))

    def sentence(self, before: Result, after: Result) -> str:
        return "The roots of quadratics are written out."

    def check(self, before: Derivable, after: Derivable, inputs: NamedValues) -> Check:
        claim = "the formula has the same value with radicals as with named roots"
        return check_same_value(claim, before, inputs, after, inputs)


@dataclass(frozen=True)
class Rounding(Operation):
    """The constants as decimals of so many significant `digits`."""

    digits: int

    def apply(self, result: Result, before: Derivable) -> Result:
        return replace(rounded(result, self.digits), exact=None)

    def sentence(self, before: Result, after: Result) -> str:
        return f"The constants are rounded to {self.digits} significant digits."

    def check(self, before: Derivable, after: Derivable, inputs: NamedValues) -> Check:
        claim = f"the rounded formula agrees with the unrounded one to about {self.digits} digits"
        tolerance = 10.0 ** (2 - min(self.digits, _MOST_CHECKED_DIGITS))
        return check_same_value(claim, before, inputs, after, inputs, tolerance)

    def held_names(self, formula: Derivable) -> set[str]:
        # A numerical function has no values until the parameters hidden in it are in the recipe.
        functions = opaque_functions_in(formula.result.node)
        hidden = {symbol.name for function in functions for symbol in function.parameters}
        return formula.symbols.keys() - hidden


def _replaced_by_name(expression: sp.Expr, values: Mapping[Any, Any]) -> sp.Expr:
    known = (symbol for symbol in expression.free_symbols if symbol.name in values)
    return expression.xreplace({symbol: values[symbol.name] for symbol in known})


def _methods_at_numbers(before: Node, after: Node) -> list[str]:
    """Return a sentence on the method of each numerical function whose arguments have become real numbers."""
    earlier = set(postorder(before))
    sentences = []
    for part in postorder(after):
        if type(part) is not Apply or part.free or part in earlier:
            continue
        with suppress(NotComputableError):  # an argument may rest on a Generic law
            arguments = [to_complex(argument) for argument in part.args]
            if not any(argument.imag for argument in arguments):
                sentences.append(part.function.method_at(*(argument.real for argument in arguments)))
    return [as_sentence(sentence) for sentence in dict.fromkeys(sentences) if sentence]
