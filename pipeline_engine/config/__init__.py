"""YAML text in; validated pipelines, or every fault with its position, out."""
