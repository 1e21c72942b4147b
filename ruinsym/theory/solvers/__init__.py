"""The solvers of the Gerber-Shiu equation: in closed form, numerically, or for unspecified laws."""
