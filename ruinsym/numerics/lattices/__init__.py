"""Sequences, laws and random walks on a lattice."""
