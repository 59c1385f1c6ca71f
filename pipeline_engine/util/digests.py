"""Digests of values and files: XXH3 with 128 bits, as `xxhsum -H2` prints it."""

import json
import os
import threading
from typing import Any

import xxhash

Stamp = list[int]
"""Size, mtime, ctime and inode: while they stay, a file's content is taken to stay."""


class _Buffers(threading.local):
    def __init__(self) -> None:
        self.own = bytearray(1 << 18)  # It stays in the processor's cache.


_buffers = _Buffers()


def digest_of(value: Any) -> str:
    """Of anything that JSON can hold. The order of keys does not count."""
    return xxhash.xxh3_128_hexdigest(json.dumps(value, sort_keys=True).encode())


def digest_of_texts(*texts: str) -> str:
    """Quicker than `digest_of`, for what is done once a recording."""
    return xxhash.xxh3_128_hexdigest("\0".join(texts).encode(errors="surrogatepass"))


def digest_of_file(path: str | os.PathLike[str]) -> str:
    digest = xxhash.xxh3_128()
    with open(path, "rb", buffering=0) as file:
        buffer = memoryview(_buffers.own)
        while size := file.readinto(buffer):
            digest.update(buffer[:size])
    return digest.hexdigest()


def stamp_of(path: str | os.PathLike[str]) -> Stamp:
    """Empty for a file that is not there."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
