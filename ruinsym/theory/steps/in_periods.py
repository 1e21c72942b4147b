"""The steps in discrete time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ruinsym.algebra.graph import ONE, Label, Node
from ruinsym.algebra.special import Apply, opaque_functions_in
from ruinsym.algebra.variables import S, U, X, Y
from ruinsym.formula.display.derivation import Step, as_sentence
from ruinsym.formula.result import Result
from ruinsym.theory.discrete import at_ruin as distributions
from ruinsym.theory.discrete import gerber_shiu as ruin
from ruinsym.theory.discrete import horizon
from ruinsym.theory.discrete.closed import ClosedSolver
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.labels import CLAIM_DENSITY, PHI, PHI_HAT, RHO, G, H, R, hat
from ruinsym.theory.labels import DEFICIT_DENSITY as DEFICIT
from ruinsym.theory.labels import SURPLUS_KERNEL as KERNEL
from ruinsym.theory.papers import DISCRETE
from ruinsym.theory.trace import shown_roots

Steps = Iterator[Step]


def method_steps(node: Node) -> Steps:
    return (Step(as_sentence(special.method)) for special in opaque_functions_in(node) if special.method)


def root_results(letter: Label, roots: tuple[Node, ...], case: Any) -> list[Result]:
    return [Result(line.name, (), line.node, case) for line in shown_roots(letter, roots)]


_SHOWN = {
    "gerber_shiu": (PHI, U),
    "time_moment": (Label("m", "m"), U),
    "transform": (PHI_HAT, S),
    "asymptotic": (PHI, U),
    "ladder_density": (G, Y),
    "first_drop": (H, U),
    "renewal_density": (Label("r", "r"), U),
    "ladder_mass": (Label("g_hat(1)", r"\hat{g}(1)"),),
    "surplus_kernel": (KERNEL, U, X),
    "deficit_density": (DEFICIT, U, Y),
}
_LAST = {
    "time_moment": (
        "Each factorial moment of the time solves the same equation, with the one below for a source.",
        "Theorem 6",
    ),
    "transform": (r"The generating function of $\phi$ is summed.", "as in (28)"),
    "asymptotic": ("The terms that decay most slowly are kept.", ""),
    "renewal_density": (r"The renewal sequence $r$ has the generating function $1/(1 - \hat{g})$.", "Theorem 2"),
    "ladder_mass": ("The mass of $g$ is its generating function at 1.", "as in (10)"),
    "surplus_kernel": ("The visits $k$ to the level $x$ before ruin are summed over the descents.", "Theorem 4"),
    "deficit_density": (
        "The penalty is 1 at the deficit $y$ alone, and the renewal equation is solved for it.",
        "(23)",
    ),
}
_CONCLUSIONS = {
    distributions.joint_density: ("The joint mass is $k$ times that of the claim $x + y + c$.", "(25)"),
    distributions.surplus_density: ("The mass is $k$ times the probability of a claim that ruins from $x$.", "(25)"),
    distributions.covariance: (r"The moments are divided by $\psi$ and combined to the covariance given ruin.", ""),
    ruin.geometric_odds: (r"The odds $\beta$ follow from the mass $1/(1 + \beta)$ of $g$.", "(10) and (30)"),
    ruin.ladder_law: ("Dividing $g$ by its mass gives the law $l$.", "(30)"),
    ruin.compound_geometric_law: (r"Scaled by $1 - \hat{g}(1)$, it is the compound geometric law.", "Theorem 2"),
    ruin.adjustment_coefficient: ("The adjustment coefficient is the real root nearest above 1, or 1 itself.", ""),
    ruin.lundberg_bound: ("Stopping the martingale of the root $R$ at ruin gives the bound.", ""),
}


def _step(process: DiscreteProcess, sentence: str, equations: str, *results: Result, **rest: Any) -> Step:
    """The paper has the premium 1, and counts 0 as ruin."""
    beyond = (process.premium != 1 or not process.floor) and not equations.startswith("as in")
    return Step(sentence, results, DISCRETE if equations else None, "extending " * beyond + equations, **rest)


def _setting(lundberg: DiscreteLundberg, inside: tuple[Node, ...], outside: tuple[Node, ...]) -> Steps:
    process, case = lundberg.process, lundberg.process.case
    pgf = process.claims.transform(S)
    shown = () if type(pgf) is Apply and pgf.data.definition is None else (Result(hat(CLAIM_DENSITY), (S,), pgf, case),)
    yield Step(r"The claim of one period has the generating function $\hat{p}(s) = E[s^X]$.", shown)
    sentence = r"Lundberg's equation $v\,\hat{p}(s) = s^c$ makes $v^t\,s^{-U(t)}$ a martingale."
    both = (Result(R, (S,), side, case) for side in lundberg.statement)
    yield _step(process, sentence, "(3)", *both, sides=lundberg.statement)
    places = [r"$\rho$ in the unit disc"] * bool(inside) + ["$R$ outside the unit disc"] * bool(outside)
    if places:
        one = "; without discounting, the loading tells on which side 1 counts" * any(lundberg.ones)
        results = (*root_results(RHO, inside, case), *root_results(R, outside, case))
        yield Step(f"The solution needs the roots {' and '.join(places)}{one}.", results, stands_alone=True)


def account(solver: Any, node: Node, task: str, *arguments: Any) -> Steps:
    process, is_closed = solver.process, isinstance(solver, ClosedSolver)
    lundberg, case = solver.lundberg, process.case
    yield from _setting(lundberg, *(lundberg.roots if is_closed else ((), ())))
    name, *variables = _SHOWN[task]
    result = Result(name, tuple(variables), node, case, whole_variables=True)  # type: ignore[arg-type]
    if arguments:
        sentence = r"The function $\phi$ is the expected discounted value of this penalty at ruin."
        yield Step(sentence, (Result(Label("w", "w"), (X, Y), arguments[0], case),), DISCRETE, "(1)")
    if task in ("ladder_density", "first_drop") or not is_closed:
        sentence = (
            r"Summing the claims and the penalty over the levels seen before the first descent gives $g$ and $h$ of "
            r"the renewal equation $\phi = \phi \ast g + h$."
        )
        middle = [_step(process, sentence, "Theorem 1"), *method_steps(node)]
    elif arguments and solver.is_by_residues(arguments[0]):
        sentence = (
            r"For a penalty $q^y$ each root $R$ brings a term in $R^{-u}$, whose coefficient is a product over the "
            "other roots, and each power of $y$ is a derivative in $q$."
        )
        middle = [Step(sentence)]
    else:
        sentence = (
            r"In the renewal equation $\phi = \phi \ast g + h$, the generating function $1 - \hat{g}$ is a product "
            r"over the roots $R$ and the poles of $\hat{p}$, and partial fractions invert the quotient."
        )
        middle = [_step(process, sentence, "(20) and (28)")]
    if task in _LAST:
        middle.append(_step(process, *_LAST[task]))
    elif not is_closed:
        middle.append(Step("The function so computed is defined by this expression."))
    yield from [*middle[:-1], middle[-1].showing(result)]


def opening(
    quantity: Callable[..., Result], process: DiscreteProcess, result: Result, arguments: Mapping[str, Any]
) -> Steps:
    """What happened without a solver."""
    lundberg = DiscreteLundberg(process, arguments.get("discount", ONE))
    if quantity in (ruin.adjustment_coefficient, ruin.lundberg_bound):
        yield from _setting(lundberg, (), (lundberg.adjustment,))
    elif quantity is horizon.ruin_time_density and not opaque_functions_in(result.node):
        sentence = (
            r"Lundberg's equation has three terms and $E[v^T]$ is a power of its root $1/R$, whose coefficients in "
            "$v$ come from Lagrange's inversion."
        )
        yield _step(process, sentence, "as in Example 3")
    elif quantity in (horizon.ruin_time_density, horizon.finite_time_ruin_probability, horizon.joint_time_density):
        yield _step(process, "Conditioning on the first claim gives a recursion in $t$.", "as in (5)")
    elif process.case.notes:
        return
    elif ruin.is_certain(lundberg):
        yield Step(r"Without positive loading or discounting, ruin is certain and $\phi = 1$.")
    elif quantity is ruin.transform:
        yield from _setting(lundberg, (ONE,), ())
        yield _step(process, r"With $\rho = 1$ the generating function is rational, and needs no other root.", "(28)")
    elif quantity is ruin.geometric_odds:
        yield from _setting(lundberg, (lundberg.rho,), ())


def conclusion(quantity: Callable[..., Result], process: DiscreteProcess, arguments: Mapping[str, Any]) -> Step | None:
    if arguments.get("conditional"):
        return Step(r"Dividing the moment by $\psi$ conditions it on ruin.")
    return _step(process, *_CONCLUSIONS[quantity]) if quantity in _CONCLUSIONS else None
