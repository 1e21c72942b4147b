"""Plots hold the right numbers, carry labels, and can be drawn."""

import io
import sys

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure

import ruinsym as rs
from support.closeness import close

c = sp.Symbol("c")
MODEL = rs.CramerLundberg(rs.Exponential(1), premium=2)
PSI = rs.CramerLundberg(rs.Exponential(1), premium=c).ruin_probability()


@pytest.fixture
def ax():
    return Figure(figsize=(4, 3), dpi=30).subplots()


def draw(ax):
    ax.figure.savefig(io.BytesIO(), format="png")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_family_on_a_log_scale(ax):
    assert PSI.plot((0, 9), c=[2, 4], log=True, ax=ax, linestyle="--") is ax
    for line, premium in zip(ax.lines, (2, 4), strict=True):
        u, values = line.get_data()
        assert (u[0], u[-1], line.get_linestyle()) == (0, 9, "--")
        assert values == close(np.exp((1 / premium - 1) * u) / premium)
    assert (ax.get_yscale(), ax.get_xlabel(), ax.get_ylabel()) == ("log", "initial surplus $u$", r"$\psi(u)$")
    assert legend(ax) == ["$c$ = 2", "$c$ = 4"]
    draw(ax)


@pytest.mark.parametrize("premiums", [(1, 3), [1, 2, 3], np.linspace(1, 3, 20)])
def test_a_parameter_as_the_axis(ax, premiums):
    points, values = PSI.plot(u=0, c=premiums, ax=ax).lines[0].get_data()
    assert values == close(1 / points) and (points[-1], ax.get_xlabel()) == (3, "$c$")


def test_a_second_formula_joins_the_legend_and_keeps_the_labels(ax):
    ax.set_xlabel("capital")
    MODEL.lundberg_bound().plot(ax=MODEL.ruin_probability().plot(ax=ax), label="bound")
    assert legend(ax) == [r"$\psi(u)$", "bound"] and ax.get_xlabel() == "capital"


@pytest.mark.parametrize("mean", [1e-4, 1, 1e7])
@pytest.mark.parametrize("loading", [0.002, 0.2, 5])
def test_the_default_range_shows_the_decay_at_any_scale(ax, mean, loading):
    psi = rs.CramerLundberg(rs.Exponential(1 / mean), loading=loading).ruin_probability()
    values = psi.plot(ax=ax).lines[0].get_ydata()
    assert 1e-4 < values[-1] / values[0] < 0.03


def test_the_default_range_of_a_growing_function_and_of_a_hump(ax):
    assert MODEL.scale_function(0.5).plot(ax=ax).lines[0].get_xdata()[-1] == 10
    values = MODEL.dividends(0.01).plot(u=1, ax=ax).lines[1].get_ydata()
    assert 10 < values.argmax() < len(values) / 2
    values = rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2).dividends(0.02).plot(u=1, ax=ax).lines[2].get_ydata()
    assert values[-1] < values.max() / 10


@pytest.mark.parametrize("log", [False, True])
def test_contours(ax, log):
    MODEL.joint_density().plot(u=1, y=(0, 3), ax=ax, log=log)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_ylim()) == ("surplus before ruin $x$", "deficit $y$", (0, 3))
    assert ax.collections[0].zmax == close((1 - np.exp(-0.5) / 2) / np.e, rel=0.05)
    assert ax.figure.axes[1].get_ylabel() == "$f(u, x, y)$, $u$ = 1"
    draw(ax)


def test_whole_numbers(ax):
    model = rs.DiscreteTime(rs.Geometric(sp.Rational(1, 3)))
    u, values = model.ruin_probability().plot((0.5, 6), ax=ax).lines[0].get_data()
    assert u.tolist() == [1, 2, 3, 4, 5, 6] and values == close(0.5 ** (u + 1))
    assert model.joint_density().plot(u=2, ax=ax).collections[0].get_array().max() > 0
    draw(ax)


@pytest.mark.parametrize("name", ["a$b$c", r"\input{x}", "50%_of^", "ставка", "alpha"])
def test_a_symbol_name_stays_text(ax, name):
    psi = rs.CramerLundberg(rs.Exponential(1), premium=sp.Symbol(name)).ruin_probability()
    psi.plot(u=1, ax=ax, **{name: (2, 3)})
    psi.plot(ax=ax, **{name: [2, 3]})
    assert len(ax.lines) == 3
    draw(ax)


def test_roots(ax):
    model = rs.SparreAndersen(rs.Exponential(1), rs.GeneralizedErlang([3, 7, 12]), premium=7)
    assert model.lundberg_roots(25).plot(ax) is ax
    right, left = (line.get_xdata() for line in ax.lines[-2:])
    assert sorted(right) == close([3.85294, 5]) and -1 < left[0] < 0
    assert [text.get_text() for text in ax.texts] == ["(2)"] and "imaginary" in ax.get_ylabel()
    draw(ax)


def test_discrete_roots_lie_around_the_unit_circle(ax):
    rs.DiscreteTime(rs.Geometric(sp.Rational(1, 3))).lundberg_roots().plot(ax)
    assert [line.get_xdata()[0] for line in ax.lines[-2:]] == [1, 2] and "$s$" in ax.get_xlabel()


def test_sample_paths(ax):
    paths = MODEL.sample_paths(0, 20, paths=8, seed=1)
    assert paths.plot(ax, linewidth=2) is ax
    assert np.array_equal(ax.lines[3].get_ydata(), paths[3][1]) and ax.lines[3].get_linewidth() == 2
    assert ax.lines[8].get_xdata().tolist() == paths.ruin_time[np.isfinite(paths.ruin_time)].tolist()
    draw(ax)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda ax: PSI.plot(ax=ax), TypeError, "depends on c"),
        (lambda ax: PSI.plot(1, c=2, ax=ax), rs.ParameterError, "nothing to plot against"),
        (lambda ax: PSI.plot((3, 1), c=2, ax=ax), rs.ParameterError, "range for u"),
        (lambda ax: PSI.plot((-1, 1), c=2, ax=ax), rs.ParameterError, "zero or positive"),
        (lambda ax: PSI.plot(c=2, k=1, ax=ax), rs.ParameterError, "no variable or parameter k"),
        (lambda ax: PSI.plot(c=2, ax="left"), TypeError, "ax must be"),
        (lambda ax: PSI.plot(c=2, cmap="gray", ax=ax), TypeError, "cmap does not apply"),
        (lambda ax: PSI.diff(c).plot(c=2, log=True, ax=ax), rs.ParameterError, "positive values"),
        (lambda ax: MODEL.joint_density().plot(ax=ax), rs.ParameterError, "at most two axes"),
        (lambda ax: MODEL.joint_density().plot([1, 2], ax=ax), rs.ParameterError, "one set of contours"),
        (lambda ax: rs.Brownian(c, 1).lundberg_roots(1).plot(ax), rs.ParameterError, "give c a value"),
    ],
)
def test_bad_input(ax, call, error, words):
    with pytest.raises(error, match=words):
        call(ax)


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    for thing in (MODEL.ruin_probability(), MODEL.lundberg_roots(), MODEL.sample_paths(1, 1)):
        with pytest.raises(ImportError, match=r"ruinsym\[plot\]"):
            thing.plot()
