"""Which formats exist, without importing them, and the manifest's own format."""
