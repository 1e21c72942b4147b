"""Functions and laws on the half-line as piecewise polynomials."""
