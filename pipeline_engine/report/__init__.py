"""The `report` output: one HTML page about a run, without scripts and without a network."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal

from pipeline_engine.core.batch import Batch
from pipeline_engine.formats.writing import Shape, Writer


class ReportWriter(Writer):
    """A page that shows the run."""

    format: Literal["report"]

    shape: ClassVar[Shape] = "report"
    suffixes: ClassVar[tuple[str, ...]] = (".html",)
    needs_signal: ClassVar[bool] = False

    def describe(self, values: Mapping[str, Iterable[Batch]]) -> Any:
        """In a worker: the little that the page needs of one recording's items, by stage."""
        from pipeline_engine.report.descriptions import describe

        return describe(values)

    def write(self, result: Any, plan: Any, descriptions: Mapping[str, Any], path: Path) -> None:
        """In the main process, after all other outputs."""
        from pipeline_engine.report.page import write

        write(result, plan, descriptions, path)
