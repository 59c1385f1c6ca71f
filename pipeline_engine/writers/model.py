"""`NAME.json`: what a fitting stage learned."""

import json
from pathlib import Path
from typing import Any


def write(learned: Any, path: Path) -> None:
    path.write_bytes(json.dumps(learned, indent=1).encode() + b"\n")
