"""Files that a user's stage has read without declaring them.

A key comes before the data, so it cannot hold them. The worker notes them beside the result, and a
later run that finds one changed goes on to another key.
"""

import os
from collections.abc import Iterable
from pathlib import Path

from pipeline_engine.cache.store import Cache
from pipeline_engine.util.digests import Stamp, digest_of_file, digest_of_texts, stamp_of


class UsedFiles:
    def __init__(self, cache: Cache, folder: Path) -> None:
        """Paths count from `folder` where they can, so that a project may move."""
        self._cache, self._folder = cache, os.path.join(os.path.abspath(folder), "")
        self._digests: dict[str, tuple[Stamp, str]] = {}
        self.keys: set[str] = set()
        """Of the notes that were looked at, which must outlive the results."""

    def note(self, signature: str, key: str, paths: Iterable[str]) -> None:
        """These were read for the result of this key, by the stage of this signature."""
        names = (path.removeprefix(self._folder) for path in sorted(paths))
        if used := {name: self._digest(name) for name in names}:
            if not self._cache.has(mark := _key_of(signature)):
                self._cache.save(mark, True)
            self._cache.save(_key_of(key), used)

    def current(self, signature: str, keys: list[str]) -> list[str]:
        """Each key, or the one that stands for it now."""
        if not self._cache.has(mark := _key_of(signature)):
            return keys
        self.keys.add(mark)
        return list(map(self._current, keys))

    def _current(self, key: str) -> str:
        while entry := self._cache.load(_key_of(key)):
            self.keys.add(_key_of(key))
            now = {name: self._digest(name) for name in entry.header}
            if now == entry.header:
                break
            key = digest_of_texts(key, *(f"{name} {digest}" for name, digest in now.items()))
        return key

    def _digest(self, name: str) -> str:
        stamp = stamp_of(path := os.path.join(self._folder, name))
        if name not in self._digests or self._digests[name][0] != stamp:
            try:
                self._digests[name] = (
                    stamp,
                    digest_of_file(path) if os.path.isfile(path) else "none",
                )
            except OSError:
                self._digests[name] = stamp, "unreadable"
        return self._digests[name][1]


def _key_of(key: str) -> str:
    return digest_of_texts("used files", key)
