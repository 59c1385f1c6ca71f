"""`NAME.csv`: the index alone, with what stages measured."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, ClassVar, Literal

from pipeline_engine.core.batch import Batch
from pipeline_engine.core.flow import Flow
from pipeline_engine.formats.writing import About, Gatherer, GatheringWriter
from pipeline_engine.util.spool import Spooled
from pipeline_engine.writers.index import Index, index_lines


class TableWriter(GatheringWriter):
    """A row for each item, without its signal."""

    format: Literal["table"]

    suffixes: ClassVar[tuple[str, ...]] = (".csv",)
    needs_signal: ClassVar[bool] = False

    def part(
        self, batch: Batch, about: About, flow: Flow
    ) -> tuple[Any, Mapping[str, Sequence[Any]]]:
        lines, text = index_lines(batch, about, flow)
        return lines, {"index": [text]}

    def gatherer(self, paths: Mapping[str, Path], flow: Flow, resources: ExitStack) -> Gatherer:
        return _Table(paths[".csv"], resources)


class _Table(Gatherer):
    def __init__(self, path: Path, resources: ExitStack) -> None:
        self._path, self._index = path, Index.in_folder(path.parent, resources)

    def add(self, id: str, description: Any, streams: Mapping[str, Spooled]) -> None:
        self._index.add(description, streams["index"])

    def finish(self) -> dict[str, Any]:
        self._index.write_csv(self._path)
        return {"rows": self._index.length}
