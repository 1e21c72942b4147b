"""Monte Carlo. It uses the laws of a model, and none of the mathematics that the formulas rest on."""
