"""A form that supplies no more than it must gets all else from the defaults."""

import numpy as np
import sympy as sp
from scipy import stats

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE, ZERO, select
from ruinsym.laws.forms.form import Form
from ruinsym.laws.law import Law, form_of
from ruinsym.laws.parameters import Inputs
from ruinsym.numerics.panels.measure import Measure
from support.closeness import close
from support.law_checks import Reference, check_law


class Ramp(Law):
    """The density 2x/top² up to `top`."""

    def __init__(self, top):
        inputs = Inputs()
        end = inputs.positive(top, "top")
        self._define(RampForm(end), inputs, top=end)


class RampForm(Form):
    abscissa = None

    def __init__(self, end):
        self.end, self.kinks = end, (end,)

    def density(self, z):
        return select(self.end - z, 2 * z / self.end**2, ZERO)

    def survival(self, z):
        return select(self.end - z, ONE - (z / self.end) ** 2, ZERO)

    def moment(self, k):
        return 2 * self.end**k / (k + 2)

    def _measure(self):
        return Measure.of_log_density(np.log, [0.5], kinks=[1.0], end=1.0).scaled(to_float(self.end))


def test_what_a_law_must_supply_is_abstract():
    assert Form.__abstractmethods__ == {"density", "survival", "moment", "abscissa", "_measure"}


def test_the_defaults_give_the_law():
    check_law(Ramp(3), Reference(stats.powerlaw(2, scale=3).pdf, cuts=[3]))


def test_the_defaults_give_its_derived_laws():
    check_law(Ramp(3).equilibrium(), Reference(lambda x: stats.powerlaw(2, scale=3).sf(x) / 2, cuts=[3]))
    assert float(Ramp(3).capped(1).mean) == close(26 / 27, rel=1e-13)


def test_the_parameters_are_those_of_the_density():
    assert {symbol.name for symbol in form_of(Ramp(sp.Symbol("a", positive=True))).free} == {"a"}
