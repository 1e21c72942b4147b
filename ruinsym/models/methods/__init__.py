"""The documented methods of the models, by subject."""
