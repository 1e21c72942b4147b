"""How the theory sees a law: its density, transform and moments as graphs, and its measure in floats."""
