"""A derivation tells the route that was taken, and its steps are true."""

import re
import shutil
import subprocess

import mpmath
import pytest
import sympy as sp
from sympy.core.function import AppliedUndef

import ruinsym as rs
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.formula.display.derivation import as_sentence
from ruinsym.theory.trace import UNEXPLAINED
from support.closeness import close
from support.quantities import DISCRETE_QUANTITIES, QUANTITIES

beta, lam, c, delta = sp.symbols("beta lambda c delta", positive=True)
EXPONENTIAL = rs.CramerLundberg(rs.Exponential(beta), rate=lam, premium=c)
ERLANG = rs.CramerLundberg(rs.Erlang(2, 2), premium=1.25)
RENEWAL = rs.SparreAndersen(rs.Erlang(2, 2), rs.Erlang(2, 2), premium=1.25)
STATIONARY = rs.SparreAndersen(rs.Exponential(1), rs.Erlang(2, 2), premium=1.25, first_wait="stationary")
GENERIC = rs.CramerLundberg(rs.Generic("p"), rate=lam, premium=c)
GAMMA = rs.CramerLundberg(rs.Gamma(1.5, 1.5), premium=1.25)
DIFFUSING = rs.CramerLundberg(rs.Exponential(1), premium=1.25, volatility=0.5)


def words(formula):
    return " ".join(str(formula.derivation()).split())


def offered(model, quantities, rate):
    for make in quantities.values():
        try:
            yield make(model, rate)
        except (rs.NotOfferedError, rs.DoesNotExistError):
            continue


@pytest.mark.parametrize(
    ("model", "quantities", "rate"),
    [
        (EXPONENTIAL, QUANTITIES, delta),
        (STATIONARY, QUANTITIES, 0),
        (GENERIC, QUANTITIES, delta),
        (GAMMA, QUANTITIES, 0.1),
        (rs.Brownian(1, 2), QUANTITIES, 0.1),
        (rs.CramerLundberg(rs.Exponential(1), premium=0.5), QUANTITIES, 0),
        (rs.DiscreteTime(rs.Geometric(0.25)), DISCRETE_QUANTITIES, 0.9),
        (rs.DiscreteTime(rs.Poisson(1.5), premium=2), DISCRETE_QUANTITIES, 1),
    ],
)
def test_every_derivation_ends_in_its_formula(model, quantities, rate):
    formulas = list(offered(model, quantities, rate))
    assert len(formulas) > 15
    for formula in formulas:
        steps = formula.derivation()
        assert steps._steps[-1].results[0].name == formula._result.name
        assert " ".join(str(formula).split()) in " ".join(str(steps).split())
        assert UNEXPLAINED not in str(steps)


def test_the_classical_route_in_order():
    text = words(EXPONENTIAL.gerber_shiu(delta=delta))
    marks = ["w(x, y) = 1", "(2.16)", "phi'(u)", "(2.21)", "(2.22)", "the root -R", "Here g(y) is", "and h(u) the"]
    marks += ["(2.52)", "phi(u) = (beta - R)*exp(-R*u)/beta"]
    places = [text.index(mark) for mark in marks]
    assert places == sorted(places)


def test_nothing_is_shown_that_the_result_did_not_need():
    steps = EXPONENTIAL.gerber_shiu(delta=delta).derivation()._steps
    names = [result.name.text for step in steps if step.sides is None for result in step.results]
    assert names == ["w", "p_hat", "R", "1 - g_hat", "phi"]


@pytest.mark.parametrize("model", [ERLANG, RENEWAL, GAMMA, DIFFUSING, rs.Brownian(1, 2)])
def test_without_discounting_no_step_speaks_of_it(model):
    assert not re.search("delta|discounted", words(model.gerber_shiu(rs.x)))


def test_lundbergs_equation_is_stated_once_and_then_defines_the_roots_of_the_result():
    assert words(EXPONENTIAL.gerber_shiu(rs.x, delta)).count("= beta*lambda/(beta + xi)") == 2


