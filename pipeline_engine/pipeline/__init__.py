"""A validated pipeline, as data."""
