"""One recording, before it is read."""

from dataclasses import dataclass, field

from pipeline_engine.formats.reading import Member
from pipeline_engine.formats.writing import About
from pipeline_engine.util.digests import Stamp

SIMULATED = "simulated"


@dataclass(slots=True)
class Source:
    id: str
    format: str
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

    @property
    def about(self) -> About:
        return About(self.id, self.split, self.metadata, self.columns)
