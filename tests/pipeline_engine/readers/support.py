"""Reading a file as a run does, with its warnings."""

from pipeline_engine.core.notes import listening
from pipeline_engine.inputs.single import plain_readers, read_file


def read_warned(path, *tables, **options):
    [format] = [name for name, each in plain_readers().items() if path.suffix in each.extensions]
    annotations = {table: str(path.with_suffix(f".{table}")) for table in tables}
    with listening() as warnings:
        return read_file(path, annotations, format=format, **options), warnings


def read(path, *tables, **options):
    """For a file that deserves no warning."""
    recording, warnings = read_warned(path, *tables, **options)
    assert warnings == []
    return recording
