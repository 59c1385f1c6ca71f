"""From a pipeline's `input` to its recordings, with digests, metadata and splits."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from pipeline_engine.cache.store import Cache
from pipeline_engine.core.notes import listening, warn
from pipeline_engine.core.parameters import Refers, references
from pipeline_engine.core.stage import Simulator
from pipeline_engine.inputs.discovery import (
    Search,
    find_sources,
    input_paths,
    readers_of,
    without_excluded,
)
from pipeline_engine.inputs.event_files import attach_events, tells_event_tables
from pipeline_engine.inputs.files import GLOB, glob_at, glob_root
from pipeline_engine.inputs.fingerprints import FileMemo
from pipeline_engine.inputs.leaks import name_copies
from pipeline_engine.inputs.metadata import RECORD, apply_pattern, columns_of, join
from pipeline_engine.inputs.simulation import simulator_of
from pipeline_engine.inputs.source import SIMULATED, Reading, Source, within
from pipeline_engine.inputs.splits import assign_splits
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.pipeline.input import Input, Metadata
from pipeline_engine.util.digests import digest_of_texts
from pipeline_engine.util.errors import PipelineError, listing

SOURCE = "source"


def collect_sources(
    pipeline: Pipeline, cache: Cache, is_ours: Callable[[str], bool], limit: int | None = None
) -> list[Source]:
    """Ordered by id. `is_ours` tells the run's own outputs from recordings."""
    memo = FileMemo(cache, memo_key(pipeline))
    sources = list_sources(pipeline, memo, is_ours)[:limit]
    memo.fingerprint([source for source in sources if source.files])
    name_copies(sources)
    return sources


def list_sources(
    pipeline: Pipeline, memo: FileMemo, is_ours: Callable[[str], bool]
) -> list[Source]:
    """The same without digests, so without reading any signal."""
    data_sets, folder, named = pipeline.input.data_sets, pipeline.folder, _named_files(pipeline)
    is_table = tells_tables(list(data_sets.values()), folder)
    found = {}
    for name, input in data_sets.items():
        search = Search(readers_of(name, pipeline.readers), is_ours, memo, is_table, named)
        with _about(name):
            found[name] = sources_of(input, folder, search, name, simulator_of(pipeline, name))
    sources = sorted(_in_splits(found, data_sets), key=lambda source: source.id)
    for name, input in data_sets.items():
        if any(t.key.casefold() == RECORD and not t.match for t in input.metadata_tables):
            for column in [c for c in columns_of(found[name]) if c.casefold() == RECORD]:
                for source in found[name]:  # The index has that column already.
                    source.metadata.pop(column, None)
    if len(data_sets) > 1:
        _fill_columns(sources)
    return sources


def sources_of(
    input: Input, folder: Path, search: Search, name: str = "", simulator: Simulator | None = None
) -> list[Source]:
    """Those of one data set, with their metadata."""
    if simulator:
        for key in ("fs", "units", "annotations", "format", "header"):
            if getattr(input, key):
                warn(f"`{key}` is for files, and has no effect with `simulate`.")
        ids = sorted(f"{simulator.kind}{number:04}" for number in range(simulator.count))
        made = [Source(id, SIMULATED, size=2 * simulator.samples) for id in ids]
        sources = without_excluded(made, input.exclude)
    else:
        sources = find_sources(input, folder, search)
        attach_events(sources, input, folder, search.readers)
        if absent := [f for f in input.header if not any(s.metadata.get(f) for s in sources)]:
            warn(f"no file has the header field {listing(absent)}. `inspect` names those it has.")
    if input.pattern:
        apply_pattern(sources, input.pattern)
    for table in input.metadata_tables:
        paths = table_paths(table, input, folder)
        if paths[0] != _stated(table, folder) and not _files(_stated(table, folder)):
            warn(f"there is no {table.path}, so the table beside the data is used: {paths[0]}.")
        sources = join(sources, table, paths, search.formats.endings())
    reading = Reading(name, input.candidates, {} if simulator else input.event_tables)
    for source in sources:
        source.reading = reading
        if name:
            source.id, source.format = within(name, source.id), within(name, source.format)
            source.columns[SOURCE] = name
    return sources


def table_paths(table: Metadata, input: Input, folder: Path) -> list[Path]:
    """A table that is not where the file says may have moved with the data, as under `--input`."""
    stated = _stated(table, folder)
    tail = stated.relative_to(glob_root(str(stated)))
    data = map(Path, input_paths(input, folder))
    for place in (stated, *(near / tail for path in data for near in (path, path.parent))):
        if found := _files(place):
            return found
    return [stated]


def tells_tables(inputs: Sequence[Input], folder: Path) -> Callable[[str], bool]:
    """Whether a file is a table of metadata or of events."""
    tables = {str(p) for i in inputs for t in i.metadata_tables for p in table_paths(t, i, folder)}
    holds_events = tells_event_tables(inputs, folder)
    if not holds_events:
        return tables.__contains__
    return lambda path: path in tables or bool(holds_events(path))


def memo_key(pipeline: Pipeline) -> str:
    """Where the digests of this input's files are remembered."""
    return digest_of_texts("files and answers", *input_paths(pipeline.input, pipeline.folder))


def _stated(table: Metadata, folder: Path) -> Path:
    return Path(os.path.abspath(folder / Path(table.path).expanduser()))


def _files(path: Path) -> list[Path]:
    if os.path.isfile(path) or not GLOB.search(str(path)):
        return [path] * os.path.isfile(path)
    # Excel keeps a file `~$NAME` beside a workbook that is open.
    matches = map(Path, filter(os.path.isfile, glob_at(str(path))[1]))
    return [match for match in matches if not match.name.startswith("~$")]


def _in_splits(found: Mapping[str, list[Source]], data_sets: Mapping[str, Input]) -> list[Source]:
    """Data sets with the same `split` are divided together."""
    sources: list[Source] = []
    splits = [input.split for input in data_sets.values()]
    for position, split in enumerate(splits):
        if split not in splits[:position]:
            names = [name for name, input in data_sets.items() if input.split == split]
            own = [source for name in names for source in found[name]]
            with _about(listing(names) if len(names) < len(data_sets) else ""):
                if not split and any(splits):
                    warn("it has no `split`, so its recordings are in none.")
                sources += assign_splits(own, split) if split else own
    return sources


def _fill_columns(sources: Sequence[Source]) -> None:
    """A column that a data set lacks is empty."""
    metadata = dict.fromkeys(columns_of(sources), "")
    columns = {name: "" for source in sources for name in source.columns}
    for source in sources:
        source.metadata, source.columns = metadata | source.metadata, columns | source.columns


def _named_files(pipeline: Pipeline) -> set[str]:
    files = (Refers.FILE, Refers.MODEL)
    found = (each for node in pipeline.nodes.values() for each in references(node.stage))
    names = [name for _, kind, name in found if kind in files and isinstance(name, str)]
    return {str(pipeline.path(name)) for name in (*names, *pipeline.plugins)}


@contextmanager
def _about(data_set: str) -> Iterator[None]:
    """Put a data set's name in front of what is said meanwhile."""
    start = f"source `{data_set}`: " if data_set else ""
    try:
        with listening() as heard:
            yield
    except PipelineError as error:
        raise type(error)(f"{start}{error}") from None
    for message in heard:
        warn(start + message)
