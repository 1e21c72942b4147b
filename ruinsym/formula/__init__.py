"""The result type and its outputs."""
