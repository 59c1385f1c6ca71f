"""What validation knows of a stage's items."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Target:
    """What a stage says of the array that it gives each item."""

    classes: tuple[str, ...] = ()
    per_sample: bool = False
    """Its last axis is time, so it is made from the item as that is in the end."""


@dataclass(frozen=True)
class Flow:
    """What is known of a value before any signal is read."""

    tables: tuple[str, ...] = ()
    """The event tables that stages have added, oldest first."""
    input_tables: tuple[str, ...] = ()
    newest: str | None = None
    """The table that `events` defaults to; None leaves the choice among the input's."""
    events_dropped: bool = False
    windows: bool = False
    views: bool = False
    standardized: bool = False
    spectrogram: bool = False
    mixed: bool = False
    """Whether items may have been mixed with partners."""
    uncut: Mapping[str, str] = field(default_factory=dict)
    """For each table of which a part may have been cut off: the last stage that had all of it."""
    labelled_by: tuple[str, ...] = ()
    """The column stages above, oldest first."""
    targets: Mapping[str, "Target"] = field(default_factory=dict)
    """By the id of their stage."""

    @property
    def whole(self) -> bool:
        """Whether there is just one item, the recording."""
        return not (self.windows or self.views)
