"""CSV, TSV and TXT files and workbooks, as people, spreadsheets and devices save them."""

import re
from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal

from pydantic import Field

from pipeline_engine.core.parameters import Channel
from pipeline_engine.formats.reading import Contents, Member, ReaderOfAxes

LABCHART = re.compile(r"\s*Interval=.*\n(?:.*\n){0,8}?ChannelTitle=")
BARD = re.compile(r"\s*\[Header].*\n(?:.*\n){0,8}?\s*Channels exported:", re.IGNORECASE)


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

    def blocks(self, path: str) -> Iterator[str]:
        """The file's text, some whole lines at a time."""
        from pipeline_engine.readers.text.file import text_blocks

        return text_blocks(path)

    def read(self, path: str) -> Contents:
        from pipeline_engine.readers.text.file import read_text

        return read_text(path, self)

    def recognizes(self, path: str) -> bool | None:
        """An archive may hold anything, so it must show a signal."""
        if not path.lower().endswith(".gz"):
            return None
        from pipeline_engine.readers.text.file import shows_signal
        from pipeline_engine.readers.text.opening import start_of

        return None if shows_signal(start_of(path, 1 << 17), self) else False

    def members(self, path: str, fields: Sequence[str]) -> Sequence[Member]:
        from pipeline_engine.readers.text.rows import members

        return members(path, self, fields)

    def read_member(self, path: str, name: str) -> Contents:
        from pipeline_engine.readers.text.rows import read_row

        return read_row(path, self, name)

    def header_fields(self, path: str) -> Sequence[str]:
        from pipeline_engine.readers.text.rows import header_fields

        return header_fields(path, self) if self.has_members else ()


class CsvReader(TextReader):
    format: Literal["csv"]
    extensions: ClassVar[tuple[str, ...]] = (".csv", ".csv.gz")


class TsvReader(TextReader):
    format: Literal["tsv"]
    extensions: ClassVar[tuple[str, ...]] = (".tsv", ".tsv.gz")


class TxtReader(TextReader):
    format: Literal["txt"]
    extensions: ClassVar[tuple[str, ...]] = (".txt", ".txt.gz")


class ExportReader(TextReader):
    """Text that says which program wrote it, and so is a recording whatever lies beside it."""

    extensions: ClassVar[tuple[str, ...]] = (".txt", ".txt.gz")
    often_not_a_recording: ClassVar[bool] = False
    opening: ClassVar[re.Pattern[str]]

    def recognizes(self, path: str) -> bool | None:
        from pipeline_engine.readers.text.opening import start_of

        return bool(self.opening.match(start_of(path, 4096)))


class LabChartTextReader(ExportReader):
    format: Literal["labchart_txt"]
    tables: ClassVar[tuple[str, ...]] = ("comments",)
    opening: ClassVar[re.Pattern[str]] = LABCHART


class BardReader(ExportReader):
    format: Literal["bard"]
    opening: ClassVar[re.Pattern[str]] = BARD


class WorkbookReader(TextReader):
    format: Literal["xlsx"]
    sheet: str | None = Field(
        None, description="The sheet of a workbook. Default: the one that holds a signal."
    )

    extensions: ClassVar[tuple[str, ...]] = (".xlsx", ".xlsm")

    def blocks(self, path: str) -> Iterator[str]:
        yield self._sheet(path, whole=True)

    def recognizes(self, path: str) -> bool | None:
        """Most workbooks are tables of labels."""
        from pipeline_engine.readers.text.file import shows_signal

        try:
            return None if shows_signal(self._sheet(path, whole=False), self) else False
        except ValueError:
            return False

    def _sheet(self, path: str, whole: bool) -> str:
        from pipeline_engine.readers.text.file import shows_signal
        from pipeline_engine.readers.text.workbook import sheet_text

        return sheet_text(path, self.sheet, lambda start: shows_signal(start, self), whole)
