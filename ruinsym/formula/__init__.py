"""`Formula`, the one type of result, with its operations, its values and its displays."""
