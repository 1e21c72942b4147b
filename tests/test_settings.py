"""No value, text or call depends on the global settings of a library, and the settings come back as they were."""

import contextlib
import decimal
import signal
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import special

import ruinsym as rs
from ruinsym.late_imports import imported

CUBIC = 1 / (rs.xi**3 + rs.xi + 3)


@contextlib.contextmanager
def flint_at(prec, cap):
    before = flint.ctx.prec, flint.ctx.cap
    flint.ctx.prec, flint.ctx.cap = prec, cap
    try:
        yield
    finally:
        flint.ctx.prec, flint.ctx.cap = before


@contextlib.contextmanager
def odd_settings():
    with (
        np.printoptions(legacy="1.13", precision=3),
        np.errstate(all="raise"),
        special.errstate(all="raise"),
        mpmath.workdps(5),
        flint_at(8, 2),
        decimal.localcontext(prec=3, traps=[decimal.Inexact, decimal.FloatOperation]),
        sp.evaluate(False),
        warnings.catch_warnings(action="error"),
    ):
        yield


def settings():
    shared = mpmath.mp.prec, flint.ctx.prec, flint.ctx.cap
    return np.get_printoptions(), np.geterr(), special.geterr(), shared, decimal.getcontext().prec, str(rs.x + rs.x)


def closed_form():
    model = rs.SparreAndersen(rs.Erlang(3, np.float64(3.12345678901234)), rs.Erlang(2, 2), premium=1.2)
    psi = model.ruin_probability()
    values = psi(np.float64(1e-320)), psi(1e4), psi([0, 1e5]).tolist(), psi.lambdify()(3), psi.error(2)
    return repr(model), model.loading, repr(psi), psi.latex(), psi.expr, psi.evalf(900, digits=30), values


def symbolic():
    phi = rs.CramerLundberg(rs.Exponential(1), premium=sp.Symbol("c")).gerber_shiu(rs.y, 0.1)
    return repr(phi), phi.diff("c")(1, c=[1.1, 2]).tolist(), repr(phi.subs(c=2).rounded(8)), phi.to_python()


def numerical():
    model = rs.CramerLundberg(rs.Gamma(2.5, 2.5), loading=0.2)
    return model.ruin_probability()(10), model.required_capital(0.01), model.claims.density, model.claims.moment(2)


def special_functions():
    return rs.CramerLundberg(rs.LogNormal(0, 1), loading=0.2).subexponential_asymptote()([1, 1e30]).tolist()


def discrete():
    psi = rs.DiscreteTime(rs.Poisson(0.7)).ruin_probability()
    return repr(psi), psi([0, 5, 2000]).tolist(), psi.evalf(3, digits=20)


def algebra():
    roots = rs.CramerLundberg(rs.Erlang(3, 3), premium=2).lundberg_roots(0.1)
    return repr(roots), rs.inverse_laplace(CUBIC), rs.inverse_pgf(CUBIC, rs.xi)


def observed():
    return repr(rs.Empirical(np.array([1.2345678, 2], np.float32))), repr(rs.Exponential(np.float32(1.2345678)))


def simulated():
    run = rs.CramerLundberg(rs.Erlang(2, 2), premium=1.5).simulate(3, paths=200, seed=1)
    return repr(run), repr(run.ruin_probability()), run.weight.tolist()


@pytest.mark.parametrize(
    "work", [closed_form, symbolic, numerical, special_functions, discrete, algebra, observed, simulated]
)
def test_results_do_not_depend_on_settings(work):
    with odd_settings():
        before = settings()
        found = work()
        assert settings() == before
    assert found == work()


def test_settings_come_back_after_an_error():
    with odd_settings():
        before = settings()
        with pytest.raises(rs.ParameterError, match=r"got -0\.12345678901234$"):
            rs.Exponential(np.float64(-0.12345678901234))
        assert settings() == before


def test_another_thread_sees_no_change_during_a_call():
    def penalty(x, y):
        if not seen:
            seen.append(pool.submit(settings).result())
        return y

    seen = []
    with ThreadPoolExecutor(1) as pool, odd_settings():
        before = pool.submit(settings).result()
        rs.CramerLundberg(rs.Exponential(1), premium=2).simulate(0, paths=10, seed=1).gerber_shiu(penalty)
    assert seen == [before]


def test_a_warning_points_at_the_line_of_the_user():
    with pytest.warns(rs.AccuracyWarning) as caught:
        rs.CramerLundberg(rs.Lomax(2.1, 1), loading=0.2).simulate(1, 20, paths=3000, seed=1).gerber_shiu(rs.y**3)
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs signals for threads")
def test_ctrl_c_does_not_cut_a_late_import_short(tmp_path, monkeypatch):
    (tmp_path / "slow_library.py").write_text(
        "import signal, sys, threading\n"
        "signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)\n"
        "sys.ctrl_c_has_arrived.wait(10)\n"
        "is_whole = True\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "ctrl_c_has_arrived", threading.Event(), raising=False)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            imported("slow_library")
    finally:
        signal.signal(signal.SIGINT, handler)
    started = sys.modules["slow_library"]
    sys.ctrl_c_has_arrived.set()
    assert imported("slow_library") is started
    assert sys.modules.pop("slow_library").is_whole


def test_the_array_of_the_user_stays_writable():
    points = np.arange(3.0)
    rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability()(points)
    assert points.flags.writeable


def test_a_law_is_built_under_the_own_settings_too():
    a = sp.Symbol("a", positive=True)
    expected = repr(rs.Gamma(2, mean=a + a))
    total = a + a
    with sp.evaluate(False):
        law = rs.Gamma(2, mean=total)
    assert repr(law) == expected
