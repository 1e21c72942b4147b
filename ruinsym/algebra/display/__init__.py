"""How graphs look to a reader, in any notation: names in text and LaTeX, distinct names, and decimals."""
