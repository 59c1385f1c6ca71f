"""What one picture shows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pipeline_engine import Recording


@dataclass(frozen=True)
class Scene:
    recording: Callable[[], Recording]
    caption: str
    parameters: dict[str, Any] = field(default_factory=dict)
    after: tuple[dict[str, Any], ...] = ()
    """The stages that come first."""
    shown_s: tuple[float, float] | None = None
    seed: int = 0
