"""What a stage may know besides the item in its hands. All of it is covered by the cache key."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pipeline_engine.core.batch import Batch
from pipeline_engine.core.recording import Recording
from pipeline_engine.core.streams import random_stream, random_streams
from pipeline_engine.core.timeline import Timeline


def _no_recording(path: Path) -> Recording:
    raise ValueError(f"{path} can be read only in a pipeline.")


@dataclass
class Context:
    """Made for one stage and one recording. `Context()` serves to call a stage by hand."""

    name: str = "events"
    """The name of the event table that this stage adds."""
    seed: int = 0
    rank: int = 0
    """The stage's place among the random stages of its file."""
    folder: Path = Path()
    learned: Any = None
    """What this stage's `learn` returned."""
    models: Mapping[str, Any] = field(default_factory=dict)
    read: Callable[[Path], Recording] = _no_recording
    windows: Sequence[Recording] = ()
    other_recording: Callable[[], Sequence[Recording]] = tuple
    may_draw: bool = True
    set_asides: Counter[str] = field(default_factory=Counter)
    tallies: Counter[str] = field(default_factory=Counter)
    timelines: Mapping[str, Timeline] = field(default_factory=dict)
    on_path: Callable[[Path], None] | None = field(default=None, repr=False)

    def rng(self, item: Recording, view: int = 0) -> "np.random.Generator":
        """The random stream of one item, or of one of the views that this stage makes of it."""
        self._require_random()
        return random_stream(self.seed, item.id, item.window, item.view, self.rank, view)

    def rngs(self, batch: Batch, views: Any = 0) -> "Iterator[np.random.Generator]":
        """`rng` for each item in turn, with its entry of `views`. The next ends the last."""
        self._require_random()
        places = np.zeros((len(batch), 4), np.int64)
        places[:, 0], places[:, 1] = batch.fields["window"], batch.fields["view"]
        places[:, 2], places[:, 3] = self.rank, views
        return random_streams((self.seed, batch.id), places.tolist())

    def _require_random(self) -> None:
        if not self.may_draw:  # The seed is not in its key.
            raise ValueError("a stage that calls `context.rng` must declare `random = True`.")

    def partner(self, item: Recording, rng: "np.random.Generator") -> Recording | None:
        """Another window of the recording, or another recording of the split, if there is one.

        It always takes one draw, so later draws do not depend on there being a partner.
        """
        draw = rng.random()
        if len(self.windows):
            first = int(draw * len(self.windows))
            in_turn = (self.windows[first - step] for step in range(len(self.windows)))
            return next((other for other in in_turn if other.window != item.window), None)
        views = self.other_recording()
        return views[int(draw * len(views))] if views else None

    def path(self, name: str) -> Path:
        """Where the file of a `FileRef` parameter is."""
        path = self.folder / Path(name).expanduser()
        if self.on_path:  # A library may open it in a way that the engine does not hear of.
            self.on_path(path)
        return path

    def recording(self, name: str) -> Recording:
        """The recording of a `RecordingRef` parameter."""
        return self.read(self.path(name))

    def model(self, name: str) -> Any:
        """For a `ModelRef` parameter: what that stage learned, or else the `Path` of the file."""
        return self.models[name] if name in self.models else self.path(name)

    def set_aside(self, reason: str, count: int = 1) -> None:
        """Count items that are left out on purpose. `reason` reads like "touches a gap"."""
        if count:
            self.set_asides[reason] += count

    def tally(self, sums: Mapping[str, Any]) -> None:
        """Add to the sums that the stage's `pool` receives, totalled over recordings."""
        self.tallies.update(sums)
