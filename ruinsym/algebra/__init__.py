"""Exact algebra: expression graphs, roots, partial fractions, exponential polynomials. Knows no insurance."""
