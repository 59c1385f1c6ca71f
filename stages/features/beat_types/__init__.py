"""Tell normal beats from ectopic ones."""
