"""A result as a reader gets it: text, LaTeX, a SymPy expression or a derivation."""
