"""Reading a file as a run does, with its warnings."""

from pipeline_engine.core.notes import listening
from pipeline_engine.formats.options import ReadOptions
from pipeline_engine.formats.reading import FORMATS
from pipeline_engine.readers.read import read_recording


def read_warned(path, *tables, **options):
    [format] = [name for name, format in FORMATS.items() if path.suffix in format.extensions]
    annotations = {table: str(path.with_suffix(f".{table}")) for table in tables}
    with listening() as warnings:
        return read_recording(str(path), format, ReadOptions(**options), annotations), warnings


def read(path, *tables, **options):
    """For a file that deserves no warning."""
    recording, warnings = read_warned(path, *tables, **options)
    assert warnings == []
    return recording