@pytest.mark.parametrize(
    ("make", "explained", "used"),
    [
        (lambda: ERLANG.scale_function(0.1), "phi is the expected discounted penalty w", "equation for phi"),
        (ERLANG.ruin_probability, "the surplus U(t)", "exp(xi*U(t))"),
        (STATIONARY.ruin_probability, "just after a claim", "phi_0(u) ="),
    ],
)
def test_a_letter_is_explained_before_it_is_used(make, explained, used):
    text = words(make())
    assert text.index(explained) < text.index(used)


def test_only_a_law_with_atoms_is_said_to_have_point_masses():
    assert "point masses" in words(rs.CramerLundberg(rs.Constant(1), premium=2).ruin_probability())
    assert "point masses" not in words(RENEWAL.ruin_probability())


def test_lower_moments_come_first():
    text = words(ERLANG.covariance("time", "time"))
    assert text.index("m_1_1(u) =") < text.index("m_2_1(u) =")


def test_a_route_that_was_given_up_is_not_told():
    assert "integrated over the claims" not in words(ERLANG.gerber_shiu(sp.sqrt(rs.y + 1)))


@pytest.mark.parametrize("model", [ERLANG, DIFFUSING, RENEWAL, rs.Brownian(1, 2)])
def test_the_defining_equation_that_is_shown_holds(model):
    formula, u = model.gerber_shiu(1, 0.1), rs.u
    functions = {"phi": formula.rounded(15).expr}
    functions |= {"phi'": functions["phi"].diff(u), "phi''": functions["phi"].diff(u, 2)}
    if not isinstance(model, rs.Brownian):
        functions |= {"p": model.claims.density, "omega": model.claims.survival, "f_V": model.waits.density}
        functions = {name: function.subs(rs.x, u) for name, function in functions.items()}

    def value(node):
        side = to_sympy(node).replace(
            lambda part: isinstance(part, AppliedUndef), lambda call: functions[call.name].subs(u, call.args[0])
        )
        return float(side.subs(u, 1).expand().doit())

    left, right = next(step.sides for step in formula.derivation()._steps if step.sides)
    assert value(left) == close(value(right))


@pytest.mark.parametrize(
    ("make", "said", "unsaid"),
    [
        (lambda: RENEWAL.gerber_shiu(rs.y), ["(4.2)", "derivative in a"], ["translation", "(2.22)", "extending"]),
        (lambda: RENEWAL.gerber_shiu(rs.x), ["translation", "(8.7)"], ["derivative in a"]),
        (lambda: ERLANG.gerber_shiu(sp.Max(1 - rs.x, 0)), ["each interval"], ["residues"]),
        (lambda: ERLANG.gerber_shiu(sp.sqrt(rs.y + 1)), ["Fourier"], ["residues"]),
        (DIFFUSING.ruin_probability, ["phi''(u)", "extending (2.22)", "ruins at once", "new low"], ["first drop"]),
        (STATIONARY.ruin_probability, ["stationary one", "Ng 2005, (1)"], []),
        (GENERIC.ruin_probability, ["written down"], ["residues", "Fourier"]),
        (GAMMA.ruin_probability, ["Fourier"], ["residues"]),
        (lambda: rs.CramerLundberg(GAMMA.claims, premium=c).ruin_probability().diff(c), ["differences"], ["implicit"]),
        (rs.CramerLundberg(rs.Erlang(2, 2), premium=1).ruin_probability, ["certain"], ["Lundberg"]),
        (rs.Brownian(1, 2).ruin_probability, ["(R.5)"], ["p_hat", "omega"]),
        (ERLANG.finite_time_ruin_probability, ["(2.65)", "inverted"], ["residues"]),
        (ERLANG.de_vylder_approximation, ["three cumulants"], []),
        (lambda: ERLANG.optimal_barrier(0.01), ["local minima"], ["convex"]),
        (lambda: EXPONENTIAL.optimal_barrier(delta), ["convex", "(7.10)"], ["local minima"]),
        (rs.DiscreteTime(rs.Geometric(0.25)).ruin_probability, ["Li and Garrido 2002, (3)"], ["Gerber"]),
        (rs.DiscreteTime(rs.Geometric(0.25)).ruin_time_density, ["Lagrange"], ["recursion"]),
        (rs.SparreAndersen(rs.Gamma(1.5, 2), rs.Weibull(2, 1), loading=1).ruin_probability, ["walk"], ["Lundberg"]),
        (rs.SparreAndersen(rs.Exponential(1), rs.Constant(1), loading=1).ruin_probability, ["(3.3)"], ["root rho"]),
    ],
)
def test_only_the_route_that_was_taken_is_told(make, said, unsaid):
    text = words(make())
    assert [phrase for phrase in said if phrase not in text] == []
    assert [phrase for phrase in unsaid if phrase in text] == []


