"""EDF, EDF+ and BDF files."""

from typing import ClassVar, Literal

from pipeline_engine.formats.reading import Contents, Reader


class EdfFamily(Reader):
    tables: ClassVar[tuple[str, ...]] = ("edf",)
    comes_with_texts: ClassVar[bool] = True

    def read(self, path: str) -> Contents:
        from pipeline_engine.readers.edf.record import read_edf

        return read_edf(path)


class EdfReader(EdfFamily):
    format: Literal["edf"]
    extensions: ClassVar[tuple[str, ...]] = (".edf",)


class BdfReader(EdfFamily):
    format: Literal["bdf"]
    extensions: ClassVar[tuple[str, ...]] = (".bdf",)
