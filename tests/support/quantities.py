"""One formula of each quantity, from a model and its force of interest or its discount."""

import ruinsym as rs


def _plain(*names):
    return {name: lambda model, _, name=name: getattr(model, name)() for name in names}


def _shared(keyword):
    def call(name, *arguments, **options):
        return lambda model, rate: getattr(model, name)(*arguments, **{keyword: rate}, **options)

    return call, {
        **_plain("ruin_probability", "lundberg_bound"),
        **{name: call(name) for name in ("adjustment_coefficient", "asymptotic", "gerber_shiu_transform")},
        **{name: call(name) for name in ("joint_density", "surplus_density", "deficit_density")},
        "of deficit": call("gerber_shiu", rs.y),
        "of both": call("gerber_shiu", rs.x * rs.y),
        "moment": call("moment", time=1, conditional=True),
        "covariance": lambda model, _: model.covariance("time", "surplus"),
        "g": lambda model, rate: model.renewal_equation(**{keyword: rate}).g,
        "h": lambda model, rate: model.renewal_equation(rs.y, **{keyword: rate}).h,
    }


_call, QUANTITIES = _shared("delta")
QUANTITIES |= {
    **{name: _call(name) for name in ("ruin_by_claim", "survival_transform", "recovery_value", "time_in_deficit")},
    **{name: _call(name) for name in ("first_passage", "upcrossings", "scale_function", "exit_above", "exit_below")},
    **{name: _call(name) for name in ("dividends", "capital_injections")},
    "creeping": _call("ruin_by_creeping"),
    "three injections": _call("capital_injections", count=3),
    "at claim": _call("ruin_at_claim", 2),
    "density at claim": _call("joint_density_at_claim", 3),
}

_call, DISCRETE_QUANTITIES = _shared("discount")
DISCRETE_QUANTITIES |= {
    **_plain("finite_time_ruin_probability", "ruin_time_density", "joint_time_density"),
    **{part: lambda model, v, part=part: getattr(model.compound_geometric(v), part) for part in ("beta", "l", "k")},
    "factorial moment": _call("moment", time=2, deficit=2, factorial=True),
}
