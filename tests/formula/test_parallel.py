"""Formulas and kernels go between processes, and threads share them."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import sympy as sp

import ruinsym as rs

c = sp.Symbol("c")
PREMIUMS = np.linspace(0.9, 2, 12)


def formula(premium=c):
    return rs.SparreAndersen(rs.Erlang(3, 3), rs.Erlang(2, 2), premium=premium).gerber_shiu(rs.x, 0.05)


def test_a_process_pool_runs_kernels_and_formulas():
    phi, heavy = formula(), rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2).ruin_probability()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = list(pool.map(phi.lambdify(c, rs.u), PREMIUMS, [5] * len(PREMIUMS)))
        assert pool.submit(heavy, 5).result() == heavy(5)
    np.testing.assert_allclose(found, phi(5, c=PREMIUMS), rtol=1e-12)


def test_threads_share_a_kernel_while_others_ask_for_many_digits():
    phi, u = formula(), np.linspace(0, 20, 3000)
    kernel = phi.lambdify(rs.u, c)

    def work(premium):
        return kernel(u, premium), phi.evalf(3, c=premium, digits=int(40 * premium))

    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(work, PREMIUMS))
    for premium, (values, digits) in zip(PREMIUMS, found, strict=True):
        alone = formula(premium)
        np.testing.assert_allclose(values, alone(u), rtol=1e-12)
        assert abs(digits / alone.evalf(3, digits=100) - 1) < 10.0 ** (1 - int(40 * premium))


def test_edits_and_expressions_pickle():
    phi = formula().diff(c).subs(c=1.2)
    copy = pickle.loads(pickle.dumps(phi))
    assert copy == phi
    assert hash(copy) == hash(phi)
    assert copy(1) == phi(1)
    assert float(pickle.loads(pickle.dumps(phi.expr)).subs(rs.u, 1)) == float(phi.expr.subs(rs.u, 1))
