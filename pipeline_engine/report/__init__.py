"""The `report` output: one HTML page about a run, without scripts and without a network."""
