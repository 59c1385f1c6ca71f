"""Find the recordings below paths, and give each its id."""

import fnmatch
import glob
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from pipeline_engine.core.notes import warn
from pipeline_engine.formats.manifest import find_manifest
from pipeline_engine.formats.reading import Reader
from pipeline_engine.formats.writing import MANIFEST
from pipeline_engine.inputs.fingerprints import FileMemo
from pipeline_engine.inputs.recognition import Formats, Kind
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.input import Input
from pipeline_engine.readers.read import naming
from pipeline_engine.util.errors import PipelineError, listing

_GLOB = re.compile(r"[*?[]")


@dataclass(frozen=True)
class Search:
    readers: Mapping[str, Reader]
    is_ours: Callable[[str], bool] = lambda path: False
    """Tells the run's own files, which are never recordings."""
    memo: FileMemo = field(default_factory=FileMemo)
    ids_may_repeat: bool = False

    @cached_property
    def formats(self) -> Formats:
        return Formats(self.readers, self.memo)


def find_sources(input: Input, folder: Path, search: Search) -> list[Source]:
    """The recordings of `input.path`, ordered by id."""
    by_file: dict[str, Source] = {}
    for path in input_paths(input, folder):
        for source in _sources_at(path, input, search):
            by_file.setdefault(source.files[0], source)
    found = [m for file in by_file.values() for m in _recordings_in(file, input.header, search)]
    sources = sorted(without_excluded(found, input.exclude), key=lambda source: source.id)
    for one, other in pairwise(sources):
        if one.id == other.id and not search.ids_may_repeat:
            raise PipelineError(
                f"{one.files[0]} and {other.files[0]} would both have the id `{one.id}`. "
                "Choose one with `input.format`, give the folder above both, or rename one."
            )
    _attach_annotations(sources, input.annotations, search.readers)
    return sources


def _recordings_in(file: Source, fields: Sequence[str], search: Search) -> list[Source]:
    reader = search.readers[file.format]
    if not (reader.has_members or fields):
        return [file]
    try:
        with naming(file.files[0]):
            if not reader.has_members:
                file.metadata |= search.memo.header(file.files[0], reader, fields)
                return [file]
            members = search.memo.members(file.files[0], reader, fields)
    except ValueError as error:
        return [replace(file, fault=str(error))]
    return [
        Source(f"{file.id}/{m.name}", file.format, [*file.files], metadata=dict(m.header), member=m)
        for m in members
    ]


def input_paths(input: Input, folder: Path) -> list[str]:
    return [os.path.abspath(folder / Path(path).expanduser()) for path in input.path or ()]


def without_excluded(sources: list[Source], patterns: Sequence[str]) -> list[Source]:
    if not patterns:
        return sources
    ids = {source.id for source in sources}
    excluded: set[str] = set()
    for pattern in patterns:
        hits = ids & {pattern}
        if _GLOB.search(pattern):
            hits |= {id for id in ids if fnmatch.fnmatchcase(id, pattern)}
        if not hits:
            warn(f"`exclude: {pattern}` matches no recording. Ids look like `{min(ids)}`.")
        excluded |= hits
    if excluded == ids:
        raise PipelineError("`input.exclude` leaves out every recording. Narrow it.")
    return [source for source in sources if source.id not in excluded]


def source_of_file(path: Path, readers: Mapping[str, Reader]) -> Source:
    """The recording in one file, or the WFDB record of that name."""
    return _sources_at(os.path.abspath(path), Input.model_construct(), Search(readers))[0]


def embedded_tables(input: Input, folder: Path, readers: Mapping[str, Reader]) -> tuple[str, ...]:
    """The event tables that the input's files hold themselves, as far as can be told."""
    search = Search(readers)
    formats: set[str | None] = {input.format} if input.format else set()
    for path in () if formats else input_paths(input, folder):
        _, files = _files_at(path, lambda path: False)
        formats.update(k.format for file in (path, *files) for k in search.formats.claims(file))
    return tuple(
        sorted({table for n, reader in readers.items() if n in formats for table in reader.tables})
    )


