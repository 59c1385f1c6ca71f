"""The formats that can be read, known without importing their readers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Format:
    """`module` has `read(path: str, options: ReadOptions) -> Source` (see `source.py`).

    It reports what the file states, and raises `ValueError` without naming the file.
    `read.read_recording` applies `fs`, `units` and `channels`, and names the file in errors.
    """

    module: str
    extensions: tuple[str, ...]
    tables: tuple[str, ...] = ()
    """Event tables that the file itself holds."""
    has_companions: bool = False
    """`module` has `companions(path: str) -> list[str]`: the recording's other files."""
    comes_with_texts: bool = False
    often_not_a_recording: bool = False
    """Beside files of a format that `comes_with_texts`, these are labels, tables or licences."""
    worth_caching: bool = False
    """Parsing it is much slower than loading a cache entry."""


_ARRAYS = "pipeline_engine.readers.arrays"
_TEXT = "pipeline_engine.readers.text"

FORMATS = {
    "wfdb": Format(
        "pipeline_engine.readers.wfdb", (".hea",), has_companions=True, comes_with_texts=True
    ),
    "edf": Format("pipeline_engine.readers.edf", (".edf",), tables=("edf",), comes_with_texts=True),
    "bdf": Format("pipeline_engine.readers.edf", (".bdf",), tables=("edf",), comes_with_texts=True),
    "wav": Format("pipeline_engine.readers.audio", (".wav",), comes_with_texts=True),
    "flac": Format("pipeline_engine.readers.audio", (".flac",), comes_with_texts=True),
    "npy": Format(_ARRAYS, (".npy",)),
    "npz": Format(_ARRAYS, (".npz",)),
    "mat": Format(_ARRAYS, (".mat",)),
    "hdf5": Format(_ARRAYS, (".h5", ".hdf5")),
    "csv": Format(_TEXT, (".csv",), often_not_a_recording=True, worth_caching=True),
    "tsv": Format(_TEXT, (".tsv",), often_not_a_recording=True, worth_caching=True),
    "txt": Format(_TEXT, (".txt",), often_not_a_recording=True, worth_caching=True),
}
