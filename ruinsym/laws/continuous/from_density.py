"""The law given by a formula for its density, and the choice of the best form for that formula."""

from __future__ import annotations

from ruinsym.algebra.balls import is_zero, to_float
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError, affine_parts
from ruinsym.algebra.exponentials.user_input import rational_function
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Node,
    Select,
    add,
    is_call,
)
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.polynomials import Expansion, TooLargeError
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.traversal import postorder, rewrite, substitute
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.hints import Real, Symbolic
from ruinsym.laws.forms.atoms import AtomForm
from ruinsym.laws.forms.branches import are_ordered, branches_of, find_kinks
from ruinsym.laws.forms.derived import ShiftedForm
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.from_density import NOT_DECAYING, DensityForm
from ruinsym.laws.forms.mixed import mixed
from ruinsym.laws.forms.nonnegativity import check_density
from ruinsym.laws.forms.rational import POLE, RationalForm
from ruinsym.laws.forms.signs import larger
from ruinsym.laws.formula_law import FormulaLaw, read_formula
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.recognition import named_by_density

_ROUNDED_MASS = 1e-14  # the miss of the mass 1 that float constants explain
_UNIT_MASS = "integrate to 1"


class FromDensity(FormulaLaw):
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

    def __init__(self, expr: Symbolic | Real, variable: Symbolic) -> None:
        inputs = Inputs()
        expression, node = read_formula(expr, variable, X)
        self._define(
            form_of_density(rewrite(node, _on_positive_axis), inputs), inputs, expr=expression, variable=variable
        )


def _on_positive_axis(node: Node) -> Node:
    """The node, with a test of the sign of X decided for X > 0."""
    if type(node) is not Select or node.args[0] not in (X, -X):
        return node
    test, yes, no = node.args
    return yes if test is X else no


def form_of_density(node: Node, inputs: Inputs) -> Form:
    """The checked form of the law whose density is a graph in X: a rational or a named one where it can be."""
    spikes = [part for part in postorder(node) if is_call(part, "dirac")]
    if spikes:
        return _with_atoms(node, spikes, inputs)
    try:
        expansion = Expansion(ExponentialPolynomial.of(node, X).transform(XI))
    except NotExponentialError:
        return named_by_density(node) or _of_branches(node, inputs)
    except TooLargeError:
        raise ParameterError("expr is too large to bring to lowest terms; give some of its symbols values") from None
    # Multiplying out cancels the imaginary parts of conjugate terms.
    transform = expansion.node(expansion.top) / expansion.node(expansion.bottom)
    return checked_rational_form(rational_function(transform, XI, POLE, "expr"), inputs, _UNIT_MASS)


def _of_branches(node: Node, inputs: Inputs) -> Form:
    """The form of a density with no rational transform and no name. One branch that starts late is a shifted law."""
    kinks = find_kinks(node)
    if kinks and are_ordered(kinks):
        branches = branches_of(node, kinks)
        if len(branches) == 1:
            start, stop, formula = branches[0]
            if stop is None and start is not ZERO:
                return ShiftedForm(form_of_density(substitute(formula, {X: X + start}), inputs), start)
    form = DensityForm(node)
    inputs.needs_validation |= bool(form.free)
    mass = checked_mass(form.total(), inputs, _UNIT_MASS)
    return form if mass is ONE or mass.free else DensityForm(node / mass)


def _with_atoms(node: Node, spikes: list[Node], inputs: Inputs) -> Form:
    """The form of a density that holds the Dirac `spikes`: their atoms, mixed with the law of the rest."""

    def with_spike(chosen: Node | None) -> Node:
        """The density with 1 for the chosen spike, and 0 for the others."""

        def replace(part: Node) -> Node:
            if not is_call(part, "dirac"):
                return part
            return ONE if part is chosen else ZERO

        return rewrite(node, replace)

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
        total = checked_mass(total, inputs, _UNIT_MASS)
        return AtomForm((position, mass if total.free else mass / total) for position, mass in atoms)
    inputs.require(ONE, ">", total, f"expr must integrate to 1, but its atoms alone weigh {brief(to_sympy(total))}")
    parts = [
        AtomForm((position, mass / total) for position, mass in atoms),
        form_of_density(smooth / (1 - total), inputs),
    ]
    return mixed([total, 1 - total], parts)


def checked_mass(mass: Node, inputs: Inputs, demand: str) -> Node:
    """The total mass, which must be 1 but for the rounding of float constants. `demand` words that in the error."""
    if is_zero(mass - 1):
        return ONE
    if mass.free or abs(to_float(mass - 1)) > _ROUNDED_MASS:
        inputs.require(mass, "==", ONE, f"expr must {demand}, got {brief(to_sympy(mass))}; divide it by that")
    return mass


def checked_rational_form(function: RationalFunction, inputs: Inputs, demand: str) -> RationalForm:
    """The form with this transform, which must be that of a law. `demand` is as in `checked_mass`."""
    for pole, _ in function.poles:
        inputs.require(ZERO, ">", pole, NOT_DECAYING)
    mass = checked_mass(simplified(substitute(function.node, {XI: ZERO})), inputs, demand)
    if not mass.free:
        function.top, mass = function.top / mass, ONE
    form = RationalForm(function)
    form.mass = mass
    check_density(form, inputs, "expr")
    return form
