"""Event tables in files beside a recording."""

import os
from collections.abc import Callable, Mapping
from functools import partial

from pipeline_engine.core.events import Events
from pipeline_engine.readers.read import (
    Annotations,
    Record,
    naming,
    of_channels,
    refuse_placeholders,
    renamed,
)
from pipeline_engine.readers.states import read_states
from pipeline_engine.readers.wfdb.annotations import freed, read_annotations


def annotations_in(files: Mapping[str, str]) -> dict[str, Annotations]:
    """For `read_recording`, from the file of each table, which is named after its extension."""
    return {name: partial(read_beside, name, name, file) for name, file in files.items()}


def read_beside(name: str, extension: str, file: str, record: Record) -> Events:
    """The table `name`, from a file that has the recording's name and this extension."""
    with naming(file):
        refuse_placeholders(file)
        if extension.lower() == "tsv":
            return read_states(file, record.fs)
        if not os.path.getsize(file):
            raise ValueError("the file is empty (0 bytes). Copy it again.")
        table = read_annotations(file, extension, record.channels, record.fs, record.frame_rate)
    return of_channels(name, freed(table, extension, list(record.chosen), record.fs), record)


def read_elsewhere(name: str, file: str, read: Callable[[float], Events], record: Record) -> Events:
    """The table `name`, by a function of the rate. It may know channels by their new names."""
    with naming(file):
        table = read(record.fs)
    old = {new: old for old, new in record.chosen.items() if new not in record.chosen}
    table = freed(renamed(table, old), "", list(record.chosen), record.fs)
    return of_channels(name, table, record)
