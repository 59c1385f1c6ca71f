"""WFDB records, as PhysioNet has them: a header, signal files and annotation files."""

from typing import ClassVar, Literal

from pipeline_engine.formats.reading import Contents, Reader
from pipeline_engine.readers.wfdb.files import companions


class WfdbReader(Reader):
    format: Literal["wfdb"]

    extensions: ClassVar[tuple[str, ...]] = (".hea",)
    comes_with_texts: ClassVar[bool] = True

    def read(self, path: str) -> Contents:
        from pipeline_engine.readers.wfdb.record import read_record

        return read_record(path, self)

    def companions(self, path: str) -> list[str]:
        return companions(path)
