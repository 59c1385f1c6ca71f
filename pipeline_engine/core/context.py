"""What a stage may know besides the item in its hands. All of it is covered by the cache key."""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from pipeline_engine.core.recording import Recording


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

    def rng(self, item: Recording, view: int = 0) -> "np.random.Generator":
        """The random stream of one item, or of one of the views that this stage makes of it."""
        if not self.may_draw:  # The seed is not in its key.
            raise ValueError("a stage that calls `context.rng` must declare `random = True`.")
        return random_stream(self.seed, item.id, item.window, item.view, self.rank, view)

    def partner(self, item: Recording, rng: "np.random.Generator") -> Recording | None:
        """Another window of the recording, or another recording of the split, if there is one.

        It always takes one draw, so later draws do not depend on there being a partner.
        """
        draw = rng.random()
        if self.windows:
            first = int(draw * len(self.windows))
            in_turn = (self.windows[first - step] for step in range(len(self.windows)))
            return next((other for other in in_turn if other.window != item.window), None)
        views = self.other_recording()
        return views[int(draw * len(views))] if views else None

    def path(self, name: str) -> Path:
        """Where the file of a `FileRef` parameter is."""
        return self.folder / Path(name).expanduser()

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


def random_stream(*place: int | str) -> "np.random.Generator":
    """A generator that depends on these values alone."""
    entropy = xxhash.xxh3_128_intdigest(json.dumps(place).encode())
    return np.random.Generator(np.random.PCG64(entropy))
