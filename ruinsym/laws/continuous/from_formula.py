"""Laws given by a formula for their density or their transform."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import sympy as sp

from ruinsym.algebra.balls import is_zero, sign, to_float
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError, affine_parts
from ruinsym.algebra.exponentials.public import checked_symbol, rational_function
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Node,
    Pow,
    Select,
    Symbol,
    add,
    as_integer,
    call,
    distributed,
    exp,
    factors_of,
    is_call,
    select,
    terms_of,
)
from ruinsym.algebra.numbers import brief, exact_expression
from ruinsym.algebra.polynomials import Expansion, NotRationalError, TooLargeError, coefficients, degree
from ruinsym.algebra.roots.polynomial import with_radicals
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import from_sympy, to_sympy
from ruinsym.algebra.traversal import postorder, rewrite, substitute
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.continuous.recognition import named_by_density, named_by_transform
from ruinsym.laws.forms.atoms import AtomForm, ConstantForm
from ruinsym.laws.forms.derived import ShiftedForm
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.from_density import DensityForm, are_ordered, find_kinks, pieces_of
from ruinsym.laws.forms.from_transform import TransformForm, derivative_at_zero, limit_of
from ruinsym.laws.forms.integrals import larger
from ruinsym.laws.forms.rational import POLE, RationalForm
from ruinsym.laws.law import Law
from ruinsym.laws.mixture import check_density, mixed
from ruinsym.laws.parameters import Inputs

_HIGHEST_DELAYED_POWER = 12
_DELAYS = "exp(-a*xi) may multiply all of expr, or the terms of a rational one; else use FromDensity or Mixture"


class Given(Law):
    """The variable is bound, so it is no parameter."""

    @cached_property
    def _identity(self) -> tuple[Any, ...]:
        """SymPy may multiply a number into a sum when it reads the repr, so that is undone."""
        return type(self), sp.factor_terms(self._arguments["expr"]), self.variable

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Given) and other._identity == self._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def _symbols(self) -> set[Any]:
        return {symbol for symbol in super()._symbols() if symbol.name != self.variable.name}

    def _substituted(self, values: Mapping[Any, Any]) -> Self:
        variable = sp.Dummy(self.variable.name + "_")  # the new values may hold a symbol of the same name
        bound = {symbol: variable for symbol in self.expr.free_symbols if symbol.name == self.variable.name}
        expr = self._arguments["expr"].xreplace({old: values[old] for old in self._symbols() if old in values} | bound)
        if expr.has(sp.zoo, sp.nan):
            raise ParameterError(f"{type(self).__name__} has expr = {brief(self.expr)}, which must be finite")
        return self._rebuild({"expr": expr, "variable": variable})


class FromDensity(Given):
    """The law whose density on `variable` ≥ 0 is the SymPy expression `expr`.

    Sums of powers times exponentials, sines and cosines have a rational transform, and give closed forms. Any other
    density is integrated numerically, unless it is that of a named law. It may be a Piecewise, and hold terms in
    DiracDelta for atoms.

    >>> z = sp.Symbol("z")
    >>> rs.FromDensity(2 * sp.exp(-z) * (1 - sp.cos(z)), z).mean
    2
    >>> rs.FromDensity(sp.Piecewise((2 * z, z < 1), (0, True)), z).mean
    2/3
    """

    def __init__(self, expr: Any, variable: sp.Symbol) -> None:
        inputs = Inputs()
        expression, node = read_formula(expr, variable, X)
        self._define(_of_density(rewrite(node, _on_positive_axis), inputs), inputs, expr=expression, variable=variable)


class FromTransform(Given):
    """The law whose Laplace transform E[e^{−ξX}] is the SymPy expression `expr` in `variable`.

    A rational transform gives closed forms. Otherwise the density is found by numerical inversion, unless the law is
    a named one. Factors e^{−aξ} may multiply the whole transform, or the terms of a rational one.

    >>> rs.FromTransform(4 / (rs.xi + 2) ** 2, rs.xi).density
    4*x*exp(-2*x)
    """

    def __init__(self, expr: Any, variable: sp.Symbol) -> None:
        inputs = Inputs()
        expression, node = read_formula(expr, variable, XI)
        self._define(_of_transform(node, inputs), inputs, expr=expression, variable=variable)


def read_formula(expr: Any, variable: sp.Symbol, inner: Symbol) -> tuple[sp.Expr, Node]:
    name = checked_symbol(variable, "variable").name
    expression = exact_expression(expr, "expr")
    if not isinstance(expression, sp.Expr) or expression.has(sp.nan, sp.zoo):
        raise ParameterError(f"expr must be a finite expression in {variable}, got {brief(expr)}")
    return expression, from_sympy(expression, {name: inner})


def _on_positive_axis(node: Node) -> Node:
    if type(node) is Select and node.args[0] in (X, -X):
        return node.args[1 if node.args[0] is X else 2]
    return node


def _of_density(node: Node, inputs: Inputs) -> Form:
    spikes = [part for part in postorder(node) if is_call(part, "dirac")]
    if spikes:
        return _with_atoms(node, spikes, inputs)
    try:
        expansion = Expansion(ExponentialPolynomial.of(node, X).transform(XI))
    except NotExponentialError:
        return named_by_density(node) or _of_pieces(node, inputs)
    except TooLargeError:
        raise ParameterError("expr is too large to bring to lowest terms; give some of its symbols values") from None
    # Multiplying out cancels the imaginary parts of conjugate terms.
    transform = expansion.node(expansion.top) / expansion.node(expansion.bottom)
    return _checked(rational_function(transform, XI, POLE, "expr"), inputs, "integrate to 1")


def _of_pieces(node: Node, inputs: Inputs) -> Form:
    kinks = find_kinks(node)
    if kinks and are_ordered(kinks):
        pieces = pieces_of(node, kinks)
        if len(pieces) == 1 and pieces[0][1] is None and (start := pieces[0][0]) is not ZERO:
            return ShiftedForm(_of_density(substitute(pieces[0][2], {X: X + start}), inputs), start)
    form = DensityForm(node)
    inputs.needs_validation |= bool(form.free)
    mass = _rounded_mass(form.total(), inputs, "integrate to 1")
    return form if mass is ONE or mass.free else DensityForm(node / mass)


def _with_atoms(node: Node, spikes: list[Node], inputs: Inputs) -> Form:
    def with_spike(chosen: Node | None) -> Node:
        return rewrite(node, lambda part: (ONE if part is chosen else ZERO) if is_call(part, "dirac") else part)

    smooth, atoms = with_spike(None), []
    for spike in spikes:
        try:
            slope, constant = affine_parts(spike.args[0], (X,))
        except NotExponentialError:
            raise NotOfferedError("expr must write each atom as weight*DiracDelta(z - position)") from None
        position = -constant / slope
        mass = substitute(with_spike(spike) - smooth, {X: position}) / larger(slope, -slope)
        for value in (position, mass):
            inputs.require(value, ">=", ZERO, "expr must have no atom below 0, and none of negative weight")
        atoms.append((position, mass))
    total = simplified(add(*(mass for _, mass in atoms)))
    if smooth is ZERO:
        total = _rounded_mass(total, inputs, "integrate to 1")
        return AtomForm((position, mass if total.free else mass / total) for position, mass in atoms)
    inputs.require(ONE, ">", total, f"expr must integrate to 1, but its atoms alone weigh {brief(to_sympy(total))}")
    parts = [AtomForm((position, mass / total) for position, mass in atoms), _of_density(smooth / (1 - total), inputs)]
    return mixed([total, 1 - total], parts)


def _of_transform(node: Node, inputs: Inputs) -> Form:
    if any(is_call(part, "expint") for part in postorder(node)):
        if (named := named_by_transform(node)) is None:
            raise NotOfferedError("expr may hold expint only as the transform of one law; use Mixture, Lomax or Pareto")
        return named
    delayed = _by_delay(node)
    try:
        functions = {delay: rational_function(part, XI, POLE, "expr") for delay, part in delayed.items()}
    except NotRationalError:
        if len(delayed) == 1:
            ((delay, part),) = delayed.items()
            inputs.require(delay, ">=", ZERO, "expr puts mass below 0: it grows exponentially")
            form = _of_irrational_transform(part, inputs)
            if delay is ZERO or not form.point_masses:
                return form if delay is ZERO else ShiftedForm(form, delay)
        raise NotOfferedError(_DELAYS) from None
    if any(degree(function.top, XI) > function.order for function in functions.values()):
        raise ParameterError("expr must stay below 1 as its variable grows")
    if list(functions) == [ZERO] and degree(functions[ZERO].top, XI) < functions[ZERO].order:
        return _checked(functions[ZERO], inputs, "be 1 at 0")
    terms = []
    for delay, function in functions.items():
        inputs.require(delay, ">=", ZERO, "expr puts mass below 0: it grows exponentially")
        smooth = function.inverse_at(X - delay, with_radicals)
        terms.append(smooth if delay is ZERO else select(X - delay, smooth, 0))
        if degree(function.top, XI) == function.order:
            terms.append(coefficients(function.top, XI)[function.order] * call("dirac", X - delay))
    return _of_density(add(*terms), inputs)


def _delay(node: Node) -> Node:
    """The a of a factor e^{−aξ}, or ZERO."""
    try:
        return -affine_parts(node.args[0], (XI,))[0] if is_call(node, "exp") else ZERO
    except NotExponentialError:
        return ZERO


def _by_delay(node: Node) -> dict[Node, Node]:
    """A transform as Σ e^{−aξ}·part, by the delay a."""
    if all(_delay(part) is ZERO for part in postorder(node)):
        return {ZERO: node}
    terms, found = terms_of(distributed(rewrite(node, _multiplied_out))), {}  # type: ignore[var-annotated]
    for term in terms:
        delay = add(*map(_delay, factors_of(term)))
        found[delay] = found.get(delay, ZERO) + term * exp(delay * XI)
    if any(_delay(part) is not ZERO for part in postorder(found.values())):
        raise NotOfferedError(_DELAYS)
    return found


def _multiplied_out(node: Node) -> Node:
    whole = as_integer(node.args[1]) if type(node) is Pow else None
    if whole is None or not 1 < whole <= _HIGHEST_DELAYED_POWER or not any(map(_is_delay, postorder(node))):
        return node
    total = ONE
    for _ in range(whole):
        total = add(*(term * other for term in terms_of(total) for other in terms_of(node.args[0])))
    return total


def _is_delay(node: Node) -> bool:
    return _delay(node) is not ZERO


def _of_irrational_transform(node: Node, inputs: Inputs) -> Form:
    if (named := named_by_transform(node)) is not None:
        return named
    if node.free - {XI}:
        inputs.needs_validation = True
        return TransformForm(node)
    mass, atom = derivative_at_zero(node, 0), limit_of(node, 1)
    if mass is None or atom is None or sign(atom) < 0:
        raise ParameterError("expr is no transform of a law: it must fall from 1 at 0, and stay positive")
    node /= _rounded_mass(mass, inputs, "be 1 at 0")
    inputs.require(ONE, ">", atom, "expr is no transform of a law: it must fall from 1 at 0")
    form = TransformForm((node - atom) / (1 - atom))
    form.check()
    return mixed([atom, 1 - atom], [ConstantForm(ZERO), form])


def _rounded_mass(mass: Node, inputs: Inputs, normalized: str) -> Node:
    """The mass, if it is 1 or misses that by the rounding of float constants alone."""
    if is_zero(mass - 1):
        return ONE
    if mass.free or abs(to_float(mass - 1)) > 1e-14:
        inputs.require(mass, "==", ONE, f"expr must {normalized}, got {brief(to_sympy(mass))}; divide it by that")
    return mass


def _checked(function: RationalFunction, inputs: Inputs, normalized: str) -> RationalForm:
    for pole, _ in function.poles:
        inputs.require(ZERO, ">", pole, "expr must describe a density that decays; check the signs of its rates")
    mass = _rounded_mass(simplified(substitute(function.node, {XI: ZERO})), inputs, normalized)
    if not mass.free:
        function.top, mass = function.top / mass, ONE
    form = RationalForm(function)
    form.mass = mass
    check_density(form, inputs, "expr")
    return form
