"""The theory in discrete time (Li and Garrido 2002). Generating functions take the place of Laplace transforms."""
