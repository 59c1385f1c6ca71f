"""One recording, before it is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pipeline_engine.formats.reading import Member
from pipeline_engine.formats.writing import About
from pipeline_engine.pipeline.event_table import EventTable
from pipeline_engine.util.digests import Stamp

SIMULATED = "simulated"


class Reading(NamedTuple):
    """What the recordings of a data set are read with, besides their reader."""

    data_set: str = ""
    """Its name under `input.sources`."""
    candidates: Mapping[str, list[int | str]] | None = None
    event_tables: Mapping[str, str | EventTable] = {}


@dataclass(slots=True)
class Source:
    id: str
    format: str
    """Its key in `Pipeline.readers`. Like the id, it starts with the name of its data set."""
    files: list[str] = field(default_factory=list)
    """The main file, then the others that it names, then the annotation files."""
    annotations: dict[str, str] = field(default_factory=dict)
    """The file of each event table."""
    stamps: list[Stamp] = field(default_factory=list)
    digests: list[str] = field(default_factory=list)
    size: int = 0
    """In bytes: a rough measure of the work, and of the memory that it takes."""
    metadata: dict[str, str] = field(default_factory=dict)
    split: str = ""
    fault: str | None = None
    """Why it cannot be processed, if that is known already."""
    member: Member | None = None
    """If it is one of many in its file."""
    columns: dict[str, str] = field(default_factory=dict)
    """What the engine adds to the index for it."""
    reading: Reading = Reading()  # noqa: RUF009

    @property
    def about(self) -> About:
        return About(self.id, self.split, self.metadata, self.columns)

    @property
    def local_id(self) -> str:
        """Within its data set."""
        return self.id.partition("/")[2] if self.reading.data_set else self.id

    @property
    def own_files(self) -> list[str]:
        """Without the annotation files."""
        return self.files[: len(self.files) - len(self.annotations)]

    @property
    def content(self) -> list[str]:
        """All that tells what is read for it from what its reader reads for another."""
        if not self.files:  # It is simulated.
            return [self.id]
        content = self.digests
        if member := self.member:
            beside = content[len(self.own_files) :]
            content = [member.digest, *beside] if member.digest else [member.name, *content]
        tables = self.reading.event_tables.values()
        shares = any(not isinstance(table, str) and table.shared for table in tables)
        return [*content, *self.annotations, self.fault or "", *[self.id] * shares]


def within(data_set: str, name: str) -> str:
    """An id or a format, as the whole input knows it."""
    return f"{data_set}/{name}" if data_set else name
