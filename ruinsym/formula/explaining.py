"""The derivation, the check and the source of a formula."""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise

import sympy as sp

from ruinsym.algebra.balls import Point, to_complex, to_float
from ruinsym.algebra.graph import Node, Symbol
from ruinsym.algebra.special import Apply, NotComputableError
from ruinsym.algebra.sympy_bridge.conversion import from_sympy, to_sympy
from ruinsym.algebra.traversal import postorder
from ruinsym.formula.display.derivation import Derivation, Step, as_sentence
from ruinsym.formula.edit_checks import check_last_edit, earlier_inputs, sample_inputs
from ruinsym.formula.recipes import Edited
from ruinsym.formula.report import ALGEBRA, BALLS, Check, Verification, sample_point
from ruinsym.formula.result import Result
from ruinsym.settings import with_own_settings


@with_own_settings
class Explaining:
    _state: Edited

    def derivation(self) -> Derivation:
        """The steps that gave this formula, each with a sentence and the number of its equation in the papers.

        They print, display in a notebook, and export with `.latex()` and `.markdown()`.

        >>> steps = rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability().derivation()
        >>> print(steps)
        1. The claims have ...
        ...psi(u) = exp(-u/2)/2
        ...
        """
        state = self._state
        edits = [_edit_step(before, after) for before, after in pairwise(_stages(state))]
        return Derivation(state.recipe.steps() + edits)

    def verify(self) -> Verification:
        """Put the formula into the equation and the boundary conditions that define it, whatever its derivation.

        The report is true if all of them hold. Where nothing could be checked it is false, and says why.

        >>> report = rs.CramerLundberg(rs.Erlang(2, 2), premium=1.2).gerber_shiu(rs.y, delta=0.1).verify()
        >>> bool(report), report.residual
        (True, 0.0)
        """
        remarks: list[str] = []
        try:
            checks = _checks(self._state, remarks)
        except NotComputableError as reason:
            checks = [Check(str(reason), None)]
        return Verification(checks, remarks)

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

        return python_source(self._state.result, self._state.recipe.describe())


def _edit_step(before: Edited, after: Edited) -> Step:
    """Users' names appear in the formula only, never in the sentence."""
    edit = after.edits[-1]
    sentence = {
        "diff": "Differentiating, with each root as an implicit function of the parameters, gives the derivative.",
        "subs": "The given values are put in, with a limit where the expression has no value there.",
        "radicals": "The roots of quadratics are written out.",
        "rounded": f"The constants are rounded to {edit.data} significant digits.",
    }[edit.kind]
    if edit.kind == "subs":
        sentence = " ".join([sentence, *_methods_at_numbers(before.result.node, after.result.node)])
    return Step(sentence, (after.result,), stands_alone=True, is_edit=True)


def _methods_at_numbers(before: Node, after: Node) -> list[str]:
    """A sentence on the method of each numerical function whose arguments a substitution has made real numbers."""
    earlier = set(postorder(before))
    sentences = []
    for part in postorder(after):
        if type(part) is not Apply or part.free or part in earlier:
            continue
        with suppress(NotComputableError):  # an argument may rest on a Generic law
            arguments = [to_complex(argument) for argument in part.args]
            if not any(argument.imag for argument in arguments):
                sentences.append(part.data.method_at(*(argument.real for argument in arguments)))
    return [as_sentence(sentence) for sentence in dict.fromkeys(sentences) if sentence]


def _stages(state: Edited) -> list[Edited]:
    """The formula before any edit, and after each."""
    return [*(Edited(state.recipe, state.edits[:count]) for count in range(len(state.edits))), state]


def _checks(state: Edited, remarks: list[str]) -> list[Check]:
    """Of the formula before any edit, then of each edit."""
    if any(not isinstance(symbol, sp.Symbol) for symbol in state.recipe.symbols):
        raise NotComputableError("a Generic law has no values to check with; substitute a law for it first")
    stages = _stages(state)
    result, point = _unedited(stages)
    try:
        checks = state.recipe.checks(result, point)
    except NotComputableError:
        if not point:
            raise
        # Without a closed form the parameters need values before there is anything to evaluate.
        recipe = state.recipe.substituted({symbol.sympy: to_sympy(value) for symbol, value in point.items()})
        checks = recipe.checks(recipe.derive(), {})
        checks = [check._replace(method=BALLS) if check.method == ALGEBRA else check for check in checks]
    if point and any(check.method not in (ALGEBRA, "") for check in checks):
        values = sorted(f"{symbol.name} = {to_float(value, {}):.6g}" for symbol, value in point.items())
        remarks.append(f"Checks that are not exact took generic values near {', '.join(values)}.")
    return checks + [check_last_edit(stage) for stage in stages[1:]]


def _unedited(stages: list[Edited]) -> tuple[Result, Point]:
    """Values that the edits put in may lie in another region than the one that a derivation prefers."""
    recipe, result = stages[0].recipe, stages[0].result
    symbols = [Symbol(symbol) for symbol in recipe.symbols]
    if len(stages) > 1 and symbols:
        inputs = sample_inputs(stages[-1])
        for edit in reversed(stages[-1].edits):
            inputs = dict(earlier_inputs(edit, inputs))
        wanted = {s: from_sympy(inputs[s.name]) for s in symbols if s.name in inputs and inputs[s.name].is_finite}
        if len(wanted) == len(symbols):
            there = recipe.derive(wanted)
            if there.node is not result.node and all(condition.holds(wanted) for condition in there.conditions):
                return there, wanted
    return result, sample_point(result, symbols)
