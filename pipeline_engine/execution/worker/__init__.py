"""What runs in a worker process: from a recording to its share of the outputs."""
