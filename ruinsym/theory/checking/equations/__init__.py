"""The equations that define the quantities, with one generator for each kind of process."""
