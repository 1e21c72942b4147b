"""How the theory sees a law on the integers: its generating function as a graph, and its masses in tables."""
