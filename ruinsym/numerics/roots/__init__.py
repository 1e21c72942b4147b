"""Roots of equations in floating point, one at a time or for many parameters at once."""
