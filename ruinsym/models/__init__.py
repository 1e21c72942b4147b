"""The public model classes, which validate their input and hand over to the theory."""
