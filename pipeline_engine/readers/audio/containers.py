"""Check a sound file's stated length against its bytes: libsndfile believes it, in silence."""

import io
import os
import re
from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO, Literal

from pipeline_engine.core.notes import warn
from pipeline_engine.readers.limits import check_complete

Order = Literal["big", "little"]

_ORDERS: dict[bytes, Order] = {b"RIFF": "little", b"RF64": "little", b"RIFX": "big", b"FORM": "big"}
_STREAMED = (0x7FFFFFFF, 0x7FFFF000, 0xFFFFFFFF)
"""Sizes that programs write when they cannot go back to fill in the true one."""
_TAGS = (b"ID3", b"TAG", b"APETAGEX")
_WIDEST_BITRATES = 24
"""No MP3 frame is so many times as large as another."""
_LONGEST_OGG_PAGE = 65_307


Opener = Callable[[str], io.FileIO]


class _PatchedFile(io.FileIO):
    """A file as it would be, had its header been finished."""

    def __init__(self, at: int, content: bytes, path: str) -> None:
        super().__init__(path)
        self._at, self._content = at, content

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer) or 0
        for at, byte in enumerate(self._content, self._at - start):
            if 0 <= at < count:
                memoryview(buffer)[at] = byte
        return count


class _OpenEndedFile(io.FileIO):
    """Seems far longer than it is, since libsndfile stops at the length that it has estimated."""

    def seek(self, offset: int, whence: int = 0) -> int:
        return super().seek(offset + (_WIDEST_BITRATES * self._size if whence == 2 else 0), whence)

    def readinto(self, buffer: Any) -> int:
        if self.tell() <= self._size:
            return super().readinto(buffer) or 0
        memoryview(buffer)[:] = bytes(len(buffer))  # Where the decoder looks for a tag.
        self.seek(len(buffer), 1)
        return len(buffer)

    @property
    def _size(self) -> int:
        return os.fstat(self.fileno()).st_size


def check_container(file: BinaryIO, size: int) -> Opener | None:
    """Refuse a truncated file. Where it states too little, gives a way to open all of it."""
    start = file.read(12)
    if start.startswith(b"OggS"):
        _check_last_page(file, size)
    if _is_mp3_without_length(file, start):
        return _OpenEndedFile
    file.seek(len(start))
    order, long_size = _ORDERS.get(start[:4]), None
    for _ in range(10_000):
        head = file.read(8)
        if not order or len(head) < 8:
            break
        name, length, at = head[:4], int.from_bytes(head[4:], order), file.tell()
        if name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], order)
        elif name in (b"data", b"SSND"):
            fixed = long_size is not None or name == b"SSND"
            if not fixed and size - at >= 1 << 32:
                raise ValueError(
                    f"it has {size:,} bytes, but a WAV header can count only 4 GiB, so its length "
                    "is not known. Convert it to RF64 or FLAC, or split it."
                )
            if not fixed and length in _STREAMED:
                warn("the WAV header states no length, so the file is read to its end.")
                return partial(_PatchedFile, at - 4, (size - at).to_bytes(4, order))
            end = at + (length if long_size is None else long_size)
            check_complete(end, size)
            if not _may_hold_samples(file, end, size, order, after_some=end > at):
                break
            fault = f"{size - end:,} bytes follow the samples that its header counts"
            if fixed or (length and int.from_bytes(start[4:8], order) + 8 >= size):
                warn(f"{fault}, and are not read. If it is too short, export it again.")
                break
            warn(f"{fault}, as when a recorder stops unexpectedly. They are read as samples too.")
            return partial(_PatchedFile, at - 4, (size - at).to_bytes(4, order))
        file.seek(at + length + length % 2)
    return None


def _may_hold_samples(file: BinaryIO, at: int, size: int, order: Order, after_some: bool) -> bool:
    """Whether the rest of a file is neither a further chunk, nor a tag, nor filling."""
    file.seek(at)
    rest = file.read(1 << 20)
    if len(rest) < 8 or (after_some and at + len(rest) == size and not rest.strip(b"\0")):
        return False
    for head in (rest[:8], rest[1:9]):  # Not every program pads a chunk of odd length.
        named = re.match(rb"(?!RIFF)\w[ -~]{3}", head)
        if head.startswith(_TAGS) or (named and at + int.from_bytes(head[4:], order) <= size):
            return False
    return True


def _check_last_page(file: BinaryIO, size: int) -> None:
    file.seek(max(size - 2 * _LONGEST_OGG_PAGE, 0))
    end = file.read()
    page = end[end.rfind(b"OggS\0") :]
    parts = page[26] if len(page) > 26 else 0
    if len(page) < 27 + parts + sum(page[27 : 27 + parts]) or not page[5] & 4:
        warn("its last Ogg page is missing, so it may be truncated. What it holds is read.")


def _is_mp3_without_length(file: BinaryIO, start: bytes) -> bool:
    """The length is then estimated from the first frame, though the others may be smaller."""
    tag = 10 + sum(byte << 7 * at for at, byte in enumerate(start[9:5:-1]))
    file.seek(tag if start.startswith(b"ID3") else 0)
    frame = file.read(48)
    return frame[:2] >= b"\xff\xe0" and not re.search(b"Xing|Info", frame)