def _sources_at(path: str, input: Input, search: Search) -> list[Source]:
    root, files = _files_at(path, search.is_ours)
    if root is None:  # One file, named outright.
        return [_single_source(files[0], input.format, search)]
    files = _without_outputs(root, files, search)
    only = input.format if search.formats.endings(input.format) else None
    wanted = search.formats.endings(only)
    annotation_endings = {f".{name.lstrip('.').lower()}" for name in input.annotations}
    candidates = [
        _source(file, file[len(root) :].lstrip(os.sep), kind, search)
        for file in files
        if (kind := search.formats.of(file, only))
        and (kind.ending not in annotation_endings or search.readers[kind.format].tables)
    ]
    parts = {file for source in candidates for file in source.files[1:] if file != source.files[0]}
    sources = [source for source in candidates if source.files[0] not in parts]
    if any(search.readers[source.format].comes_with_texts for source in sources):
        sources = [s for s in sources if not search.readers[s.format].often_not_a_recording]
    if not sources and _GLOB.search(path) and input.format in (None, "wfdb"):
        headers = dict.fromkeys(os.path.splitext(file)[0] + ".hea" for file in files)
        found = filter(os.path.isfile, headers)  # `*.dat` means those records.
        sources = [
            _source(h, h[len(root) :].lstrip(os.sep), Kind("wfdb", ".hea"), search) for h in found
        ]
    if not sources:
        if _files_at(path, lambda path: False)[1] and not files:
            raise PipelineError(f"{path} holds only this run's outputs. Choose another `--out`.")
        if not os.path.exists(path) and not _GLOB.search(path):
            raise PipelineError(
                f"there is no file or folder {path}. `input.path` counts from the pipeline file, "
                "and `--input` from the current folder."
            )
        raise PipelineError(f"{path} holds no recording: no file ends in {listing(wanted, 20)}.")
    return sources


def _without_outputs(root: str, files: list[str], search: Search) -> list[str]:
    """What other runs wrote below the folder counts only if there is nothing else."""
    manifests = (os.path.dirname(file) for file in files if file.endswith(os.sep + MANIFEST))
    folders = [folder for folder in manifests if folder != root and find_manifest(folder)]
    below = tuple(os.path.join(folder, "") for folder in folders)
    rest = [file for file in files if not file.startswith(below)]
    if not folders or not any(map(search.formats.claims, rest)):
        return files
    warn(f"outputs of other runs are left out: {listing(folders, 3)}. To read one, name it.")
    return rest


def _single_source(path: str, format: str | None, search: Search) -> Source:
    header = os.path.splitext(path)[0] + ".hea"
    if not search.formats.of(path) and not format and os.path.isfile(header):
        path = header  # `100.dat` means the record 100.
    kind = search.formats.of(path, format) or (format and Kind(format, os.path.splitext(path)[1]))
    if not kind:
        raise PipelineError(
            f"the format of {path} is not known. Name it with `input.format`: "
            f"{listing(search.readers, 40)}."
        )
    return _source(path, os.path.basename(path), kind, search)


def _source(path: str, relative: str, kind: Kind, search: Search) -> Source:
    id = relative[: len(relative) - len(kind.ending)] or relative
    files = [path, *search.memo.companions(path, search.readers[kind.format])]
    return Source(id.replace(os.sep, "/"), kind.format, files)


def _files_at(path: str, is_ours: Callable[[str], bool]) -> tuple[str | None, list[str]]:
    """The folder that ids count from (None for a single file), and the files."""
    if os.path.isdir(path):
        return path, list(_walk(path, is_ours, {os.path.realpath(path)}))
    for file in (path, path + ".hea"):
        if os.path.isfile(file):
            return None, [file]
    root = os.path.dirname(path)
    while _GLOB.search(root) and not os.path.isdir(root):
        root = os.path.dirname(root)
    files = []
    for match in sorted(glob.glob(os.path.relpath(path, root), root_dir=root, recursive=True)):
        match = os.path.normpath(os.path.join(root, match))
        if not is_ours(match):
            files += _files_at(match, is_ours)[1] if os.path.isdir(match) else [match]
    return root, list(dict.fromkeys(files))


def _walk(folder: str, is_ours: Callable[[str], bool], above: set[str]) -> Iterator[str]:
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        warn(f"{folder} is left out, since it cannot be listed: {error.strerror}.")
        return
    for entry in entries:
        if entry.name.startswith(".") or entry.name == "__MACOSX" or is_ours(entry.path):
            continue
        if not entry.is_dir():
            # A broken link is kept, to fail by name. A pipe or device would never end.
            if entry.is_file() or not os.path.exists(entry.path):
                yield entry.path
        elif (real := os.path.realpath(entry.path)) not in above:  # Links may lead in a circle.
            yield from _walk(entry.path, is_ours, above | {real})


def _attach_annotations(
    sources: list[Source], extensions: Sequence[str], readers: Mapping[str, Reader]
) -> None:
    for name in dict.fromkeys(extension.lstrip(".") for extension in extensions):
        for source in sources:
            if name in readers[source.format].tables:
                continue
            stem = os.path.splitext(source.files[0])[0]
            spellings = (
                f"{stem}.{form}" for form in (name, name.lower(), name.upper(), name.title())
            )
            if file := next(filter(os.path.isfile, spellings), None):
                source.annotations[name] = file
                source.files.append(file)
            else:
                source.fault = (
                    f"there is no annotation file {stem}.{name}. Add it, correct "
                    "`input.annotations`, or list the recording under `input.exclude`."
                )
