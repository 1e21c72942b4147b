"""The one type of result. Its methods are documented here, and hand over to the rest of this package."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, overload

import numpy as np
import numpy.typing as npt
import sympy as sp

from ruinsym.algebra.numbers import brief, whole_number
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.formula.display.derivation import Derivation
from ruinsym.formula.display.page import Presentation
from ruinsym.formula.display.sympy_form import sympy_conditions, sympy_expression
from ruinsym.formula.operations import Differentiation, Radicals, Rounding
from ruinsym.formula.plots.drawing import draw
from ruinsym.formula.recipes import Edited, Recipe
from ruinsym.formula.report import Verification
from ruinsym.formula.result import Result
from ruinsym.formula.values.admissible import naming_values
from ruinsym.formula.values.calls import CallRouter
from ruinsym.formula.values.digits import MOST_DIGITS, to_digits
from ruinsym.formula.values.kernel import Kernel, ScalarKernel, scalar_kernel
from ruinsym.formula.values.signature import Signature
from ruinsym.formula.verification import verified
from ruinsym.hints import Floats, Many, Real, Reals, Symbolic
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.settings import own_settings, with_own_settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap


class Distribution(Protocol):
    """A law or a SciPy distribution, for type checkers. This package does not import `laws`."""

    @property
    def mean(self) -> object: ...


SymbolOrName: TypeAlias = Symbolic | str
Old: TypeAlias = SymbolOrName | Distribution  # what `subs` replaces
New: TypeAlias = Real | Distribution  # and what it puts in


class Replacements(Protocol):
    """A dict for `subs`. Mapping[Old, New] would refuse a dict[str, float], since its keys are invariant."""

    def items(self) -> Iterable[tuple[Old, New]]: ...


Pairs: TypeAlias = Replacements | Iterable[tuple[Old, New]]

_HIGHEST_ORDER = 20  # of a derivative


@with_own_settings
class Formula:
    """A quantity of a model, as one symbolic object that gives the expression, the LaTeX and the numbers.

    Models make formulas; they are immutable, and pickle to go between processes.

    >>> psi = rs.CramerLundberg(rs.ExponentialMixture([0.5, 0.5], [3, 7]), rate=3, premium=1).ruin_probability()
    >>> print(psi)
    psi(u) = (24*exp(-u) + exp(-6*u))/35
    >>> psi([0, 1]).round(6)
    array([0.714286, 0.252331])
    """

    def __init__(self, state: Edited) -> None:
        self._state = state
        self._result = state.result  # derived now, so that a refusal comes from the method that was called

    @cached_property
    def _signature(self) -> Signature:
        return Signature(self._state)

    @cached_property
    def _router(self) -> CallRouter:
        return CallRouter(self._state)

    @cached_property
    @own_settings
    def _scalar(self) -> ScalarKernel | None:
        return scalar_kernel(self._router)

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

    @overload
    def __call__(self, /, *values: float, **named: float) -> float: ...
    @overload
    def __call__(self, first: Many, /, *values: Reals, **named: Reals) -> npt.NDArray[np.float64]: ...
    @overload
    def __call__(self, /, *values: Reals, **named: Reals) -> Floats: ...
    def __call__(self, /, *values: Reals, **named: Reals) -> Floats:
        """The value, with variables by position or name and parameters by name (`lambda_` for `lambda`).

        Arguments broadcast as in NumPy. Scalars give a float, anything else a float64 array.
        """
        if len(values) == 1 and not named and self._scalar is not None:
            found = self._scalar(values[0])
            if found is not None:
                return found
        return self._router(self._signature.bind(values, named))

    @overload
    def error(self, /, *values: float, **named: float) -> float: ...
    @overload
    def error(self, first: Many, /, *values: Reals, **named: Reals) -> npt.NDArray[np.float64]: ...
    @overload
    def error(self, /, *values: Reals, **named: Reals) -> Floats: ...
    def error(self, /, *values: Reals, **named: Reals) -> Floats:
        """The absolute error of the call with the same `values` and `named` arguments.

        It is a bound for a closed form, and a cautious estimate otherwise.

        >>> rs.CramerLundberg(rs.Erlang(3, 3), premium=2).ruin_probability().error(1) < 1e-14
        True
        """
        return self._router(self._signature.bind(values, named), wants_errors=True)

    def evalf(self, /, *values: Real, digits: int = 15, **named: Real) -> sp.Float:
        """The value at one point to `digits` correct digits. `values` and `named` are as in a call, and taken exactly.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability().evalf(2, digits=30)
        0.183939720585721160797761885081
        """
        digits = whole_number(digits, "digits", 1, MOST_DIGITS)
        given = self._signature.bind(values, named)
        inputs = {name: self._signature.exact(name, value, allows_nan=True) for name, value in given.items()}
        if any(value is sp.nan for value in inputs.values()):
            return sp.nan
        for name, value in inputs.items():
            if value.free_symbols:
                raise ParameterError(f"{name} must be a number, got {brief(value)}; use subs instead")
        parameters = {name: value for name, value in inputs.items() if name in self._state.symbols}
        return to_digits(self._with_values(parameters)._state, inputs, digits)

    def lambdify(self, *symbols: SymbolOrName | Sequence[SymbolOrName]) -> Kernel:
        """A fast, picklable NumPy function of `symbols`, in that order; by default the variables, then the parameters.

        It checks its input and its own rounding as a call does.

        >>> c = sp.Symbol("c")
        >>> kernel = rs.CramerLundberg(rs.Exponential(1), premium=c).ruin_probability().lambdify(rs.u, c)
        >>> kernel(0, [0.5, 2, 4])
        array([1.  , 0.5 , 0.25])
        """
        given = symbols[0] if len(symbols) == 1 and isinstance(symbols[0], list | tuple) else symbols
        names = self._signature.ordered(given or (*self.variables, *self.parameters))
        return Kernel(self._state, names, self._router)

    def subs(self, /, *pairs: Pairs | Old | New, **named: New) -> Formula:
        """Another Formula, with values or expressions for variables and parameters, or a law for a Generic one.

        `pairs` is a dict, a list of pairs, or one old and one new value; `named` gives them by name. All are
        replaced at once. The formula is derived anew, so equal rates or δ = 0 get their own closed form.

        >>> c = sp.Symbol("c")
        >>> psi = rs.CramerLundberg(rs.Exponential(1), premium=c).ruin_probability()
        >>> psi.subs({c: 4}).expr, psi.subs(c=1).expr, psi.subs(rs.u, 0).expr
        (exp(-3*u/4)/4, 1, 1/c)
        """
        generic_laws = [law for law in self._state.recipe.symbols if not isinstance(law, sp.Symbol)]
        values: dict[Any, Any] = {}
        for key, value in (*_as_dict(pairs).items(), *named.items()):
            law = next((law for law in generic_laws if key in (law, str(law))), None)
            if law is not None:
                values[law] = value
            else:
                name = self._signature.name(key)
                values[name] = self._signature.exact(name, value)
        return self._with_values(values)

    def diff(self, symbol: SymbolOrName, order: int = 1) -> Formula:
        """The derivative of the given `order` in `symbol`, a variable or a parameter. It goes through the roots.

        >>> c = sp.Symbol("c")
        >>> rs.CramerLundberg(rs.Exponential(1), premium=c).ruin_probability().diff(c)(u=0, c=2)
        -0.25
        """
        name = self._signature.name(symbol)
        if self._result.is_whole(name):
            raise NotOfferedError(f"{name} is a whole number in discrete time; take differences of values instead")
        state = self._state
        for _ in range(whole_number(order, "order", 0, _HIGHEST_ORDER)):
            state = state.edited(Differentiation(name))
        return Formula(state)

    def radicals(self) -> Formula:
        """The same formula with the roots of quadratics written out.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=1).adjustment_coefficient(delta=1).radicals().expr
        -1/2 + sqrt(5)/2
        """
        return Formula(self._state.edited(Radicals()))

    def rounded(self, digits: int = 6) -> Formula:
        """The formula with its constants as decimals of so many significant `digits`. Its values are rounded too.

        >>> print(rs.CramerLundberg(rs.Erlang(2, 2), premium=1.2).ruin_probability().rounded(4))
        psi(u) = 0.8518*exp(-0.2268*u) - 0.01846*exp(-2.94*u)
        """
        return Formula(self._state.edited(Rounding(whole_number(digits, "digits", 1, MOST_DIGITS))))

    def latex(self) -> str:
        r"""The formula, then what each name in it stands for: amsmath content without delimiters.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability().latex()
        '\\psi(u) = \\frac{1}{2} e^{-u/2}'
        """
        return self._presentation.latex()

    def derivation(self) -> Derivation:
        """The steps that gave this formula, each with a sentence and the number of its equation in the papers.

        They print, display in a notebook, and export with `.latex()` and `.markdown()`.

        >>> steps = rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability().derivation()
        >>> print(steps)
        1. The Gerber-Shiu function phi is ...
        ...psi(u) = exp(-u/2)/2
        ...
        """
        return Derivation(self._state.steps())

    def verify(self) -> Verification:
        """Put the formula into the equation and the boundary conditions that define it, whatever its derivation.

        The report is true if all of them hold. Where nothing could be checked it is false, and says why.

        >>> report = rs.CramerLundberg(rs.Erlang(2, 2), premium=1.2).gerber_shiu(rs.y, delta=0.1).verify()
        >>> bool(report), report.residual
        (True, 0.0)
        """
        return verified(self._state)

    def to_python(self) -> str:
        """The source of a module that computes a closed form with NumPy alone.

        Its one public function takes the variables, then the parameters. It raises ValueError outside the conditions
        of the formula, and where rounding would leave fewer than 9 correct digits.

        >>> source = rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability().to_python()
        >>> print(source[source.index("def psi") :])
        def psi(u):
            u = _variable(u, "u")
            return np.exp(-u / 2) / 2
        ...
        """
        from ruinsym.formula.export.module import python_source  # late, to keep the import of the package quick

        return python_source(self._result, self._state.recipe.describe())

    def plot(
        self,
        /,
        *values: Reals | None,
        ax: Axes | None = None,
        log: bool = False,
        **named: Reals | str | Colormap | None,
    ) -> Axes:
        """Draw the formula on the matplotlib Axes `ax`, or on a new figure, and return the Axes.

        `values` and `named` are as in a call. A tuple (low, high) makes an axis, and so does a variable that is
        left out, over a range in which the formula settles. One axis gives curves, and two give contours. A number
        is held fixed. A list of up to 12 values gives a curve for each; a longer one, or the longest where nothing
        else is an axis, gives the points of an axis. `log` makes the scale of the values logarithmic. Values of
        parameters at which the model is invalid, or the quantity does not exist, are left out.

        Curves also take label, color, linestyle, linewidth, marker and alpha, and contours cmap and levels.

        >>> psi = rs.CramerLundberg(rs.Exponential(1), premium=sp.Symbol("c")).ruin_probability()
        >>> ax = psi.plot(u=(0, 30), c=[1.1, 1.2, 1.5], log=True)
        >>> len(ax.lines), ax.get_xlabel()
        (3, 'initial surplus $u$')
        """
        return draw(self._router, values, named, ax, log)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        return self._presentation.text()

    def _sympy_(self) -> sp.Expr:
        return self.expr

    def __float__(self) -> float:
        return float(self())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self._state == other._state

    def __hash__(self) -> int:
        return hash(self._state)

    def __reduce__(self) -> tuple[type[Formula], tuple[Edited]]:
        return Formula, (self._state,)

    def _with_values(self, values: Mapping[Any, Any]) -> Formula:
        with naming_values(self._state, values):
            return Formula(self._state.substituted(values))


def _as_dict(pairs: tuple[Any, ...]) -> dict[Any, Any]:
    """Return what `subs` was given by position as a dict from the old values to the new."""
    if len(pairs) == 2:
        old, new = pairs
        return {old: new}
    if len(pairs) == 1 and isinstance(pairs[0], Iterable) and not isinstance(pairs[0], str):
        return dict(pairs[0])
    if pairs:
        raise TypeError("subs takes a dict, a list of pairs, or one old and one new value")
    return {}


def result_of(formula: Formula) -> Result:
    """Return the graph and the conditions behind a formula, for the rest of the package."""
    return formula._result


def recipe_of(formula: Formula) -> Recipe:
    """Return the quantity of a model that a formula was derived from, before any edit, for the rest of the package."""
    return formula._state.recipe


def estimates_of(formula: Formula, **arrays: np.ndarray) -> ValuesAndErrors:
    """Return values and errors without a warning, for a search that visits points whose accuracy does not matter."""
    return formula._router.estimates(arrays)
