"""Which recordings a pipeline has: their files, digests, metadata and splits."""
