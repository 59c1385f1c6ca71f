"""The contract of a writer, and the modules that hold the built-in ones."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, get_args

from pydantic import Field

from pipeline_engine.core.batch import Batch
from pipeline_engine.core.flow import Flow
from pipeline_engine.core.items import Items
from pipeline_engine.core.parameters import Parameters
from pipeline_engine.core.recording import Recording
from pipeline_engine.util.spool import Spooled

BUILT_IN_WRITERS = {
    name: f"pipeline_engine.writers.{name}"
    for name in ("npz", "npy", "events", "table", "hdf5", "wfdb", "edf", "wav", "csv", "model")
} | {"pipeline": "pipeline_engine.outputs.frozen", "report": "pipeline_engine.report"}
"""Each is imported when an output has its format."""

MANIFEST = "manifest.json"
RUN_RECORD = "run.json"
RUN_FILES = (MANIFEST, RUN_RECORD)
STAGED = "staged"
"""In a run's scratch folder: the files that will move to the output folder."""


def step_name(output: str) -> str:
    """Stands for writing an output, where failures and warnings name a stage."""
    return f"outputs.{output}"


Shape = Literal["files", "gathered", "model", "pipeline", "report"]


class Output(Parameters):
    """Something to write into the output folder."""

    format: str = Field(description="What is written.")
    upstream: str | None = Field(
        None, alias="from", description="A stage, or `input`. Default: the last stage."
    )
    events: str | Annotated[list[str], Field(min_length=1)] | None = Field(
        None, description="For the format `events`: which table, or tables. Default: the newest."
    )


class Writer(Output):
    """A format that can be written. Declare its name as `format: Literal["name"]`.

    Its fields become keys of its outputs. It raises `ValueError` for what it cannot write, and
    uses `warn` for what gets lost.
    """

    shape: ClassVar[Shape]
    suffixes: ClassVar[tuple[str, ...]] = ("",)
    """What follows the output's name, the main file first; nothing for a folder."""
    needs_signal: ClassVar[bool] = True
    takes_table: ClassVar[bool] = False
    has_index: ClassVar[bool] = False
    """Its files of each recording hold the split and the metadata."""

    @classmethod
    def format_name(cls) -> str:
        """What `format` must be; empty for a base class."""
        return next(iter(get_args(cls.model_fields["format"].annotation)), "")

    @property
    def gathers(self) -> bool:
        """Whether all recordings go into the same files."""
        return self.shape in ("gathered", "pipeline", "report")

    def files(self, flow: Flow) -> tuple[str, ...]:
        """All suffixes that it writes for such items."""
        return self.suffixes


class About(NamedTuple):
    """What the index says of all items of a recording."""

    id: str
    split: str = ""
    metadata: Mapping[str, str] = {}
    columns: Mapping[str, str] = {}
    """Those that the engine gives it, such as its fold."""


class RecordingWriter(Writer):
    """Writes files of its own for each recording, in a folder that has the output's name."""

    shape: ClassVar[Shape] = "files"

    @abstractmethod
    def write_recording(self, items: Items, stem: Path, about: About, flow: Flow) -> Iterable[Path]:
        """`stem` is the files' path without an extension. Its folder exists."""


class ItemWriter(RecordingWriter):
    """Writes files for each recording, window or view."""

    @abstractmethod
    def write(self, item: Recording, stem: Path) -> Iterable[Path]:
        """Give the files written. `stem` may hold dots: add to it as text."""

    def write_recording(self, items: Items, stem: Path, about: About, flow: Flow) -> Iterable[Path]:
        for item in items:
            if flow.whole:
                yield from self.write(item, stem)
            else:
                stem.mkdir(exist_ok=True)
                name = f"{item.window}_{item.view}" if flow.views else str(item.window)
                yield from self.write(item, stem / name)


class Gatherer(ABC):
    """In the main process: writes one output as its parts come, holding none in memory."""

    @abstractmethod
    def add(self, id: str, description: Any, streams: Mapping[str, Spooled]) -> None:
        """Take the next part, which is of this recording. A `ValueError` here ends the run."""

    @abstractmethod
    def finish(self) -> dict[str, Any]:
        """Complete the files, and give what the manifest says of them."""


class GatheringWriter(Writer):
    """Writes all recordings into one set of files."""

    shape: ClassVar[Shape] = "gathered"

    @abstractmethod
    def part(
        self, batch: Batch, about: About, flow: Flow
    ) -> tuple[Any, Mapping[str, Sequence[Any]]]:
        """In a worker: a small description of a batch, and named streams of bytes-like chunks."""

    @abstractmethod
    def gatherer(self, paths: Mapping[str, Path], flow: Flow, resources: ExitStack) -> Gatherer:
        """`paths` has the file to write for each suffix. `resources` closes what is opened."""
