"""WFDB records, as PhysioNet has them: a header, signal files and annotation files."""

from collections.abc import Mapping, Sequence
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

    def header(self, path: str, fields: Sequence[str]) -> Mapping[str, str]:
        from pipeline_engine.readers.wfdb.comments import comment_fields

        found = {name.casefold(): value for name, value in comment_fields(path).items()}
        keys = {name: name.strip("<> ").casefold() for name in fields}
        return {name: found[key] for name, key in keys.items() if key in found}

    def header_fields(self, path: str) -> list[str]:
        from pipeline_engine.readers.wfdb.comments import comment_fields

        return list(comment_fields(path))
