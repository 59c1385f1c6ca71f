"""A pipeline and its recordings become cache keys, before any signal is read."""