def test_the_steps_agree_with_quadrature():
    steps = RENEWAL.gerber_shiu(rs.x * rs.y, 0.1).derivation()._steps
    shown = {result.name.text: to_sympy(result.node) for step in steps for result in step.results if not step.sides}
    omega = mpmath.quad(lambda y: y * 4 * (1 + y) * mpmath.exp(-2 * (1 + y)), [0, mpmath.inf])
    assert float(shown["omega"].subs(rs.u, 1)) == close(float(omega))
    equation = RENEWAL.renewal_equation(rs.x * rs.y, delta=0.1)
    assert float(shown["h"].subs(rs.u, 1)) == close(equation.h(1))
    g_hat = mpmath.quad(lambda y: mpmath.exp(-y) * equation.g(float(y)), [0, 5, 40])
    assert float(shown["1 - g_hat"].subs(rs.xi, 1)) == close(1 - float(g_hat))


def test_edits_follow_the_result():
    formula = EXPONENTIAL.ruin_probability().diff(c).subs(u=0)
    text = words(formula)
    assert (
        text.index("psi(u) =") < text.index("Differentiating") < text.index("put in") < text.rindex(str(formula)[:12])
    )


@pytest.mark.parametrize(
    "model", [rs.DiscreteTime(rs.Poisson(2000), premium=2100), rs.CramerLundberg(rs.Binomial(500, 0.01), premium=6)]
)
def test_an_equation_with_a_very_high_power_is_shown(model):
    assert re.search(r"\*\*(2100|500)\b", words(model.adjustment_coefficient()))


def test_notebooks_get_markdown():
    steps = EXPONENTIAL.ruin_probability().derivation()
    assert steps._repr_markdown_() == steps.markdown()
    assert steps.markdown().startswith("**1.** ")
    assert f"$$\n{EXPONENTIAL.ruin_probability().latex()}\n$$" in steps.markdown()


def test_a_step_about_roots_gives_their_values_or_no_display_at_all():
    text = words(ERLANG.gerber_shiu(delta=0.1))
    assert text.index("R_1 ~ ") < text.index("By the first drop")
    assert not re.search(r"&\s*\\end", EXPONENTIAL.gerber_shiu(delta=delta).derivation().latex())


def test_plain_words_are_made_safe_for_latex():
    assert as_sentence("At δ, R_k is 5% − ρ.") == r"At $\delta{}$, $R_k$ is 5 percent - $\rho{}$."


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
def test_documents_compile_without_an_overfull_line(tmp_path):
    odd = rs.CramerLundberg(rs.Exponential(sp.Symbol("50%_#{")), premium=c).ruin_probability()
    formulas = [odd.diff(c), RENEWAL.gerber_shiu(rs.x * rs.y, 0.1), DIFFUSING.dividends(0.1), GAMMA.joint_density()]
    formulas += [GENERIC.gerber_shiu(rs.y, delta), ERLANG.finite_time_ruin_probability(), STATIONARY.moment(time=1)]
    formulas += [rs.DiscreteTime(law).moment(time=1) for law in (rs.Geometric(0.25), rs.Poisson(0.5))]
    document = formulas[0].derivation().latex(document=True)
    others = "\n".join(formula.derivation().latex() for formula in formulas[1:])
    (tmp_path / "steps.tex").write_text(document.replace(r"\end{document}", others + "\n\\end{document}"), "ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "steps.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120)
    assert run.returncode == 0, run.stdout[-2000:]
    assert "Overfull" not in run.stdout
