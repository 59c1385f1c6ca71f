"""Fill an output folder: only what is out of date, and each output whole or not at all."""
