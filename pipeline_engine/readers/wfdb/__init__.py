"""WFDB records, as PhysioNet has them: a header, signal files and annotation files."""

from typing import TYPE_CHECKING

from pipeline_engine.readers.wfdb.files import companions

if TYPE_CHECKING:
    from pipeline_engine.formats.options import ReadOptions
    from pipeline_engine.readers.contents import Contents

__all__ = ["companions", "read"]


def read(path: str, options: "ReadOptions") -> "Contents":
    """The record of a header. A run with nothing to do needs only `companions`."""
    from pipeline_engine.readers.wfdb.record import read_record

    return read_record(path, options)
