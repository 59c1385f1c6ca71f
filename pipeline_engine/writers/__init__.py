"""Items in, output files out: one format a module, each imported when an output needs it."""
