"""Sums of powers times exponentials, and the rational transforms that they come from."""
