"""From a pipeline's `input` to its recordings, with digests, metadata and splits."""

import os
from collections.abc import Callable
from pathlib import Path

from pipeline_engine.cache.store import Cache
from pipeline_engine.core.notes import warn
from pipeline_engine.inputs.discovery import Search, find_sources, input_paths, without_excluded
from pipeline_engine.inputs.fingerprints import FileMemo
from pipeline_engine.inputs.metadata import read_table
from pipeline_engine.inputs.source import SIMULATED, Source
from pipeline_engine.inputs.splits import assign_splits
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.util.digests import digest_of_texts


def collect_sources(
    pipeline: Pipeline, cache: Cache, is_ours: Callable[[str], bool], limit: int | None = None
) -> list[Source]:
    """Ordered by id. `is_ours` tells the run's own outputs from recordings."""
    input, table, memo = pipeline.input, None, FileMemo(cache, memo_key(pipeline))
    if path := metadata_path(pipeline):
        assert input.metadata
        if path != pipeline.path(input.metadata.path):
            warn(
                f"there is no {input.metadata.path}, so the table beside the data is used: {path}."
            )
        table = read_table(path, input.metadata.key)
    if simulator := pipeline.simulator:
        for key in ("fs", "units", "annotations", "format"):
            if getattr(input, key):
                warn(f"`{key}` is for files, and has no effect with `simulate`.")
        ids = sorted(f"{simulator.kind}{number:04}" for number in range(simulator.count))
        made = [Source(id, SIMULATED, size=2 * simulator.samples) for id in ids]
        sources = without_excluded(made, input.exclude)
    else:
        own = str(path)
        search = Search(
            pipeline.readers,
            lambda file: file == own or is_ours(file),
            memo,
        )
        sources = find_sources(input, pipeline.folder, search)
    if table:
        table.attach(
            sources, (end for reader in pipeline.readers.values() for end in reader.extensions)
        )
    if input.split:
        sources = assign_splits(sources, input.split, table)
    sources = sources[:limit]
    if table and table.key.casefold() == "record":  # The index has that column already.
        for source in sources:
            source.metadata.pop(table.key, None)
    if not simulator:
        memo.fingerprint(sources)
    return sources


def metadata_path(pipeline: Pipeline) -> Path | None:
    """A table that is not where the file says may have moved with the data, as under `--input`."""
    if pipeline.input.metadata is None:
        return None
    stated = pipeline.path(pipeline.input.metadata.path)
    data = map(Path, input_paths(pipeline.input, pipeline.folder))
    beside = (folder / stated.name for path in data for folder in (path, path.parent))
    return next(filter(os.path.isfile, (stated, *beside)), stated)


def memo_key(pipeline: Pipeline) -> str:
    """Where the digests of this input's files are remembered."""
    return digest_of_texts("files and answers", *input_paths(pipeline.input, pipeline.folder))
