"""Read one file, of whichever format it is."""

import os
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from pipeline_engine.core.recording import Recording
from pipeline_engine.formats.reading import Reader
from pipeline_engine.inputs.discovery import source_of_file
from pipeline_engine.inputs.source import Source
from pipeline_engine.plugins.registry import Registry
from pipeline_engine.readers.annotations import annotations_in
from pipeline_engine.readers.read import read_recording
from pipeline_engine.util.digests import stamp_of


def read_source(source: Source, readers: Mapping[str, Reader]) -> Recording:
    """Without its id."""
    member = source.member.name if source.member else None
    annotations = annotations_in(source.annotations)
    return read_recording(source.files[0], readers[source.format], annotations, member)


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
