"""The readers of arguments, on a quantity that is the argument itself."""

import pickle

import pytest
import sympy as sp

import ruinsym as rs
from ruinsym.algebra.graph import as_node
from ruinsym.formula.result import Result
from ruinsym.models.arguments import count_or_all, nonnegative, positive, real, switch, whole, word
from ruinsym.theory.labels import letter

MODEL = rs.Brownian(1, 2)
a = sp.Symbol("a")


def echo(process, rate):
    return Result(letter("r"), (), as_node(rate), process.case)


def test_an_argument_without_a_reader_is_an_error():
    with pytest.raises(TypeError, match=r"rate has no reader.*rate=positive\(rate\)"):
        MODEL._formula(echo, rate=0.1)


@pytest.mark.parametrize(
    ("argument", "wanted"),
    [(real(-0.1), sp.Rational(-1, 10)), (nonnegative(0), 0), (positive(a), a), (whole(3.0), 3), (count_or_all(2), 2)],
)
def test_the_theory_gets_the_exact_value(argument, wanted):
    assert MODEL._formula(echo, rate=argument).expr == wanted


@pytest.mark.parametrize(
    ("argument", "error", "message"),
    [
        (real(float("inf")), rs.ParameterError, "finite real number"),
        (real("1"), TypeError, "a real number"),
        (nonnegative(-0.1), rs.ParameterError, "zero or positive, got -0.1"),
        (positive(0), rs.ParameterError, "positive, got 0"),
        (whole(2.5), rs.ParameterError, "an integer"),
        (whole(a), rs.ParameterError, "an integer"),
        (whole(5, 1, 4), rs.ParameterError, "past the limit of 4"),
        (count_or_all(0), rs.ParameterError, "at least 1"),
        (switch(1), TypeError, "True or False"),
        (word("c", "a", "b"), rs.ParameterError, '"a" or "b"'),
    ],
)
def test_a_bad_value_is_refused_by_its_name(argument, error, message):
    with pytest.raises(error, match=f"^rate .*{message}"):
        MODEL._formula(echo, rate=argument)


def test_the_reader_stays_with_the_formula():
    formula = pickle.loads(pickle.dumps(MODEL._formula(echo, rate=positive(1 / a))))
    assert formula(a=[2, 4]).tolist() == [0.5, 0.25]
    with pytest.raises(rs.ParameterError, match="rate must be positive"):
        formula(a=[2, -4])
    with pytest.raises(rs.ParameterError, match="rate must be finite"):
        formula.subs(a=0)
