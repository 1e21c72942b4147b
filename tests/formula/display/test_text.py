"""What is printed must mean what is computed."""

import cmath
import math
import re

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import ruinsym as rs
from ruinsym.algebra.balls import to_complex
from ruinsym.algebra.graph import Symbol, exp, number
from ruinsym.algebra.variables import U, X
from ruinsym.formula.display.plain_syntax import Syntax
from ruinsym.formula.display.printer import Printer
from support.closeness import close

a, b = Symbol(sp.Symbol("a")), Symbol(sp.Symbol("b"))
POINT = {a: number(7, 5), b: number(3, 11), U: number(2, 3), X: number(5, 13)}
FUNCTIONS = {
    "exp": cmath.exp,
    "cos": cmath.cos,
    "sin": cmath.sin,
    "sqrt": cmath.sqrt,
    "log": cmath.log,
    "prod": math.prod,
}


def combined(parts):
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda pair: pair[0] - pair[1]),
        pairs.map(lambda pair: pair[0] + pair[1] * number(3, 2)),
        pairs.map(lambda pair: pair[0] * pair[1]),
        pairs.map(lambda pair: pair[0] / (pair[1] - number(17, 19))),
        st.tuples(parts, st.sampled_from([U, U - X, X + U])).map(lambda pair: exp(pair[0] * pair[1] / 7)),
        parts.map(lambda part: part**2),
    )


@pytest.mark.parametrize("leaves", [4, 8, 12, 16])
@given(data=st.data())
def test_printed_arithmetic_has_the_value_of_its_graph(leaves, data):
    node = data.draw(st.recursive(st.sampled_from([*POINT, number(-2), number(1, 3)]), combined, max_leaves=leaves))
    text = Printer(Syntax(), (U, X), POINT)(node).text
    values = {symbol.name: to_complex(value).real for symbol, value in POINT.items()}
    assert eval(text, FUNCTIONS | values) == close(to_complex(node, POINT), rel=1e-9, abs=1e-12)


def read_back(text, roots, values):
    """Evaluate a printed formula as a reader would, from its lines and the values of its roots alone."""
    numbered = {"R": dict(enumerate(roots, 1))}
    names = FUNCTIONS | values | numbered | {"Re": lambda z: z.real, "Im": lambda z: z.imag, "indices": numbered["R"]}
    statements = re.findall(
        r"(\w+?)(?:_(\w)|\(u\))? = (.*?)(?=, \w+ = |$)", text.split("are the roots")[0], re.MULTILINE
    )

    def python(source):
        source = re.sub(r"for (\w) = (\d+)\.\.(\d+)", r"for \1 in range(\2, \3 + 1)", source)
        source = re.sub(r"for (\w) != (\w)", r"for \1 in indices if \1 != \2", source)
        source = re.sub(r"for Im R_(\w) > 0", r"for \1 in indices if R_\1.imag > 1e-9", source)
        return re.sub(r"\b([A-Za-z]+)_(\w)\b", lambda m: f"R[{m[2]}]" if m[1] == "R" else f"{m[1]}({m[2]})", source)

    for name, index, source in statements[1:]:
        names[name] = eval(f"lambda {index if index.isalpha() else '_'}: {python(source)}", names)
    return eval(python(statements[0][2]), names)


@pytest.mark.parametrize("claims", [rs.Erlang(3, 3), rs.Erlang(8, 8), rs.ExponentialMixture([0.25] * 4, [1, 2, 3, 5])])
def test_sums_and_products_over_roots_read_back(claims):
    model = rs.SparreAndersen(claims, rs.Erlang(2, 2), premium=1.2)
    psi = model.ruin_probability()
    assert read_back(str(psi), map(complex, model.lundberg_roots().R), {"u": 0.3}) == close(psi(0.3), rel=1e-10)


def test_a_symbolic_mixture_is_a_short_sum_over_its_roots():
    weights, rates, c = sp.symbols("A1:4"), sp.symbols("beta1:4"), sp.Symbol("c")
    model = rs.CramerLundberg(rs.ExponentialMixture(weights, rates), premium=c)
    phi, values = (
        model.gerber_shiu(rs.y),
        dict(zip((*weights, *rates, c), (0.3, 0.5, 0.2, 0.5, 2, 5, 1.2), strict=True)),
    )
    named = {symbol.name: value for symbol, value in values.items()}
    roots = [complex(root.subs(values)) for root in model.lundberg_roots().R]
    assert read_back(str(phi), roots, named | {"u": 2}) == close(phi(2, **named), rel=1e-10)
    assert r"\sum_{k=1}^{3}" in phi.latex()
    assert not re.search(r"sqrt|mathrm\{i\}", phi.latex())
    assert len(str(phi)) < 500


def test_textbook_forms():
    beta, lam, c, delta = sp.symbols("beta lambda c delta", positive=True)
    model = rs.CramerLundberg(rs.Exponential(beta), rate=lam, premium=c)
    assert r"\frac{\lambda}{c \beta} e^{-(\beta - \lambda/c) u}" in model.ruin_probability().latex()
    assert r"\frac{\beta - R}{\beta} e^{-R u}" in model.gerber_shiu(delta=delta).latex()
    mixed = rs.CramerLundberg(rs.ExponentialMixture([0.5, 0.5], [3, 7]), rate=3, premium=1).ruin_probability()
    assert mixed.latex() == r"\psi(u) = \frac{24 e^{-u} + e^{-6 u}}{35}"


def test_a_root_is_marked_when_a_parameter_has_its_name():
    phi = rs.CramerLundberg(rs.Exponential(1), premium=sp.Symbol("R")).gerber_shiu(delta=1)
    assert r"e^{-\tilde{R} u}" in phi.latex()


def test_the_variable_of_a_transform_counts_once_in_an_exponent():
    assert "exp(-2*xi)" in str(rs.CramerLundberg(rs.Constant(2), premium=3).gerber_shiu_transform())


def test_fitted_parameters_print_as_they_were_typed():
    law = rs.Weibull(2.123456789012, 1.23456789123)
    assert "2.123456789012" in str(rs.CramerLundberg(law, premium=3).ruin_probability())
    assert len(str(law.density)) < 250
    assert float(rs.Gamma(1e6 + 0.5, 1e6).density.subs(rs.x, 1)) == close(398.942, rel=1e-5)


def test_a_number_common_to_both_sums_of_a_quotient_cancels():
    assert "2*exp" not in str(rs.Brownian(sp.Symbol("mu"), sp.Symbol("sigma")).exit_below(sp.Symbol("delta")))
