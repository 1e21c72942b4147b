"""The methods that solve the recursion of φ in discrete time. Each tells its own steps."""
