"""The other tools, each in a process of its own. A peer that is not installed raises Unavailable."""

import json
import shutil
import subprocess
import sys


class Unavailable(Exception):
    pass


def _run(command, source, limit=900):
    done = subprocess.run(command, input=source, capture_output=True, text=True, timeout=limit, check=False)
    if done.returncode:
        raise Unavailable((done.stderr.strip().splitlines() or ["it failed"])[-1])
    return done.stdout.strip().splitlines()[-1]


def actuar(m, n, points, premiums, checks):
    """Seconds to evaluate `points` values, to build and evaluate 10^4, and to rebuild once for each premium."""
    if not shutil.which("Rscript"):
        raise Unavailable("Rscript is not on the path")
    # actuar's renewal solution holds only for premium.rate = 1, so the premium goes into the rate of the waits.
    source = f"""
    suppressMessages(library(actuar))
    claims <- list(shape = {m}, rate = {m})
    build <- function(c) ruin("Erlang", claims, "Erlang", list(shape = {n}, rate = {n} / c), maxit = 10000)
    best <- function(work) min(replicate(2, system.time(work())[["elapsed"]]))
    psi <- build(1.2)
    kernel <- system.time(psi(seq(0, 50, length.out = {points})))[["elapsed"]]
    whole <- best(function() build(1.2)(seq(0, 50, length.out = 10000)))
    sweep <- system.time(for (c in seq(1.1, 2, length.out = {premiums})) build(c)(10))[["elapsed"]]
    cat(format(c(kernel, whole, sweep, psi(c({", ".join(map(str, checks))}))), digits = 17), "\\n")
    """
    kernel, whole, sweep, *values = map(float, _run(["Rscript", "-"], source).split())
    return kernel, whole, sweep, values


def sympy_inverse(transform, limit):
    """Seconds that SymPy takes to invert `transform`, given as source in xi; None if it does not finish."""
    source = f"""
import time, sympy as sp
xi, u = sp.Symbol("xi"), sp.Symbol("u", positive=True)
start = time.perf_counter()
found = sp.inverse_laplace_transform({transform}, xi, u)
assert not found.has(sp.InverseLaplaceTransform), "SymPy left the inverse unevaluated"
print(time.perf_counter() - start)
"""
    try:
        return float(_run([sys.executable, "-"], source, limit + 1))
    except subprocess.TimeoutExpired:
        return None


def aggregate(python, checks):
    """Seconds for ψ with Lomax(3, 2) claims and loading 0.2 on 2^20 points, and its values at `checks`."""
    source = f"""
import json, time, numpy as np
from aggregate import build
def work():
    model = build("agg L 1 claim sev 2 * lomax 3 poisson", log2=20, bs=1 / 256)
    ruin = model.pollaczeck_khinchine(0.2)[0]
    return np.interp({list(checks)}, ruin.index, ruin.values).tolist()
times = []
for _ in range(3):
    start = time.perf_counter()
    values = work()
    times.append(time.perf_counter() - start)
print(json.dumps([min(times), values]))
"""
    return json.loads(_run([python, "-"], source))
