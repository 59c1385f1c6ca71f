"""Find stages and formats, and identify their code."""
