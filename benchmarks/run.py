"""Time ruinsym beside its peers, on the same work in the same run: python benchmarks/run.py [PART ...]."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time

import mpmath
import numpy as np
import peers
import sympy as sp
from measuring import Table, duration, fresh, peak_bytes, relative_error, seconds

import ruinsym as rs

MODELS = {(3, 2): (200, 2), (10, 5): (300, 10), (20, 10): (1000, 30)}  # targets against actuar: kernel, new model
CHECKS = [0, 1, 5, 20, 50]
HEAVY_CHECKS = [0.5, 5, 50, 500]
HEAVY_GRID = np.linspace(0.5, 500, 1000)
SYMPY_LIMIT = 20


def erlang_model(m, n, premium=1.2):
    return rs.SparreAndersen(rs.Erlang(m, m), rs.Erlang(n, n), premium=premium)


def erlang_terms(m, n):
    """The roots R_k and coefficients of ψ at 60 digits, by mpmath alone."""
    with mpmath.workdps(60):
        xi = sp.Symbol("xi")
        polynomial = sp.Poly((n - sp.Rational(6, 5) * xi) ** n * (m + xi) ** m - n**n * m**m, xi)
        values = [mpmath.mpf(c.p) / c.q for c in polynomial.all_coeffs()[:-1]]
        roots = [-z for z in mpmath.polyroots(values, maxsteps=500, extraprec=400) if mpmath.re(z) < 0]
        return [(r, (1 - r / m) ** m * mpmath.fprod(q / (q - r) for q in roots if q is not r)) for r in roots]


def true_values(terms):
    with mpmath.workdps(60):
        return [float(mpmath.re(sum(c * mpmath.exp(-r * u) for r, c in terms))) for u in CHECKS]


def by_hand(terms):
    """The same sum as one would write it in NumPy, with conjugate pairs taken together."""
    numbers = [(complex(r), complex(c)) for r, c in terms]
    real = [(r.real, c.real) for r, c in numbers if abs(r.imag) < 1e-30]
    pairs = [(r.real, r.imag, 2 * abs(c), np.angle(c)) for r, c in numbers if r.imag > 1e-30]

    def psi(u):
        total = sum(c * np.exp(-r * u) for r, c in real)
        for decay, frequency, size, phase in pairs:
            total += size * np.exp(-decay * u) * np.cos(frequency * u - phase)
        return total

    return psi


def kernels(table, options):
    for m, n in MODELS:
        terms, psi = erlang_terms(m, n), erlang_model(m, n).ruin_probability()
        kernel, hand, truth = psi.lambdify(rs.u), by_hand(terms), true_values(terms)
        errors = [relative_error(f(np.array(CHECKS, float)), truth) for f in (kernel, hand)]
        for power in (5, 7):
            u, repeats = np.linspace(0, 50, 10**power), 9 if power == 5 else 2
            times = [seconds(lambda f=f, u=u: f(u), repeats) for f in (kernel, hand)]
            table.row(f"Kernel, 10^{power} points, E({m},{n})", "NumPy by hand", *times, within=1, errors=errors)
        plain = sp.lambdify(rs.u, psi.rounded(16).expr)
        times = [seconds(lambda f=f: [f(2.5) for _ in range(200)], least=0.05) / 200 for f in (kernel, plain)]
        table.row(f"One scalar call, E({m},{n})", "sympy.lambdify", *times, within=2)


def actuar(table, options):
    u, few, premiums = np.linspace(0, 50, 10**5), np.linspace(0, 50, 10**4), np.linspace(1.1, 2, 10**4)
    for (m, n), (kernel_target, model_target) in MODELS.items():
        swept = (m, n) == (3, 2)
        theirs, whole, sweep, values = peers.actuar(m, n, len(u), len(premiums) if swept else 1, CHECKS)
        kernel, truth = erlang_model(m, n).ruin_probability().lambdify(rs.u), true_values(erlang_terms(m, n))
        errors = [relative_error(found, truth) for found in (kernel(CHECKS), values)]
        ours = seconds(lambda kernel=kernel: kernel(u), 9)
        table.row(f"Kernel, 10^5 points, E({m},{n})", "actuar", ours, theirs, kernel_target, errors=errors)
        ours = seconds(lambda m=m, n=n: erlang_model(m, n, fresh(1.2)).ruin_probability()(few))
        table.row(f"New model to 10^4 values, E({m},{n})", "actuar", ours, whole, model_target)
        if swept:
            c = sp.Symbol("c")
            kernel = erlang_model(m, n, c).ruin_probability().lambdify(rs.u, c)
            ours = seconds(lambda kernel=kernel: kernel(10, premiums))
            table.row("10^4 premiums, E(3,2)", "actuar, rebuilt for each", ours, sweep, 200)


def derivations(table, options):
    laws = {"three-term mixture": rs.ExponentialMixture([0.3, 0.5, 0.2], [0.5, 2, 5]), "Erlang(5)": rs.Erlang(5, 5)}
    for name, law in laws.items():
        transform = rs.CramerLundberg(law, premium=1.2).gerber_shiu_transform().expr
        theirs = peers.sympy_inverse(str(sp.cancel(transform)), SYMPY_LIMIT)
        ours = seconds(lambda law=law: rs.CramerLundberg(law, premium=fresh(1.2)).ruin_probability().expr)
        against = "SymPy's inverse" + ", unfinished at the limit" * (theirs is None)
        table.row(f"Deriving ψ and its .expr, {name}", against, ours, theirs or SYMPY_LIMIT, 500)


def lomax_by_mpmath(points, digits):
    def transform(z):
        tail = 2 * mpmath.exp(2 * z) * mpmath.expint(3, 2 * z)  # of the survival function; the mean is 1
        return (1 - tail) / (z * (mpmath.mpf("1.2") - tail))

    with mpmath.workdps(digits):
        return [float(mpmath.invertlaplace(transform, u, method="dehoog")) for u in points]


def heavy_time(law):
    return seconds(lambda: rs.CramerLundberg(law(), loading=0.2).ruin_probability()(HEAVY_GRID))


def heavy_tails(table, options):
    truth = lomax_by_mpmath(HEAVY_CHECKS, 40)
    ours = heavy_time(lambda: rs.Lomax(3, fresh(2)))
    error = relative_error(rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2).ruin_probability()(HEAVY_CHECKS), truth)
    work = "New Lomax(3, 2) model to 1,000 values"
    theirs = 50 * seconds(lambda: lomax_by_mpmath(HEAVY_GRID[::50], 15), 1)
    errors = error, relative_error(lomax_by_mpmath(HEAVY_CHECKS, 15), truth)
    table.row(work, "mpmath.invertlaplace (every 50th, × 50)", ours, theirs, 1000, errors=errors)
    for name, law in (
        ("LogNormal", lambda: rs.LogNormal(fresh(-0.5), 1)),
        ("Weibull", lambda: rs.Weibull(0.5, fresh(0.5))),
    ):
        table.row(f"The same for {name}", "Lomax", heavy_time(law), ours, within=5)
    try:
        theirs, values = peers.aggregate(options.aggregate_python, HEAVY_CHECKS)
        table.row(work, "aggregate, 2^20 points", ours, theirs, 1, errors=(error, relative_error(values, truth)))
    except peers.Unavailable as reason:
        table.skipped["aggregate"] = reason


def discrete_values(count):
    return rs.DiscreteTime(rs.Poisson(fresh(0.999))).gerber_shiu(discount=1 - 1e-9)(np.arange(count + 1))


def discrete(table, options):
    long, short = (seconds(lambda count=count: discrete_values(count), 2) for count in (10**6, 10**5))
    table.row("Discrete φ, Poisson claims, u to 10^6", "u to 10^5", long, short, within=15)


def simulation(table, options):
    # From this surplus no path is ruined, so each draws a wait and a claim about `horizon` times.
    model, paths, horizon = rs.CramerLundberg(rs.Exponential(1), premium=1.2), 20_000, 500
    ours = seconds(lambda: model.simulate(1000, horizon=horizon, paths=paths, seed=1), 3)
    generator = np.random.default_rng(1)
    theirs = seconds(lambda: [generator.exponential(1.0, paths).size for _ in range(2 * horizon)], 3)
    table.row("Simulating 10^7 claims", "drawing the random numbers", ours, theirs, within=3)


def importing(table, options):
    with tempfile.TemporaryDirectory() as cache:
        # Both sides load compiled code, as after an installation, even where the environment says not to write it.
        settings = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        commands = ([sys.executable, "-c", source] for source in ("import ruinsym", "import sympy, numpy"))
        runs = [lambda c=c: subprocess.run(c, check=True, env=settings) for c in commands]
        times = np.min([[seconds(run, 1) for run in runs] for _ in range(12)], axis=0)
    table.row("import ruinsym", "import sympy, numpy", *times, within=1.3)


def growth():
    print("\n| Order | Model | Deriving ψ | Then the first value | Then LaTeX |\n|---|---|---|---|---|")
    for m, n in ((7, 3), (20, 10), (67, 33), (100, 50)):
        runs = []
        for _ in range(3):
            marks = [time.perf_counter()]
            psi = erlang_model(m, n, fresh(1.2)).ruin_probability()
            for step in (lambda f: f, lambda f: f(1), rs.Formula.latex):
                step(psi)
                marks.append(time.perf_counter())
            runs.append(np.diff(marks))
        print(f"| {m + n} | E({m},{n}) |", " | ".join(map(duration, np.min(runs, axis=0))), "|")


def memory():
    c, u = sp.Symbol("c"), np.linspace(0, 50, 10**7)
    works = {
        "Kernel, E(20,10)": (u.size, lambda: erlang_model(20, 10).ruin_probability()(u)),
        "Premiums, E(3,2)": (10**5, lambda: erlang_model(3, 2, c).ruin_probability()(10, c=np.linspace(1.1, 2, 10**5))),
        "ψ, Lomax(3, 2)": (10**6, lambda: rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2).ruin_probability()(u[::10])),
        "Discrete φ, Poisson claims": (10**7, lambda: discrete_values(10**7 - 1)),
    }
    print("\n| Work | Values | Output | Peak memory, output included |\n|---|---|---|---|")
    for name, (count, work) in works.items():
        print(f"| {name} | {count:,} | {8 * count / 1e6:.3g} MB | {peak_bytes(work) / 1e6:.3g} MB |", flush=True)


def main():
    races = {f.__name__: f for f in (kernels, actuar, derivations, heavy_tails, discrete, simulation, importing)}
    scalings = {f.__name__: f for f in (growth, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(races | scalings)}; all by default")
    parser.add_argument("--aggregate-python", default=sys.executable, help="a Python that has aggregate installed")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(races | scalings):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, SymPy {sp.__version__}, {platform.machine()}\n")
    table = Table()
    for name in (name for name in options.parts or races if name in races):
        try:
            races[name](table, options)
        except peers.Unavailable as reason:
            table.skipped[name] = reason
    for name in (name for name in options.parts or scalings if name in scalings):
        scalings[name]()
    print("\nSkipped:", "; ".join(f"{name} ({reason})" for name, reason in table.skipped.items()) or "none")


if __name__ == "__main__":
    main()
