"""More points than any memory holds are refused before memory is taken."""

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs

MODEL = rs.CramerLundberg(rs.Exponential(1), premium=2)
PSI = MODEL.ruin_probability()
SYMBOLIC = rs.CramerLundberg(rs.Exponential(1), premium=sp.Symbol("c"))
OBSERVED = rs.CramerLundberg(rs.Empirical([1, 2]), loading=0.2)
ROW = np.linspace(0.1, 0.9, 10**5)
MANY = range(10**10)
CALLS = {
    "range": lambda: PSI(MANY),
    "longest range": lambda: PSI(range(10**30)),
    "nested lists": lambda: PSI([[0] * 10**5] * 10**5),
    "list of ranges": lambda: PSI.error([MANY]),
    "view": lambda: PSI(np.broadcast_to(1, (10**5, 10**5))),
    "masked view": lambda: PSI(np.ma.array(np.broadcast_to(1.0, (10**10,)))),
    "variables": lambda: MODEL.deficit_density()(ROW, ROW[:, None]),
    "parameters": lambda: SYMBOLIC.ruin_probability().lambdify()(ROW, ROW[:, None]),
    "plot": lambda: PSI.plot(MANY),
    "contours": lambda: MODEL.deficit_density().plot(ROW, ROW),
    "capital": lambda: MODEL.required_capital(ROW, ROW[:, None]),
    "capital with symbols": lambda: SYMBOLIC.required_capital(0.1, MANY),
    "premium": lambda: MODEL.required_premium(0.1, MANY),
    "retention": lambda: MODEL.optimal_retention("quota_share", 2, MANY),
    "bootstrap": lambda: OBSERVED.bootstrap_interval(ROW, resamples=10**5),
    "fit": lambda: rs.fit_mixture(MANY),
    "observations": lambda: rs.Empirical(MANY),
    "weights": lambda: rs.Empirical([1], np.broadcast_to(1.0, (10**10,))),
    "masses": lambda: rs.Finite(MANY),
    "rates": lambda: rs.GeneralizedErlang(range(1, 10**30)),
    "sample": lambda: rs.Exponential(1).sample(10**10),
    "simulation": lambda: MODEL.simulate(1, paths=10**10),
    "long simulation": lambda: MODEL.simulate(1, 10**10),
    "long paths": lambda: MODEL.sample_paths(1, 10**10),
    "cells": lambda: MODEL.ruin_probability_bounds(10**10),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_refusal_states_the_limit(name):
    with pytest.raises(rs.ParameterError, match="limit of"):
        CALLS[name]()


@pytest.mark.parametrize("points", [range(0), range(5, 0), range(3), range(7, 0, -3), [range(2), range(2)]])
def test_short_ranges_are_points(points):
    assert np.array_equal(PSI(points), PSI(np.array(points)))
