"""Results by key, as immutable files."""
