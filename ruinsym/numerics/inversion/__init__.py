"""Numerical inversion of Laplace transforms, and the renewal equations that it solves."""
