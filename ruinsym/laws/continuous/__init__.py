"""The laws on the half-line, each beside its form."""
