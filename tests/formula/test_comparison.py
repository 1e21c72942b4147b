"""An edit is held to the formula before it: the right one passes, and a wrong one fails, in balls and in floats."""

import pytest
import sympy as sp

import ruinsym as rs
from ruinsym.formula.formula import recipe_of
from ruinsym.formula.operations import Differentiation, Radicals, Rounding, Substitution
from ruinsym.formula.recipes import Edited
from ruinsym.formula.report import BALLS, FLOATS

c = sp.Symbol("c")
INPUTS = {"u": sp.Rational(3, 2), "c": sp.Rational(7, 4)}
CLAIMS = {BALLS: rs.Erlang(2, 2), FLOATS: rs.Gamma(1.5, 1.5)}
SENTENCES = {
    Differentiation("c"): "the derivative in c agrees with a difference quotient of the formula before diff",
    Substitution(
        (("u", sp.S(2)),)
    ): "the formula after subs agrees with the formula before it, taken at the given values",
    Radicals(): "the formula has the same value with radicals as with named roots",
    Rounding(8): "the rounded formula agrees with the unrounded one to about 8 digits",
}


def ruin_probability(claims, rate=1):
    return Edited(recipe_of(rs.CramerLundberg(claims, rate=rate, premium=c).ruin_probability()))


@pytest.mark.parametrize("method", CLAIMS)
@pytest.mark.parametrize("operation", SENTENCES, ids=lambda operation: type(operation).__name__)
def test_the_edit_of_the_same_formula_passes_and_that_of_another_fails(operation, method):
    before, other = ruin_probability(CLAIMS[method]), ruin_probability(CLAIMS[method], rate=1.01)
    right = operation.check(before, before.edited(operation), INPUTS)
    wrong = operation.check(before, other.edited(operation), INPUTS)
    assert right[:3] == (SENTENCES[operation], True, method)
    assert wrong[:3] == (SENTENCES[operation], False, method)


def test_verify_reports_each_edit_in_order():
    psi = rs.CramerLundberg(rs.Exponential(1), premium=c).ruin_probability()
    report = psi.diff(c).subs(u=2).radicals().rounded(8).verify()
    assert report
    assert [check.condition for check in report.checks[-4:]] == list(SENTENCES.values())
