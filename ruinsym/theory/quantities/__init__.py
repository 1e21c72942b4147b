"""The quantities of models in continuous time, each made from the solvers' solutions."""
