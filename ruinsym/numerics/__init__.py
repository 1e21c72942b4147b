"""Floating-point work: kernels, numerical inversion, lattices, quadrature. Knows no insurance."""
