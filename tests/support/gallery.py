"""Every quantity, over models that stress the display. `python -m support.gallery`, in tests/, prints them as LaTeX."""

import sympy as sp

import ruinsym as rs
from ruinsym import x, y
from support.quantities import call, displayed_methods

beta, lam, c, delta, sigma, h, q, v = sp.symbols("beta lambda c delta sigma h q v", positive=True)
AWKWARD = [sp.Symbol(name) for name in ("rate_%&#", r"\input{x}$", "prämie~^_ a")]
MODELS = {
    "exponential": rs.CramerLundberg(rs.Exponential(beta), rate=lam, premium=c),
    "mixture": rs.CramerLundberg(rs.ExponentialMixture(sp.symbols("A1:4"), sp.symbols("beta1:4")), rate=lam, premium=c),
    "renewal": rs.SparreAndersen(rs.Erlang(3, 3), rs.Erlang(2, 2), premium=1.2),
    "stationary": rs.SparreAndersen(rs.Exponential(beta), rs.Erlang(2, lam), premium=c, first_wait="stationary"),
    "diffusion": rs.CramerLundberg(rs.Exponential(1), premium=1.2, volatility=sigma),
    "generic": rs.CramerLundberg(rs.Generic("p"), rate=lam, premium=c),
    "lomax": rs.CramerLundberg(rs.Lomax(3, 2), loading=0.2),
    "awkward names": rs.CramerLundberg(rs.Exponential(AWKWARD[0]), rate=AWKWARD[1], premium=AWKWARD[2]),
    "geometric": rs.DiscreteTime(rs.Geometric(q)),
    "table": rs.DiscreteTime(rs.Finite([0.55, 0.2, 0.15, 0.06, 0.04])),
}


def quantities(model):
    """The name and the result of each quantity that the model offers."""
    symbolic_rate, rate = (v, 0.9) if isinstance(model, rs.DiscreteTime) else (delta, 0.05)
    if model.ruin_probability().parameters:
        rate = symbolic_rate
    for name in displayed_methods(type(model)):
        try:
            yield name, call(model, name, rate)
        except (rs.NotOfferedError, rs.DoesNotExistError):
            continue


def specials():
    exponential, large = MODELS["exponential"], rs.SparreAndersen(rs.Erlang(20, 20), rs.Erlang(10, 10), premium=1.2)
    yield "radicals", exponential.gerber_shiu(delta=delta).radicals()
    yield "large claim", exponential.gerber_shiu(x + y > h)
    yield "layer", MODELS["renewal"].gerber_shiu(sp.Min(sp.Max(x + y - 2, 0), 3))
    yield "derivative", MODELS["mixture"].gerber_shiu(delta=delta).diff(c)
    yield "order 30", large.ruin_probability()
    yield "order 30, rounded", large.ruin_probability().rounded()
    mixture = rs.ExponentialMixture([1 / 12] * 12, range(1, 13))
    yield "twelve rates", rs.CramerLundberg(mixture, loading=0.1).ruin_probability()


def document(entries):
    body = "\n".join(f"\\noindent {name.replace('_', ' ')}\n\\[{result.latex()}\\]\n" for name, result in entries)
    return "\n".join([r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}", body, r"\end{document}"])


if __name__ == "__main__":
    named = ((f"{title}: {name}", result) for title, model in MODELS.items() for name, result in quantities(model))
    print(document([*named, *specials()]))
