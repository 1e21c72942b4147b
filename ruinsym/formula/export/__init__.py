"""A closed form as the source of a module that needs NumPy alone."""
