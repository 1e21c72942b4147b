"""The variables of results."""

import sympy as sp

u, x, y, t, b = sp.symbols("u x y t b", nonnegative=True)
xi, s = sp.symbols("xi s")
