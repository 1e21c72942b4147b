"""Numerical methods that answer with their errors: kernels, roots, panels, inversion, lattices. Knows no insurance."""
