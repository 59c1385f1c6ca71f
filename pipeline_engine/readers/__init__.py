"""Files in, recordings out: one format a module, each imported when a file needs it."""
