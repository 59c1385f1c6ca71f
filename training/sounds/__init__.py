"""Training of the network that `segment_pcg` ships with."""
