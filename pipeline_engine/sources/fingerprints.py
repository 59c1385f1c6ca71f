"""Digest the input files, skipping those that have not changed since they were last read."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from pipeline_engine.cache.store import Cache
from pipeline_engine.digests import digest_of_file, stamp_of
from pipeline_engine.sources.source import Source

UNREADABLE = "unreadable"
"""In place of a digest. The reader then says what is wrong with the file."""

_THREADS = 4


def fingerprint(sources: Sequence[Source], cache: Cache, memo_key: str) -> None:
    """Fill in each source's stamps, digests and size."""
    memo = entry.header if (entry := cache.load(memo_key)) else {}
    now = time.time_ns()
    stamps = {path: stamp_of(path) for source in sources for path in source.files}
    digests = {p: known[1] for p, known in memo.items() if known[0] == stamps.get(p)}
    if unknown := [path for path in stamps if path not in digests]:
        with ThreadPoolExecutor(_THREADS) as threads:
            for start in range(0, len(unknown), 256):  # In rounds, so that Ctrl-C is heard.
                shares = [unknown[start + i : start + 256 : _THREADS] for i in range(_THREADS)]
                for share in threads.map(_digests, shares):
                    digests |= share
        for path in unknown:
            if digests[path] != UNREADABLE and stamps[path] and _settled(stamps[path][2], now):
                memo[path] = stamps[path], digests[path]
        cache.save(memo_key, memo)
    else:
        cache.touch([memo_key])
    for source in sources:
        source.stamps = [stamps[path] for path in source.files]
        source.digests = [digests[path] for path in source.files]
        source.size = sum(stamp[0] for stamp in source.stamps if stamp)


def _digests(paths: list[str]) -> dict[str, str]:
    found = {}
    for path in paths:
        try:
            found[path] = digest_of_file(path)
        except OSError:
            found[path] = UNREADABLE
    return found


def _settled(changed: int, now: int) -> bool:
    """A file could change again within one tick of its file system's clock, and keep its stamp."""
    tick = 2_000_000_000 if changed % 1_000_000_000 == 0 else 20_000_000
    return abs(now - changed) > tick
