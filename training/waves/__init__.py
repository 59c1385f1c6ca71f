"""Train the network of `delineate`."""
