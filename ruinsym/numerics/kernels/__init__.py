"""Graphs evaluated on arrays of floats, with bounds on the rounding."""
