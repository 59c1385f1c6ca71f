"""Digests of values and files: XXH3 with 128 bits, as `xxhsum -H2` prints it."""

import json
import os
from typing import Any

import xxhash

Stamp = list[int]
"""Size, mtime, ctime and inode: while they stay, a file's content is taken to stay."""

_CHUNK = 1 << 20


def digest_of(value: Any) -> str:
    """Of anything that JSON can hold. The order of keys does not count."""
    return xxhash.xxh3_128_hexdigest(json.dumps(value, sort_keys=True).encode())


def digest_of_texts(*texts: str) -> str:
    """Quicker than `digest_of`, for what is done once a recording."""
    return xxhash.xxh3_128_hexdigest("\0".join(texts).encode(errors="surrogatepass"))


def digest_of_file(path: str | os.PathLike[str]) -> str:
    digest = xxhash.xxh3_128()
    with open(path, "rb", buffering=0) as file:
        while chunk := file.read(_CHUNK):
            digest.update(chunk)
    return digest.hexdigest()


def stamp_of(path: str | os.PathLike[str]) -> Stamp:
    """Empty for a file that is not there."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
