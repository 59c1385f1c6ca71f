"""What a heart-sound model knows. Its fields are the keys of its file."""

import json
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pipeline_engine import Parameters

FORMAT, VERSION = "cardiopipe-hsmm", 1
STATES = FEATURES = 4

Rate = Annotated[float, Field(gt=120, le=200_000)]  # One feature is the power up to 60 Hz.
FrameRate = Annotated[float, Field(ge=20, le=4000)]
Hertz = Annotated[float, Field(ge=1)]
HeartRate = Annotated[float, Field(ge=10, le=600)]
Milliseconds = Annotated[float, Field(ge=1, le=2000)]
Weight = Annotated[float, Field(ge=-1e6, le=1e6)]
Chances = tuple[Annotated[float, Field(ge=0, le=1)], ...]
Durations = Annotated[tuple[Chances, ...], Field(min_length=STATES, max_length=STATES)]
ByFeature = Annotated[
    tuple[tuple[Weight, ...], ...], Field(min_length=FEATURES, max_length=FEATURES)
]


class HsmmModel(Parameters):
    """A logistic-regression hidden semi-Markov model, from `load_hsmm` or `train_hsmm`.

    Whatever there are four of is in the order S1, systole, S2, diastole.
    """

    format: Literal["cardiopipe-hsmm"] = "cardiopipe-hsmm"
    version: Literal[1] = 1
    fs: Rate
    """The sampling rate that it takes, in Hz."""
    frame_rate: FrameRate
    band_hz: tuple[Hertz, Hertz]
    heart_rate: tuple[HeartRate, HeartRate]
    """The range that `recalc` searches, in beats a minute."""
    s1_ms: Milliseconds
    s2_ms: Milliseconds
    systole_at_60_ms: Milliseconds | None
    """From the start of S1 to that of S2 at 60 beats a minute, if the model knows."""
    sd_ms: tuple[Milliseconds, Milliseconds, Milliseconds, Milliseconds]
    diastole_sd_share: float = Field(ge=0, le=1)
    """Diastole varies by this share of its length, on top of its `sd_ms`."""
    logarithms: bool
    """Whether the regression takes the logarithms of the features."""
    intercepts: tuple[Weight, Weight, Weight, Weight]
    weights: tuple[ByFeature, ...] = Field(min_length=STATES, max_length=STATES, repr=False)
    """`[state, feature, frames]`: the frame at hand, with equally many before and after it."""
    durations: Durations = Field(repr=False)
    """`[state, d]`: the chance of lasting `d + 1` frames. `recalc` does without them."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        (low, high), (slowest, fastest) = self.band_hz, self.heart_rate
        if not low < high < self.fs / 2:
            raise ValueError(f"there is no band from {low:g} to {high:g} Hz at {self.fs:g} Hz")
        if self.frame_rate > self.fs:
            raise ValueError(f"{self.fs:g} Hz cannot give {self.frame_rate:g} frames a second")
        if slowest >= fastest:
            raise ValueError(f"there is no heart rate from {slowest:g} to {fastest:g}")
        widths = {len(row) for state in self.weights for row in state}
        if len(widths) > 1 or min(widths) % 2 == 0:
            raise ValueError(f"the rows of `weights` need one odd length, not {sorted(widths)}")
        lengths = [len(row) for row in self.durations]
        if len(set(lengths)) > 1:
            raise ValueError(f"the rows of `durations` need one length, not {lengths}")
        if not all(map(any, self.durations)):
            raise ValueError("a row of `durations` holds no chance above 0")
        return self

    def save(self, path: str | PathLike[str]) -> None:
        """Write the file that `load_hsmm` reads, as a pipeline's `model` output does."""
        Path(path).write_bytes(json.dumps(self.model_dump(mode="json"), indent=1).encode() + b"\n")
