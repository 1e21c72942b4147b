"""The expectation of a weight w(x, X − x) over the values of a random variable X beyond x."""
