"""The files that a path means, and which of them runs have written."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from pipeline_engine.core.notes import warn
from pipeline_engine.formats.manifest import files_of, find_manifest
from pipeline_engine.formats.writing import MANIFEST, RUN_FILES
from pipeline_engine.util.errors import PipelineError

GLOB = re.compile(r"[*?[]")
_NEVER_DATA = ("__MACOSX", "__pycache__")


class Absent(PipelineError):
    """The data is not here. That is no fault of the file, which may be checked elsewhere."""


class Outputs(NamedTuple):
    files: set[str]
    folders: list[str]
    inputs: set[str]
    """The names of the files that they were made from."""


def files_at(path: str, hidden: Callable[[str], bool]) -> tuple[str | None, list[str]]:
    """The folder that ids count from (None for a single file), and the files."""
    if os.path.isdir(path):
        return path, list(_walk(path, hidden, {os.path.realpath(path)}))
    for file in (path, path + ".hea"):
        if os.path.isfile(file):
            return None, [file]
    root, matches = glob_at(path)
    files = []
    for match in matches:
        if not hidden(match):
            files += files_at(match, hidden)[1] if os.path.isdir(match) else [match]
    return root, list(dict.fromkeys(files))


def glob_root(path: str) -> str:
    """The folder above all wildcards. One that exists is never a pattern."""
    root = os.path.dirname(path)
    while GLOB.search(root) and not os.path.isdir(root):
        root = os.path.dirname(root)
    return root


def missing_part(path: str) -> str | None:
    """The outermost folder of an absolute path or glob that is not there, or else the path."""
    if GLOB.search(path) and not os.path.exists(path):
        path = glob_root(path)
    if os.path.exists(path) or os.path.exists(f"{path}.hea"):
        return None
    while (above := os.path.dirname(path)) != path and not os.path.exists(above):
        path = above
    return path


def glob_at(path: str) -> tuple[str, list[str]]:
    """That folder, and the matches in order."""
    root = glob_root(path)
    matches = glob.glob(os.path.relpath(path, root), root_dir=root, recursive=True)
    return root, [os.path.normpath(os.path.join(root, match)) for match in sorted(matches)]


def outputs_among(root: str, files: Iterable[str]) -> Outputs:
    """What the manifests list that lie between the root and these files."""
    folders = {root}
    for folder in {file.rpartition(os.sep)[0] for file in files}:
        while folder not in folders and len(folder) > len(root):
            folders.add(folder)
            folder = os.path.dirname(folder)
    found = Outputs(set(), [], set())
    for folder in sorted(folders):
        if os.access(os.path.join(folder, MANIFEST), os.F_OK) and (
            manifest := find_manifest(folder)
        ):
            names = (*files_of(manifest), *RUN_FILES)
            found.files.update(os.path.join(folder, *name.split("/")) for name in names)
            found.folders.append(folder)
            found.inputs.update(n for own in manifest.get("inputs", {}).values() for n in own)
    return found


def _walk(folder: str, hidden: Callable[[str], bool], above: set[str]) -> Iterator[str]:
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        warn(f"{folder} is left out, since it cannot be listed: {error.strerror}.")
        return
    if any(entry.name == "CACHEDIR.TAG" for entry in entries):  # As ours has, if it lies here.
        return
    for entry in entries:
        if entry.name.startswith(".") or entry.name in _NEVER_DATA or hidden(entry.path):
            continue
        if not entry.is_dir():
            # A broken link is kept, to fail by name. A pipe or device would never end.
            if entry.is_file() or not os.path.exists(entry.path):
                yield entry.path
        elif (real := os.path.realpath(entry.path)) not in above:  # Links may lead in a circle.
            yield from _walk(entry.path, hidden, above | {real})
