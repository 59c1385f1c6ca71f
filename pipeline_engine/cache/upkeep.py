"""Measure, prune and clear a cache. Only files with the names that it gives are ever touched."""

import os
import re
import shutil
import time
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from typing import NamedTuple

from pipeline_engine.cache.store import MARKERS, VERSION
from pipeline_engine.util.files import TEMPORARY_SUFFIX

_VERSION, _SHARD = re.compile(r"v\d+"), re.compile(r"[0-9a-f]{2}")
_FILE = re.compile(rf"[0-9a-f]{{32}}|\.[0-9a-f]{{32}}\.[0-9a-f]{{12}}\{TEMPORARY_SUFFIX}")
_ABANDONED_AFTER_S = 3600


class File(NamedTuple):
    used: float
    size: int
    path: str


Report = Callable[[OSError], object]
"""Is told of each file or folder that cannot be listed or removed."""


def _ignore(error: OSError) -> None:
    pass


def files_of(folder: str, report: Report = _ignore) -> Iterator[File]:
    """The entries of every version, and what killed runs left half written."""
    for version in _children(folder, _VERSION, report):
        for shard in _children(version.path, _SHARD, report):
            for file in _children(shard.path, _FILE, report):
                with suppress(OSError):  # Another run may be pruning too.
                    status = file.stat()
                    yield File(status.st_mtime, status.st_size, file.path)


def may_exceed(folder: str, cap: int) -> bool:
    """Not if its whole disk holds less. That spares a look at every entry."""
    return os.path.isdir(folder) and shutil.disk_usage(folder).used > cap


def prune(
    folder: str,
    cap: int,
    in_use: Container[str] = (),
    abandoned_after_s: float = _ABANDONED_AFTER_S,
    report: Report = _ignore,
) -> list[File]:
    """Remove what was used longest ago, until `cap` bytes are left. Gives what was removed."""
    files = sorted(files_of(folder, report))
    excess = sum(file.size for file in files) - cap
    current, long_ago = os.path.join(folder, f"v{VERSION}", ""), time.time() - abandoned_after_s
    removed = []
    for file in sorted(files, key=lambda file: file.path.startswith(current)):
        if file.path.endswith(TEMPORARY_SUFFIX):
            unwanted = file.used < long_ago
        else:
            unwanted = excess > 0 and os.path.basename(file.path) not in in_use
        if unwanted and _remove(file, report):
            removed.append(file)
            excess -= file.size
    return removed


def clear(folder: str, report: Report = _ignore) -> list[File]:
    """Remove every entry, and the folders that this leaves empty. Gives what was removed."""
    removed = [file for file in list(files_of(folder, report)) if _remove(file, report)]
    for version in _children(folder, _VERSION):
        shards = _children(version.path, _SHARD)
        with suppress(OSError):
            if os.path.exists(os.path.join(version.path, "CACHEDIR.TAG")):
                for shard in shards:
                    os.rmdir(shard)
                if set(os.listdir(version)) == set(MARKERS):
                    for marker in MARKERS:
                        os.unlink(os.path.join(version.path, marker))
                    os.rmdir(version)
    return removed


def _children(
    folder: str, names: re.Pattern[str], report: Report = _ignore
) -> list[os.DirEntry[str]]:
    try:
        return [e for e in os.scandir(folder) if names.fullmatch(e.name) and not e.is_symlink()]
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        report(error)
    return []


def _remove(file: File, report: Report) -> bool:
    try:
        os.unlink(file.path)
    except FileNotFoundError:  # Another run was quicker.
        return False
    except OSError as error:
        report(error)
        return False
    return True
