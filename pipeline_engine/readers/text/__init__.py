"""CSV, TSV and TXT files, as people, spreadsheets and devices save them."""

from typing import ClassVar, Literal

from pydantic import Field

from pipeline_engine.core.parameters import Channel
from pipeline_engine.formats.reading import Contents, ReaderOfAxes


class TextReader(ReaderOfAxes):
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark of a text file. Default: the one that it shows."
    )
    time_column: Channel | None = Field(
        None,
        description="The name or position of a text file's time or sample counter; `none` "
        "takes the rows as they come. Default: found by name and values.",
    )

    often_not_a_recording: ClassVar[bool] = True
    worth_caching: ClassVar[bool] = True

    def read(self, path: str) -> Contents:
        from pipeline_engine.readers.text.file import read_text

        return read_text(path, self)


class CsvReader(TextReader):
    format: Literal["csv"]
    extensions: ClassVar[tuple[str, ...]] = (".csv",)


class TsvReader(TextReader):
    format: Literal["tsv"]
    extensions: ClassVar[tuple[str, ...]] = (".tsv",)


class TxtReader(TextReader):
    format: Literal["txt"]
    extensions: ClassVar[tuple[str, ...]] = (".txt",)
