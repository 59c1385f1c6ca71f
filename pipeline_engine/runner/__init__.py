"""From a call of `run` to its result: sessions, sweeps and options."""
