"""Give items their targets, and choose among them."""

__all__: list[str] = []
