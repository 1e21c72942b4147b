"""The one result type."""

from __future__ import annotations

import keyword
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ruinsym.algebra.numbers import brief, exact, exact_expression, whole_number
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.formula.display.page import Presentation
from ruinsym.formula.display.sympy_form import sympy_conditions, sympy_expression
from ruinsym.formula.explaining import Explaining
from ruinsym.formula.plots.drawing import Plotting
from ruinsym.formula.recipes import Edited, Recipe
from ruinsym.formula.result import Result, is_signed
from ruinsym.formula.values.admissible import naming_values
from ruinsym.formula.values.calls import CallRouter
from ruinsym.formula.values.digits import MOST_DIGITS, to_digits
from ruinsym.formula.values.kernel import Kernel, scalar_kernel
from ruinsym.numerics.estimates import Estimate
from ruinsym.settings import own_settings, with_own_settings


@with_own_settings
class Formula(Explaining, Plotting):
    """A quantity of a model, as one symbolic object that gives the expression, the LaTeX and the numbers.

    Models make formulas; they are immutable, and pickle to go between processes.

    >>> psi = rs.CramerLundberg(rs.ExponentialMixture([0.5, 0.5], [3, 7]), rate=3, premium=1).ruin_probability()
    >>> print(psi)
    psi(u) = (24*exp(-u) + exp(-6*u))/35
    >>> psi([0, 1]).round(6)
    array([0.714286, 0.252331])
    """

    def __init__(self, state: Edited) -> None:
        self._state, self._result = state, state.result

    @cached_property
    def _caller(self) -> CallRouter:
        return CallRouter(self._state)

    @cached_property
    @own_settings
    def _scalar(self) -> Callable[[Any], float | None] | None:
        return scalar_kernel(self._caller)

    @cached_property
    def _presentation(self) -> Presentation:
        return Presentation([self._result])

    @cached_property
    def expr(self) -> sp.Expr:
        """A self-contained SymPy expression, valid under `conditions`.

        Roots and long constants appear in it by name; they evaluate, differentiate and lambdify. Without a closed
        form it is the unevaluated inverse of the transform.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability().expr
        exp(-u/2)/2
        """
        return sympy_expression(self._result)

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """The symbols that a call takes by position.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).joint_density().variables
        (u, x, y)
        """
        return tuple(variable.sympy for variable in self._result.variables)

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The other symbols on which the value depends, sorted by name.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=sp.Symbol("c")).ruin_probability().parameters
        (c,)
        """
        return tuple(symbol.sympy for symbol in self._result.parameters)

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        """What `expr` assumes beyond valid parameters. Calls and `subs` are right whether or not these hold.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=sp.Symbol("c")).ruin_probability().conditions
        (c > 1,)
        """
        return sympy_conditions(self._result)

    @property
    def is_closed_form(self) -> bool:
        """Whether the formula is explicit in its variables, given the roots that it names.

        >>> rs.CramerLundberg(rs.Erlang(5, 5), premium=2).ruin_probability().is_closed_form
        True
        """
        return self._result.is_closed_form

    def __call__(self, /, *values: Any, **named: Any) -> Any:
        """The value, with variables by position or name and parameters by name (`lambda_` for `lambda`).

        Arguments broadcast as in NumPy. Scalars give a float, anything else a float64 array.
        """
        if len(values) == 1 and not named and self._scalar and (found := self._scalar(values[0])) is not None:
            return found
        return self._caller(self._bind(values, named))

    def error(self, /, *values: Any, **named: Any) -> Any:
        """The absolute error of the call with the same `values` and `named` arguments.

        It is a bound for a closed form, and a cautious estimate otherwise.

        >>> rs.CramerLundberg(rs.Erlang(3, 3), premium=2).ruin_probability().error(1) < 1e-14
        True
        """
        return self._caller(self._bind(values, named), with_errors=True)

    def evalf(self, /, *values: Any, digits: int = 15, **named: Any) -> sp.Float:
        """The value at one point to `digits` correct digits. `values` and `named` are as in a call, and taken exactly.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability().evalf(2, digits=30)
        0.183939720585721160797761885081
        """
        digits = whole_number(digits, "digits", 1, MOST_DIGITS)
        inputs = {name: self._exact(name, value) for name, value in self._bind(values, named).items()}
        if any(value is sp.nan for value in inputs.values()):
            return sp.nan
        if symbolic := [name for name, value in inputs.items() if value.free_symbols]:
            raise ParameterError(f"{symbolic[0]} must be a number, got {brief(inputs[symbolic[0]])}; use subs instead")
        parameters = {name: value for name, value in inputs.items() if name in self._state.symbols}
        return to_digits(self._with_values(parameters)._state, inputs, digits)

    def lambdify(self, *symbols: sp.Symbol | str) -> Kernel:
        """A fast, picklable NumPy function of `symbols`, in that order; by default the variables, then the parameters.

        It checks its input and its own rounding as a call does.

        >>> c = sp.Symbol("c")
        >>> kernel = rs.CramerLundberg(rs.Exponential(1), premium=c).ruin_probability().lambdify(rs.u, c)
        >>> kernel(0, [0.5, 2, 4])
        array([1.  , 0.5 , 0.25])
        """
        given = symbols[0] if len(symbols) == 1 and isinstance(symbols[0], list | tuple) else symbols
        names = tuple(map(self._name, given or (*self.variables, *self.parameters)))
        if len(set(names)) < len(names):
            raise ParameterError(f"symbols must be distinct, got {', '.join(names)}")
        if missing := self._missing(names):
            raise ParameterError(f"the formula also depends on {missing}; add {missing} to the symbols, or use subs")
        return Kernel(self._state, names, self._caller)

    def subs(self, /, *pairs: Any, **named: Any) -> Formula:
        """Another Formula, with values or expressions for variables and parameters, or a law for a Generic one.

        `pairs` is a dict, a list of pairs, or one old and one new value; `named` gives them by name. All are
        replaced at once. The formula is derived anew, so equal rates or δ = 0 get their own closed form.

        >>> c = sp.Symbol("c")
        >>> psi = rs.CramerLundberg(rs.Exponential(1), premium=c).ruin_probability()
        >>> psi.subs({c: 4}).expr, psi.subs(c=1).expr, psi.subs(rs.u, 0).expr
        (exp(-3*u/4)/4, 1, 1/c)
        """
        if len(pairs) > 2 or (len(pairs) == 1 and (not isinstance(pairs[0], Iterable) or isinstance(pairs[0], str))):
            raise TypeError("subs takes a dict, a list of pairs, or one old and one new value")
        items = dict([pairs] if len(pairs) == 2 else pairs[0] if pairs else {})
        laws = {law for law in self._state.recipe.symbols if not isinstance(law, sp.Symbol)}
        values: dict[Any, Any] = {}
        for key, value in (*items.items(), *named.items()):
            if (law := next((law for law in laws if key in (law, str(law))), None)) is not None:
                values[law] = value
            else:
                values[self._name(key)] = self._exact(self._name(key), value, finite=True)
        return self._with_values(values)

    def diff(self, symbol: sp.Symbol | str, order: int = 1) -> Formula:
        """The derivative of the given `order` in `symbol`, a variable or a parameter. It goes through the roots.

        >>> c = sp.Symbol("c")
        >>> rs.CramerLundberg(rs.Exponential(1), premium=c).ruin_probability().diff(c)(u=0, c=2)
        -0.25
        """
        name, state = self._name(symbol), self._state
        if self._result.whole_variables and any(v.name == name and not is_signed(v) for v in self._result.variables):
            raise NotOfferedError(f"{name} is a whole number in discrete time; take differences of values instead")
        for _ in range(whole_number(order, "order", 0, 20)):
            state = state.edited("diff", name)
        return Formula(state)

    def radicals(self) -> Formula:
        """The same formula with the roots of quadratics written out.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=1).adjustment_coefficient(delta=1).radicals().expr
        -1/2 + sqrt(5)/2
        """
        return Formula(self._state.edited("radicals"))

    def rounded(self, digits: int = 6) -> Formula:
        """The formula with its constants as decimals of so many significant `digits`. Its values are rounded too.

        >>> print(rs.CramerLundberg(rs.Erlang(2, 2), premium=1.2).ruin_probability().rounded(4))
        psi(u) = 0.8518*exp(-0.2268*u) - 0.01846*exp(-2.94*u)
        """
        return Formula(self._state.edited("rounded", whole_number(digits, "digits", 1, MOST_DIGITS)))

    def latex(self) -> str:
        r"""The formula, then what each name in it stands for: amsmath content without delimiters.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability().latex()
        '\\psi(u) = \\frac{1}{2} e^{-u/2}'
        """
        return self._presentation.latex()

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        return self._presentation.text()

    def _sympy_(self) -> sp.Expr:
        return self.expr

    def __float__(self) -> float:
        return self()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self._state == other._state

    def __hash__(self) -> int:
        return hash(self._state)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self._state,)

    def _with_values(self, values: Mapping[Any, Any]) -> Formula:
        with naming_values(self._state, values):
            return Formula(self._state.substituted(values))

    def _name(self, key: Any) -> str:
        if not isinstance(key, sp.Symbol | str):
            raise TypeError(f"expected a symbol of the formula or its name, got {brief(key)}")
        known = [*(variable.name for variable in self._result.variables), *sorted(self._state.symbols)]
        name = key if isinstance(key, str) else key.name
        if name not in known and keyword.iskeyword(name.removesuffix("_")):
            name = name.removesuffix("_")
        if name not in known:
            raise ParameterError(
                f"the formula has no variable or parameter {name}; it has {', '.join(known) or 'none'}"
            )
        return name

    def _bind(self, values: tuple[Any, ...], named: Mapping[str, Any]) -> dict[str, Any]:
        names = self._caller.names
        if len(values) > len(names):
            listed = ", ".join(names) or "none"
            raise TypeError(f"got {len(values)} values for the variables ({listed}); parameters go by name")
        inputs = dict(zip(names, values, strict=False))
        for key, value in named.items():
            if (name := self._name(key)) in inputs:
                raise TypeError(f"{name} was given twice")
            inputs[name] = value
        if missing := self._missing(inputs):
            raise TypeError(f"the formula also depends on {missing}; give a value, here or with subs")
        return inputs

    def _missing(self, given: Iterable[str]) -> str:
        return ", ".join(name for name in (*self._caller.names, *self._caller.parameters) if name not in given)

    def _exact(self, name: str, value: Any, finite: bool = False) -> sp.Expr:
        """One exact value inside the domain. A variable may be ∞."""
        variable = next((variable for variable in self._result.variables if variable.name == name), None)
        found = exact_expression(value, name)
        if (found is sp.nan and not finite) or (found is sp.oo and variable is not None):
            return found
        found = exact(value, name)
        if variable is not None and not is_signed(variable):
            if found.is_negative:
                raise ParameterError(f"{name} must be zero or positive, got {brief(value)}")
            if self._result.whole_variables and found.is_integer is False:
                raise ParameterError(f"{name} must be a whole number in discrete time, got {brief(value)}")
        return found


def result_of(formula: Formula) -> Result:
    """The graph and the conditions behind a formula, for the rest of the package."""
    return formula._result


def recipe_of(formula: Formula) -> Recipe:
    """The quantity of a model that a formula was derived from, before any edit, for the rest of the package."""
    return formula._state.recipe


def estimates_of(formula: Formula, **arrays: np.ndarray) -> Estimate:
    """Values and errors without a warning, for a search that also visits points whose accuracy does not matter."""
    return formula._caller.values(arrays)
