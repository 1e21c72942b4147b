"""Sequences and random walks on the integers."""
