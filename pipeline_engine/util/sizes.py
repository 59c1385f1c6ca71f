"""Sizes in bytes, as people write them."""

import re

from pipeline_engine.util.errors import PipelineError

_PREFIXES = " kMGT"


def parse_size(size: int | str) -> int:
    """`500MB`, `1.5 GiB`, `2G`, or a number of bytes."""
    match = re.fullmatch(r"(\d+\.?\d*(?:e\d\d?)?|\.\d+) ?(?:([kmgt])(i)?)?b?", str(size).lower())
    if not match:
        raise PipelineError(f"`{size}` is not a size. Write it like 500MB or 50GB.")
    number, prefix, binary = match.groups()
    return int(float(number) * (1024 if binary else 1000) ** _PREFIXES.lower().index(prefix or " "))


def format_size(size: float) -> str:
    power = min((len(str(int(size))) - 1) // 3, len(_PREFIXES) - 1)
    return f"{size / 1000**power:.1f} {_PREFIXES[power]}B" if power else f"{size:.0f} bytes"
