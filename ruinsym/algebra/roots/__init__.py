"""Roots of polynomials and of convex functions, located with certainty and refined to any precision."""
