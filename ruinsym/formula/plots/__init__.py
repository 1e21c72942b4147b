"""Formulas drawn with matplotlib."""
