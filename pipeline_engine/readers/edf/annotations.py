"""EDF+ annotations: lists of texts with an onset and a duration, and what events they stand for.

edfio does not tell when records start, fails on a text in Latin-1, drops one of several lines, and
puts annotations of the same time in alphabetical order.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pipeline_engine.core.events import Events
from pipeline_engine.readers.damage import decoded

# EDF has no value for a missing sample, and only whole records. These texts mark what was filled
# in; MNE leaves out stretches whose text starts with BAD.
MISSING, PADDING = "BAD_missing", "BAD_padding"
_TEXT_END, _LIST_END = b"\x14", b"\0"

_TIMING = re.compile(rb"([-+]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?")


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float
    type: str
    number: int = 0
    note: str = ""
    channel: str = ""

    @property
    def text(self) -> str:
        """The type alone where that is all. `@@` is how EDF+ ties a text to a signal."""
        marks = (("|number=", self.number), ("|note=", self.note), ("@@", self.channel))
        return self.type + "".join(f"{mark}{value}" for mark, value in marks if value)


def parse(content: bytes, labels: Sequence[str]) -> Iterator[Annotation]:
    """The annotations in a record. The first has no text, and says when the record starts."""
    for entry in filter(None, content.rstrip(_LIST_END).split(_LIST_END)):
        timing, *texts = entry.removesuffix(_TEXT_END).split(_TEXT_END)
        times = _TIMING.fullmatch(timing)
        if times is None:
            raise ValueError("one of its annotations has a damaged time. Export it again.")
        for text in map(decoded, texts or [b""]):
            about, tied, channel = text.rpartition("@@")
            if not tied or channel not in labels:
                about, channel = text, ""
            type, number, note = _columns(about)
            yield Annotation(float(times[1]), float(times[2] or 0), type, number, note, channel)


def _columns(text: str) -> tuple[str, int, str]:
    text, _, note = text.partition("|note=")
    numbered = re.search(r"\|number=(-?\d{1,18})\Z", text)
    return (text[: numbered.start()], int(numbered[1]), note) if numbered else (text, 0, note)


def as_events(annotations: Sequence[Annotation], fs: float) -> Events:
    if not annotations:
        return Events.of()
    onset, duration, type, number, note, channel = zip(*annotations, strict=True)
    sample, end = np.rint(np.array([onset, np.add(onset, duration)]) * fs).clip(-(2**60), 2**60)
    return Events.of(sample, type, end=end, number=number, channel=channel, note=note)
