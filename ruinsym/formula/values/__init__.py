"""A result as numbers: calls, kernels, sweeps over parameters and many digits."""
