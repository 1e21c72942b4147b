"""What every law offers, and the laws that its methods derive from it.

A law checks its arguments and keeps them, as a `Record`. All mathematics is in its `Form`.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import numpy.typing as npt
import sympy as sp
from flint import fmpz

from ruinsym.algebra.display.decimals import with_floats
from ruinsym.algebra.exponentials.public import readable
from ruinsym.algebra.graph import ONE, Node, add
from ruinsym.algebra.numbers import brief, whole_number
from ruinsym.algebra.roots.polynomial import with_radicals
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.variables import XI, S, X
from ruinsym.errors import ParameterError
from ruinsym.hints import Real, Seed, Symbolic, Whole
from ruinsym.laws.forms.derived import capped, scaled
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.tails import equilibrium, residual
from ruinsym.laws.integer_forms.derived import integer_equilibrium
from ruinsym.laws.integer_forms.form import IntegerForm
from ruinsym.laws.integer_forms.on_half_line import on_half_line
from ruinsym.laws.keywords import checking_keywords
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.record import Record, replaced
from ruinsym.laws.source import source

HIGHEST_MOMENT = 100
LARGEST_SAMPLE = 10**9
DEEPEST_NESTING, MOST_PARTS = 100, 50_000


class Law(Record):
    """The law of a claim or of a wait between claims. It is the base of all laws, and not made directly.

    >>> law = rs.Erlang(2, 3)
    >>> law.density, law.transform, law.mean
    (9*x*exp(-3*x), 9/(xi + 3)**2, 2/3)
    """

    _form: Form
    _depth, _size = 0, 1  # how deep the laws inside this one are nested, and how many laws it holds with itself

    if TYPE_CHECKING:  # a parameter such as `model.claims.rate` is there or not by the family of the law

        def __getattr__(self, name: str) -> Any: ...

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls):
            cls.__init__ = checking_keywords(cls.__init__)  # type: ignore[method-assign]
        if "_scaled" not in vars(cls):  # a subclass of a named law may take other arguments, so it inherits no rule
            cls._scaled = Law._scaled  # type: ignore[method-assign]
        super().__init_subclass__()

    def _define(self, form: Form, inputs: Inputs, **arguments: Any) -> None:
        """Finish `__init__`: keep the form, the `inputs` that checked the arguments, and these by their names."""
        self._keep(inputs, **arguments)
        values = (value if isinstance(value, tuple) else (value,) for value in self._arguments.values())
        parts = [part for value in values for part in value if isinstance(part, Law)]
        depth = max((part._depth + 1 for part in parts), default=0)
        size = 1 + sum(part._size for part in parts)
        remedy = "write nested mixtures as one Mixture, whose weights are the products of theirs"
        if depth > DEEPEST_NESTING:
            raise ParameterError(f"laws are nested {depth} deep, past the limit of {DEEPEST_NESTING}; {remedy}")
        if size > MOST_PARTS:
            raise ParameterError(f"this law is made of {size} laws, past the limit of {MOST_PARTS}; {remedy}")
        self.__dict__.update(_form=form, _depth=depth, _size=size)

    @cached_property
    def _half_line_form(self) -> Form:
        return on_half_line(self._form) if isinstance(self._form, IntegerForm) else self._form

    def _in_x(self, node: Node) -> sp.Expr:
        """A graph in X as a readable expression in `ruinsym.x`."""
        if any(symbol.name == "x" for symbol in node.free - {X}):
            raise ParameterError("the parameter x has the name of the law's variable; rename it")
        expression = readable(node if node.free - {X} else with_radicals(node), X, self._has_long_floats)
        return sp.piecewise_fold(expression) if self.is_discrete else expression

    @property
    def is_discrete(self) -> bool:
        """Whether this is a law on the integers, which `DiscreteTime` needs. The other models take any law.

        >>> rs.Poisson(2).is_discrete, rs.Exponential(2).is_discrete
        (True, False)
        """
        return self._form.is_discrete

    @cached_property
    def density(self) -> sp.Expr:
        """The density p, as an expression in `ruinsym.x` ≥ 0. For a law on the integers it is P(X = x).

        >>> rs.Exponential(2).density
        2*exp(-2*x)
        """
        return self._in_x(self._form.density(X))

    @cached_property
    def survival(self) -> sp.Expr:
        """P(X > x), as an expression in `ruinsym.x` ≥ 0.

        >>> rs.Erlang(2, 1).survival
        (x + 1)*exp(-x)
        """
        return self._in_x(self._form.survival(X))

    @cached_property
    def transform(self) -> sp.Expr:
        """The Laplace transform E[e^{−ξX}], in `ruinsym.xi`; for a law on the integers E[s^X], in `ruinsym.s`.

        >>> rs.Exponential(2).transform
        2/(xi + 2)
        """
        variable = S if self.is_discrete else XI
        node = self._form.transform(variable)
        if any(symbol.name == variable.name for symbol in node.free - {variable}):
            raise ParameterError(f"the parameter {variable.name} has the name of the transform's variable; rename it")
        return self._shown(node)

    @property
    def mean(self) -> sp.Expr:
        """E[X].

        >>> rs.Erlang(3, 2).mean
        3/2
        """
        return self.moment(1)

    def moment(self, k: Whole) -> sp.Expr:
        """E[X^k] for a whole number `k`.

        >>> rs.Exponential(sp.Symbol("beta")).moment(3)
        6/beta**3
        """
        return self._shown(self._form.moment(whole_number(k, "k", 0, HIGHEST_MOMENT)))

    def factorial_moment(self, k: Whole) -> sp.Expr:
        """E[X(X − 1)···(X − k + 1)] for a whole number `k`.

        >>> rs.Poisson(sp.Symbol("lambda")).factorial_moment(3)
        lambda**3
        """
        return self._shown(self._factorial_moment(whole_number(k, "k", 0, HIGHEST_MOMENT)))

    def _factorial_moment(self, k: int) -> Node:
        if isinstance(self._form, IntegerForm):
            return self._form.factorial_moment(k)
        return simplified(add(*(int(fmpz.stirling_s1(k, j)) * self._form.moment(j) for j in range(k + 1))))

    def scaled(self, factor: Real) -> Law:
        """The law of `factor`·X: what a quota share leaves. A named law stays one.

        >>> rs.Exponential(2).scaled(0.5)
        Exponential(4)
        """
        node = Inputs().positive(factor, "factor")
        return self if node is ONE else self._scaled(with_floats(to_sympy(node)))

    def _scaled(self, factor: sp.Expr) -> Law:
        """The law of factor·X for a checked factor. A family that is closed under scaling replaces this."""
        return _Scaled(self, factor)

    def _rescaled(self, factor: sp.Expr, **powers: int) -> Law:
        """The same kind of law, in which each named argument is multiplied by the factor to the given power."""
        try:
            return replaced(self, **{name: _times(factor**k, getattr(self, name)) for name, k in powers.items()})
        except ParameterError:  # rounding long floats has tipped a density that touches 0
            return _Scaled(self, factor)

    def capped(self, limit: Real) -> Law:
        """The law of min(X, `limit`).

        >>> rs.Exponential(1).capped(2).mean
        1 - exp(-2)
        """
        return _Capped(self, limit)

    def equilibrium(self, order: Whole = 1) -> Law:
        """The law with density P(X > x)/E[X], taken `order` times over. On the integers these are its masses.

        >>> rs.Erlang(2, 1).equilibrium().mean
        3/2
        """
        return _Equilibrium(self, order)

    def residual(self, elapsed: Real) -> Law:
        """The law of X − `elapsed`, given X > `elapsed`: what is left of a wait that has already begun.

        >>> rs.Erlang(2, 1).residual(3).mean
        5/4
        """
        return _Residual(self, elapsed)

    def sample(self, size: Whole, seed: Seed = None) -> npt.NDArray[np.float64] | npt.NDArray[np.int64]:
        """`size` independent draws. `seed` is an integer or a NumPy Generator.

        >>> rs.Exponential(2).sample(3, seed=1).shape
        (3,)
        """
        count = whole_number(size, "size", 0, LARGEST_SAMPLE)
        if unknown := self._symbols():
            raise ParameterError(f"a sample needs numbers; give {', '.join(sorted(map(str, unknown)))} a value")
        return self._form.sample(random_generator(seed), count)


class SciPyDistribution(Protocol):
    """A frozen distribution or a random variable of scipy.stats."""

    def support(self) -> object: ...


LawLike: TypeAlias = Law | SciPyDistribution | Symbolic
"""A law, a SciPy distribution, or a·X + b for a random variable X of sympy.stats."""


class Reparametrized(Law):
    """A law that can be given in several ways. It keeps its first parameters, and shows them without their names."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(source, self._arguments.values()))})"


