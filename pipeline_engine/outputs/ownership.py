"""Whose a file in an output folder is: a run's, the user's by an edit, or an input."""

import json
import os
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath

import xxhash

from pipeline_engine.formats.writing import MANIFEST
from pipeline_engine.outputs.change import JOURNAL
from pipeline_engine.util.digests import digest_of_file

Digests = list[str | None]
"""What runs may have left under one name. None stands for a report."""

_SEAL = re.compile(rb"<!-- xxh3-128 ([0-9a-f]{32}) -->\n")


def owned_files(folder: Path, files: Mapping[str, str | None]) -> dict[str, Digests]:
    """These, and those that a killed run was moving in."""
    owned = {name: [digest] for name, digest in files.items()}
    with suppress(OSError, ValueError, TypeError, AttributeError):
        for name, known in json.loads((folder / JOURNAL).read_bytes()).items():
            owned[name] = [*owned.get(name, ()), *(known if isinstance(known, list) else [known])]
    return {name: digests for name, digests in owned.items() if stays_inside(name)}


def seal(report: Path) -> None:
    """A report is never the same twice, so its digest stands in itself, not in the manifest."""
    digest = digest_of_file(report)
    with report.open("ab") as file:
        file.write(f"<!-- xxh3-128 {digest} -->\n".encode())


def is_as_written(folder: Path, name: str, digests: Digests) -> bool:
    path = folder / name
    if not path.is_file():
        return False
    if None not in digests:
        return digest_of_file(path) in digests
    content = path.read_bytes()
    if found := _SEAL.search(content):
        digest = xxhash.xxh3_128_hexdigest(content[: found.start()])
        return found.end() == len(content) and found[1].decode() == digest
    with suppress(OSError):  # Release 0.1 sealed none, and wrote the manifest after it.
        return path.stat().st_mtime_ns <= (folder / MANIFEST).stat().st_mtime_ns
    return False


def other_spellings(folder: Path, names: Iterable[str], others: Iterable[str]) -> dict[str, str]:
    """Those of `others` that are the same file as one of `names`, as `rec` is `Rec` on Windows."""
    by_spelling = {_folded(other): other for other in others}
    if not by_spelling:
        return {}
    pairs = ((name, by_spelling.get(_folded(name))) for name in names)
    return {
        name: other
        for name, other in pairs
        if other and _identity(folder / name) == _identity(folder / other)
    }


def inputs_among(folder: Path, names: Collection[str], inputs: Iterable[str]) -> set[str]:
    if not names:
        return set()
    identities = set(map(_identity, inputs)) - {None}
    return {name for name in names if _identity(os.path.join(folder, name)) in identities}


def stays_inside(name: str) -> bool:
    if os.name == "nt" and PureWindowsPath(name).drive:
        return False
    parts = name.replace("\\", "/").split("/")
    return all(part not in ("", ".", "..") for part in parts)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()


def _identity(path: str | Path) -> object:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    # Some network drives number no file.
    return (status.st_dev, status.st_ino or os.path.normcase(os.path.realpath(path)))
