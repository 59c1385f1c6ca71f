"""All that a stage may use: its values, its contract and its context."""
