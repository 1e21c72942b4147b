"""Roots of polynomials and of other equations: located, refined to any precision, and reasoned about."""
