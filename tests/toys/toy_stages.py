"""Stages for testing the engine: each shows one part of the contract."""

import os
import signal as signals
import time
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from pipeline_engine import (
    Events,
    EventsRef,
    EventStage,
    FileRef,
    FitSplit,
    SignalStage,
    Stage,
    warn,
)


class Gain(SignalStage):
    use: Literal["gain"]
    by: float = 2.0

    def transform(self, signal, fs):
        if self.by > 100:
            warn("that is loud.")
        return signal * self.by


class GainFromFile(Stage):
    use: Literal["gain_from_file"]
    file: FileRef

    def apply(self, recording, context):
        by = float(context.path(self.file).read_text())
        return recording.replace(signal=recording.signal * by)


class Offset(SignalStage):
    use: Literal["offset"]
    by: float = 1.0

    def transform(self, signal, fs):
        return signal + self.by


class Noise(Stage):
    use: Literal["noise"]
    random: ClassVar[bool] = True

    def apply(self, recording, context):
        return recording.replace(signal=context.rng(recording).random(recording.signal.shape))


class Swap(Stage):
    """Gives the partner's signal."""

    use: Literal["swap"]
    random: ClassVar[bool] = True

    @property
    def needs_partner(self):
        return True

    def apply(self, recording, context):
        partner = context.partner(recording, context.rng(recording))
        return recording.replace(signal=(partner or recording).signal)


class Marks(EventStage):
    use: Literal["marks"]
    at: list[int] = [10, 50]  # noqa: RUF012

    def find(self, recording, context):
        return Events.of(self.at, "N", note="made up")


class Count(Stage):
    use: Literal["count"]
    events: EventsRef = None

    def apply(self, recording, context):
        found = np.int64(len(recording.table(self.events)))
        context.tally({"found": found})
        return recording.replace(measures={"found": found})


class Centre(Stage):
    use: Literal["centre"]
    fit: FitSplit = "train"

    def summarize(self, items, context):
        return {"mean": np.mean([item.signal for item in items], dtype=float)}

    def learn(self, summaries):
        return {"mean": np.mean([summary["mean"] for summary in summaries])}

    def apply(self, recording, context):
        return recording.replace(signal=recording.signal - context.learned["mean"])


class Label(Stage):
    use: Literal["label"]
    reads_metadata: ClassVar[bool] = True

    def apply(self, recording, context):
        return recording.replace(type=recording.metadata["label"])


class Trouble(Stage):
    """Does to a recording what the file `trouble-ID` beside the pipeline says."""

    use: Literal["trouble"]

    def apply(self, recording, context):
        # A mishap is no input. So this hides the id, and the file, from the keys.
        order = context.folder / f"trouble-{getattr(recording, 'ID'.lower())}"
        what = ""
        if order.exists():
            with order.open("r+") as file:
                what = file.read()
        if what == "fail":
            raise ValueError("it was told to fail.")
        if what == "bug":
            return {}["missing"]
        if what == "crash":
            os.kill(os.getpid(), signals.SIGSEGV)
        if what == "print":
            print("chatter")
        if what == "hang":
            Path(f"{order}.pid").write_text(str(os.getpid()))
            while order.exists():
                time.sleep(0.01)
        return recording.replace(signal=-recording.signal)
