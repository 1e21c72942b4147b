"""The laws on the integers."""
