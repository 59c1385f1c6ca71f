"""Spectrograms, beat series and measurements."""

__all__: list[str] = []
