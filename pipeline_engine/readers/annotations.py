"""Event tables in files beside a recording."""

from collections.abc import Mapping, Sequence
from functools import partial

from pipeline_engine.core.events import Events
from pipeline_engine.readers.read import Annotations, naming
from pipeline_engine.readers.states import read_states
from pipeline_engine.readers.wfdb.annotations import read_annotations


def annotations_in(files: Mapping[str, str]) -> dict[str, Annotations]:
    """For `read_recording`, from the file of each table."""
    return {name: partial(_read, name, file) for name, file in files.items()}


def _read(name: str, file: str, channels: Sequence[str], fs: float, frame_rate: float) -> Events:
    with naming(file):
        if name.lower() == "tsv":
            return read_states(file, fs)
        return read_annotations(file, name, channels, fs, frame_rate)
