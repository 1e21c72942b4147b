"""The way between graphs and SymPy expressions, in both directions."""
