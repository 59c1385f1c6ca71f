"""Find the recordings below paths, and give each its id."""

import fnmatch
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pipeline_engine.core.notes import listening, warn
from pipeline_engine.formats.reading import Reader
from pipeline_engine.inputs.files import GLOB, files_at, missing_part
from pipeline_engine.inputs.folders import Search, source_at, sources_below
from pipeline_engine.inputs.leftovers import why_not
from pipeline_engine.inputs.recognition import Kind
from pipeline_engine.inputs.source import Source, within
from pipeline_engine.pipeline.input import Input
from pipeline_engine.readers.placeholders import placeholder_at
from pipeline_engine.readers.read import naming
from pipeline_engine.util.errors import PipelineError, cause, listing
from pipeline_engine.util.names import composed

__all__ = ["Search", "embedded_tables", "find_sources", "input_paths", "source_of_file"]


def find_sources(input: Input, folder: Path, search: Search) -> list[Source]:
    """The recordings of `input.path`, ordered by id, with the fields of `input.header`."""
    by_file: dict[str, Source] = {}
    for path in (paths := input_paths(input, folder)):
        for source in _sources_at(path, input, search):
            by_file.setdefault(source.files[0], source)
    found = list(by_file.values())
    if len(paths) > 1:  # One may name a header, and another its signal.
        parts = {file for source in found for file in source.files[1:]}
        found = [source for source in found if source.files[0] not in parts or source.files[1:]]
    if input.header or any(reader.has_members for reader in search.readers.values()):
        found = [each for file in found for each in _recordings_in(file, input.header, search)]
    sources = sorted(without_excluded(found, input.exclude), key=lambda source: source.id)
    if not search.ids_may_repeat:
        _refuse_shared_ids(sources)
    return sources


def input_paths(input: Input, folder: Path) -> list[str]:
    paths = (path for each in input.data_sets.values() for path in each.path or ())
    return [os.path.abspath(folder / Path(path).expanduser()) for path in paths]


def missing_with_input(file: Path, input: Input, folder: Path) -> bool:
    """Whether it lies in a folder that is not there, and that would hold recordings too."""
    missing = missing_part(os.path.abspath(file))
    return bool(missing) and missing in map(missing_part, input_paths(input, folder))


def readers_of(data_set: str, readers: Mapping[str, Reader]) -> dict[str, Reader]:
    """Those of one data set among a pipeline's, by format."""
    return {r.format: r for key, r in readers.items() if key == within(data_set, r.format)}


def without_excluded(sources: list[Source], patterns: Sequence[str]) -> list[Source]:
    if not patterns or not sources:
        return sources
    ids = {composed(source.id) for source in sources}
    excluded: set[str] = set()
    for pattern in map(composed, patterns):
        hits = ids & {pattern}
        if GLOB.search(pattern):
            hits |= {id for id in ids if fnmatch.fnmatchcase(id, pattern)}
        if not hits:
            warn(f"`exclude: {pattern}` matches no recording. Ids look like `{min(ids)}`.")
        excluded |= hits
    if excluded == ids:
        raise PipelineError("`input.exclude` leaves out every recording. Narrow it.")
    return [source for source in sources if composed(source.id) not in excluded]


def source_of_file(path: Path, readers: Mapping[str, Reader]) -> Source:
    """The recording in one file, or the WFDB record of that name."""
    with listening():
        return _sources_at(os.path.abspath(path), Input.model_construct(), Search(readers))[0]


def embedded_tables(input: Input, folder: Path, readers: Mapping[str, Reader]) -> tuple[str, ...]:
    """The event tables that the input's files hold themselves, as far as can be told."""
    tables: set[str] = set()
    for name, data_set in input.data_sets.items():
        search = Search(readers_of(name, readers))
        formats = {data_set.format} if data_set.format else set()
        for path in () if formats else input_paths(data_set, folder):
            files = (path, *files_at(path, lambda path: False)[1])
            formats.update(kind.format for file in files for kind in search.formats.claims(file))
        tables.update(t for n, r in search.readers.items() if n in formats for t in r.tables)
    return tuple(sorted(tables))


def _sources_at(path: str, input: Input, search: Search) -> list[Source]:
    if os.path.isdir(path) or not (os.path.isfile(path) or os.path.isfile(path + ".hea")):
        return sources_below(path, input, search)
    path = path if os.path.isfile(path) else path + ".hea"
    stem, ending = os.path.splitext(path)
    kind = search.formats.of(path, input.format)
    if not kind and input.format:
        kind = Kind(input.format, ending)
    elif not kind and os.path.isfile(stem + ".hea"):  # `100.dat` means the record 100.
        path, kind = stem + ".hea", Kind("wfdb", ".hea")
    elif not kind and len(claims := search.formats.claims(path)) == 1 and claims[0].ending:
        kind = claims[0]  # Its reader will say what is wrong.
    elif not kind:
        raise PipelineError(
            f"{why_not(path, search.formats)} If it is one of these, name it with `input.format`: "
            f"{listing(search.readers, 60)}."
        )
    return [source_at(path, os.path.dirname(path), kind, search)]


def _recordings_in(file: Source, fields: Sequence[str], search: Search) -> list[Source]:
    path, reader = file.files[0], search.readers[file.format]
    if not (reader.has_members or fields):
        return [file]
    try:
        with naming(path):
            if not reader.has_members:
                file.metadata |= search.memo.header(path, reader, fields)
                return [file]
            members = search.memo.members(path, reader, fields)
    except Exception as error:  # Whatever a reader raises, one bad file stops no other.
        what = placeholder_at(path)
        fault = f"{os.path.basename(path)}: it is {what}." if what else cause(error)
        return [replace(file, fault=fault)]
    return [
        Source(f"{file.id}/{m.name}", file.format, [*file.files], metadata=dict(m.header), member=m)
        for m in members
    ]


def _refuse_shared_ids(sources: Sequence[Source]) -> None:
    """Also those that would name one output file on Windows or macOS."""
    seen: dict[str, Source] = {}
    for source in sources:
        other = seen.setdefault(composed(source.id.lower()), source)
        if other is source:
            continue
        both = f"{other.files[0]} and {source.files[0]}"
        if other.id == source.id:
            raise PipelineError(
                f"{both} would both have the id `{source.id}`. "
                "Choose one with `input.format`, give the folder above both, or rename one."
            )
        raise PipelineError(
            f"the ids `{other.id}` and `{source.id}` ({both}) differ only in letter case or "
            "Unicode form, and are one name on Windows and macOS. Rename or `exclude` one."
        )
