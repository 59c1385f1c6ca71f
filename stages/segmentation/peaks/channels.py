"""Peaks belong to the channel that they were found on."""

from collections.abc import Iterator

from pipeline_engine import Events, Recording


def by_channel(recording: Recording, peaks: Events) -> Iterator[tuple[int, Events]]:
    """Each channel's row with its peaks. Those of no channel go with the first."""
    for name in dict.fromkeys(peaks.channel.tolist()):
        yield recording.position(name or 0), peaks[peaks.channel == name]
