"""Values of the definitions that formulas display, taken as they are written and with none of the solvers."""
