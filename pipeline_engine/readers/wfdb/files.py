"""Which files make up a record."""

import os
from contextlib import suppress

MAX_HEADER_BYTES = 16_000_000
NO_FILE = "~"
"""In place of a segment or a signal file: nothing was recorded."""


def companions(path: str) -> list[str]:
    """The record's signal files, or its segments' headers and signal files; missing ones too.

    This runs for each header in each run, so it parses no more than it must, and never raises.
    """
    found, are_segments = _named_files(path)
    if are_segments:
        found = [file for header in found for file in (header, *_named_files(header)[0])]
    return [file for file in dict.fromkeys(found) if file != path]


def header_lines(path: str) -> list[bytes]:
    """A header's lines, without comments and empty ones."""
    return [line for line in all_lines(path) if line[0] != 35]  # `#`


def all_lines(path: str) -> list[bytes]:
    """A header's lines, without empty ones."""
    with open(path, "rb", buffering=0) as file:
        content = file.read(1 << 14)
        if len(content) == 1 << 14:
            content += file.read(MAX_HEADER_BYTES)
    if len(content) > MAX_HEADER_BYTES:
        raise ValueError(f"a header may have {MAX_HEADER_BYTES:,} bytes at most. Is this one?")
    lines = content.removeprefix(b"\xef\xbb\xbf").rstrip(b"\0\x1a").splitlines()
    return [text for line in lines if (text := line.strip())]


def beside(header: str, name: str) -> str:
    """The path of a file that a header names.

    Copies from other systems change letter case, and some headers keep the folder of their making.
    """
    folder = header[: len(header) - len(os.path.basename(header))]
    parts = name.replace("\\", "/").split("/")
    absolute = not parts[0] or ":" in name
    own = os.path.splitext(folder + parts[-1])[0] == os.path.splitext(header)[0]
    if "\0" in name or ".." in parts or (absolute and not own):
        raise ValueError(
            f"the header names {name!r}, which is outside its folder. "
            "Put the file beside the header, and name it there without a path."
        )
    names = [parts[-1]] if absolute else [name, parts[-1]]
    if os.access(folder + names[0], os.F_OK):
        return folder + names[0]
    for each in names:
        stem, ending = os.path.splitext(each)
        for other in (
            each,
            stem + ending.upper(),
            stem + ending.lower(),
            each.upper(),
            each.lower(),
        ):
            if os.access(folder + other, os.F_OK):
                return folder + other
    return folder + names[0]


def segment_count(header: str, name: bytes) -> int:
    """From a record's name: `100/3` has three, but `records/100` in 100.hea has none."""
    *before, last = name.split(b"/")
    if not before or not last.isdigit() or len(last) > 9:
        return 0
    stem = os.fsencode(os.path.splitext(os.path.basename(header))[0])
    return 0 if before[-1] != stem == last else int(last)


def _named_files(header: str) -> tuple[list[str], bool]:
    """The files in a header's first column, and whether they are the headers of segments."""
    try:
        first, *lines = header_lines(header)
    except (OSError, ValueError):
        return [], False
    record, signals, *_ = *first.split(None, 2), b""
    segments = segment_count(header, record)
    are_segments = bool(segments)
    lines = lines[: segments or (int(signals[:9]) if signals.isdigit() else None)]
    found = []
    for name in map(os.fsdecode, {line.split(None, 1)[0]: None for line in lines}):
        if name != NO_FILE:
            with suppress(ValueError):
                found.append(beside(header, name + ".hea" if are_segments else name))
    return found, are_segments
