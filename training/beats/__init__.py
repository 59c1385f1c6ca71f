"""Training the model of `classify_beats`."""
