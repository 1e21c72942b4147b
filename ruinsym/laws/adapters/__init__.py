"""Distributions of scipy.stats and sympy.stats, read as laws."""
