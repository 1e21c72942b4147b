"""A model that nobody holds any more is freed, with all that was computed for it."""

import gc
import weakref

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from ruinsym.algebra import graph
from ruinsym.algebra.sympy_bridge.named_values import NamedValue
from ruinsym.formula.formula import result_of

CL, SA = rs.CramerLundberg, rs.SparreAndersen
USES = {
    "heavy tail": lambda c: CL(rs.Lomax(3, 2), premium=c).ruin_probability(),
    "discounted": lambda c: CL(rs.Gamma(1 + c, 3 + c), premium=c).gerber_shiu(rs.y, 0.1),
    "closed form": lambda c: SA(rs.Erlang(3, 3), rs.Erlang(2, 2), premium=c).ruin_probability(),
    "any waits": lambda c: SA(rs.Erlang(2, 2), rs.Gamma(1.5, 1.5), premium=c).ruin_probability(),
    "horizon": lambda c: CL(rs.Exponential(1), premium=c).finite_time_ruin_probability().subs(t=5),
    "discrete": lambda c: rs.DiscreteTime(rs.Poisson(round(1 / c, 6))).ruin_probability(),
    "sample": lambda c: CL(rs.Empirical(np.linspace(0.1, c, 50)), loading=0.2).ruin_probability(),
    "python penalty": lambda c: CL(rs.Erlang(2, 2), premium=c).gerber_shiu(lambda x, y: c * y),
    "barrier": lambda c: CL(rs.Lomax(3, 2), premium=c).dividends(0.1).subs(b=4),
}


@pytest.mark.parametrize("kind", USES)
def test_the_graph_of_a_formula_dies_with_it(kind):
    formula = USES[kind](1.2345)
    assert formula(3) > 0
    node = weakref.ref(result_of(formula).node)
    del formula
    gc.collect()
    assert node() is None


def test_the_table_of_nodes_does_not_grow_with_the_number_of_models():
    def nodes_after(premiums):
        for premium in premiums:
            USES["heavy tail"](premium)(10)
        gc.collect()
        return len(graph._INTERNED)

    before = nodes_after([1.25])
    assert nodes_after([1.3, 1.35, 1.4, 1.45, 1.5]) <= before


def test_showing_a_formula_leaves_nothing_behind():
    def show(formula):
        assert str(formula) and formula.latex() and sp.lambdify(rs.u, formula.expr, "math")(1) > 0

    def held_after(premiums):
        for premium in premiums:
            show(USES["closed form"](premium))
        sp.core.cache.clear_cache()
        while gc.collect():  # an expression frees its graph, and the graph the classes of its roots
            pass
        return len(graph._INTERNED), len(NamedValue.__subclasses__())

    nodes, classes = held_after([1.25])
    later_nodes, later_classes = held_after([1.3, 1.35, 1.4])
    assert later_nodes <= nodes and later_classes <= classes
