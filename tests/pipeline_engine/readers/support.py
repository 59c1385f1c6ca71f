"""Reading a file as a run does, with its warnings."""

from pipeline_engine.core.notes import listening
from pipeline_engine.inputs.single import read_file


def read_warned(path, *tables, **options):
    format = {".hea": "wfdb", ".h5": "hdf5"}.get(path.suffix, path.suffix[1:])
    annotations = {table: str(path.with_suffix(f".{table}")) for table in tables}
    with listening() as warnings:
        return read_file(path, annotations, format=format, **options), warnings


def read(path, *tables, **options):
    """For a file that deserves no warning."""
    recording, warnings = read_warned(path, *tables, **options)
    assert warnings == []
    return recording
