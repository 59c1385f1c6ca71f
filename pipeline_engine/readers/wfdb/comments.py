"""The fields in a header's comments: `# Dx: 1,2` and `#<age>: 51`, also several on a line."""

import re

from pipeline_engine.readers.damage import decoded
from pipeline_engine.readers.wfdb.files import all_lines

_BRACKETED = re.compile(r"<([^\W\d][^<>]{0,60})>\s*:?")
_COLON = re.compile(r"(?<!\d):(?![/\\])|:(?![\d/\\])")  # Not that of a time, a URL or a drive.
_NAME = re.compile(r"[^\W\d][^:]{0,80}")
_APART = re.compile(r"\s{2,}|\t|[,;|]\s*")
_MAX_LINE = 10_000


def comment_fields(path: str) -> dict[str, str]:
    """Values by name, as first spelled. Those of a repeated name are joined by commas."""
    pairs: list[list[str]] = []
    heading = None  # A `<name>:` without a value has it in the lines below, as in LUDB.
    for line in all_lines(path):
        if not line.startswith(b"#"):
            continue
        text = decoded(line[:_MAX_LINE]).lstrip("# \t")
        if text.startswith("<") and (parts := _BRACKETED.split(text)[1:]):
            pairs += map(list, zip(parts[::2], parts[1::2], strict=True))
            heading = None if pairs[-1][1].strip() else pairs[-1]
        else:
            pairs += _plain_fields(text)
            if heading:
                heading.append(text)
    found: dict[str, tuple[str, dict[str, None]]] = {}
    for name, *lines in pairs:
        _, values = found.setdefault(name.strip().casefold(), (name.strip(), {}))
        values[" ".join(lines).strip()] = None
    return {name: ",".join(filter(None, values)) for name, values in found.values()}


def _plain_fields(text: str) -> list[list[str]]:
    first, *rest = _COLON.split(text)
    if not rest or not _NAME.fullmatch(first):
        return []
    pairs = [[first, ""]]
    for between in rest[:-1]:
        value, name = _value_and_name(between)
        if _NAME.fullmatch(name):
            pairs[-1][1] += value
            pairs.append([name, ""])
        else:
            pairs[-1][1] += between + ":"
    pairs[-1][1] += rest[-1]
    return pairs


def _value_and_name(text: str) -> tuple[str, str]:
    """Split what stands between two colons. Without a wide gap, a name starts at a capital."""
    if gaps := list(_APART.finditer(text := text.rstrip())):
        value, name = text[: gaps[-1].start()], text[gaps[-1].end() :]
        if _NAME.fullmatch(name) and (value or len(name.split()) == 1):
            return value, name
    words = text.split()
    capitals = [at for at, word in enumerate(words) if at and word[0].isupper()]
    start = capitals[-1] if capitals else len(words) - 1
    return " " + " ".join(words[:start]), " ".join(words[start:])
