"""Plain adaptive quadrature and interpolation, which share nothing with the methods that they check."""
