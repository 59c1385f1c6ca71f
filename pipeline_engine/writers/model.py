"""`NAME.json`: what a fitting stage learned."""

import json
from pathlib import Path
from typing import Any, ClassVar, Literal

from pipeline_engine.formats.writing import Shape, Writer


class ModelWriter(Writer):
    """What a fitted stage learned."""

    format: Literal["model"]

    shape: ClassVar[Shape] = "model"
    suffixes: ClassVar[tuple[str, ...]] = (".json",)

    def write(self, learned: Any, path: Path) -> None:
        path.write_bytes(json.dumps(learned, indent=1).encode() + b"\n")
