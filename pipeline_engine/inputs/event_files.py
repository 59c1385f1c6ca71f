"""Find the files that hold each recording's events."""

import os
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from pipeline_engine.core.notes import warn
from pipeline_engine.formats.reading import Reader
from pipeline_engine.inputs.discovery import input_paths
from pipeline_engine.inputs.files import Absent, glob_root
from pipeline_engine.inputs.recognition import endings_of
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.event_table import ID, EventTable
from pipeline_engine.pipeline.input import Input
from pipeline_engine.readers.read import naming
from pipeline_engine.util.errors import PipelineError
from pipeline_engine.util.names import composed

_MEND = "Add it, correct `input.annotations`, or list the recording under `input.exclude`."


def attach_events(
    sources: Sequence[Source], input: Input, folder: Path, readers: Mapping[str, Reader]
) -> None:
    """Give each recording its files, or a fault."""
    for name, table in input.event_tables.items():
        if isinstance(table, str):
            for source in sources:
                if table not in (reader := readers[source.format]).tables:
                    stem = stem_of(source.files[0], reader)
                    forms = (table, table.lower(), table.upper(), table.title())
                    _attach(source, name, [f"{stem}.{form}" for form in forms], optional=False)
            continue
        path = _path_of(table, folder)
        if ID not in path:
            _check_shared(path, table, len(sources))
        for source in sources:
            ids = (source.id, composed(source.id), unicodedata.normalize("NFD", source.id))
            paths = [os.path.normpath(path.replace(ID, id)) for id in ids]
            _attach(source, name, paths, table.optional)
        if table.optional and sources[1:] and not any(name in s.annotations for s in sources):
            warn(f"no recording has a file {table.path}, so `{name}` is empty. Check its `path`.")


def tells_event_tables(inputs: Sequence[Input], folder: Path) -> Callable[[str], object] | None:
    """Whether a file is a table of events. None if there are none."""
    forms = []
    for input in inputs:
        roots = [p if os.path.isdir(p) else glob_root(p) for p in input_paths(input, folder)]
        for table in input.event_tables.values():
            if not isinstance(table, str):
                start, varies, _ = (path := _path_of(table, folder)).partition(ID)
                # `{id}.csv` in a folder above the data would fit every CSV recording too.
                if not (varies and any(root.startswith(start) for root in roots)):
                    forms.append(re.escape(path).replace(re.escape(ID), ".+"))
    return re.compile("|".join(forms)).fullmatch if forms else None


def stem_of(path: str, reader: Reader) -> str:
    """The path without the ending, which may have several dots."""
    ending = next((e for e in endings_of(path) if e in reader.extensions), None)
    return os.path.splitext(path)[0] if ending is None else path[: len(path) - len(ending)]


def _path_of(table: EventTable, folder: Path) -> str:
    return os.path.abspath(folder / Path(table.path).expanduser())


def _attach(source: Source, name: str, spellings: Sequence[str], optional: bool) -> None:
    if file := next(filter(os.path.isfile, spellings), None):
        source.annotations[name] = file
        source.files.append(file)
    elif not optional:
        source.fault = source.fault or f"there is no annotation file {spellings[0]}. {_MEND}"


def _check_shared(path: str, table: EventTable, recordings: int) -> None:
    """What is wrong with it would be wrong for every recording."""
    from pipeline_engine.readers.event_tables import columns_of

    if table.optional and not os.path.exists(path):
        return
    try:
        with naming(path):
            columns = columns_of(path, table)
    except ValueError as error:
        kind = PipelineError if os.path.exists(path) else Absent
        raise kind(f"`input.annotations`: {error}") from None
    if columns and recordings > 1 and "record" not in columns:
        raise PipelineError(
            f"`input.annotations`: {path} would give every recording the same events. Name its "
            "column of ids with `record`, or put `{id}` into `path`."
        )
