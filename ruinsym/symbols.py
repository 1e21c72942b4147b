"""The variables of results, as SymPy symbols.

u is the initial surplus, x the surplus just before ruin, y the deficit at ruin, t a time, and b a level or a barrier.
xi is the variable of a Laplace transform, and s that of a generating function.
"""

import sympy as sp

u, x, y, t, b = sp.symbols("u x y t b", nonnegative=True)
xi, s = sp.symbols("xi s")
