"""The mathematics of ruin, one topic a file."""
