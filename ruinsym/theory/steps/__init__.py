"""The steps of derivations, told from the notes that the solvers leave in the Case of a result."""