class _Scaled(Law):
    def __init__(self, law: Law, factor: Real) -> None:
        inputs = _inputs_from(law)
        node = inputs.positive(factor, "factor")
        self._define(scaled(half_line_form(law), node), inputs, law=law, factor=node)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self.law.scaled(self.factor * factor)

    def __repr__(self) -> str:
        return f"{self.law!r}.scaled({source(self.factor)})"


class _Capped(Law):
    def __init__(self, law: Law, limit: Real) -> None:
        inputs = _inputs_from(law)
        node = inputs.positive(limit, "limit")
        self._define(capped(half_line_form(law), node), inputs, law=law, limit=node)

    def __repr__(self) -> str:
        return f"{self.law!r}.capped({source(self.limit)})"


class _Equilibrium(Law):
    def __init__(self, law: Law, order: Whole) -> None:
        inputs, form = _inputs_from(law), form_of(law)
        order = whole_number(order, "order", 0, HIGHEST_MOMENT)
        for _ in range(order):
            form = integer_equilibrium(form) if isinstance(form, IntegerForm) else equilibrium(form)
        self._define(form, inputs, law=law, order=order)

    def __repr__(self) -> str:
        return f"{self.law!r}.equilibrium({self.order})"


class _Residual(Law):
    def __init__(self, law: Law, elapsed: Real) -> None:
        inputs, form = _inputs_from(law), half_line_form(law)
        time = inputs.nonnegative(elapsed, "elapsed")
        if form.end is not None:
            message = f"elapsed must be below the largest value of the law, got {brief(elapsed)}"
            inputs.require(form.end, ">", time, message)
        self._define(residual(form, time), inputs, law=law, elapsed=time)

    def __repr__(self) -> str:
        return f"{self.law!r}.residual({source(self.elapsed)})"


def _inputs_from(law: Law) -> Inputs:
    """New inputs that start with the conditions of a law."""
    inputs = Inputs()
    inputs.include(law)
    return inputs


def _times(factor: sp.Expr, value: Any) -> Any:
    """A number times the factor, or each number in nested tuples."""
    return [_times(factor, item) for item in value] if isinstance(value, tuple) else factor * value


def random_generator(seed: Seed) -> np.random.Generator:
    """The generator for a user's seed. A generator is returned as it is."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole_number(seed, "seed"))


def form_of(law: Law) -> Form:
    return law._form


def integer_form_of(law: Law) -> IntegerForm:
    """The form of a law that is known to be on the integers."""
    assert isinstance(law._form, IntegerForm)
    return law._form


def half_line_form(law: Law) -> Form:
    """The form of a law as continuous time sees it: the masses of a law on the integers become atoms."""
    return law._half_line_form
