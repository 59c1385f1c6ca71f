"""A plugin whose stages give the report what no built-in stage would."""

from typing import ClassVar, Literal

import numpy as np

from pipeline_engine import Events, Stage

MARKUP = "<script>x</script>\"'&"


class Loudness(Stage):
    """Measure how loud it is.

    The second paragraph is no part of the methods.
    """

    use: Literal["loudness"]
    most: float = 50.0
    worse_when_higher: ClassVar[tuple[str, ...]] = ("loud",)

    def apply(self, recording, context):
        loud = float(np.nanmax(recording.signal))
        if loud > self.most:
            context.set_aside("is too loud")
            return []
        return recording.replace(measures={"loud": loud, "quiet": -100 * loud})


class Worded(Stage):
    use: Literal["worded"]
    words: str | None = None

    def apply(self, recording, context):
        return recording

    def methods(self):
        return self.words.strip()


def _spikes(item):
    return np.where(np.arange(item.length) % 7, item.signal, np.inf)


ODDITIES = {
    "missing": lambda item: item.replace(signal=item.signal * np.nan),
    "infinite": lambda item: item.replace(signal=_spikes(item)),
    "huge": lambda item: item.replace(signal=np.sign(item.signal) * 3e38),
    "tiny": lambda item: item.replace(signal=np.sign(item.signal) * 1e-44),
    "flat": lambda item: item.replace(signal=item.signal * 0 + 1e9),
    "one sample": lambda item: item.cut(0, 1),
    "no samples": lambda item: item.cut(0, 0),
    "no channels": lambda item: item.select([]),
    "slow": lambda item: item.replace(fs=1e-6),
    "fast": lambda item: item.replace(fs=1e7, start_s=1e8),
    "nothing": lambda item: [],
    "measures": lambda item: item.replace(measures={"loud": np.nan, "a": np.inf, "b": 10**30}),
    "markup": lambda item: item.replace(
        channels=[MARKUP] * len(item.channels),
        units=[MARKUP] * len(item.channels),
        type=MARKUP,
        measures={MARKUP: MARKUP + "\0"},
        events={MARKUP: Events.of([0], MARKUP)},
    ),
}


class Odd(Stage):
    use: Literal["odd"]
    how: str

    def apply(self, recording, context):
        return ODDITIES[self.how](recording)
