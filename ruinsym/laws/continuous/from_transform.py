"""The law given by a formula for its Laplace transform, and the choice of the best form for that formula.

A factor e^{−aξ} in a transform is a delay: it shifts the mass by a.
"""

from __future__ import annotations

from ruinsym.algebra.balls import sign
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.polynomial import NotExponentialError, affine_parts
from ruinsym.algebra.exponentials.user_input import rational_function
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Node,
    Pow,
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
from ruinsym.algebra.polynomials import NotRationalError, coefficients, degree
from ruinsym.algebra.roots.polynomial import with_radicals
from ruinsym.algebra.traversal import postorder, rewrite
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.hints import Real, Symbolic
from ruinsym.laws.continuous.from_density import checked_mass, checked_rational_form, form_of_density
from ruinsym.laws.forms.atoms import ConstantForm
from ruinsym.laws.forms.derived import ShiftedForm
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.from_transform import TransformForm, derivative_at_zero, limit_of
from ruinsym.laws.forms.mixed import mixed
from ruinsym.laws.forms.rational import POLE
from ruinsym.laws.formula_law import FormulaLaw, read_formula
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.recognition import named_by_transform

_HIGHEST_DELAYED_POWER = 12  # higher powers of a sum with delays are not multiplied out
_BELOW_ZERO = "expr puts mass below 0: it grows exponentially"
_UNIT_MASS = "be 1 at 0"
_DELAYS = "exp(-a*xi) may multiply all of expr, or the terms of a rational one; else use FromDensity or Mixture"


class FromTransform(FormulaLaw):
    """The law whose Laplace transform E[e^{−ξX}] is the SymPy expression `expr` in `variable`.

    A rational transform gives closed forms. Otherwise the density is found by numerical inversion, unless the law is
    a named one. Factors e^{−aξ} may multiply the whole transform, or the terms of a rational one.

    >>> rs.FromTransform(4 / (rs.xi + 2) ** 2, rs.xi).density
    4*x*exp(-2*x)
    """

    def __init__(self, expr: Symbolic | Real, variable: Symbolic) -> None:
        inputs = Inputs()
        expression, node = read_formula(expr, variable, XI)
        self._define(_form_of_transform(node, inputs), inputs, expr=expression, variable=variable)


def _form_of_transform(node: Node, inputs: Inputs) -> Form:
    """The checked form of the law whose transform is a graph in XI."""
    if any(is_call(part, "expint") for part in postorder(node)):
        if (named := named_by_transform(node)) is None:
            raise NotOfferedError("expr may hold expint only as the transform of one law; use Mixture, Lomax or Pareto")
        return named
    parts = _by_delay(node)
    try:
        functions = {delay: rational_function(part, XI, POLE, "expr") for delay, part in parts.items()}
    except NotRationalError:
        functions = None
    return _of_irrational_parts(parts, inputs) if functions is None else _of_rational_parts(functions, inputs)


def _of_rational_parts(functions: dict[Node, RationalFunction], inputs: Inputs) -> Form:
    """The form of Σ e^{−aξ}·function, given by the delay a. With delays or atoms, it is read from its density."""
    if any(degree(function.top, XI) > function.order for function in functions.values()):
        raise ParameterError("expr must stay below 1 as its variable grows")
    if list(functions) == [ZERO] and degree(functions[ZERO].top, XI) < functions[ZERO].order:
        return checked_rational_form(functions[ZERO], inputs, _UNIT_MASS)
    terms = []
    for delay, function in functions.items():
        inputs.require(delay, ">=", ZERO, _BELOW_ZERO)
        smooth = function.inverse_at(X - delay, with_radicals)
        terms.append(smooth if delay is ZERO else select(X - delay, smooth, 0))
        if degree(function.top, XI) == function.order:
            terms.append(coefficients(function.top, XI)[function.order] * call("dirac", X - delay))
    return form_of_density(add(*terms), inputs)


def _of_irrational_parts(parts: dict[Node, Node], inputs: Inputs) -> Form:
    """The form of Σ e^{−aξ}·part, given by the delay a. One term alone is offered, and no atom in a delayed one."""
    if len(parts) > 1:
        raise NotOfferedError(_DELAYS)
    ((delay, part),) = parts.items()
    inputs.require(delay, ">=", ZERO, _BELOW_ZERO)
    form = _of_irrational_transform(part, inputs)
    if delay is ZERO:
        return form
    if form.point_masses:
        raise NotOfferedError(_DELAYS)
    return ShiftedForm(form, delay)


def _of_irrational_transform(node: Node, inputs: Inputs) -> Form:
    """The form of a transform without a delay: a named law, or an atom at 0 mixed with a smooth density."""
    if (named := named_by_transform(node)) is not None:
        return named
    if node.free - {XI}:
        inputs.needs_validation = True
        return TransformForm(node)
    mass, atom = derivative_at_zero(node, 0), limit_of(node, 1)
    if mass is None or atom is None or sign(atom) < 0:
        raise ParameterError("expr is no transform of a law: it must fall from 1 at 0, and stay positive")
    node /= checked_mass(mass, inputs, _UNIT_MASS)
    inputs.require(ONE, ">", atom, "expr is no transform of a law: it must fall from 1 at 0")
    form = TransformForm((node - atom) / (1 - atom))
    form.check()
    return mixed([atom, 1 - atom], [ConstantForm(ZERO), form])


def _delay(node: Node) -> Node:
    """The a of a node e^{−aξ}, and ZERO for any other node."""
    try:
        return -affine_parts(node.args[0], (XI,))[0] if is_call(node, "exp") else ZERO
    except NotExponentialError:
        return ZERO


def _has_delay(node: Node) -> bool:
    return any(_delay(part) is not ZERO for part in postorder(node))


def _by_delay(node: Node) -> dict[Node, Node]:
    """The parts of a transform Σ e^{−aξ}·part, by their delay a."""
    if not _has_delay(node):
        return {ZERO: node}
    found: dict[Node, Node] = {}
    for term in terms_of(distributed(rewrite(node, _multiplied_out))):
        delay = add(*map(_delay, factors_of(term)))
        found[delay] = found.get(delay, ZERO) + term * exp(delay * XI)
    if any(map(_has_delay, found.values())):
        raise NotOfferedError(_DELAYS)
    return found


def _multiplied_out(node: Node) -> Node:
    """The node multiplied out, if it is a small whole power of a sum with delays."""
    whole = as_integer(node.args[1]) if type(node) is Pow else None
    if whole is None or not 1 < whole <= _HIGHEST_DELAYED_POWER or not _has_delay(node):
        return node
    total = ONE
    for _ in range(whole):
        total = add(*(term * other for term in terms_of(total) for other in terms_of(node.args[0])))
    return total
