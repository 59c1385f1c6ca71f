"""A file as text, also where it is gzipped, in blocks of whole lines."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import TextIO

from pipeline_engine.core.notes import listening, warn
from pipeline_engine.readers.text.cells import Kind, kind_of
from pipeline_engine.util.encoding import OTHER_SCRIPT, encoding_of, is_other_script

MAX_LINE = 1 << 22
_ALWAYS_UNPACKED, _MAX_PACKING = 1 << 26, 200
"""Beyond so many characters, an archive may be only so many times smaller than its text."""


@contextmanager
def open_text(path: str, sample: int = 1 << 20) -> Iterator[TextIO]:
    """The encoding is that of the first `sample` bytes."""
    with open(path, "rb") as raw:
        file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
        try:
            start = file.read(sample)
            file.seek(0)
            encoding = encoding_of(start, whole=False)
            if encoding == "cp1252" and is_other_script(start):
                warn(f"names may be garbled: {OTHER_SCRIPT}")
            with io.TextIOWrapper(file, encoding, "replace") as text:
                yield text
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(
                f"the gzip archive is truncated or damaged ({error}). Copy or download it again."
            ) from None


def start_of(path: str, size: int) -> str:
    """The whole lines among about so many characters; nothing if the file is no text."""
    try:
        with listening(), open_text(path, size) as file:
            return next(blocks_of(file, path, size))
    except ValueError:
        return ""


def blocks_of(file: TextIO, path: str, size: int) -> Iterator[str]:
    """Whole lines, each ending in a line feed. There is at least one block."""
    blocks = _blocks(file, os.path.getsize(path), size)
    first = next(blocks, "").lstrip("\ufeff")
    whole = chain([first], blocks)
    return (block.replace('"', "") for block in whole) if _lines_are_quoted(first) else whole


def check_unpacked(size: int, stored_bytes: int) -> None:
    if size > max(_ALWAYS_UNPACKED, _MAX_PACKING * stored_bytes):
        raise ValueError(
            f"it unpacks to over {_MAX_PACKING} times its {stored_bytes:,} bytes, which no signal "
            "does. If it is one, unpack it, or save it as CSV."
        )


def _blocks(file: TextIO, stored_bytes: int, size: int) -> Iterator[str]:
    done = 0
    while block := file.read(size):
        rest = file.readline(MAX_LINE)
        if len(rest) == MAX_LINE:
            raise ValueError(
                f"a line has more than {MAX_LINE:,} characters. Save it with a row for each sample."
            )
        check_unpacked(done := done + len(block) + len(rest), stored_bytes)
        if block := (block + rest).rstrip("\0\x1a"):  # What some recorders fill a file up with.
            yield block.removesuffix("\n") + "\n"


def _lines_are_quoted(block: str) -> bool:
    """A spreadsheet that expects another separator takes each line for one cell, and quotes it."""
    last = block.rsplit("\n", 21)[-21:-1]
    if not all(re.fullmatch(r'"[^"]*[,;\t][^"]*"', line) for line in last):
        return False
    return any(re.match(r'"-?\d', line) and kind_of(line[1:-1]) == Kind.TEXT for line in last)
