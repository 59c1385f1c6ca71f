"""`NAME.csv`: the index alone, with what stages measured."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pipeline_engine.core.recording import Recording
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Flow
from pipeline_engine.pipeline.models import Output
from pipeline_engine.writers.gathering import Gatherer, Spooled
from pipeline_engine.writers.index import Index, index_rows


class Writer(Gatherer):
    def __init__(self, paths: Mapping[str, Path], flow: Flow, resources: ExitStack) -> None:
        super().__init__(paths, flow, resources)
        self._index = Index(paths[".csv"].parent, resources)

    @staticmethod
    def part(items: Sequence[Recording], output: Output, flow: Flow) -> tuple[Any, Sequence[Any]]:
        return index_rows(items), ()

    def add(self, source: Source, description: Any, spooled: Spooled) -> None:
        self._index.add(source, description)

    def finish(self) -> dict[str, Any]:
        self._index.write_csv(self.paths[".csv"])
        return {"rows": self._index.length}
