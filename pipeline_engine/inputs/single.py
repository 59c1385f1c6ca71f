"""Read one file, of whichever format it is."""

import os
from collections.abc import Mapping
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pipeline_engine.core.events import Events
from pipeline_engine.core.recording import Recording
from pipeline_engine.formats.reading import Reader
from pipeline_engine.inputs.collect import sources_of, tells_tables
from pipeline_engine.inputs.discovery import Search, source_of_file
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.input import Input
from pipeline_engine.plugins.registry import Registry
from pipeline_engine.readers.annotations import annotations_in, read_beside, read_elsewhere
from pipeline_engine.readers.read import Annotations, read_recording
from pipeline_engine.util.digests import stamp_of
from pipeline_engine.util.errors import PipelineError, listing, suggestion

_FOR_DATA_SETS = ("path", "simulate", "sources", "split")


def read(path: str | os.PathLike[str], **options: Any) -> Recording:
    """Read one recording, of any format that a pipeline reads.

    Args:
        path: Its file, or the name of a WFDB record.
        options: The keys of a pipeline's `input`, such as `channels`, `fs`, `units`,
            `annotations` and `header`. Paths in them count from the current folder.

    Returns:
        The `Recording` that a pipeline's first stage would get, with its id and metadata.

    Raises:
        PipelineError: If an option is wrong, or the file cannot be read or holds many recordings.

    Example:
        >>> recording = read("mitdb/100", annotations="atr")  # doctest: +SKIP
        >>> beats = recording.events["atr"]  # doctest: +SKIP
    """
    input, readers = _checked(os.fspath(path), options)
    search = Search(readers, is_table=tells_tables([input], Path()))
    first, *others = sources_of(input, Path(), search)
    if others:
        raise PipelineError(
            f"{path} holds {len(others) + 1:,} recordings ({first.id}, {others[0].id}, ...), and "
            "`read` gives one. Name one file, or run a pipeline."
        )
    if first.fault:
        raise PipelineError(f"record {first.id}: {first.fault}")
    try:
        return read_source(first, readers).replace(id=first.id, metadata=first.metadata)
    except ValueError as error:
        raise PipelineError(str(error)) from error


def _checked(path: str, options: dict[str, Any]) -> tuple[Input, dict[str, Reader]]:
    models = {name: type(reader) for name, reader in plain_readers().items()}
    known = [key for key in Input.model_fields if key not in _FOR_DATA_SETS]
    known += [key for model in models.values() for key in model.own_options()]
    for key in options:
        if key not in known:
            raise PipelineError(f"`read` has no option `{key}`. {suggestion(key, known)}")
    common = {key: _plain(value) for key, value in options.items() if key in Input.model_fields}
    try:
        input, readers = Input(path=[path], **common), {}
        for name, model in models.items():
            own = {key: options[key] for key in model.own_options() if key in options}
            valid = dict(model(format=name, **own)) if own else {"format": name}
            readers[name] = model.model_construct(**valid | input.read_options)
    except ValidationError as error:
        faults = dict.fromkeys(f"`{each['loc'][0]}`: {each['msg']}" for each in error.errors())
        raise PipelineError(f"`read` cannot take {listing(faults, 3)}.") from None
    if input.format and input.format not in readers:
        mend = suggestion(input.format, readers)
        raise PipelineError(f"the format `{input.format}` cannot be read. {mend}")
    return input, readers


def _plain(value: Any) -> Any:
    """As a pipeline file would have it: text for paths, and lists for tuples."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def read_source(source: Source, readers: Mapping[str, Reader]) -> Recording:
    """Without its id."""
    member = source.member.name if source.member else None
    path, *companions = source.own_files
    tables = {name: _annotations(source, name) for name in source.reading.event_tables}
    reader, candidates = readers[source.format], source.reading.candidates
    return read_recording(path, reader, tables, member, candidates, companions)


def _annotations(source: Source, name: str) -> Annotations:
    table, file = source.reading.event_tables[name], source.annotations.get(name)
    if isinstance(table, str):
        return partial(read_beside, name, table, file) if file else table
    if file is None:
        return lambda record: Events.of()
    from pipeline_engine.readers.event_tables import read_events

    at_rate = partial(read_events, file, table, (source.id, source.local_id))
    return partial(read_elsewhere, name, file, at_rate)


@cache
def plain_readers() -> dict[str, Reader]:
    """The installed ones, with their defaults."""
    registry = Registry()
    registry.add_formats()
    return {name: model.model_construct(format=name) for name, model in registry.readers.items()}


def read_file(
    path: str | os.PathLike[str], annotations: Mapping[str, str] | None = None, **options: Any
) -> Recording:
    """`annotations` has the file of each table. `options` are its reader's."""
    format = options.pop("format", None) or source_of_file(Path(path), plain_readers()).format
    reader = type(plain_readers()[format])(format=format, **options)
    return read_recording(os.fspath(path), reader, annotations_in(annotations or {}))


def read_named(path: Path) -> Recording:
    """A recording that a stage's parameter names."""
    source = source_of_file(path, plain_readers())
    return _read_once(source.files[0], source.format, str(list(map(stamp_of, source.files))))


@lru_cache(maxsize=8)
def _read_once(path: str, format: str, as_of: str) -> Recording:
    recording = read_recording(path, plain_readers()[format])
    recording.signal.flags.writeable = False
    return recording
