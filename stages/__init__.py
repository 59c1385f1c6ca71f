"""The built-in stages, by family. Each is a model over a plain function on NumPy arrays."""
