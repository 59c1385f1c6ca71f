"""What is in a recording's files, for someone who has not seen them yet."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from pipeline_engine.core.notes import listening
from pipeline_engine.core.recording import Recording
from pipeline_engine.formats.reading import Reader
from pipeline_engine.inputs.event_files import stem_of
from pipeline_engine.inputs.leftovers import ends_as_wfdb
from pipeline_engine.inputs.single import read_source
from pipeline_engine.inputs.source import Reading, Source
from pipeline_engine.util.errors import cause


@dataclass
class Survey:
    id: str
    format: str
    fs: float = 0.0
    seconds: float = 0.0
    channels: Sequence[str] = ()
    units: Sequence[str] = ()
    gaps: int = 0
    missing_s: float = 0.0
    """The time in which some channel is missing."""
    tables: dict[str, Counter[str]] = field(default_factory=dict)
    """How often each type occurs, by table."""
    warnings: list[str] = field(default_factory=list)
    fields: Sequence[str] = ()
    """The names that `input.header` could ask for."""
    fault: str | None = None


def survey(source: Source, readers: Mapping[str, Reader]) -> Survey:
    try:
        with listening() as warnings:
            recording = _with_annotations(source, readers)
            fields = readers[source.format].header_fields(source.files[0])
    except (ValueError, OSError, MemoryError) as error:
        return Survey(source.id, source.format, fault=cause(error))
    missing = np.zeros(recording.length, bool)
    for row in recording.signal:
        missing |= np.isnan(row)
    return Survey(
        source.id,
        source.format,
        recording.fs,
        recording.length / recording.fs,
        recording.channels,
        recording.units,
        int(missing[0] + np.count_nonzero(missing[1:] > missing[:-1])),
        np.count_nonzero(missing) / recording.fs,
        {name: Counter(table.type.tolist()) for name, table in recording.events.items()},
        list(dict.fromkeys(warnings)),
        fields,
    )


def _with_annotations(source: Source, readers: Mapping[str, Reader]) -> Recording:
    """With those of the files beside it that turn out to be annotations."""
    found = dict(_likely_annotations(source, readers[source.format]))
    with suppress(ValueError):
        return read_source(_with(source, found), readers)
    recording = read_source(source, readers)
    tables = dict(recording.events)
    for name, path in found.items():
        with suppress(ValueError):
            tables |= read_source(_with(source, {name: path}), readers).events
    return recording.replace(events=tables)


def _with(source: Source, files: dict[str, str]) -> Source:
    reading = Reading(event_tables={ending: ending for ending in files})
    return replace(
        source, files=[*source.files, *files.values()], annotations=files, reading=reading
    )


def _likely_annotations(source: Source, reader: Reader) -> Iterator[tuple[str, str]]:
    stem = stem_of(source.files[0], reader)
    folder = os.path.dirname(stem)
    for path in _files_by_stem(folder, os.stat(folder).st_mtime_ns).get(stem, ()):
        ending = path[len(stem) + 1 :]
        if path not in source.files and (ending.lower() == "tsv" or ends_as_wfdb(path)):
            yield ending, path


@lru_cache(maxsize=16)
def _files_by_stem(folder: str, as_of: int) -> dict[str, list[str]]:
    files = defaultdict(list)
    for path in sorted(entry.path for entry in os.scandir(folder) if entry.is_file()):
        files[os.path.splitext(path)[0]].append(path)
    return files
